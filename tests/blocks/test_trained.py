"""The training loop, on a network small enough to train in a moment."""

import cloudpickle
import numpy as np
import pytest

from bci_bench import Skip
from bci_bench.blocks import Windowed

torch = pytest.importorskip("torch")
from bci_bench.blocks.trained import Trained, held_back  # noqa: E402

nn = torch.nn


def linear(n_channels, n_times, n_classes):
    last = nn.utils.parametrizations.weight_norm(nn.Linear(n_channels * n_times, n_classes))
    return nn.Sequential(nn.BatchNorm1d(n_channels), nn.Dropout(0.2), nn.Flatten(), last)


def examples(effect, seed=0):
    """Of the classes 0 and 2, in microvolts, with a flat channel."""
    generator = np.random.default_rng(seed)
    labels = 2 * generator.integers(2, size=100)
    windows = generator.normal(size=(100, 3, 20)) + effect * (labels[:, None, None] - 1)
    return windows * [[1e3], [1e-2], [0]], labels


def test_it_learns_repeats_and_answers_each_window_alone():
    state = torch.random.get_rng_state()
    first, again, other = (Trained(linear, 8, seed=s).fit(*examples(1)) for s in (0, 0, 1))
    assert torch.equal(state, torch.random.get_rng_state())
    windows, labels = examples(1, seed=1)
    answers = first.predict_proba(windows)
    assert np.mean(first.classes_[answers.argmax(axis=1)] == labels) > 0.95
    copy = cloudpickle.loads(cloudpickle.dumps(again))
    np.testing.assert_array_equal(copy.predict_proba(windows), answers)
    assert not np.allclose(other.predict_proba(windows), answers)
    np.testing.assert_allclose(first.predict_proba(windows[:1]), answers[:1], atol=1e-6)


def test_on_noise_it_stops_early_and_returns_to_the_best_weights():
    weights = []

    def watched(*shape):
        network = nn.Sequential(nn.Flatten(), nn.Linear(shape[0] * shape[1], shape[2]))
        network.register_forward_pre_hook(
            lambda n, _: weights.append((n.training, n[1].weight.detach().clone()))
        )
        return network

    model = Trained(watched, rounds=50, patience=5, learning_rate=0.03).fit(*examples(0))
    losses = model.explain()[0]["lines"]
    best = int(np.argmin(losses["validation"]))
    assert len(losses["validation"]) == best + 6 < 50
    assert losses["training"][-1] < 0.5 < losses["validation"][-1]
    validated = [place for place, (training, _) in enumerate(weights) if not training]
    assert torch.equal(weights[validated[-1] + 1][1], weights[validated[best]][1])


@pytest.mark.parametrize("n_trials", [30, 360])
def test_few_trials_have_windows_on_both_sides(n_trials):
    labels = np.repeat(np.random.default_rng(0).permutation(n_trials) % 2, 3)
    held = held_back(labels)
    assert [held[labels == k].mean() for k in (0, 1)] == pytest.approx([0.2, 0.2], abs=0.01)
    assert np.mean(held.reshape(-1, 3).std(axis=1) > 0) < 0.05


def test_mistakes_are_named(planted):
    with pytest.raises(TypeError, match="a function that makes"):
        Trained(linear(3, 20, 2))
    with pytest.raises(TypeError, match="Trained"):
        Windowed(planted(n_trials=2)[0], linear(3, 20, 2))
    with pytest.raises(ValueError, match=r"logits.* not \(32, 3, 2\)"):
        Trained(lambda _, n_times, n_classes: nn.Linear(n_times, n_classes)).fit(*examples(1))
    with pytest.raises(Skip, match="too few"):
        Trained(linear).fit(np.ones((4, 3, 20)), np.arange(4) % 2)
