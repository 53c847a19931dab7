"""The quicker forms of PyTorch's layers, against its own."""

from itertools import permutations

import pytest

torch = pytest.importorskip("torch")
from bci_bench.blocks.quick_layers import QuickLayers  # noqa: E402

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
