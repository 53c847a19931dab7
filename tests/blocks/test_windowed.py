"""One answer a trial, models that adapt, subjects and sessions, swaps, and advice."""

import logging
import threading
import traceback
import warnings
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from pyriemann.transfer import MDWM, TLCenter, TLClassifier, encode_domains
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from bci_bench import Adjusted, Run, Skip
from bci_bench.blocks import BandPass, Windowed
from bci_bench.blocks.sliding import Windows

NAMES = ("C3", "Cz", "C4")


def trials(run, end=3.0, length=2.0):
    filtered = BandPass(128, 8, 30).whole(run.signal)
    stops = run.cues + round(128 * end)
    return np.array([filtered[:, stop - round(128 * length) : stop] for stop in stops])


class Recentring:
    """Measures each window's log power against that of the last few."""

    def features(self, windows):
        rows = []
        for window in windows:
            self.recent.append(np.log(window.var(axis=1)))
            rows.append(self.recent[-1] - np.mean(self.recent, axis=0))
        return rows

    def fit(self, windows, labels):
        self.recent, self.sizes = deque(maxlen=8), []
        self.classifier = LogisticRegression().fit(self.features(windows), labels)
        return self

    def predict_proba(self, windows):
        self.sizes.append(len(windows))
        return self.classifier.predict_proba(self.features(windows))


class Power:
    def fit(self, windows, labels):
        pass

    def decision_function(self, windows):
        return windows.var(axis=2)[:, :2]


@pytest.mark.parametrize("cuts", [(), (383, 384, 385, 767, 768, 896, 897), range(0, 4000, 7)])
def test_answer_at_is_a_plain_loop_over_the_trials(cuts, planted, play):
    task, train = planted(NAMES, n_trials=8)
    _, test = planted(NAMES, n_trials=5, seed=1)
    model, plain = Recentring(), Recentring().fit(trials(train), train.labels)
    with warnings.catch_warnings(action="error", category=Adjusted):
        decoder = Windowed(task, model, answer_at=3.0)
        decoder.fit([train])
    expected = np.zeros((test.signal.shape[1], 2))
    for cue, window in zip(test.cues, trials(test), strict=True):
        expected[cue + 383 : cue + 512] = plain.predict_proba(window[None])
    np.testing.assert_allclose(play(decoder, test, cuts), expected, atol=1e-9)
    assert decoder.model.sizes == [1] * 5


def test_overlapping_trials_each_get_their_answer_and_a_new_run_forgets_a_cue(planted, play):
    task, run = planted(NAMES, n_trials=2)
    decoder = Windowed(task, Power(), answer_at=3.0)
    decoder.fit([run])
    crowded = replace(run, cues=np.array([300, 350, 400]))
    scores = play(decoder, crowded, [700])
    np.testing.assert_allclose(scores[crowded.cues + 383], trials(crowded).var(axis=2)[:, :2])
    assert np.flatnonzero(scores[:, 0]).tolist() == list(range(683, 912))
    play(decoder, Run(run.signal[:, :500], cues=np.array([400])))
    assert not play(decoder, Run(run.signal)).any()


def test_answer_at_must_lie_in_a_trial(planted):
    task, _ = planted(NAMES, n_trials=2)
    with pytest.warns(Adjusted, match="answer at 5 s was moved to 4 s"):
        assert Windowed(task, Power(), answer_at=5).train_at == [4]
    for answer_at, cure in ((0, "above 0"), (np.nan, "above 0"), (384, "write answer_at=3")):
        with pytest.raises(ValueError, match=cure):
            Windowed(task, Power(), answer_at=answer_at)
    for other in (replace(task, kind="events"), replace(task, window=(2, 4))):
        with pytest.raises(Skip):
            Windowed(other, Power(), answer_at=1)


def test_a_model_that_changes_as_it_predicts_is_warned_of_and_left_as_it_was(planted):
    task, run = planted(NAMES, n_trials=8)
    decoder, plain = Windowed(task, Recentring(), train_at=3), Recentring()
    with pytest.warns(Adjusted, match=r"changes as it predicts.* every 0.2 s.* answer_at"):
        decoder.fit([run])
    np.testing.assert_allclose(decoder.model.recent, plain.fit(trials(run), run.labels).recent)


def test_a_random_model_is_not_said_to_adapt(planted):
    class Random(Power):
        def decision_function(self, windows):
            return noise.normal(size=(len(windows), 2))

    noise, (task, run) = np.random.default_rng(0), planted(NAMES, n_trials=2)
    with pytest.warns(Adjusted, match="^the model gave other answers"):
        Windowed(task, Random()).fit([run])


@pytest.mark.filterwarnings("error::bci_bench.Adjusted")
def test_other_models_hear_no_warning_and_a_batch_statistic_is_noted(planted):
    class Centred(Power):
        def decision_function(self, windows):
            return super().decision_function(windows) / windows.var()

    task, run = planted(NAMES, n_trials=2)
    uncopyable = Power()
    uncopyable.lock = threading.Lock()
    decoders = [Windowed(task, model) for model in (Power(), uncopyable, Centred())]
    for decoder in decoders:
        decoder.fit([run])
    assert [decoder.depends_on_batch for decoder in decoders] == [False, False, True]


def people(planted, **settings):
    """Two days of "b", whose gains differ, then "a", who is tested."""
    runs = []
    for seed, (subject, session) in enumerate([("b", "1"), ("b", "2"), ("a", "1"), ("a", "2")]):
        task, run = planted(NAMES, seed=seed, session=session, **{"n_trials": 6} | settings)
        gains = [[1], [3], [0.3]] if subject == "b" else 1
        runs.append(replace(run, subject=subject, signal=run.signal * gains))
    return replace(task, subject="a"), runs[:3], runs[3]


def test_fit_gets_the_subjects_and_sessions_that_it_names(planted):
    class Curious(Power):
        def fit(self, windows, labels, sessions, subjects=None):
            self.seen = list(zip(subjects, sessions, labels, strict=True))

    task, runs, _ = people(planted)
    runs[0].signal[:, : runs[0].cues[1]] = 0  # flat windows are left out
    decoder = Windowed(task, Curious(), train_at=[2, 3])
    decoder.fit(runs)
    expected = [(r.subject, r.session, label) for r in runs for label in np.repeat(r.labels, 2)]
    assert decoder.model.seen == expected[2:]


@pytest.mark.parametrize(
    ("domains", "steps"),
    [
        ("subject", lambda: (TLCenter("a"), TLClassifier("a", MDM()))),
        ("session", lambda: (TLCenter("a:1"), TLClassifier("a:1", MDM()))),
        ("subject", lambda: (MDWM(0.5, "a"),)),
    ],
)
def test_pyriemanns_transfer_learning_answers_as_in_a_plain_script(domains, steps, planted, play):
    task, runs, test = people(planted)
    model = make_pipeline(Covariances("oas"), *steps())
    decoder = Windowed(task, model, answer_at=3.0, domains=domains)
    decoder.fit(runs)
    names = np.repeat(["b", "b", "a"] if domains == "subject" else ["b:1", "b:2", "a:1"], 6)
    windows, labels = np.vstack([trials(r) for r in runs]), np.hstack([r.labels for r in runs])
    plain = make_pipeline(Covariances("oas"), *steps()).fit(*encode_domains(windows, labels, names))
    scores = play(decoder, test)[test.cues + 383]
    np.testing.assert_allclose(scores, plain.predict_proba(trials(test)), atol=1e-9)


def test_domains_keep_many_classes_in_order_and_one_may_be_unseen(planted, play):
    task, run = planted(NAMES, n_trials=12)
    run = replace(run, subject="a", labels=np.array([0, *range(2, 13)]))
    model = make_pipeline(Covariances("oas"), TLClassifier("a", MDM()))
    task = replace(task, outputs=tuple("abcdefghijklm"))
    decoder = Windowed(task, model, answer_at=3.0, domains="subject")
    decoder.fit([run])
    np.testing.assert_array_equal(play(decoder, run)[run.cues + 383].argmax(axis=1), run.labels)


def test_transfer_learning_that_is_half_set_up_is_named(planted):
    task, runs, _ = people(planted, n_trials=2)
    model = make_pipeline(Covariances("oas"), TLCenter("a"), MDM())
    with pytest.raises(AttributeError, match='domains="subject"'):
        Windowed(task, model).fit(runs)
    with pytest.raises(ValueError, match="TLClassifier"):
        Windowed(task, model, domains="subject").fit(runs)
    with pytest.raises(ValueError, match="rename 'x/y'"):
        Windowed(task, model, domains="subject").fit([replace(runs[0], subject="x/y")])
    with pytest.raises(ValueError, match="domains is"):
        Windowed(task, model, domains="day")


SWAPPED = {
    "sliding covariances": lambda: make_pipeline(Covariances("oas"), MDM("logeuclid")),
    "fast tangent vectors": lambda: make_pipeline(
        Covariances("oas"), TangentSpace(), LogisticRegression()
    ),
    "batched MDM distances": lambda: make_pipeline(Covariances("oas"), MDM()),
    "sliding CSP power": lambda: make_pipeline(CSP(2), LinearDiscriminantAnalysis(tol=1e-9)),
}


@pytest.fixture
def swaps(caplog, planted, play):
    """Fits and plays a pipeline. Returns the swaps that were recorded, and the scores."""
    caplog.set_level(logging.INFO, "bci_bench.short_cuts")

    def swaps(name, **settings):
        caplog.clear()
        task, run = planted(NAMES, n_trials=6, active=(0, 0.5))
        decoder = Windowed(task, SWAPPED[name](), train_at=2.0, step=0.5, **settings)
        decoder.fit([run])
        said = [r.message for r in caplog.records if r.name == "bci_bench.short_cuts"]
        return said, play(decoder, run)

    return swaps


@pytest.mark.parametrize("name", SWAPPED)
def test_a_swap_is_recorded_and_can_be_turned_off(name, swaps, monkeypatch):
    said, scores = swaps(name)
    assert name in said
    for method in ("covariances", "power"):
        monkeypatch.delattr(Windows, method)
    said, plain = swaps(name, fast=False)
    assert not said
    np.testing.assert_allclose(scores, plain, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "owner", "method"),
    [
        ("sliding covariances", Covariances, "transform"),
        ("sliding covariances", Windows, "_shared"),
        ("fast tangent vectors", TangentSpace, "transform"),
        ("batched MDM distances", MDM, "_predict_distances"),
        ("sliding CSP power", CSP, "transform"),
    ],
)
@pytest.mark.filterwarnings("error::bci_bench.Adjusted")
def test_a_swap_that_disagrees_with_the_real_step_is_not_made(
    name, owner, method, swaps, monkeypatch
):
    def changed(self, given):
        is_sliding = owner is not Windows or (len(given) > 2 and given[1] - given[0] == 64)
        return real(self, given) * (1.001 if is_sliding else 1)

    real = getattr(owner, method)
    monkeypatch.setattr(owner, method, changed)
    said, scores = swaps(name)
    assert name not in said
    np.testing.assert_allclose(scores, swaps(name, fast=False)[1], atol=1e-9)


def failure(planted, *steps):
    task, run = planted(NAMES, n_trials=4)
    with pytest.raises(Exception) as raised:
        Windowed(task, make_pipeline(*steps, LogisticRegression())).fit([run])
    return raised.value, " ".join(getattr(raised.value, "__notes__", ()))


def test_a_step_that_wants_epochs_hears_of_arrays_and_keeps_its_own_line(planted):
    error, advice = failure(planted, FunctionTransformer(lambda epochs: epochs.resample(64)))
    assert "Epochs" in advice
    assert "decimate" in advice
    assert "epochs.resample(64)" in traceback.extract_tb(error.__traceback__)[-1].line


@pytest.mark.parametrize(
    "fault", [lambda x: x.mean(axis=5), lambda x: x.varr(), lambda x: np.hstack([x, x[0]])]
)
def test_an_error_that_shows_no_cause_gets_no_advice(fault, planted):
    assert failure(planted, FunctionTransformer(fault))[1] == ""
