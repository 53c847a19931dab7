"""Epochs that share samples, which would carry test signal into training."""

from itertools import pairwise

import numpy as np

from bci_bench.data.amplitude import eeg_amplitude, unshared_amplitude
from bci_bench.data.marks import refuse_unless_overruled
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.tracks.sources import RecordedSource

SAME_SIGNAL_CORRELATION = 0.9
SHORTEST_LAG_SECONDS = 0.1
_FEWEST_SHARED_SAMPLES = 8
_SAME_SLOPES = 1e-3
_MOST_MISMATCH = 0.7  # epochs may have been filtered or cleaned one by one


def spans_without_overlap(
    signals: FloatArray,
    cues: IntArray,
    needed: range,
    sfreq: float,
    origin: str,
    source: RecordedSource,
) -> IntArray:
    """Start and end of each epoch, cut back outside `needed` until no sample is in two.

    signals: (n_epochs, n_channels, n_samples); cues: (n_epochs,), samples of the whole recording;
    returns (n_epochs, 2).
    """
    n_samples = signals.shape[2]
    spans = np.tile([0, n_samples], (len(signals), 1))
    for early, late in pairwise(np.argsort(cues, kind="stable")):
        lag = int(cues[late] - cues[early])
        # Epochs made from an array have made-up positions, so the samples must agree too.
        plausible = SHORTEST_LAG_SECONDS * sfreq <= lag <= n_samples - _FEWEST_SHARED_SAMPLES
        if not (plausible and _overlap(signals[early], signals[late], lag, sfreq)):
            lag = _lag_by_samples(signals[early], signals[late], sfreq)
        if not lag:
            continue
        if lag < len(needed):
            refuse_unless_overruled(
                source,
                "copies",
                f"Epochs of {origin} are {lag / sfreq:.2f} s apart, so their scored windows share "
                "signal. Shorten the window under [score], or give the continuous recording.",
            )
            continue
        spans[early, 1] = min(n_samples, max(needed.stop, lag))
        spans[late, 0] = spans[early, 1] - lag
    return spans


def _lag_by_samples(early: FloatArray, late: FloatArray, sfreq: float) -> int:
    """How much later the second begins, if the end of the first stands in it; else 0."""
    slopes, end = np.diff(late[:8]), np.diff(early[:8, -_FEWEST_SHARED_SAMPLES:])
    if slopes.shape[1] <= end.shape[1]:
        return 0
    windows = np.lib.stride_tricks.sliding_window_view(slopes[:, :-1], end.shape[1], axis=1)
    distances = np.linalg.norm(windows - end[:, None], axis=(0, 2))
    place = int(np.nan_to_num(distances, nan=np.inf).argmin())
    lag = early.shape[1] - _FEWEST_SHARED_SAMPLES - place
    matches = distances[place] < _SAME_SLOPES * np.linalg.norm(end)
    return lag if matches and _overlap(early, late, lag, sfreq) else 0


def _overlap(early: FloatArray, late: FloatArray, lag: int, sfreq: float) -> bool:
    """Alike but for each channel's offset, which a baseline changes; and not in hum alone."""
    shared = np.nan_to_num(early[:, lag:]), np.nan_to_num(late[:, :-lag])
    first, second = (part - part.mean(axis=1, keepdims=True) for part in shared)
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    correlated = (first * second).sum() > SAME_SIGNAL_CORRELATION * scale
    if not correlated:
        return False
    return unshared_amplitude(first, second, sfreq) <= _MOST_MISMATCH * eeg_amplitude(early, sfreq)
