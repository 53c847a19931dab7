"""Short-time spectra. All give one-sided power density, in microvolts squared a hertz."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.filters import Band, MovingAverage, check_bands
from bci_bench.blocks.stream import Chain, Framed, to_samples
from bci_bench.protocol import FloatArray, Skip


def below_nyquist(frequency: float, sfreq: float) -> None:
    if frequency >= sfreq / 2:
        raise Skip(f"{frequency:g} Hz needs a rate above {2 * frequency:g} Hz, not {sfreq:g}")


class STFT(Framed):
    """Short-time power spectral density, in microvolts squared per Hz.

    Each window loses its mean and gets a Hamming taper. The output has the shape (n_frequencies *
    n_rows, m), frequency by frequency.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    frequencies : list of float
        Where the spectrum is read, in Hz.
    length : float
        Of the window, in seconds.
    hop : float
        Seconds from one window to the next.
    """

    def __init__(
        self, sfreq: float, frequencies: Sequence[float], length: float = 1.0, hop: float = 0.125
    ) -> None:
        super().__init__(to_samples(length, sfreq), to_samples(hop, sfreq))
        below_nyquist(max(frequencies), sfreq)
        self.frequencies = tuple(map(float, frequencies))
        taper = np.hamming(self.length + 1)[:-1]
        taper *= np.sqrt(2 / (sfreq * taper @ taper))
        phases = 2 * np.pi * np.outer(np.arange(self.length) / sfreq, self.frequencies)
        waves = taper[:, None] * np.hstack([np.cos(phases), np.sin(phases)])
        self._waves = waves - waves.mean(axis=0)  # the same as taking the mean from each frame

    def measure(self, frames: FloatArray) -> FloatArray:
        n_rows, n_frames, n = *frames.shape[:2], len(self.frequencies)
        parts = (frames.reshape(-1, self.length) @ self._waves) ** 2
        return (parts[:, :n] + parts[:, n:]).T.reshape(n * n_rows, n_frames)


class MeanSpectrum(Chain):
    """The `STFT` at each hertz of a band, averaged over recent windows (Welch's method).

    The output has the shape (n_frequencies * n_rows, m), frequency by frequency. It is in
    microvolts squared per Hz.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    band : (low, high)
        In Hz, both edges included.
    length : float
        The seconds of signal that the averaged windows cover.
    """

    def __init__(self, sfreq: float, band: Band, length: float) -> None:
        check_bands([band])
        stft = STFT(sfreq, np.arange(band[0], band[1] + 1e-9).tolist())
        frames = 1 + max(0, round((to_samples(length, sfreq) - stft.length) / stft.step))
        super().__init__(stft, MovingAverage(frames))


def burg(pieces: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Fit an autoregressive model to each piece of signal, less its mean, by Burg's method.

    The model is x[t] + a_1 x[t - 1] + ... + a_order x[t - order] = noise[t].

    Parameters
    ----------
    pieces : ndarray, shape (..., n_times)
        The signal, in microvolts.
    order : int
        Of the model, below n_times.

    Returns
    -------
    polynomial : ndarray, shape (..., order + 1)
        [1, a_1, ..., a_order].
    variance : ndarray, shape (...)
        Of the noise, in microvolts squared.
    """
    forward = backward = pieces - pieces.mean(axis=-1, keepdims=True)
    variance = np.vecdot(forward, forward) / pieces.shape[-1]
    polynomial = np.zeros((*pieces.shape[:-1], order + 1))
    polynomial[..., 0] = 1
    for m in range(1, order + 1):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        reflection = (-2 * np.vecdot(forward, backward) / np.maximum(energy, 1e-30))[..., None]
        polynomial[..., 1 : m + 1] += reflection * polynomial[..., m - 1 :: -1]
        variance *= 1 - reflection[..., 0] ** 2
        if m < order:
            forward, backward = forward + reflection * backward, backward + reflection * forward
    return polynomial, variance


class BurgPower(Framed):
    """Band power from the autoregressive (maximum-entropy) spectrum of a sliding window.

    The spectrum is read every 1 Hz, and averaged over each band with both its edges. The output has
    the shape (n_bands * n_rows, m), band by band, in microvolts squared per Hz.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    bands : list of (low, high)
        The edges of each band, in Hz.
    length : int
        Of the window, in samples.
    step : int
        Samples from one window to the next.
    order : int
        Of the model. See `burg`.
    """

    def __init__(
        self, sfreq: float, bands: Sequence[Band], length: int, step: int, order: int = 3
    ) -> None:
        super().__init__(length, step)
        check_bands(bands)
        if not 0 < order < length:
            raise ValueError(f"a Burg model of {length} samples cannot have order {order}")
        below_nyquist(max(low for low, _ in bands), sfreq)
        self.order = order
        self.frequencies = tuple((low + high) / 2 for low, high in bands)
        grids = [np.arange(low, min(high + 1e-9, sfreq / 2)) for low, high in bands]
        phases = 2 * np.pi * np.outer(np.concatenate(grids) / sfreq, np.arange(order + 1))
        self._cos, self._sin = np.cos(phases), np.sin(phases)
        sizes = [len(grid) for grid in grids]
        self._average = np.repeat(np.diag(2 / sfreq / np.array(sizes)), sizes, axis=1)

    def measure(self, frames: FloatArray) -> FloatArray:
        polynomial, variance = burg(frames, self.order)
        columns = polynomial.reshape(-1, self.order + 1).T
        gain = 1 / np.maximum((self._cos @ columns) ** 2 + (self._sin @ columns) ** 2, 1e-30)
        power = self._average @ gain * variance.ravel()
        return power.reshape(len(power) * len(frames), frames.shape[1])
