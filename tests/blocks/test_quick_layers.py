"""The quicker forms of PyTorch's layers, against its own."""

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
