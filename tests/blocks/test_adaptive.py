"""The adaptive blocks against pyRiemann and scikit-learn, and the decoder that is built of them."""

import pickle
from copy import deepcopy
from itertools import pairwise

import numpy as np
import pytest
from pyriemann.geometry.mean import mean_logeuclid
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.linear_model import Ridge

from bci_bench import Run, Skip, Task
from bci_bench.blocks.adaptive import (
    Rhythms,
    RunningReference,
    StepwiseRidge,
    ridge_path,
    tangent_vectors,
)
from submissions.adaptive_riemann import build

SFREQ = 100
TASK = Task("cued", SFREQ, ("a", "b", "c", "flat"), ("x", "y", "z"), (-0.5, 2.0))


def covariances(n, seed=0):
    x = np.random.default_rng(seed).standard_normal((n, 4, 12))
    return x @ x.mT / 12


def make_run(seed, n_trials=30, gains=(1, 1, 1), rhythm=0.5, slow=0.0, session="1"):
    """Class k damps the rhythms of channel k, and shifts its potential by `slow`."""
    rng = np.random.default_rng(seed)
    labels, cues = rng.permutation(n_trials) % 3, 60 + 270 * np.arange(n_trials)
    signal = np.zeros((4, cues[-1] + 200))
    signal[:3] = rng.standard_normal((3, signal.shape[1]))
    for cue, label in zip(cues, labels, strict=True):
        signal[label, cue + 30 : cue + 200] *= rhythm
        signal[label, cue + 30 : cue + 80] += slow
    signal[:3] *= np.array(gains)[:, None]
    return Run(signal + 3000, session, cues, labels)


def accuracy(train, test, **settings):
    decoder = build(TASK, **settings)
    decoder.fit(train)
    guesses = decoder.predict(test.signal, test.cues)[test.cues + 199].argmax(axis=1)
    return np.mean(guesses == test.labels)


def test_tangent_vectors_at_the_reference_are_pyriemanns():
    matrices = covariances(6)
    whitener = RunningReference(matrices, memory=10).whitener
    expected = tangent_space(matrices, mean_logeuclid(matrices))
    np.testing.assert_allclose(tangent_vectors(whitener @ matrices @ whitener, 0), expected)


@pytest.mark.parametrize(("memory", "weights"), [(100, [4, 1, 1]), (5, [16, 4, 5])])
def test_the_reference_is_a_weighted_mean_of_its_start_and_later_trials(memory, weights):
    matrices = covariances(3)
    reference = RunningReference(matrices[:1], memory, trust=4)
    reference.update(matrices[1])
    reference.update(matrices[2])
    mean = mean_logeuclid(matrices, sample_weight=np.array(weights, float))
    np.testing.assert_allclose(reference.whitener @ mean @ reference.whitener, np.eye(4), atol=1e-9)


@pytest.mark.parametrize(("span", "start"), [(None, 0), (0.4, 20)])
def test_rhythms_measure_the_samples_since_the_cue_or_in_the_span(span, start):
    ends = np.array([20, 40, 60, 80])
    view = Rhythms(SFREQ, [(8, 12)], ends, memory=None, onset=0.3, span=span, shrinkage=0)
    view.reference = RunningReference(covariances(1)[None], memory=5)
    trial = np.random.default_rng(1).standard_normal((1, 4, 80))
    x, weights = trial[0, :, start:60], np.where(np.arange(start, 60) < 30, 0.01, 1)
    expected = tangent_space(((x * weights) @ x.T / weights.sum())[None], covariances(1)[0])
    np.testing.assert_allclose(view.features(trial, slice(2, 3)), expected)


@pytest.mark.parametrize("n_features", [4, 40])
def test_ridge_path_equals_fitting_again_without_each_example(n_features):
    rng = np.random.default_rng(2)
    x, y = rng.standard_normal((12, n_features)), rng.standard_normal((12, 2))
    weights = rng.uniform(0.5, 2, 12)
    x -= np.average(x, axis=0, weights=weights)
    coefficients, left_out = ridge_path(x, y, weights, np.array([0.1, 2.0]))
    ridge = Ridge(2.0 * np.sum(weights @ x**2) / min(x.shape))
    np.testing.assert_allclose(coefficients[1], ridge.fit(x, y, weights).coef_.T)
    for i in range(12):
        rest = np.arange(12) != i
        guess = ridge.fit(x[rest], y[rest], weights[rest]).predict(x[[i]])[0]
        mean = np.average(y[rest], axis=0, weights=weights[rest])
        np.testing.assert_allclose(left_out[1, i], guess - mean)


def test_an_instant_that_knows_nothing_is_nearly_silent_however_large_its_features():
    rng = np.random.default_rng(3)
    labels = np.arange(200) % 2
    features = rng.standard_normal((200, 2, 150)) * np.array([1000, 1])[:, None]
    features[:, 1, :10] += labels[:, None]
    model = StepwiseRidge(2, [1, 3]).fit(features[:100], labels[:100], np.ones(100))
    scores = np.array([model.scores(trial, slice(None)) for trial in features[100:]])
    assert scores[:, 0].std() < 0.2 * scores[:, 1].std()
    assert np.mean(scores[:, 1].argmax(axis=1) == labels[100:]) > 0.75


def test_recentring_follows_a_change_of_gains_between_days():
    train, test = [make_run(0)], make_run(1, 60, gains=(0.3, 1, 3))
    assert accuracy(train, test) > 0.85
    assert accuracy(train, test, memory=None) < 0.6


def test_a_class_that_shows_only_in_the_slow_potential_is_found():
    train, test = [make_run(0, rhythm=1, slow=1)], make_run(1, rhythm=1, slow=1)
    assert accuracy(train, test) > 0.9
    assert accuracy(train, test, slow=None) < 0.6


def test_the_later_of_two_days_that_disagree_prevails():
    old = make_run(0, 45)
    old = Run(old.signal, "0", old.cues, (old.labels + 1) % 3)
    train, test = [old, make_run(1)], make_run(2)
    assert accuracy(train, test, recency=0.2) > 0.9
    assert accuracy(train, test, recency=1) < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_answers_do_not_depend_on_chunks(seed):
    rng = np.random.default_rng(seed)
    decoder, signal = build(TASK), make_run(seed, 5).signal
    decoder.fit([make_run(9, 12)])
    cues = np.array([0, 200, 330, 700, 1300])  # back to back, cut short, and cut off by the end
    whole = deepcopy(decoder).predict(signal, cues)
    edges = np.unique([0, *rng.integers(1, 1340, 150), *range(190, 230), 1340])
    pieces = [
        decoder.predict(signal[:, a:b], cues[(cues >= a) & (cues < b)] - a)
        for a, b in pairwise(edges)
    ]
    assert whole.std() > 0
    np.testing.assert_allclose(np.vstack(pieces), whole, atol=1e-8 * whole.std())


def test_the_fitted_decoder_does_not_grow_with_the_training_data():
    sizes = []
    for n_trials in (9, 60):
        decoder = build(TASK)
        decoder.fit([make_run(0, n_trials)])
        sizes.append(len(pickle.dumps(decoder)))
    assert sizes[0] == pytest.approx(sizes[1], abs=100)


def test_trials_that_end_at_the_cue_are_skipped():
    with pytest.raises(Skip, match="trials are over"):
        build(Task("cued", SFREQ, ("a",), ("x", "y"), (-2.0, 0.0)))


def test_it_answers_the_last_sample_of_a_window_that_ends_between_two():
    """MOABB's epochs include their last sample, and its tracks read the decision there."""
    task = Task("cued", SFREQ, TASK.ch_names, TASK.outputs, (0.0, 1.906), at=1.906)
    decoder, run = build(task), make_run(1)
    decoder.fit([make_run(0)])
    decoder.start_run()
    decisions = decoder.predict(run.signal, run.cues)[run.cues + 190]
    assert (decisions.argmax(axis=1) == run.labels).mean() > 0.8
