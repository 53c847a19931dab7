"""The adapters against the plain way of calling a model."""

import sys
from dataclasses import replace
from types import SimpleNamespace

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

from bci_bench import Adjusted, Run, Skip
from bci_bench import blocks as b
from bci_bench.blocks import filters
from bci_bench.blocks.sliding import Windows

NAMES = ("C3", "Cz", "C4", "Pz")

PIPELINES = {
    "tangent": lambda: make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()),
    "mdm": lambda: make_pipeline(Covariances("lwf"), MDM()),
    "log-euclid": lambda: make_pipeline(Covariances("oas"), MDM("logeuclid")),
    "svc": lambda: make_pipeline(Covariances("scm"), TangentSpace(), SVC()),
    "mne": lambda: make_pipeline(CSP(2), LinearDiscriminantAnalysis()),
    "mne-no-log": lambda: make_pipeline(CSP(2, log=False), LinearDiscriminantAnalysis()),
    "euclid": lambda: make_pipeline(Covariances("oas"), TangentSpace("logeuclid"), SVC()),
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
    assert [len(i["maps"]) for i in decoder.explain()] == ([2] if "mne" in name else [])


@pytest.mark.parametrize("offset", [0, 1e7])
@pytest.mark.parametrize(("length", "step"), [(40, 10), (47, 10), (12, 9), (5, 8), (30, 4)])
def test_shared_sums_give_each_windows_own_covariance(length, step, offset):
    signal = np.random.default_rng(0).normal(offset, 1, (3, 900))
    signal[:, 100] += 1e9  # must leave no trace in the windows after it
    starts = np.r_[np.arange(0, 300, step), 303, np.arange(311, 850, step)]
    windows = Windows(signal, starts, length)
    cut = np.array([signal[:, start : start + length] for start in starts])
    np.testing.assert_array_equal(windows.array(), cut)
    expected = Covariances("oas").transform(cut)
    np.testing.assert_allclose(windows.covariances("oas"), expected, rtol=1e-7, atol=1e-9)
    filters = np.array([[1, -1, 0], [0.5, 2, 1]])
    np.testing.assert_allclose(windows.power(filters), np.mean((filters @ cut) ** 2, axis=2))


@pytest.mark.parametrize("estimator", ["oas", "scm"])
def test_moabbs_filter_bank_gets_its_bands_on_the_last_axis(estimator, planted, play):
    from moabb.pipelines.utils import FilterBank

    def pipeline():
        bank = FilterBank(make_pipeline(Covariances(estimator), TangentSpace()))
        return make_pipeline(bank, LogisticRegression())

    def windows(run, ends):
        each = [b.BandPass(task.sfreq, *band)(run.signal) for band in bands]
        return np.array([np.stack(each, axis=-1)[:, end - 128 : end] for end in ends])

    bands = [[8, 12], [12, 20], [20, 30]]
    task, train = planted(NAMES, n_trials=8)
    _, test = planted(NAMES, n_trials=2, seed=1)
    decoder = b.Windowed(task, pipeline(), band=bands, length=1.0, train_at=2.0, step=0.25)
    decoder.fit([train])
    model = pipeline().fit(windows(train, train.cues + 256), train.labels)
    expected = model.predict_proba(windows(test, test.cues + 256))
    np.testing.assert_allclose(play(decoder, test, [500])[test.cues + 255], expected, atol=1e-7)
    with pytest.raises(ValueError, match="needs several bands"):
        b.Windowed(task, pipeline())


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"length": 256}, "in seconds.* write length=2$"),
        ({"length": 32.0}, "write length=0.25"),
        ({"step": 16}, "write step=0.125"),
        ({"train_at": [2, 384]}, "write train_at=3"),
        ({"length": (0.5, 2.5)}, "length is one number"),
        ({"band": 30}, "a pair in Hz"),
        ({"band": (4, 8, 12)}, "a pair in Hz"),
        ({"band": [(4, 8), (12,)]}, "a pair in Hz"),
        ({"band": ("8", "30")}, "a pair in Hz"),
        ({"model": MDM}, r"an instance: MDM\(\)"),
        ({"model": [Covariances(), MDM()]}, "make_pipeline"),
        ({"model": LogisticRegression()}, "needs a step before it"),
        ({"model": PIPELINES["mne"](), "band": [(4, 8), (8, 12)]}, "or give one band"),
        ({"model": PIPELINES["tangent"](), "band": [(4, 8), (8, 12)]}, "or give one band"),
        ({"model": make_pipeline(Covariances(), TangentSpace())}, "End the pipeline"),
    ],
)
def test_a_wrong_setting_hears_its_own_cure(settings, cure, planted, accuracy):
    task, run = planted(NAMES, n_trials=4)
    with pytest.raises((ValueError, TypeError), match=cure):
        decoder = b.Windowed(task, **{"model": Recorder()} | settings)
        decoder.fit([run])
        accuracy(decoder, task, run, 3)


def test_long_trials_may_have_long_windows_and_an_edge_may_be_open(planted):
    task, _ = planted(NAMES, n_trials=2)
    decoder = b.Windowed(replace(task, window=(0, 30)), Recorder(), (None, 30), 30, 30, 5)
    np.testing.assert_array_equal(decoder.filter.blocks[0].sos, b.LowPass(128, 30).sos)


@pytest.mark.parametrize("kernel", [None, lambda sos, signal, state: None, lambda: None])
def test_filters_fall_back_when_scipys_kernel_is_gone_or_changed(kernel, monkeypatch):
    signal = np.random.default_rng(0).normal(size=(3, 200))
    expected = [b.BandPass(128, 8, 30)(signal), b.ExponentialAverage(0.1)(signal)]
    module = kernel and SimpleNamespace(_sosfilt=kernel)
    monkeypatch.setitem(sys.modules, "scipy.signal._sosfilt", module)
    monkeypatch.setattr(filters, "_kernel", filters._checked_kernel())
    for block, whole in zip(
        [b.BandPass(128, 8, 30), b.ExponentialAverage(0.1)], expected, strict=True
    ):
        pieces = [block(piece) for piece in np.split(signal, [1, 70], axis=1)]
        np.testing.assert_allclose(np.hstack(pieces), whole)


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
    np.testing.assert_array_equal(decoder.model.asked[0], decoder.model.trained[1])
    assert not scores[:191].any()
    assert (scores[191:] == [0, 1]).all()


@pytest.mark.parametrize("step", [0.2, 0.8])
def test_a_trial_that_ends_between_steps_is_answered_at_its_end(step, planted, play):
    task, run = planted(NAMES, sfreq=100.0, n_trials=2)
    trials = [
        Run(run.signal[:, cue : cue + 50], cues=np.array([0]), labels=np.array([label]))
        for cue, label in zip(run.cues, run.labels, strict=True)
    ]
    model = Recorder()
    with pytest.warns(Adjusted, match="moved to 0.5 s"):
        decoder = b.Windowed(replace(task, window=(0, 0.5)), model, step=step)
    decoder.fit(trials)
    assert play(decoder, trials[1], [45])[-1].tolist() == [0, 1]
    np.testing.assert_array_equal(decoder.model.asked, decoder.model.trained[1:])


@pytest.mark.parametrize("name", ["tangent", "mne"])
def test_decimated_windows_end_with_the_newest_sample(name, planted, play):
    task, run = planted(NAMES, n_trials=8)
    decoder = b.Windowed(task, PIPELINES[name](), (8, 20), 1.0, 2.0, 0.25, decimate=3)
    decoder.fit([run])
    filtered = b.BandPass(task.sfreq, 8, 20)(run.signal)
    windows = np.array([filtered[:, cue + 129 : cue + 256 : 3] for cue in run.cues])
    expected = PIPELINES[name]().fit(windows, run.labels).predict_proba(windows)
    np.testing.assert_allclose(play(decoder, run)[run.cues + 255], expected, rtol=1e-5, atol=1e-6)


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
