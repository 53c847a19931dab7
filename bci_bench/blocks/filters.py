"""Causal filters. Each starts as if its first sample had always been there, so offsets do not ring.

All take and return (n_rows, n), and treat every row alike.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np
from scipy.signal import butter, cheby2, firwin, sosfilt, sosfilt_zi

from bci_bench.blocks.stream import Past, Stream, to_samples
from bci_bench.protocol import FloatArray, Skip

Band = tuple[float, float]


def check_bands(bands: Sequence[Band]) -> None:
    if not len(bands) or not all(np.shape(b) == (2,) and 0 <= b[0] < b[1] for b in bands):
        raise ValueError(f"bands must be rising pairs in Hz, such as [(8, 12)], not {bands}")


def _edges(sfreq: float, low: float, high: float) -> tuple[float | list[float], str]:
    """Cut-offs and filter type for SciPy. An edge at 0 or past Nyquist is left open."""
    if not 0 <= low < high:
        raise ValueError(f"a band needs 0 <= low < high, not {low} to {high} Hz")
    if low >= sfreq / 2:
        raise Skip(f"a band from {low:g} Hz needs a rate above {2 * low:g} Hz, not {sfreq:g}")
    if high >= sfreq / 2:
        if low == 0:
            raise Skip(f"a low-pass at {high:g} Hz needs a rate above {2 * high:g} Hz")
        return low, "highpass"
    return ([low, high], "bandpass") if low else (high, "lowpass")


def _public_kernel(sos: FloatArray, signal: FloatArray, state: FloatArray) -> None:
    signal[:], after = sosfilt(sos, signal, zi=state.swapaxes(0, 1))
    state[:] = after.swapaxes(0, 1)


def _checked_kernel() -> Callable[[FloatArray, FloatArray, FloatArray], None]:
    """Filters in place. SciPy's own kernel is private, so it must first show that it still does."""
    with suppress(Exception):
        from scipy.signal._sosfilt import _sosfilt

        sos = butter(4, 0.3, output="sos")
        ours, theirs = (
            (np.arange(15.0).reshape(3, 5), np.arange(12.0).reshape(3, 2, 2)) for _ in range(2)
        )
        _sosfilt(sos, *ours)
        _public_kernel(sos, *theirs)
        if all(map(np.allclose, ours, theirs)):
            return _sosfilt
    return _public_kernel


_kernel = _checked_kernel()


def _run_sections(sos: FloatArray, signal: FloatArray, state: FloatArray) -> FloatArray:
    """`sosfilt` by its kernel: on a short chunk, its checks cost ten times the work.

    state: (n_rows, n_sections, 2), changed in place.
    """
    if signal.shape[:-1] != state.shape[:1]:
        raise ValueError(f"a filter of {len(state)} rows cannot take the shape {signal.shape}")
    output = np.array(signal, float, order="C")
    _kernel(sos, output, state)
    return output


class IIR(Stream):
    """A causal recursive (IIR) filter of each row. The output has the input's shape.

    It starts as if its first sample had always been there, so an offset does not ring.

    Parameters
    ----------
    sos : ndarray, shape (n_sections, 6)
        Second-order sections, as SciPy's designs give with `output="sos"`.
    """

    def __init__(self, sos: FloatArray) -> None:
        self.sos = np.array(sos, float, order="C", ndmin=2)
        self._steady = sosfilt_zi(self.sos)
        self.sos /= self.sos[:, 3:4]
        self.reset()

    def reset(self) -> None:
        self._state: FloatArray | None = None

    def __call__(self, signal: FloatArray) -> FloatArray:
        if not signal.size:
            return signal
        if self._state is None:
            self._state = np.ascontiguousarray(self._steady * signal[:, :1, None])
        return _run_sections(self.sos, signal, self._state)


class BandPass(IIR):
    """A causal Butterworth band-pass filter. The output has the input's shape.

    It raises `Skip` if the whole band lies beyond the Nyquist frequency.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    low, high : float
        The edges, in Hz. An edge at 0 or beyond the Nyquist frequency is left open.
    order : int
        Of the low-pass prototype. A higher order is steeper, and rings for longer.

    Examples
    --------
    >>> filtered = BandPass(250, 8, 30).whole(run.signal)
    """

    def __init__(self, sfreq: float, low: float, high: float, order: int = 5) -> None:
        super().__init__(butter(order, *_edges(sfreq, low, high), fs=sfreq, output="sos"))
        self.frequencies = ((low + high) / 2,)


class LowPass(IIR):
    """A causal Butterworth low-pass filter. The output has the input's shape.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    high : float
        The cut-off (-3 dB), in Hz.
    order : int
        A higher order is steeper, and rings for longer.
    """

    def __init__(self, sfreq: float, high: float, order: int = 5) -> None:
        super().__init__(butter(order, *_edges(sfreq, 0, high), fs=sfreq, output="sos"))


class HighPass(IIR):
    """A causal Butterworth high-pass filter. The output has the input's shape.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    low : float
        The cut-off (-3 dB), in Hz.
    order : int
        A higher order is steeper, and rings for longer.
    """

    def __init__(self, sfreq: float, low: float, order: int = 5) -> None:
        super().__init__(butter(order, *_edges(sfreq, low, np.inf), fs=sfreq, output="sos"))


class ChebyshevBandPass(IIR):
    """A causal Chebyshev type II band-pass filter. The output has the input's shape.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    low, high : float
        The edges, in Hz. An edge at 0 or beyond the Nyquist frequency is left open.
    order : int
        An odd order removes a channel's offset. An even one only attenuates it.
    attenuation : float
        In the stop band, in dB.
    transition : float
        How far outside the band the stop band begins, in Hz.
    """

    def __init__(
        self,
        sfreq: float,
        low: float,
        high: float,
        order: int = 5,
        attenuation: float = 30.0,
        transition: float = 2.0,
    ) -> None:
        _edges(sfreq, low, high)
        stop = _edges(sfreq, max(low - transition, low / 2), high + transition)
        super().__init__(cheby2(order, attenuation, *stop, fs=sfreq, output="sos"))
        self.frequencies = ((low + high) / 2,)


class FIR(Stream):
    """A causal finite (FIR) filter of each row: y[t] = sum(taps[k] x[t - k]).

    The output has the input's shape. The filter's delay is not compensated.

    Parameters
    ----------
    taps : ndarray, shape (n_taps,)
        The impulse response.
    """

    def __init__(self, taps: FloatArray) -> None:
        self.taps = np.asarray(taps, float)
        self._past = Past(len(self.taps) - 1, edge=True)

    def reset(self) -> None:
        self._past.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        if not signal.size:
            return signal
        # Not by FFT, which spreads an artifact's rounding error over its whole chunk.
        return np.array([np.convolve(row, self.taps, "valid") for row in self._past.extend(signal)])


class FIRBandPass(FIR):
    """A linear-phase band-pass filter, by the window method. The output has the input's shape.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    low, high : float
        The edges, in Hz. An edge at 0 or beyond the Nyquist frequency is left open.
    length : float
        Of the impulse response, in seconds. The output is late by half of it.
    window : {"hamming", "hann", "blackman"}
        The taper of the design.
    """

    def __init__(
        self,
        sfreq: float,
        low: float,
        high: float,
        length: float = 0.5,
        window: Literal["hamming", "hann", "blackman"] = "hamming",
    ) -> None:
        cutoff, kind = _edges(sfreq, low, high)
        n_taps = to_samples(length, sfreq) | 1
        super().__init__(firwin(n_taps, cutoff, window=window, pass_zero=kind, fs=sfreq))
        self.frequencies = ((low + high) / 2,)


class MovingAverage(Stream):
    """The mean of each row's last samples. The output has the input's shape.

    Parameters
    ----------
    length : int
        How many samples. Early in a run it averages as many as there are.
    """

    def __init__(self, length: int) -> None:
        self.length = length
        self._past = Past(length)

    def reset(self) -> None:
        self._past.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        # A difference of running sums would keep an artifact's rounding error to the chunk's end.
        # So the run is cut into blocks of `length`: a window is one's tail and the next one's head.
        seen, (n_rows, n), length = self._past.seen, signal.shape, self.length
        first = seen % length
        n_blocks = (first + n - 1) // length + 1
        padded = np.zeros((n_rows, (n_blocks + 1) * length))
        padded[:, first : first + length + n] = self._past.extend(signal)
        blocks = padded.reshape(n_rows, n_blocks + 1, length)
        heads = blocks[:, 1:].cumsum(axis=2)
        heads[:, :, :-1] += blocks[:, :-1, :0:-1].cumsum(axis=2)[:, :, ::-1]
        sums = heads.reshape(n_rows, n_blocks * length)[:, first : first + n]
        return sums / np.minimum(np.arange(seen + 1, seen + n + 1), length)


class ExponentialAverage(Stream):
    """An exponential moving average of each row: y[t] = u x[t] + (1 - u) y[t - 1].

    It is divided by 1 - (1 - u)^(t + 1), which removes the bias at a run's start. The output has
    the input's shape.

    Parameters
    ----------
    u : float
        The weight of each new sample, in (0, 1].
    """

    def __init__(self, u: float) -> None:
        if not 0 < u <= 1:
            raise ValueError(f"u must lie in (0, 1], not {u}")
        self.u = u
        self._sos = np.array([[u, 0, 0, 1, u - 1, 0]], float)
        self.reset()

    def reset(self) -> None:
        self._seen = 0
        self._state: FloatArray | None = None

    def __call__(self, signal: FloatArray) -> FloatArray:
        if not signal.size:
            return signal
        if self._state is None:
            self._state = np.zeros((len(signal), 1, 2))
        output = _run_sections(self._sos, signal, self._state)
        if (1 - self.u) ** self._seen > 1e-17:  # after that the response to ones is 1
            output /= 1 - (1 - self.u) ** (self._seen + np.arange(1, signal.shape[1] + 1))
        self._seen += signal.shape[1]
        return output


class BlockMean(Stream):
    """Downsamples to the mean of each finished block of samples.

    Parameters
    ----------
    step : int
        Samples in a block.
    """

    def __init__(self, step: int) -> None:
        self.step = step
        self._weights = np.full(step, 1 / step)
        self.reset()

    @classmethod
    def down_to(cls, rate: float, sfreq: float) -> "BlockMean":
        """The longest blocks that leave at least `rate` Hz."""
        if rate <= 0:
            raise ValueError(f"a rate must be positive, not {rate} Hz")
        return cls(max(1, int(sfreq / rate)))

    def reset(self) -> None:
        self._rest: FloatArray = np.zeros((0, 0))

    def __call__(self, signal: FloatArray) -> FloatArray:
        if self._rest.size:
            signal = np.concatenate([self._rest, signal], axis=1)
        n_blocks = signal.shape[1] // self.step
        finished = signal[:, : n_blocks * self.step]
        self._rest = signal[:, n_blocks * self.step :].copy()
        return finished.reshape(len(signal), n_blocks, self.step) @ self._weights


class Decimate(Stream):
    """Downsamples with no filter, for a signal that is already smooth.

    Parameters
    ----------
    step : int
        It keeps the last of every so many samples.
    """

    def __init__(self, step: int) -> None:
        self.step = step
        self.reset()

    def reset(self) -> None:
        self._seen = 0

    def __call__(self, signal: FloatArray) -> FloatArray:
        first = (-1 - self._seen) % self.step
        self._seen += signal.shape[1]
        return signal[:, first :: self.step]
