"""Power features in the time domain."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.filters import Band, BandPass, BlockMean, ExponentialAverage, MovingAverage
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
        if np.ndim(bands) != 2:
            raise ValueError(f"bands must be pairs in Hz, such as [(8, 12)], not {bands}")
        super().__init__(
            [Chain(BandPass(sfreq, *band, order), Power(sfreq, length, step)) for band in bands]
        )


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

    `u` is the smoother's weight on each new sample. Returns ((differences + 1) * n_rows, n).
    """

    def __init__(self, differences: int, u: float) -> None:
        super().__init__(Differences(differences), Square(), ExponentialAverage(u))
