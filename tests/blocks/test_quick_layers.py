"""The quicker forms of PyTorch's layers, against its own."""

from itertools import permutations

import numpy as np
import pytest

torch = pytest.importorskip("torch")
from bci_bench.blocks import quick_layers  # noqa: E402
from bci_bench.blocks.quick_layers import QuickLayers  # noqa: E402
from bci_bench.blocks.trained import Trained  # noqa: E402

nn = torch.nn
KERNELS = ("aten::conv2d", "aten::avg_pool2d")


@pytest.mark.parametrize(
    ("layer", "shape", "is_replaced"),
    [
        (nn.Conv2d(1, 6, (5, 3)), (1, 40, 3), True),
        (nn.Conv2d(4, 8, (3, 1), groups=4, bias=False), (4, 3, 40), True),
        (nn.AvgPool2d((7, 1), (2, 1)), (4, 40, 1), True),
        (nn.AvgPool2d((7, 1)), (4, 40, 1), True),
        (nn.Conv2d(1, 6, (5, 2)), (1, 40, 3), False),
        (nn.Conv2d(2, 6, (5, 3)), (2, 40, 3), False),
        (nn.Conv2d(1, 6, (5, 3), stride=2), (1, 40, 3), False),
        (nn.Conv2d(1, 6, (5, 3), dilation=(2, 1)), (1, 40, 3), False),
        (nn.Conv2d(1, 6, (5, 3), padding=(1, 0)), (1, 40, 3), False),
        (nn.Conv2d(1, 6, (5, 3), padding="same"), (1, 40, 3), False),
        (nn.Conv2d(4, 8, (3, 1), groups=4), (4, 3, 40), False),
        (nn.AvgPool2d((7, 1), ceil_mode=True), (4, 40, 1), False),
        (nn.AvgPool2d((7, 1), padding=(2, 0)), (4, 40, 1), False),
        (nn.AvgPool2d((7, 1), divisor_override=2), (4, 40, 1), False),
        (nn.AvgPool2d(2), (4, 40, 2), False),
    ],
)
def test_answers_and_gradients_are_pytorchs_own(layer, shape, is_replaced):
    generator = torch.Generator().manual_seed(0)
    signal = torch.randn(5, *shape, generator=generator, dtype=torch.double, requires_grad=True)
    layer = layer.double()
    with torch.autograd.profiler.profile() as seen, QuickLayers():
        ours = layer(signal)
    assert any(event.name in KERNELS for event in seen.function_events) != is_replaced
    theirs = layer(signal)
    torch.testing.assert_close(ours, theirs)
    inputs = [signal, *layer.parameters()]
    torch.testing.assert_close(
        *(torch.autograd.grad(y.sin().sum(), inputs) for y in (ours, theirs))
    )


def shallow_convnet():
    return [nn.Conv2d(1, 6, (5, 3)), nn.BatchNorm2d(6), nn.ELU(), nn.AvgPool2d((7, 1), (2, 1))]


def eegnet():
    spatial = nn.Conv2d(4, 8, (3, 1), groups=4, bias=False)
    return [nn.Conv2d(1, 4, (1, 5)), nn.BatchNorm2d(4), spatial, nn.BatchNorm2d(8), nn.ELU()]


def pool_after_norm():
    return [nn.BatchNorm2d(6), nn.ELU(), nn.AvgPool2d((7, 1))]


@pytest.mark.parametrize("order", list(permutations((1, 2, 3))))
@pytest.mark.parametrize(
    ("layers", "shape"),
    [(shallow_convnet, (1, 40, 3)), (eegnet, (1, 3, 40)), (pool_after_norm, (6, 40, 1))],
)
def test_gradients_through_batch_norm_are_pytorchs_own_in_every_memory_layout(layers, shape, order):
    torch.manual_seed(0)
    network = nn.Sequential(*layers()).double()
    signal = torch.empty_permuted((5, *shape), (0, *order), dtype=torch.double).normal_()
    with QuickLayers():
        ours = network(signal)
    weights = list(network.parameters())
    torch.testing.assert_close(
        *(torch.autograd.grad(y.sin().sum(), weights) for y in (ours, network(signal)))
    )


def test_training_takes_the_quick_forms_only_where_they_give_the_usual_gradient(monkeypatch):
    windows, calls = np.random.default_rng(0).normal(size=(40, 40, 3)), []

    def make(*_):
        ends = nn.Dropout(), nn.Flatten(), nn.Linear(90, 2)
        return nn.Sequential(nn.Unflatten(1, (1, 40)), *shallow_convnet(), *ends)

    def trained_with(pool):
        def counted(*given):
            calls.append(pool)
            return pool(*given)

        monkeypatch.setitem(quick_layers._QUICKER, nn.functional.avg_pool2d, counted)
        return Trained(make, rounds=2).fit(windows, np.arange(40) % 2).predict_proba(windows)

    def with_no_gradient(*given):
        return quick_layers._average(*given).detach()

    def with_twice_the_gradient(*given):
        return 2 * quick_layers._average(*given) - with_no_gradient(*given)

    right, wrong = trained_with(quick_layers._average), trained_with(with_no_gradient)
    np.testing.assert_allclose(wrong, right, atol=1e-3)
    assert calls.count(with_no_gradient) == 1 < calls.count(quick_layers._average)
    np.testing.assert_array_equal(trained_with(with_twice_the_gradient), wrong)
    assert calls.count(with_twice_the_gradient) == 1
