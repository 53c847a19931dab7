"""Epochs that share samples, which would carry test signal into training."""

from itertools import pairwise

import numpy as np

from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray, IntArray

SAME_SIGNAL_CORRELATION = 0.9
SHORTEST_LAG_SECONDS = 0.1
_FEWEST_SHARED_SAMPLES = 8


def spans_without_overlap(
    signals: FloatArray, cues: IntArray, needed: range, sfreq: float, origin: str
) -> IntArray:
    """Start and end of each epoch, cut back outside `needed` until no sample is in two.

    signals: (n_epochs, n_channels, n_samples); cues: (n_epochs,), samples of the whole recording;
    returns (n_epochs, 2).
    """
    n_samples = signals.shape[2]
    spans = np.tile([0, n_samples], (len(signals), 1))
    for early, late in pairwise(np.argsort(cues)):
        lag = int(cues[late] - cues[early])
        # Epochs made from an array have made-up positions, so the samples must agree too.
        plausible = SHORTEST_LAG_SECONDS * sfreq <= lag <= n_samples - _FEWEST_SHARED_SAMPLES
        if not (plausible and _same(signals[early, :, lag:], signals[late, :, :-lag])):
            continue
        if lag < len(needed):
            raise InputError(
                f"Epochs of {origin} are {lag / sfreq:.2f} s apart, so their scored windows share "
                "signal. Shorten the window under [score], or give the continuous recording."
            )
        spans[early, 1] = min(n_samples, max(needed.stop, lag))
        spans[late, 0] = spans[early, 1] - lag
    return spans


def _same(first: FloatArray, second: FloatArray) -> bool:
    """Alike but for each channel's offset, which a baseline correction changes."""
    first, second = (np.nan_to_num(x - x.mean(axis=1, keepdims=True)) for x in (first, second))
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    return bool((first * second).sum() > SAME_SIGNAL_CORRELATION * scale)
