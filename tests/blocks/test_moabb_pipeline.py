"""MOABB's pipeline files as decoders."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bci_bench.blocks.moabb_pipeline import build_from_yaml
from bci_bench.protocol import Adjusted, Run, Skip, Task

TASK = Task("cued", 100, ("C3", "C4"), ("left", "right"), (-1, 2))
FILE = """
name: Mine
paradigms: [LeftRightImagery]
citations: [ignored]
pipeline:
  - {from: pyriemann.estimation, name: Covariances, parameters: {estimator: oas}}
  - {from: pyriemann.tangentspace, name: TangentSpace}
  - {from: sklearn.discriminant_analysis, name: LinearDiscriminantAnalysis}
"""
SPY = f"paradigms: [MotorImagery]\npipeline: [{{from: {__name__}, name: Spy}}]\n"
SVM = """\
paradigms: [LeftRightImagery]
band: [8.5, 13]
pipeline:
  - from: pyriemann.estimation
    name: Covariances
  - from: pyriemann.tangentspace
    name: TangentSpace
  - from: sklearn.svm
    name: SVC
    parameters:
      kernel: linear
"""
LAUGHS = "a0: &a0 [x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}, *a{n}]\n" for n in range(15)
)
CHAIN = "b0: &b0 [x]\n" + "".join(f"b{n + 1}: &b{n + 1} [*b{n}]\n" for n in range(30))


class Spy(ClassifierMixin, BaseEstimator):
    """Keeps what it is given. It is right only with `wise`."""

    def __init__(self, wise=False, callbacks=(), optimizer=None):
        self.wise, self.callbacks, self.optimizer = wise, callbacks, optimizer

    def fit(self, epochs, labels):
        self.epochs, self.classes_ = epochs, np.unique(labels)
        return self

    def predict_proba(self, epochs):
        power = epochs.reshape(len(epochs), 2, -1).var(axis=2)
        return (power if self.wise else power[:, ::-1]) / power.sum(axis=1, keepdims=True)

    def predict(self, epochs):
        return self.predict_proba(epochs).argmax(axis=1)


def planted(seed=0, n_classes=2):
    """Class k makes channel k % 2 louder, and class 2 both."""
    rng, labels = np.random.default_rng(seed), np.arange(24) % n_classes
    cues, signal = 200 + 400 * np.arange(24), rng.normal(size=(2, 9800))
    signal[:, :100] = 0
    for cue, label in zip(cues, labels, strict=True):
        signal[[[0], [1], [0, 1]][label], cue : cue + 200] *= 5
    return Run(signal, cues=cues, labels=labels, artifacts=np.zeros(24, bool))


def fitted(text, task=TASK, **settings):
    decoder = build_from_yaml(task, text, **settings)
    decoder.fit([planted(n_classes=len(task.outputs))])
    return decoder


def model_of(decoder):
    return decoder.models[0].model.model


def answers(decoder, run, after=199):
    return decoder.predict(run.signal, run.cues)[run.cues + after]


@pytest.mark.parametrize(
    ("text", "settings", "bands", "samples"),
    [
        (SPY, {}, [(8, 32)], range(200)),
        (f"{SPY}band: [7, 35]", {"start": 0.5, "stop": 1.5}, [(7, 35)], range(50, 150)),
        (f"{SPY}band: [7, 35]", {"band": (4, 9)}, [(4, 9)], range(200)),
        (
            SPY.replace("[Motor", "[P300, FilterBankMotor"),
            {},
            [(8, 12), (12, 16), (16, 20), (20, 24), (24, 28), (28, 32)],
            range(200),
        ),
    ],
)
def test_the_pipeline_gets_moabbs_epochs_filtered_forwards(text, settings, bands, samples):
    run = planted()
    filtered = [sosfilt(butter(4, b, "bandpass", fs=100, output="sos"), run.signal) for b in bands]
    expected = np.stack(filtered, -1)[:, run.cues[:, None] + samples].swapaxes(0, 1)
    np.testing.assert_allclose(model_of(fitted(text, **settings))[0].epochs, expected.squeeze())


def test_it_answers_when_the_track_decides():
    task, run = replace(TASK, at=1.0), planted(1)
    assert (answers(fitted(FILE, task), run, 99).argmax(axis=1) == run.labels).all()


@pytest.mark.parametrize("outputs", [("a", "b"), ("a", "b", "c")])
def test_it_finds_a_planted_signal(outputs):
    run = planted(1, len(outputs))
    scores = answers(fitted(FILE, replace(TASK, outputs=outputs)), run)
    assert (scores.argmax(axis=1) == run.labels).all()
    if len(outputs) == 2:  # its probabilities are all 0 or 1, and would tie
        assert len(set(scores[:, 1] - scores[:, 0])) == 24


def test_a_grid_is_searched_unless_a_setting_fixes_it():
    text, run = f"{SPY}param_grid: {{spy__wise: [false, true]}}", planted(1)
    assert (answers(fitted(text), run).argmax(axis=1) == run.labels).all()
    assert (answers(fitted(text, spy__wise=False), run).argmax(axis=1) != run.labels).all()
    with pytest.raises(ValueError, match="Did you mean 'spy__wise'"):
        build_from_yaml(TASK, text, wise=True)


def test_aliases_tags_and_steps_within_steps_load_as_in_moabb():
    text = f"""
    lda: &lda {{from: sklearn.discriminant_analysis, name: LinearDiscriminantAnalysis}}
    paradigms: [MotorImagery]
    pipeline:
      - from: {__name__}
        name: Spy
        parameters:
          wise: !!python/tuple [1.0e-3, "1e-3"]
          callbacks: [*lda, *lda]
          optimizer: [{{<<: *lda, parameters: {{solver: lsqr}}}}]
    """
    spy = model_of(build_from_yaml(TASK, text))[0]
    assert (spy.wise, spy.optimizer.solver) == ((0.001, "1e-3"), "lsqr")
    assert [type(step) for step in spy.callbacks] == [LinearDiscriminantAnalysis] * 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FILE + "#" * 2**16, "at most 64 KiB"),
        (FILE + "deep: " + "[" * 5000, "more than 20 levels"),
        (FILE + CHAIN, "more than 20 levels"),
        (FILE + LAUGHS, "more than 10,000 values"),
        (FILE + "loop: &loop [*loop]", "must come after"),
        (FILE + "pipeline: []", "'pipeline' stands twice"),
        (FILE + "param_grids: {}", "Did you mean 'param_grid'"),
        (FILE + "param_grid: {covariances__estimater: [oas]}", "mean 'covariances__estimator'"),
        (FILE + "param_grid: {covariances__estimator: oas}", "param_grid: .* list"),
        (FILE + "param_grid: [1]", "param_grid must be"),
        (FILE + f"param_grid: {dict.fromkeys(range(11), (1, 2))}".translate({40: 91, 41: 93}),
         "more than 1,000 points"),
        (FILE + "x: !!python/object/apply:os.getcwd []", "not valid YAML"),
        (FILE.replace("oas", "1e-3"), "line 6 .* Write 1.0e-03"),
        (FILE.replace("parameters", "parameter"), "step 1 .* Did you mean 'parameters'"),
        (FILE.replace("TangentSpace", "Tangent"), "step 2 .* cannot import Tangent"),
        (FILE.replace("TangentSpace", "TangentSpace, parameters: {m: 1}"), "Correct its param"),
        (FILE.replace("paradigms", "topics"), "needs the key 'paradigms'"),
        (SVM + "param_grid: {svc__C: [1.0e-3, 1.0e2]}", r"line 12 .* Write 1.0e\+02"),
        (SVM + "      C: 1.25E2", r"Write 1.25e\+02"),
        (SVM + "      coef0: -.5", "Write -5.0e-01"),
        (SVM.replace("      kernel", "    kernel"), "'kernel' .* 'parameters' of step 3"),
        (SVM.replace("    parameters:", "parameters:"), "'parameters' is ignored"),
        (SVM.replace(" [8.5, 13]", ""), "line 2 .* 'band' has no value"),
        (SVM + "    C: 10", "'C' .* 'parameters' of step 3"),
        (SVM + "C: 10", "'C' .* 'parameters' of step 3"),
        (SVM + "      class_weight:", "'class_weight' has no value"),
        (SVM + "    param_grid: {svc__C: [1, 2]}", "'param_grid' is ignored inside step 3"),
        (SVM + "param_grid:\n  svc__C: [1]\nsvc__tol: [1]", "'svc__tol' .* under 'param_grid'"),
        (SVM.replace("sklearn.svm", "own_steps"), 'submission.py that says PIPELINE = "NAME.yml"'),
        ("- a list", "must have the keys"),
        ("", "must have the keys"),
        ("a: [", "not valid YAML"),
    ],
    ids=lambda value: value[-24:],
)  # fmt: skip
def test_a_bad_file_is_refused_with_the_cause(text, words):
    with pytest.raises(ValueError, match=words):
        build_from_yaml(TASK, text)


def test_what_is_meant_is_not_taken_for_a_slip():
    text = SVM.replace("[8.5, 13]", "null") + "      C: 1.0e+2\n    note: mine\ncitations:\n"
    decoder = build_from_yaml(TASK, text)
    assert (model_of(decoder)[-1].C, decoder.filter.blocks) == (100, ())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning", "ignore:One or more")
def test_a_grid_point_that_fails_is_a_warning():
    with pytest.warns(Adjusted, match="1 of the grid's 2 points .* 'rfb'"):
        fitted(SVM + "param_grid: {svc__kernel: [linear, rfb]}")


def test_a_file_for_another_paradigm_is_skipped():
    with pytest.raises(Skip, match="it is for CVEP"):
        build_from_yaml(TASK, FILE.replace("LeftRightImagery", "CVEP"))
