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
    """Spectrum of the last `length` seconds, less their mean, under a Hamming window.

    One column every `hop` seconds: (n_frequencies * n_rows, m), frequency by frequency.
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
    """The `STFT` at each hertz of `band`, averaged over the frames in the last `length` s."""

    def __init__(self, sfreq: float, band: Band, length: float) -> None:
        check_bands([band])
        stft = STFT(sfreq, np.arange(band[0], band[1] + 1e-9).tolist())
        frames = 1 + max(0, round((to_samples(length, sfreq) - stft.length) / stft.step))
        super().__init__(stft, MovingAverage(frames))


def burg(pieces: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Burg's autoregressive model of each piece, less its mean.

    pieces: (..., n_times). Returns the polynomial [1, a_1, ..., a_order], (..., order + 1), and
    the variance of what it cannot predict, (...).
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
    """Maximum-entropy spectrum of the last `length` samples, once in every `step`.

    It is read every 1 Hz and averaged over each band, both edges included, up to Nyquist.
    Returns (n_bands * n_rows, m), band by band.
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
