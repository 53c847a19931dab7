"""Channels that show the cues themselves, as a trigger's wire or a light sensor does.

No brain gives the same edge, or the same level, at the same sample of every trial.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from bci_bench.data.assemble import Reading
from bci_bench.data.recording import Recording
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.tracks.schema import Track

COPY_OF_CUES = "a copy of the cues, not EEG"
FEWEST_TRIALS = 12
_EDGE_SECONDS, _MARGIN_SECONDS = 0.03, 1.0
_CHANCE = 1e-11
# The share of variance that the classes must explain: in the level, and in an edge of two widths.
_CUED_SHARES, _EVENT_SHARES = (0.94, 0.8, 0.8), (np.inf, 0.94, 0.94)


@dataclass
class _Sums:
    """counts: (n_classes,); totals: (n_classes, 3, n_channels, n_lags); squares: its last three."""

    counts: IntArray
    totals: FloatArray
    squares: FloatArray

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(
            self.counts + other.counts, self.totals + other.totals, self.squares + other.squares
        )


def copies_of_cues(track: Track, readings: Sequence[Reading]) -> list[str]:
    """Those in any one file, or in all together. The readings share their channels' order."""
    first = readings[0]
    by_file: dict[str, list[Recording]] = {}
    for reading in readings:
        by_file.setdefault(reading.origin, []).append(reading.recording)
    found, pooled = np.zeros(len(first.ch_names), bool), None
    for runs in by_file.values():
        if sums := _summed(track, runs, first.sfreq):
            found |= _follows_cues(sums, track.kind == "cued")
            pooled = sums if pooled is None else pooled + sums
    if pooled and len(by_file) > 1:
        found |= _follows_cues(pooled, track.kind == "cued")
    return [name for name, is_copy in zip(first.ch_names, found, strict=True) if is_copy]


def _summed(track: Track, runs: list[Recording], sfreq: float) -> _Sums | None:
    width, sums = max(2, round(_EDGE_SECONDS * sfreq)), None
    for label, signal in (trial for run in runs for trial in _trials(track, run, sfreq, width)):
        level = np.nan_to_num(signal, posinf=0, neginf=0).astype(float)
        running = np.cumsum(level, axis=1)
        wide = running[:, 2 * width :] - 2 * running[:, width:-width] + running[:, : -2 * width]
        features = np.array([level[:, width:-width], np.diff(level)[:, width - 1 : -width], wide])
        if sums is None:
            counts = np.zeros(len(track.outputs), np.int64)
            sums = _Sums(counts, np.zeros((len(counts), *features.shape)), 0 * features)
        sums.counts[label] += 1
        sums.totals[label] += features
        sums.squares += features**2
    return sums


def _trials(
    track: Track, run: Recording, sfreq: float, margin: int
) -> Iterator[tuple[int, FloatArray]]:
    """The label and signal of each, with the run's first or last value where it has no more."""
    window = track.score.offsets(sfreq)
    if track.kind == "cued":
        cues, labels = run.cues, run.labels
        lags = np.arange(min(window.start, 0) - margin, max(window.stop, 1) + margin)
    else:
        onsets, labels = np.nonzero(run.targets[1:] & ~run.targets[:-1])
        cues, reach = onsets + 1 - window.start, round(_MARGIN_SECONDS * sfreq) + margin
        lags = np.arange(min(window.start, 0) - reach, max(window.stop, 0) + reach)
    for cue, label in zip(cues, labels, strict=True):
        if 0 <= cue < run.n_samples:
            yield label, run.signal[:, (cue + lags).clip(0, run.n_samples - 1)]


def _follows_cues(sums: _Sums, cued: bool) -> np.ndarray:
    """An analysis of variance at each lag: between the classes, or for events against zero."""
    present, n_trials = sums.counts > 0, sums.counts.sum()
    counts, totals = sums.counts[present], sums.totals[present]
    explaining, remaining = len(counts) - cued, n_trials - len(counts)
    if n_trials < FEWEST_TRIALS or not (explaining and remaining):
        return np.zeros(sums.squares.shape[1], bool)
    between = np.tensordot(1 / counts, totals**2, 1)
    within = (sums.squares - between).clip(0)
    if cued:
        between = between - totals.sum(axis=0) ** 2 / n_trials
    # Coarse values may agree at one lag by luck, and sums of squares cancel only so far.
    within = np.maximum(within, np.median(within, axis=2, keepdims=True)) + 1e-12 * sums.squares
    if not cued:  # hum may be in step with the events, but then it shows at all lags
        within = within + np.percentile(between, 90, axis=2, keepdims=True)
    share = (between / (between + within + 1e-300)).max(axis=2).clip(0, 1)
    unlikely = betainc(remaining / 2, explaining / 2, 1 - share) < _CHANCE
    large = share > np.array(_CUED_SHARES if cued else _EVENT_SHARES)[:, None]
    return (unlikely & large).any(axis=0)
