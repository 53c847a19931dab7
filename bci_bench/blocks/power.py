"""Power features in the time domain."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.filters import (
    Band,
    BandPass,
    BlockMean,
    ExponentialAverage,
    MovingAverage,
    check_bands,
)
from bci_bench.blocks.stream import Chain, FilterBank, Past, Stream, to_samples
from bci_bench.protocol import FloatArray

# Far below any EEG, and far above the rounding noise that a flat channel leaves.
POWER_FLOOR = 1e-8


class Square(Stream):
    """Each sample squared."""

    def __call__(self, signal: FloatArray) -> FloatArray:
        return np.square(signal, dtype=float)


class Log(Stream):
    """Natural logarithm of a power, finite on a flat channel too."""

    def __call__(self, signal: FloatArray) -> FloatArray:
        floored = np.maximum(signal, POWER_FLOOR)
        return np.log(floored, out=floored)


class Power(Chain):
    """Mean square of the last `length` seconds, once in every `step` samples.

    The length is rounded to whole steps.
    """

    def __init__(self, sfreq: float, length: float, step: int = 1) -> None:
        blocks = [BlockMean(step)] if step > 1 else []
        super().__init__(Square(), *blocks, MovingAverage(to_samples(length, sfreq / step)))


class BandPower(FilterBank):
    """Butterworth band-pass, then `Power`. Returns (n_bands * n_rows, m), band by band."""

    def __init__(
        self, sfreq: float, bands: Sequence[Band], length: float, order: int = 5, step: int = 1
    ) -> None:
        check_bands(bands)
        super().__init__([BandPass(sfreq, *band, order) for band in bands])
        self._power, self.step = Power(sfreq, length, step), step

    def reset(self) -> None:
        super().reset()
        self._power.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        return self._power(super().__call__(signal))


class Differences(Stream):
    """The signal and its first `order` differences. Returns ((order + 1) * n_rows, n)."""

    def __init__(self, order: int) -> None:
        self.order = order
        self._past = Past(order, edge=True)

    def reset(self) -> None:
        self._past.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        levels = [self._past.extend(signal)]
        for _ in range(self.order):
            levels.append(levels[-1][:, 1:] - levels[-1][:, :-1])
        return np.concatenate([level[:, self.order - i :] for i, level in enumerate(levels)])


class TimeDomainParameters(Chain):
    """Smoothed power of the signal and its differences (Vidaurre et al. 2009), before the log.

    `u` is the smoother's weight on each new sample at 62.5 Hz; at other rates the time constant
    stays the same. Returns ((differences + 1) * n_rows, n).
    """

    def __init__(self, sfreq: float, differences: int, u: float) -> None:
        if differences < 0 or not 0 < u <= 1:
            raise ValueError(f"need differences >= 0 and u in (0, 1], not {differences} and {u}")
        smoother = ExponentialAverage(1 - (1 - u) ** (62.5 / sfreq))
        super().__init__(Differences(differences), Square(), smoother)
