"""Signal that stands in two places, and so could be both trained and tested on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bci_bench.data.amplitude import (
    EEG_BAND_HZ,
    SEGMENT_SECONDS,
    eeg_amplitude,
    quiet_amplitude,
    unshared_amplitude,
)
from bci_bench.data.recording import Recording
from bci_bench.protocol import FloatArray, IntArray

_EXACT_SAMPLES, _SHAPE_BITS = 16, 64
_KEPT_BITS = 3  # one key in 8 is kept, chosen by its content so that copies keep the same ones
_MOST_ALIKE = 32  # a key that is more common than this is of a flat or periodic stretch
_MOST_CHECKED, _MOST_BURSTS = 500, 3
_MOST_COMPARED_CHANNELS = 8
_MISMATCH_OF_A_COPY, _MISMATCH_OF_AN_EXACT_COPY = 0.25, 0.01
_SECONDS_OF_LIKENESS = 1.5
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Repeat:
    """`length` samples or more of run `first`, from `start`, stand `lag` later in run `second`."""

    first: int
    second: int
    start: int
    lag: int
    length: int


def find_repeats(runs: Sequence[Recording], sfreq: float) -> Iterator[Repeat]:
    """Exact copies of some 32 samples, rescaled or rounded ones of 2 s, and filtered whole runs.

    The runs share their channels, and hold no NaN.
    """
    for first, second in combinations([n for n, run in enumerate(runs) if len(run.cues) > 3], 2):
        if _is_filtered_copy(runs[first], runs[second], sfreq):
            yield Repeat(first, second, 0, 0, min(runs[first].n_samples, runs[second].n_samples))
    live = _live_rows(max(runs, key=lambda run: run.n_samples).signal)
    if not len(live):
        return
    row, stride, half = live[len(live) // 2], max(1, round(sfreq / 128)), max(1, round(sfreq / 2))
    fingerprints: list[tuple[Callable[[FloatArray], np.ndarray], int]] = [
        (_exact_keys, _EXACT_SAMPLES),
        (lambda values: _shape_keys(values, stride, half), _SHAPE_BITS * stride + half),
    ]
    for keys_of, span in fingerprints:
        for repeat in _candidates([keys_of(run.signal[row]) for run in runs], span):
            if _is_copy(runs[repeat.first].signal, runs[repeat.second].signal, repeat, sfreq):
                yield repeat


def _exact_keys(values: FloatArray) -> np.ndarray:
    """A hash of the 16 values from each sample on."""
    keys = np.ascontiguousarray(values, np.float32).view(np.uint32).astype(np.uint64)
    for width in (1, 2, 4, 8):
        keys = (keys[:-width] ^ keys[:-width] >> np.uint64(29)) * _MIXER + keys[width:]
    return keys


def _shape_keys(values: FloatArray, stride: int, half_second: int) -> np.ndarray:
    """64 bits: whether the slope is steeper than half a second later, in which hum cancels."""
    slopes = values[stride:] - values[:-stride]
    keys = (slopes[:-half_second] > slopes[half_second:]).astype(np.uint64)
    for width in (1, 2, 4, 8, 16, 32):
        keys = keys[: -width * stride] << np.uint64(width) | keys[width * stride :]
    return keys


def _candidates(keys_by_run: list[np.ndarray], span: int) -> Iterator[Repeat]:
    """Pairs of runs and lags at which keys agree, those with the most first."""
    kept = [
        np.flatnonzero(keys * _MIXER >> np.uint64(64 - _KEPT_BITS) == 1) for keys in keys_by_run
    ]
    keys = np.concatenate([run_keys[at] for run_keys, at in zip(keys_by_run, kept, strict=True)])
    run, at = np.repeat(np.arange(len(kept)), list(map(len, kept))), np.concatenate(kept)
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    shared = np.flatnonzero((sizes[group] > 1) & (sizes[group] <= _MOST_ALIKE))
    shared = shared[np.argsort(group[shared], kind="stable")]
    alike = group[shared[1:]] == group[shared[:-1]]
    early, late = shared[:-1][alike], shared[1:][alike]
    apart = (run[early] != run[late]) | (at[late] - at[early] >= span)
    early, late = early[apart], late[apart]
    places = np.c_[run[early], run[late], at[late] - at[early]]
    distinct, which, votes = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    for index in np.argsort(-votes, kind="stable")[:_MOST_CHECKED]:
        starts, (first, second, lag) = at[early[which == index]], distinct[index].tolist()
        # Hum or an artifact may agree at the lag of a copy, and elsewhere.
        starts = np.sort(starts)
        bursts = np.split(starts, np.flatnonzero(np.diff(starts) > 2 * span) + 1)
        densest = sorted(bursts, key=len, reverse=True)[:_MOST_BURSTS] if bursts[1:] else []
        for some in (starts, *(burst for burst in densest if len(burst) > 1)):
            yield Repeat(first, second, int(some[0]), lag, int(some[-1] - some[0]) + span)


def _live_rows(signal: FloatArray) -> IntArray:
    """Some channels that are neither flat nor railed. Those that are look alike on any day."""
    at_a_rail = (signal == signal.min(axis=1)[:, None]) | (signal == signal.max(axis=1)[:, None])
    live = np.flatnonzero(at_a_rail.mean(axis=1) < 0.2)
    return live[:: len(live) // _MOST_COMPARED_CHANNELS + 1]


def _is_copy(first: FloatArray, second: FloatArray, repeat: Repeat, sfreq: float) -> bool:
    """Alike in slope, and in the EEG itself: hum or a transient alone would pass the first test.

    What the two do not share is held against the run's quiet EEG, since whatever is large may be
    alike on any day. Short of an exact copy, the likeness must also last.
    """
    # The keys may agree by luck a little past the ends of a copy.
    margin, segment = repeat.length // 6, round(SEGMENT_SECONDS * sfreq)
    start = repeat.start + margin
    stop = start + min(repeat.length - 2 * margin, segment)
    live = _live_rows(first[:, start:stop])
    one, other = first[live, start:stop], second[live, start + repeat.lag : stop + repeat.lag]
    slopes = np.diff(one.astype(float)), np.diff(other.astype(float))
    sizes = np.linalg.norm(slopes[0], axis=1) * np.linalg.norm(slopes[1], axis=1) + 1e-300
    if not len(live) or np.median((slopes[0] * slopes[1]).sum(axis=1) / sizes) < 0.98:
        return False
    around = first[:, max(0, stop - segment) :][live, :segment]
    unshared, size = unshared_amplitude(one, other, sfreq), eeg_amplitude(around, sfreq)
    if unshared >= _MISMATCH_OF_A_COPY * size:
        return False
    size = min(size, quiet_amplitude(first[live], sfreq))
    if unshared < _MISMATCH_OF_AN_EXACT_COPY * size:
        return True
    lag = repeat.lag
    earliest, latest = max(0, -lag), min(first.shape[1], second.shape[1] - lag)
    length = min(max(stop - start, round(_SECONDS_OF_LIKENESS * sfreq)), latest - earliest)
    for at in np.linspace(stop - length, start, 5).astype(int).clip(earliest, latest - length):
        one, other = first[live, at : at + length], second[live, at + lag : at + lag + length]
        if unshared_amplitude(one, other, sfreq) < _MISMATCH_OF_A_COPY * size:
            return True
    return False


def _is_filtered_copy(one: Recording, other: Recording, sfreq: float) -> bool:
    """The same cues, and the same phase at most frequencies of the EEG."""
    if not (np.array_equal(one.cues, other.cues) and np.array_equal(one.labels, other.labels)):
        return False
    length = min(one.n_samples, other.n_samples, round(60 * sfreq))
    live, taper = _live_rows(one.signal[:, :length]), np.blackman(length - 1) ** 2
    first, second = (
        np.fft.rfft(np.diff(run.signal[live, :length].astype(float)) * taper)
        for run in (one, other)
    )
    cross = (first * second.conj())[:, : 1 + round(EEG_BAND_HZ[1] * length / sfreq)]
    cosines = cross.real / (np.abs(cross) + 1e-300)
    return bool(len(live) and cosines.mean() > max(0.3, 10 / np.sqrt(2 * cross.shape[1])))
