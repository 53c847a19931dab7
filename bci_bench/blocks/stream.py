"""Streams: blocks that take a signal piece by piece and do not care where it was cut."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import as_strided

from bci_bench.protocol import FloatArray, IntArray


def to_samples(seconds: float, sfreq: float) -> int:
    """A duration as a number of samples.

    Parameters
    ----------
    seconds : float
        The duration, above 0.
    sfreq : float
        The sampling rate, in Hz.

    Returns
    -------
    int
        The nearest number of samples, but at least 1.
    """
    if seconds <= 0:
        raise ValueError(f"a duration must be positive, not {seconds} s")
    return max(1, round(seconds * sfreq))


class Stream:
    """Base of causal blocks, whose output does not depend on where their input was cut.

    Call one on an array of shape (n_rows, n) to get one of shape (n_out, m). Either length may be
    0. It keeps its state between calls. A subclass gives `__call__`, and `reset` if it has state.

    Attributes
    ----------
    step : int
        Input samples for each output column. Column k is ready at sample (k + 1) * step - 1.
    needs : int
        How many samples come before the output means anything.
    frequencies : tuple of float
        In Hz. If there are any, the output stacks the input's rows once for each, in this order.
    """

    step: int = 1
    needs: int = 0
    frequencies: tuple[float, ...] = ()

    def __call__(self, signal: FloatArray) -> FloatArray:
        raise NotImplementedError

    def reset(self) -> None:
        """Forget the past: a new run begins."""

    def whole(self, signal: FloatArray) -> FloatArray:
        """Process one whole run, and keep no state from it.

        Parameters
        ----------
        signal : ndarray, shape (n_rows, n)
            The run from start to end.

        Returns
        -------
        ndarray, shape (n_out, n // step)
        """
        self.reset()
        output = self(signal)
        self.reset()
        return output


class Chain(Stream):
    """Streams in series.

    Parameters
    ----------
    *blocks : Stream
        Each takes the output of the one before. With none, the signal passes unchanged.

    Examples
    --------
    >>> log_power = Chain(BandPass(250, 8, 12), Power(250, 1.0), Log())
    """

    def __init__(self, *blocks: Stream) -> None:
        self.blocks = blocks
        for block in blocks:
            self.needs += block.needs * self.step
            self.step *= block.step
            self.frequencies = block.frequencies or self.frequencies

    def reset(self) -> None:
        for block in self.blocks:
            block.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        for block in self.blocks:
            signal = block(signal)
        return signal


class FilterBank(Stream):
    """Streams in parallel. Their output rows are stacked in order.

    Parameters
    ----------
    blocks : list of Stream
        Each takes the same input. All must have the same `step`.
    """

    def __init__(self, blocks: Sequence[Stream]) -> None:
        if len({block.step for block in blocks}) != 1:
            raise ValueError("a filter bank needs at least one block, and all at the same rate")
        self.blocks = tuple(blocks)
        self.step = blocks[0].step
        self.needs = max(block.needs for block in blocks)
        self.frequencies = tuple(f for block in blocks for f in block.frequencies)

    def reset(self) -> None:
        for block in self.blocks:
            block.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        return np.concatenate([block(signal) for block in self.blocks])


class Past:
    """Keeps the last samples of a run, to put in front of the next chunk.

    Parameters
    ----------
    length : int
        How many samples are kept.
    edge : bool
        What stands before the run's start: copies of its first sample if True, else zeros.
    """

    def __init__(self, length: int, edge: bool = False) -> None:
        self.length, self.edge = length, edge
        self.reset()

    def reset(self) -> None:
        self.seen = 0
        self._kept: FloatArray = np.zeros((0, 0))

    def extend(self, signal: FloatArray) -> FloatArray:
        """signal: (n_rows, n); returns (n_rows, length + n)."""
        if not self.seen:
            self._kept = np.zeros((len(signal), self.length))
            if self.edge and signal.size:
                self._kept += signal[:, :1]
        joined = np.concatenate([self._kept, signal], axis=1)
        self._kept = joined[:, signal.shape[1] :].copy()
        self.seen += signal.shape[1]
        return joined


class Framed(Stream):
    """Base of streams that measure a sliding window. A subclass gives `measure`.

    Before a run's start, the window holds copies of the run's first sample.

    Parameters
    ----------
    length : int
        Of the window, in samples.
    step : int
        Samples from one window to the next.
    """

    def __init__(self, length: int, step: int) -> None:
        self.length, self.step = length, step
        self._past = Past(length, edge=True)

    def reset(self) -> None:
        self._past.reset()

    def measure(self, frames: FloatArray) -> FloatArray:
        """frames: (n_rows, n_frames, length); returns (n_out, n_frames)."""
        raise NotImplementedError

    def __call__(self, signal: FloatArray) -> FloatArray:
        first = self.step - self._past.seen % self.step
        joined = self._past.extend(signal)[:, first:]
        n_frames, (down, along) = (signal.shape[1] - first) // self.step + 1, joined.strides
        shape, strides = (len(signal), n_frames, self.length), (down, along * self.step, along)
        frames = as_strided(joined, shape, strides, writeable=False)
        batch = max(1, 2**17 // (len(signal) * self.length))  # small enough to stay in cache
        if n_frames <= batch:
            return self.measure(frames)
        starts = range(0, n_frames, batch)
        return np.concatenate([self.measure(frames[:, i : i + batch]) for i in starts], axis=1)


class Clock:
    """Says at which samples to answer.

    It counts from the run's start, and anew from each cue. So every trial is answered at the same
    times.

    Parameters
    ----------
    step : int
        Samples between answers.
    """

    def __init__(self, step: int) -> None:
        self.step = step
        self.reset()

    def reset(self) -> None:
        self._elapsed = 0

    def ticks(self, n: int, cues: Sequence[int] | IntArray = ()) -> IntArray:
        """Offsets into the next `n` samples at which an answer is due."""
        if not len(cues):
            first, self._elapsed = (-1 - self._elapsed) % self.step, self._elapsed + n
            return np.arange(first, n, self.step)
        origins = [-self._elapsed, *sorted(map(int, cues))]
        self._elapsed = n - origins[-1]
        spans = zip(origins, [*origins[1:], n], strict=True)
        return np.concatenate(
            [np.arange(max(a, 0) + (-1 + min(a, 0)) % self.step, b, self.step) for a, b in spans]
        )


class Hold:
    """Repeats each answer until the next. Before a run's first, all scores are zero.

    Parameters
    ----------
    n_outputs : int
        Scores in each answer.
    """

    def __init__(self, n_outputs: int) -> None:
        self.n_outputs = n_outputs
        self.reset()

    def reset(self) -> None:
        self._last: FloatArray = np.zeros((1, self.n_outputs))

    def __call__(self, answers: FloatArray, ticks: IntArray, n: int) -> FloatArray:
        """answers: (n_ticks, n_outputs), given at the offsets `ticks`; returns (n, n_outputs)."""
        known = np.concatenate([self._last, answers])
        self._last = known[-1:].copy()
        edges = np.zeros(len(ticks) + 2, np.intp)
        edges[1:-1], edges[-1] = ticks, n
        return known.repeat(edges[1:] - edges[:-1], axis=0)
