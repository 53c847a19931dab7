"""Cues that overlap, steps that want Epochs, and the models of evoked responses."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.cross_decomposition import CCA as PlainCCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from bci_bench import Adjusted, Run, Skip, Task
from bci_bench.blocks import (
    CCA,
    BayesOverTime,
    Chain,
    Commit,
    ToeplitzLDA,
    WholeRecording,
    Windowed,
)
from bci_bench.blocks.moabb_pipeline import build_from_yaml
from tests.blocks.shipped import fitted

pytestmark = pytest.mark.filterwarnings("ignore:training at .* was moved")
SFREQ = 50.0
FLASHES = Task("cued", SFREQ, ("Cz", "Pz"), ("NonTarget", "Target"), (0.0, 0.8), at=0.8)
# As text, these rates sort in another order than the outputs.
LIGHTS = Task(
    "cued",
    128.0,
    ("O1", "Oz", "O2"),
    ("up", "rest", "down", "left"),
    (0.0, 2.0),
    at=2.0,
    frequencies=(7.5, None, 12.0, 10.0),
)


def flashes(seed, n=200):
    rng = np.random.default_rng(seed)
    cues, labels = 5 + np.cumsum(rng.integers(3, 6, n)), (rng.random(n) < 0.2).astype(int)
    signal = rng.normal(size=(2, cues[-1] + 40))
    signal[:, cues[labels == 1] + 15] += 3
    return Run(signal, cues=cues, labels=labels)


def flickers(seed, n=16):
    rng = np.random.default_rng(seed)
    cues, labels = 100 + 300 * np.arange(n), rng.permutation(np.arange(n) % 4)
    signal = rng.normal(size=(3, cues[-1] + 256))
    for cue, label in zip(cues, labels, strict=True):
        wave = np.sin(2 * np.pi * (LIGHTS.frequencies[label] or 0) * np.arange(256) / 128)
        signal[:, cue : cue + 256] += np.outer([1, 2, 1], wave)
    return Run(signal, cues=cues, labels=labels)


def cut(run, start, stop):
    return np.stack([run.signal[:, cue + start : cue + stop] for cue in run.cues])


def lda():
    flatten = FunctionTransformer(lambda windows: windows.reshape(len(windows), -1))
    return make_pipeline(flatten, LinearDiscriminantAnalysis())


@pytest.mark.parametrize("at", [0.8, None])
@pytest.mark.parametrize(
    ("settings", "end"), [({}, 40), ({"answer_at": 0.6}, 30), ({"train_at": 0.6}, 30)]
)
def test_each_flash_is_answered_about_its_own_window(play, at, settings, end):
    train, test = flashes(0), flashes(1)
    decoder = Windowed(replace(FLASHES, at=at), lda(), band=None, length=0.6, **settings)
    decoder.fit([train])
    plain = lda().fit(cut(train, end - 30, end), train.labels)
    for cuts in ((), range(0, test.signal.shape[1], 7)):
        found = play(decoder, test, cuts)[test.cues + 39]
        assert np.allclose(found, plain.predict_proba(cut(test, end - 30, end)), atol=2e-6)


def test_a_window_that_ends_after_the_decision_is_moved():
    task = replace(FLASHES, at=0.6)
    decoder = Windowed(task, lda(), band=None, length=0.6, answer_at=0.8)
    with pytest.warns(Adjusted, match="moved to the decision"):
        decoder.fit([flashes(0)])
    assert decoder.train_at == [0.6]


class Counting:
    def __init__(self, habit):
        self.habit, self.sizes = habit, []

    def fit(self, windows, labels):
        pass

    def decision_function(self, windows):
        self.sizes.append(len(windows))
        scores = windows[:, 0, 15]
        return {
            "none": scores,
            "centres": scores - scores.mean(),
            "counts calls": scores + len(self.sizes),
            "labels": np.sign(scores),
        }[self.habit]


@pytest.mark.parametrize(
    ("habit", "fast", "most"),
    [("none", True, 200), ("none", False, 1)]
    + [(habit, True, 1) for habit in ("centres", "counts calls", "labels")],
)
def test_flashes_share_a_call_only_where_that_changes_nothing(play, habit, fast, most):
    decoder = Windowed(FLASHES, Counting(habit), band=None, length=0.8, fast=fast)
    decoder.fit([flashes(0)])
    play(decoder, flashes(1))
    assert (max(decoder.model.sizes), sum(decoder.model.sizes)) == (most, 200)


class Echo:
    def fit(self, runs):
        pass

    def predict(self, signal, cues):
        return signal.T


def test_whole_recording_steps_at_each_decision(play):
    decoder, test = WholeRecording(FLASHES, Echo(), past=0.5, step=0.2), flashes(1)
    decoder.fit([flashes(0)])
    ends = test.cues + 39
    assert np.array_equal(play(decoder, test, range(0, 700, 11))[ends], test.signal.T[ends])


def test_blocks_that_follow_one_trial_at_a_time_skip_flashes():
    task, runs = replace(FLASHES, sfreq=100.0, window=(0.0, 0.4), at=None, step=0.1), [flashes(0)]
    for fit in (
        lambda: Commit(Windowed(task, lda(), length=0.4), task).fit(runs),
        lambda: BayesOverTime(task, Chain()).fit(runs),
        lambda: fitted("adaptive_rhythms", task, runs),
    ):
        with pytest.raises(Skip, match="one trial at a time"):
            fit()


def test_toeplitz_lda_finds_the_best_weights_for_stationary_noise():
    rng = np.random.default_rng(0)
    source = rng.normal(size=(20_000, 2, 21))
    # The second channel hears the first one sample later, so the direction of a lag matters.
    windows = np.stack([source[:, 0, 1:], source[:, 1, 1:] + source[:, 0, :-1]], axis=1)
    labels = np.arange(len(windows)) % 2
    windows[labels == 1, 1, 10] += 1
    weights = np.diff(ToeplitzLDA().fit(windows, labels).coef_, axis=0)[0]
    plain = LinearDiscriminantAnalysis().fit(windows.reshape(len(windows), -1), labels).coef_[0]
    assert np.corrcoef(weights, plain)[0, 1] > 0.98


def test_cca_is_scikit_learns_and_learns_rest():
    train, test = flickers(0), flickers(1)
    model, windows = CCA(LIGHTS, 2).fit(cut(train, 0, 256), train.labels), cut(test, 0, 256)
    phases = 2 * np.pi * np.outer(np.arange(256) / 128, [12, 24])
    pair = PlainCCA(1, tol=1e-12).fit_transform(windows[0].T, np.c_[np.sin(phases), np.cos(phases)])
    expected = np.corrcoef(*np.squeeze(pair))[0, 1] ** 2
    assert model.decision_function(windows)[0, 2] == pytest.approx(expected, rel=1e-4)
    assert np.array_equal(model.predict(windows), test.labels)
    repeated = np.concatenate([windows, windows[:, :1], 0 * windows[:, :1]], axis=1)
    assert np.allclose(model.decision_function(repeated), model.decision_function(windows))


def guesses(decoder, play):
    test = flickers(1)
    return play(decoder, test)[test.cues + 255].argmax(axis=1), test.labels


FILE = "paradigms: [SSVEP]\npipeline:\n  - {from: moabb.pipelines.classification, name: %s}\n"
GRID = "param_grid:\n  ssvep_cca__n_harmonics: [1, 2]\n"


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("way", ["Windowed", "SSVEP_CCA", "SSVEP_TRCA", "search"])
def test_moabbs_steps_get_epochs_and_true_rates(play, way):
    from moabb.pipelines.classification import SSVEP_CCA

    if way == "Windowed":
        decoder = Windowed(LIGHTS, make_pipeline(SSVEP_CCA()), (5, 45), answer_at=2.0)
    else:
        text = FILE % "SSVEP_CCA" + GRID if way == "search" else FILE % way
        decoder = build_from_yaml(LIGHTS, text.replace("TRCA}", "TRCA, parameters: {n_fbands: 1}}"))
    with pytest.warns(Adjusted, match="never answers rest"):
        decoder.fit([flickers(0)])
    found, labels = guesses(decoder, play)
    assert np.array_equal(found[labels != 1], labels[labels != 1])
    assert 1 not in found


def test_a_filter_bank_file_gets_a_band_for_each_light(play):
    text = (
        "paradigms: [MotorImagery, FilterBankSSVEP]\npipeline:\n"
        "  - {from: moabb.pipelines, name: ExtendedSSVEPSignal}\n"
        "  - {from: moabb.pipelines.features, name: LogVariance}\n"
        "  - {from: sklearn.neighbors, name: NearestCentroid}\n"
    )
    decoder = build_from_yaml(LIGHTS, text, start=1.0)
    decoder.fit([flickers(0, 40)])
    assert decoder.filter.frequencies == (7.5, 12, 10)
    assert np.mean(np.equal(*guesses(decoder, play))) > 0.9


class Noting:
    def fit(self, epochs, labels):
        self.trained_on, self.labels = epochs, labels

    def predict(self, epochs):
        self.asked = epochs
        return np.zeros(len(epochs), int)


def test_epochs_are_in_volts_and_only_those_that_train_have_classes(play):
    train = flashes(0)
    decoder = Windowed(FLASHES, Noting(), band=None, length=0.6, decimate=2, epochs=True)
    decoder.fit([train])
    epochs = decoder.model.trained_on
    assert np.allclose(epochs.get_data() * 1e6, cut(train, 11, 40)[..., ::2])
    assert epochs.times == pytest.approx(np.arange(11, 40, 2) / SFREQ, abs=0.021)
    assert np.array_equal(epochs["Target"].selection, np.flatnonzero(train.labels))
    assert np.array_equal(decoder.model.labels, train.labels)
    play(decoder, flashes(1, 5))
    assert list(decoder.model.asked.event_id) == ["unknown"]
