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


class LogVariance(nn.Module):
    def __init__(self, n_channels, n_times, n_classes):
        super().__init__()
        self.head = nn.Linear(n_channels, n_classes)

    def forward(self, windows):
        return self.head(windows.var(-1).add(1e-6).log())


def test_an_offset_changes_nothing_even_if_it_moves_after_training():
    labels = np.arange(60) % 2
    windows = np.random.default_rng(0).normal(size=(60, 2, 50)) * (1 + 2 * labels[:, None, None])
    plain, shifted = (Trained(LogVariance, 8, 8, 0.1).fit(windows + v, labels) for v in (0, 2e3))
    expected = plain.predict_proba(windows)
    assert np.mean(expected.argmax(axis=1) == labels) == 1
    for offset in (2e3, 2.5e3):
        np.testing.assert_allclose(shifted.predict_proba(windows + offset), expected, atol=1e-3)


def test_the_network_gets_centred_channels_and_a_spike_is_clipped():
    (windows, labels), seen = examples(0), []
    model = Trained(linear, 1).fit(windows + 1e5, labels)
    model.network.register_forward_pre_hook(lambda _, given: seen.append(given[0]))
    windows[0, 0, 5] = 1e12
    model.predict_proba(windows[:30] + 1e5)
    assert seen[0][1:].mean().abs() < 0.1
    assert seen[0][0, 0, 5].item() == pytest.approx(20, abs=1)


@pytest.mark.parametrize(
    ("forward", "advice"),
    [
        (lambda x: x[:, 0, 2, :2], "unsqueeze(1)"),
        (lambda x: x[:, 2, :2, 0], "unsqueeze(3)"),
        (lambda x: x.mean(dim=7), None),
    ],
)
def test_a_missing_axis_is_named_only_if_adding_it_helps(forward, advice, planted):
    class Network(LogVariance):
        def forward(self, windows):
            return forward(windows)

    task, run = planted(n_trials=6)
    with pytest.raises(IndexError) as raised:
        Windowed(task, Trained(Network)).fit([run])
    assert raised.traceback[-1].name == "<lambda>"
    notes = getattr(raised.value, "__notes__", [])
    assert [advice in note for note in notes] == ([True] if advice else [])


def test_a_float32_network_hears_a_cure_that_works(planted, play):
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    def classifier():
        layers = nn.Conv1d(11, 2, 5), nn.AdaptiveMaxPool1d(1), nn.Flatten(), nn.Softmax(1)
        return skorch.NeuralNetClassifier(nn.Sequential(*layers), max_epochs=1, train_split=None)

    skorch, (task, run) = pytest.importorskip("skorch"), planted(n_trials=2)
    with pytest.raises(RuntimeError, match=r"float64.*FunctionTransformer\(np.float32\)"):
        Windowed(task, classifier()).fit([run])
    decoder = Windowed(task, make_pipeline(FunctionTransformer(np.float32), classifier()))
    decoder.fit([run])
    assert play(decoder, run)[-1].sum() == pytest.approx(1)


def test_a_network_made_beforehand_keeps_its_weights_and_scikit_learn_takes_the_model():
    from sklearn.base import clone
    from sklearn.pipeline import make_pipeline

    network, (windows, labels) = linear(3, 20, 2), examples(1)
    weights = network[-1].weight.detach().clone()
    model = Trained(lambda *shape: network, 3).fit(windows, labels)
    again = make_pipeline(clone(model)).fit(windows, labels)
    np.testing.assert_array_equal(again.predict_proba(windows), model.predict_proba(windows))
    assert torch.equal(network[-1].weight, weights)
    assert again.score(windows, labels) > 0.9
