"""The adapters against the plain way of calling a model."""

from dataclasses import replace

import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import lfilter
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from bci_bench import Run, Skip
from bci_bench import blocks as b

NAMES = ("C3", "Cz", "C4", "Pz")

PIPELINES = {
    "tangent": lambda: make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()),
    "mdm": lambda: make_pipeline(Covariances("lwf"), MDM()),
    "log-euclid": lambda: make_pipeline(Covariances("oas"), MDM("logeuclid")),
    "svc": lambda: make_pipeline(Covariances("scm"), TangentSpace(), SVC()),
    "mne": lambda: make_pipeline(CSP(2), LinearDiscriminantAnalysis()),
}


class Recorder:
    """Keeps the windows that it is given, and has only `predict`."""

    def fit(self, windows, labels):
        self.trained, self.asked = windows, []

    def predict(self, windows):
        self.asked.extend(windows)
        return np.ones(len(windows), int)


@pytest.mark.parametrize("estimator", ["oas", "lwf"])
@pytest.mark.parametrize("shape", [(5, 4, 100), (5, 12, 8), (5, 1, 30)])
def test_batched_covariances_are_pyriemanns(estimator, shape):
    windows = np.random.default_rng(0).normal(3, 2, shape)
    windows[1:] += windows[1:, :1]
    expected = Covariances(estimator).transform(windows)
    np.testing.assert_allclose(b.shrunk_covariances(windows, estimator), expected)


@pytest.mark.parametrize("name", PIPELINES)
def test_windowed_answers_as_the_pipeline_does_window_by_window(name, planted, play):
    task, train = planted(NAMES, n_classes=3)
    _, test = planted(NAMES, n_classes=3, n_trials=3, seed=1)
    decoder = b.Windowed(task, PIPELINES[name](), length=1.0, train_at=2.0, step=0.25)
    decoder.fit([train])

    def windows(run, ends):
        filtered = b.BandPass(task.sfreq, 8, 30)(run.signal)
        return np.array([filtered[:, end - 128 : end] for end in ends])

    model = PIPELINES[name]().fit(windows(train, train.cues + 256), train.labels)
    answer = getattr(model, "predict_proba", None) or model.decision_function
    ends = (test.cues[:, None] + [32, 64, 256]).ravel()
    expected = np.concatenate([answer(window[None]) for window in windows(test, ends)])
    scores = play(decoder, test)
    np.testing.assert_allclose(scores[ends - 1], expected, atol=1e-7)
    np.testing.assert_array_equal(scores[ends + 30], scores[ends - 1])
    assert [len(i["maps"]) for i in decoder.explain()] == ([2] if name == "mne" else [])


def test_windowed_sees_at_test_time_what_it_trained_on_even_before_the_window_is_full(
    planted, play
):
    task, run = planted(NAMES, n_trials=2)
    trials = [
        Run(run.signal[:, cue : cue + 512], cues=np.array([0]), labels=np.array([label]))
        for cue, label in zip(run.cues, run.labels, strict=True)
    ]
    model = Recorder()
    decoder = b.Windowed(replace(task, window=(0, 4)), model, train_at=1.5, step=0.25)
    decoder.fit(trials)
    scores = play(decoder, trials[1])
    np.testing.assert_array_equal(model.asked[0], model.trained[1])
    assert not scores[:191].any()
    assert (scores[191:] == [0, 1]).all()


def test_windowed_leaves_a_batch_dependent_pipeline_for_the_referee_to_find(planted, play):
    task, run = planted(NAMES, n_trials=8)
    model = make_pipeline(Covariances("oas"), TangentSpace(tsupdate=True), LogisticRegression())
    decoder = b.Windowed(task, model)
    decoder.fit([run])
    assert np.abs(play(decoder, run) - play(decoder, run, [700]))[:700].max() > 0.01


def test_windowed_scores_a_dropout_as_zero(planted, play):
    task, run = planted(NAMES, n_trials=8)
    decoder = b.Windowed(task, PIPELINES["tangent"]())
    decoder.fit([run])
    run.signal[:, 1000:3000] = run.signal[:, 999:1000]
    scores = play(decoder, run)
    assert not scores[2500:3000].any()
    assert scores[3100:].all()


def test_windowed_detects_each_event(planted, play):
    def with_targets(run):
        targets = np.zeros((run.signal.shape[1], 2), bool)
        for cue, label in zip(run.cues, run.labels, strict=True):
            targets[cue + 128 : cue + 512, label] = True
        return Run(run.signal, targets=targets)

    task, train = planted(NAMES, n_trials=8)
    train, test = with_targets(train), with_targets(planted(NAMES, n_trials=4, seed=1)[1])
    decoder = b.Windowed(replace(task, kind="events"), PIPELINES["tangent"](), length=0.5)
    decoder.fit([train])
    assert np.mean((play(decoder, test) > 0.5) == test.targets) > 0.9
    train.targets[:, 1] = False
    with pytest.raises(Skip, match="right"):
        decoder.fit([train])


class Boxcar:
    def fit(self, runs):
        self.gain = len(runs)

    def predict(self, signal, cues):
        return self.gain * lfilter(np.ones(129), 1, signal[:2]).T


def test_whole_recording_matches_one_call_only_if_given_enough_past(planted, play):
    task, run = planted(NAMES, n_trials=2)

    def error(past):
        decoder = b.WholeRecording(task, Boxcar(), past)
        decoder.fit([run, run])
        whole = decoder.model.predict(run.signal, run.cues)
        return np.abs(play(decoder, run, [5, 300, 900]) - whole).max()

    assert error(1.0) < 1e-8
    assert error(127 / 128) > 1


def test_whole_recording_names_a_wrong_shape(planted, play):
    task, run = planted(NAMES, n_classes=3, n_trials=3)
    decoder = b.WholeRecording(task, Boxcar(), 1.0)
    decoder.fit([run])
    with pytest.raises(ValueError, match="every sample"):
        play(decoder, run)
