"""Taking offsets and outsized artifacts out of the raw signal."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.stats import median_abs_deviation

from bci_bench.blocks.filters import ExponentialAverage
from bci_bench.blocks.stream import Stream
from bci_bench.protocol import FloatArray, Run


class AmplitudeGate(Stream):
    """Removes offsets and large artifacts. Call `fit(runs)` first.

    The output is each channel less its running mean, in robust standard deviations of the training
    signal. A channel that is flat in training stays zero.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    threshold : float
        In those deviations. Larger samples become zero.
    baseline : float
        The running mean's time constant, in seconds.
    clip : bool
        If True, larger samples stop at the threshold instead.
    """

    def __init__(
        self, sfreq: float, threshold: float, baseline: float = 10.0, clip: bool = False
    ) -> None:
        if threshold <= 0:
            raise ValueError(f"the threshold must be positive, not {threshold} deviations")
        self.threshold, self.clip = threshold, clip
        self._mean = ExponentialAverage(1 / (baseline * sfreq))

    def fit(self, runs: Sequence[Run]) -> Self:
        stride = 1 + sum(run.signal.shape[1] for run in runs) // 50_000
        centred = [r.signal[:, ::stride] - self._mean.whole(r.signal)[:, ::stride] for r in runs]
        deviation = median_abs_deviation(np.hstack(centred), axis=1, scale="normal")
        live = deviation > 1e-6 * max(deviation.max(), 1.0)  # more than an offset's rounding
        self._gain = 1 / np.where(live, deviation, np.inf)[:, None]
        return self

    def reset(self) -> None:
        self._mean.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        scaled = (signal - self._mean(signal)) * self._gain
        if self.clip:
            return np.clip(scaled, -self.threshold, self.threshold, out=scaled)
        scaled[np.abs(scaled) > self.threshold] = 0
        return scaled
