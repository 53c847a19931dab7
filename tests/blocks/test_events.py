"""The event blocks against values computed another way."""

from itertools import pairwise

import numpy as np
import pytest
import torch
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bci_bench import Run, Skip
from bci_bench.blocks.events.bandpass_csp import window_covariances
from bci_bench.blocks.events.best_per_event import BestPerEvent
from bci_bench.blocks.events.gate import AmplitudeGate
from bci_bench.blocks.events.logistic import EventLogistic
from bci_bench.blocks.events.network import KERNEL, POOL, Examples, FoldedNetwork, make_network
from bci_bench.blocks.events.points import choose_points, hold_out, read_points
from bci_bench.blocks.events.ridge import BlockedRidge
from bci_bench.blocks.events.views import BlockCovariance, Lags, Tangent
from bci_bench.blocks.filters import Decimate
from bci_bench.blocks.stream import Chain


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def counting_run(start, n):
    """Each sample's value is its number, and the event is true for 30 in every 500 of them."""
    numbers = np.arange(start, start + n)
    return Run(numbers[None].astype(float), targets=numbers[:, None] % 500 < 30)


def test_points_favour_events_and_their_weights_restore_the_true_shares():
    points = choose_points([counting_run(0, 10_000)], sfreq=100, spacing=0.02, limit=400)
    assert len(points.weights) == 400
    assert points.targets.sum() == 200
    assert points.weights.sum() == pytest.approx(100)
    assert points.weights @ points.targets[:, 0] == pytest.approx(6)


@pytest.mark.parametrize("step", [1, 7])
def test_features_and_targets_line_up_across_runs_and_pieces(step):
    runs = [counting_run(0, 9_100), counting_run(20_100, 3), counting_run(30_000, 5_100)]
    points = choose_points(runs, sfreq=100, spacing=0.01, limit=2_000, step=step)
    numbers = read_points(Decimate(step), runs, points)[:, 0]
    assert (np.diff(numbers) > 0).all()
    np.testing.assert_array_equal(points.targets[:, 0], (numbers + step // 2) % 500 < 30)


def test_training_without_any_event_is_skipped():
    with pytest.raises(Skip, match="no event"):
        choose_points([counting_run(100, 200)], sfreq=100, spacing=0.02, limit=400)


def test_hold_out_takes_the_last_samples_and_cuts_one_run():
    earlier, later = hold_out(
        [counting_run(0, 70), counting_run(70, 20), counting_run(90, 10)], 0.2
    )
    assert [(run.signal[0, 0], len(run.targets)) for run in earlier] == [(0, 70), (70, 10)]
    assert [(run.signal[0, 0], len(run.targets)) for run in later] == [(80, 10), (90, 10)]


@pytest.mark.parametrize(("clip", "spike"), [(False, 0), (True, 6)])
def test_the_gate_removes_a_spike_but_not_a_new_offset(clip, spike):
    scales = np.array([[5], [80], [0]])
    gate = AmplitudeGate(100, threshold=6, clip=clip).fit([Run(noise(3, 5000) * scales + 700.1)])
    test = noise(3, 3000, seed=1) * scales - 9000
    test[:, 2000] += 2000
    gated = gate(test)
    np.testing.assert_array_equal(gated[:, 2000], [spike, spike, 0])
    np.testing.assert_allclose(gated[:, :2000].std(axis=1), [1, 1, 0], atol=0.07)


def test_logistic_regression_is_scikit_learns_and_survives_absent_events():
    x = noise(400, 4) * [1, 50, 0.01, 0] + 7
    target, weights = x[:, 0] + noise(400, seed=1) > 8, np.linspace(0.1, 1, 400)
    model = EventLogistic(0.05).fit(x.copy(), np.c_[target, np.zeros(400, bool)], weights)
    reference = make_pipeline(StandardScaler(), LogisticRegression(C=0.05, tol=1e-9))
    reference.fit(x, target, logisticregression__sample_weight=weights)
    answers = model.probabilities(x.T)
    np.testing.assert_allclose(answers[:, 0], reference.predict_proba(x)[:, 1], atol=1e-3)
    np.testing.assert_allclose(answers[:, 1], 1e-6)


def test_a_strong_penalty_pulls_towards_the_prior_and_a_weak_one_lets_go():
    x = noise(2000, 2)
    targets, prior = (x[:, :1] + noise(2000, 1, seed=1)) > 1, np.ones((1, 2))
    held, free = (
        EventLogistic(c).fit(x.copy(), targets, np.ones(2000), prior).standard_weights[0]
        for c in (1e-4, 100)
    )
    assert held[1] > 0.8 * held[0] > 0.3
    assert abs(free[1]) < 0.1 * free[0]


def test_blocked_ridge_is_scikit_learns_with_and_without_a_block():
    x = noise(100, 6) * 3 + 5
    targets = x[:, :2] + noise(100, 2, seed=1) > 7
    ridge = BlockedRidge([0.5], folds=4)
    left_out = ridge.fit_predict(x.copy(), targets)
    z, y = StandardScaler().fit_transform(x), targets - targets.mean(axis=0)
    np.testing.assert_allclose(ridge(x.T).T, Ridge(50).fit(z, y).predict(z))
    without = Ridge(0.5 * np.sum(z[25:] ** 2) / 6, fit_intercept=False).fit(z[25:], y[25:])
    np.testing.assert_allclose(left_out[:25], without.predict(z[:25]))


def test_blocked_ridge_chooses_the_small_penalty_that_cancelling_shared_noise_needs():
    targets = noise(500, 1) > 1
    x = 30 * noise(500, 1, seed=1) + targets * [1, 0] + 0.1 * noise(500, 2, seed=2)
    ridge = BlockedRidge([10, 1e-6, 1])
    ridge.fit_predict(x, targets)
    assert ridge.correlation[0] > 0.9


def test_window_covariances_equal_those_of_windows_cut_out():
    signal, targets = noise(3, 200), noise(200, 2, seed=1) > 1
    inside, outside = window_covariances(Chain(), [Run(signal, targets=targets)], length=10)
    for got, ends in ((inside[1], targets[:, 1]), (outside[0], ~targets[:, 0])):
        joined = np.hstack([signal[:, max(t - 9, 0) : t + 1] for t in np.flatnonzero(ends)])
        np.testing.assert_allclose(got, joined @ joined.T / joined.shape[1])


def test_delays_reach_into_earlier_chunks():
    delays = Lags([0, 2])
    output = np.hstack([delays(np.array([[1.0]])), delays(np.array([[2.0, 3.0, 4.0]]))])
    np.testing.assert_array_equal(output, [[1, 2, 3, 4], [0, 0, 1, 2]])


def test_tangent_vectors_of_blocks_are_pyriemanns():
    signal = noise(3, 45)
    block = signal[:, 20:40]
    shrunk = 0.9 * block @ block.T / 20 + 0.1 * np.eye(3)
    output = Chain(BlockCovariance(20), Tangent())(signal)
    np.testing.assert_allclose(output[:, 1:].T, tangent_space(shrunk[None], np.eye(3)))


def test_the_folded_network_answers_as_pytorch_does_on_its_training_windows():
    torch.manual_seed(0)
    network = make_network(n_channels=3, n_frames=6, n_events=2, dropout=0.5).eval()
    runs = [Run(noise(3, n, seed=n), targets=np.zeros((n, 2), bool)) for n in (50, 203)]
    ticks = np.arange(POOL - 1, 203, POOL)
    examples = Examples(Chain(), runs, [np.zeros(0, int), ticks], 6 * POOL + KERNEL - 1)
    expected = network(examples[np.arange(len(ticks))]).detach().numpy()
    folded = FoldedNetwork(network)
    answers = [folded(runs[1].signal[:, a:b]) for a, b in pairwise([0, 1, 3, 64, 65, 203])]
    np.testing.assert_allclose(np.hstack(answers).T, expected, atol=1e-6)


def test_the_network_has_the_sources_size_on_grasp_and_lift():
    network = make_network(n_channels=32, n_frames=1000 // POOL, n_events=6, dropout=0.5)
    assert sum(p.numel() for p in network.parameters()) == pytest.approx(3.5e6, rel=0.02)


class Copy:
    """Answers with chosen channels, and notes how many samples each fit saw."""

    fits = ()

    def __init__(self, *channels):
        self.channels = list(channels)

    def fit(self, runs):
        Copy.fits = [*Copy.fits, sum(len(run.targets) for run in runs)]

    def start_run(self):
        pass

    def predict(self, signal, cues):
        return signal[self.channels].T


def test_each_event_goes_to_the_candidate_best_on_held_out_signal():
    targets = np.c_[noise(1000, 3) > 1, np.arange(1000) < 5]
    early_only = targets[:, 0] * np.where(np.arange(1000) < 800, 9, -1)
    signal = np.vstack([targets.T + 0.3 * noise(4, 1000, seed=1), early_only])
    candidates = [Copy(4, 4, 4, 4), Copy(0, 4, 4, 4), Copy(3, 1, 2, 3)]
    best = BestPerEvent(candidates)
    best.fit([Run(signal, targets=targets)])
    np.testing.assert_array_equal(best.predict(signal, np.zeros(0, int)), signal[:4].T)
    assert Copy.fits == [800] * 3 + [1000] * 2
