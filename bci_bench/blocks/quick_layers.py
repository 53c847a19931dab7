"""The layers of EEG networks in forms that a CPU does sooner. Results differ by rounding alone.

These networks write convolutions and pools over time as 2-D ones with a thin side, for which
PyTorch has only slow kernels.

Several maps must come and go in the plain memory layout. On a thin side, batch norm can give a
wrong gradient, without a word, if its input is laid out otherwise than that gradient.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from functools import lru_cache
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.overrides import TorchFunctionMode

_Size = int | Sequence[int]
_ROUNDING = 1e-3  # of a whole gradient, in single precision
_LONGEST_POOLED = 1024  # samples; the matrix grows with their square


class QuickLayers(TorchFunctionMode):
    """Within its `with` block, each call that has a quicker form takes it."""

    def __torch_function__(
        self,
        function: Callable[..., Any],
        types: object,
        given: tuple[Any, ...] = (),
        named: dict[str, Any] | None = None,
    ) -> Any:
        quicker = _QUICKER.get(function)
        result = quicker(*given, **named or {}) if quicker and given and _suits(given[0]) else None
        return function(*given, **named or {}) if result is None else result


def trains_alike(network: torch.nn.Module, batch: Tensor) -> bool:
    """Whether the quick forms give this network its usual gradient. It is left as it was."""

    def gradient(layers: AbstractContextManager[object]) -> Tensor:
        copy = deepcopy(network).train()
        with torch.random.fork_rng(devices=[]), layers:
            copy(batch.clone()).sin().sum().backward()
        return torch.cat([w.grad.ravel() for w in copy.parameters() if w.grad is not None])

    try:
        usual = gradient(nullcontext())
        return bool((gradient(QuickLayers()) - usual).norm() <= _ROUNDING * usual.norm())
    except Exception:  # if the network is at fault, its training will say so
        return False


def _suits(signal: Tensor) -> bool:
    return signal.ndim == 4 and (signal.shape[1] == 1 or signal.is_contiguous())


def _pair(size: _Size) -> tuple[int, ...]:
    return tuple(np.broadcast_to(size, 2).tolist())


def _convolve(
    signal: Tensor,
    weight: Tensor,
    bias: Tensor | None = None,
    stride: _Size = 1,
    padding: _Size | str = 0,
    dilation: _Size = 1,
    groups: int = 1,
) -> Tensor | None:
    if isinstance(padding, str) or {*_pair(stride), *_pair(dilation)} != {1}:
        return None
    (n, n_maps, height, width), (n_filters, depth, tall, wide) = signal.shape, weight.shape
    if depth != 1 or n_maps != groups or any(_pair(padding)):
        return None
    if groups == 1 and wide == width:  # over time and all channels, as in the shallow ConvNet
        return functional.conv1d(signal[:, 0].mT, weight[:, 0].mT, bias).contiguous()[..., None]
    if (tall, wide) == (height, 1) and bias is None:  # each map's own spatial filters, as in EEGNet
        return (weight.reshape(groups, -1, height) @ signal).reshape(n, n_filters, 1, width)
    return None


def _average(
    signal: Tensor,
    kernel_size: _Size,
    stride: _Size | None = None,
    padding: _Size = 0,
    ceil_mode: bool = False,
    count_include_pad: bool = True,
    divisor_override: int | None = None,
) -> Tensor | None:
    (length, wide), (step, *_) = _pair(kernel_size), _pair(stride or kernel_size)
    height, width = signal.shape[2:]
    is_plain = not (any(_pair(padding)) or ceil_mode or divisor_override)
    if not (is_plain and wide == width == 1 and length <= height <= _LONGEST_POOLED):
        return None
    return (signal[..., 0] @ _means(height, length, step, signal.dtype))[..., None]


@lru_cache(maxsize=8)
def _means(n_times: int, length: int, step: int, dtype: torch.dtype) -> Tensor:
    """Returns (n_times, n_windows)."""
    ages = torch.arange(n_times)[:, None] - torch.arange(0, n_times - length + 1, step)
    return ((ages >= 0) & (ages < length)).to(dtype) / length


_QUICKER: dict[object, Callable[..., Tensor | None]] = {
    functional.conv2d: _convolve,
    functional.avg_pool2d: _average,
}
