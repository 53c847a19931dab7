"""Epochs that share samples, which would carry test signal into training."""

from itertools import pairwise

import numpy as np

from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray, IntArray

SAME_SIGNAL_CORRELATION = 0.9
SHORTEST_LAG_SECONDS = 0.1
_FEWEST_SHARED_SAMPLES = 8
_SAME_SLOPES = 1e-3


def spans_without_overlap(
    signals: FloatArray, cues: IntArray, needed: range, sfreq: float, origin: str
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
        if not (plausible and _same(signals[early, :, lag:], signals[late, :, :-lag])):
            lag = _lag_by_samples(signals[early], signals[late])
        if not lag:
            continue
        if lag < len(needed):
            raise InputError(
                f"Epochs of {origin} are {lag / sfreq:.2f} s apart, so their scored windows share "
                "signal. Shorten the window under [score], or give the continuous recording."
            )
        spans[early, 1] = min(n_samples, max(needed.stop, lag))
        spans[late, 0] = spans[early, 1] - lag
    return spans


def _lag_by_samples(early: FloatArray, late: FloatArray) -> int:
    """How much later the second begins, if the end of the first stands in it; else 0."""
    slopes, end = np.diff(late[:8]), np.diff(early[:8, -_FEWEST_SHARED_SAMPLES:])
    if slopes.shape[1] <= end.shape[1]:
        return 0
    windows = np.lib.stride_tricks.sliding_window_view(slopes[:, :-1], end.shape[1], axis=1)
    distances = np.linalg.norm(windows - end[:, None], axis=(0, 2))
    place = int(np.nan_to_num(distances, nan=np.inf).argmin())
    lag = early.shape[1] - _FEWEST_SHARED_SAMPLES - place
    matches = distances[place] < _SAME_SLOPES * np.linalg.norm(end)
    return lag if matches and _same(early[:, lag:], late[:, :-lag]) else 0


def _same(first: FloatArray, second: FloatArray) -> bool:
    """Alike but for each channel's offset, which a baseline correction changes."""
    first, second = (np.nan_to_num(x - x.mean(axis=1, keepdims=True)) for x in (first, second))
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    return bool((first * second).sum() > SAME_SIGNAL_CORRELATION * scale)
