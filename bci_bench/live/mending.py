"""Values that an amplifier did not deliver: NaN and infinity."""

import numpy as np

from bci_bench.data.assemble import hold_last_value
from bci_bench.data.readers.clock import SHORTEST_GAP_SECONDS
from bci_bench.protocol import BoolArray, FloatArray


class Mender:
    """Of one run. It holds each channel's last value, as the readers of recordings do."""

    def __init__(self, n_channels: int, sfreq: float) -> None:
        self._last: FloatArray = np.zeros((n_channels, 1))
        self._n_blank, self._longest = 0, SHORTEST_GAP_SECONDS * sfreq

    def mend(self, signal: FloatArray, missing: BoolArray) -> tuple[FloatArray, BoolArray]:
        """The signal, finite; and the samples at which all of it has been missing for too long."""
        n = signal.shape[1]
        if not missing.any():
            self._last, self._n_blank = signal[:, -1:].copy(), 0
            return signal, np.zeros(n, bool)
        joined = np.hstack([self._last, signal])
        mended = hold_last_value(joined, ~np.isfinite(joined))[:, 1:]
        heard = np.where(missing.all(axis=0), -1 - self._n_blank, np.arange(n))
        n_blank = np.arange(n) - np.maximum.accumulate(heard)
        self._last, self._n_blank = mended[:, -1:].copy(), int(n_blank[-1])
        return mended, n_blank > self._longest
