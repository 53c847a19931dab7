"""Causal Morlet wavelets."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.spectra import below_nyquist
from bci_bench.blocks.stream import Framed, to_samples
from bci_bench.protocol import FloatArray


class Morlet(Framed):
    """Amplitudes from causal Morlet wavelets, in microvolts, at every sample.

    The output has the shape (n_frequencies * n_rows, m), frequency by frequency.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    frequencies : list of float
        Of the wavelets, in Hz.
    widths : float, or one for each frequency
        In radians. At f Hz, the Gaussian's standard deviation is width / (2 pi f) seconds.
    delay : float
        A wavelet is cut so many standard deviations from its centre, and is late by as many.
    """

    def __init__(
        self,
        sfreq: float,
        frequencies: Sequence[float],
        widths: float | Sequence[float] = 7.0,
        delay: float = 3.0,
    ) -> None:
        hertz, radians = np.ravel(frequencies), np.ravel(widths)
        if len(radians) not in (1, len(hertz)) or min(*hertz, *radians) <= 0:
            raise ValueError("give positive frequencies, and one positive width or one for each")
        below_nyquist(hertz.max(), sfreq)
        deviations = radians / (2 * np.pi * hertz)
        halves = [to_samples(delay * deviation, sfreq) for deviation in deviations]
        super().__init__(2 * max(halves) + 1, step=1)
        self.frequencies = tuple(map(float, hertz))
        wavelets = np.zeros((self.length, len(hertz)), complex)
        for column, half in enumerate(halves):
            times = np.arange(-half, half + 1) / sfreq
            bell = np.exp(-0.5 * (times / deviations[column]) ** 2)
            bell /= bell.sum()
            carrier = np.exp(2j * np.pi * hertz[column] * times)
            # Less its mean, or a channel's offset would pass for amplitude.
            wavelets[-len(times) :, column] = 2 * bell * (carrier - bell @ carrier)
        self._waves = np.hstack([wavelets.real, wavelets.imag])

    def measure(self, frames: FloatArray) -> FloatArray:
        n_rows, n_frames, n = *frames.shape[:2], len(self.frequencies)
        parts = frames.reshape(-1, self.length) @ self._waves
        return np.hypot(parts[:, :n], parts[:, n:]).T.reshape(n * n_rows, n_frames)
