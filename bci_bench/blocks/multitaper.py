"""Multitaper spectra of a sliding window."""

import math

import numpy as np
from scipy.fft import rfft
from scipy.signal.windows import dpss

from bci_bench.blocks.filters import Band, check_bands
from bci_bench.blocks.spectra import below_nyquist
from bci_bench.blocks.stream import Framed
from bci_bench.protocol import FloatArray, Skip


class Multitaper(Framed):
    """Multitaper power spectral density of a sliding window, in microvolts squared per Hz.

    Each window loses its mean. The output has the shape (n_frequencies * n_rows, m), frequency by
    frequency.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    band : (low, high)
        In Hz, both edges included.
    length : int
        Of the window, in samples.
    step : int
        Samples from one window to the next.
    tapers : int
        How many Slepian tapers. Their time-bandwidth product is (tapers + 1) / 2.
    spacing : float
        Between the frequencies that are read, in Hz.
    """

    def __init__(
        self,
        sfreq: float,
        band: Band,
        length: int,
        step: int,
        tapers: int = 6,
        spacing: float = 0.125,
    ) -> None:
        super().__init__(length, step)
        check_bands([band])
        below_nyquist(band[1], sfreq)
        if tapers < 1:
            raise ValueError(f"a spectrum needs at least one taper, not {tapers}")
        if length <= tapers + 1:
            raise Skip(f"{tapers} tapers need a window of more than {tapers + 1} samples")
        self._tapers = dpss(length, (tapers + 1) / 2, tapers) * np.sqrt(2 / sfreq / tapers)
        period = round(sfreq / spacing)
        self._size = period * math.ceil(length / period)
        wanted = np.arange(band[0], band[1] + 1e-9, spacing)
        self._bins = np.round(wanted * self._size / sfreq).astype(int)
        self.frequencies = tuple(wanted.tolist())

    def measure(self, frames: FloatArray) -> FloatArray:
        centred = frames - frames.mean(axis=2, keepdims=True)
        spectra = (rfft(centred * taper, self._size)[..., self._bins] for taper in self._tapers)
        power = np.sum([np.abs(spectrum) ** 2 for spectrum in spectra], axis=0)
        return power.transpose(2, 0, 1).reshape(len(self._bins) * len(frames), frames.shape[1])
