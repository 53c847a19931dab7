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
    """Squares each sample. The output has the input's shape."""

    def __call__(self, signal: FloatArray) -> FloatArray:
        return np.square(signal, dtype=float)


class Log(Stream):
    """The natural logarithm of a power: log(max(x, 1e-8)), so that a flat channel stays finite."""

    def __call__(self, signal: FloatArray) -> FloatArray:
        floored = np.maximum(signal, POWER_FLOOR)
        return np.log(floored, out=floored)


class Power(Chain):
    """The mean square of each row over a sliding window, in microvolts squared.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    length : float
        Of the window, in seconds. It is rounded to whole steps.
    step : int
        Samples from one output column to the next.
    """

    def __init__(self, sfreq: float, length: float, step: int = 1) -> None:
        blocks = [BlockMean(step)] if step > 1 else []
        super().__init__(Square(), *blocks, MovingAverage(to_samples(length, sfreq / step)))


class BandPower(FilterBank):
    """The power in each band: `BandPass`, then `Power`.

    The output has the shape (n_bands * n_rows, m), band by band, in microvolts squared.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    bands : list of (low, high)
        The edges of each band, in Hz.
    length : float
        Of the window, in seconds.
    order : int
        Of the Butterworth filters.
    step : int
        Samples from one output column to the next.
    """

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
    """The signal, stacked above its differences x[t] - x[t - 1], their differences, and so on.

    Parameters
    ----------
    order : int
        How many times it is differenced. The output has the shape ((order + 1) * n_rows, n).
    """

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
    """The smoothed power of the signal and of its differences (Vidaurre et al. 2009).

    The output has the shape ((differences + 1) * n_rows, n). Follow it with `Log`.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    differences : int
        How many times the signal is differenced.
    u : float
        The weight of each new sample in the exponential average, at 62.5 Hz. At other rates the
        time constant stays the same.
    """

    def __init__(self, sfreq: float, differences: int, u: float) -> None:
        if differences < 0 or not 0 < u <= 1:
            raise ValueError(f"need differences >= 0 and u in (0, 1], not {differences} and {u}")
        smoother = ExponentialAverage(1 - (1 - u) ** (62.5 / sfreq))
        super().__init__(Differences(differences), Square(), smoother)
