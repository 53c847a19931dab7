"""What an event detector would be like to use, which AUROC does not say for rare events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_bench.protocol import BoolArray, FloatArray, IntArray

REFRACTORY_SECONDS = 1.0


@dataclass(frozen=True)
class Detection:
    """`found` is the share of the events. There is no `delay` if that is 0."""

    found: float
    false_per_minute: float
    delay: float | None


def episodes(mask: BoolArray) -> IntArray:
    """Start and end (excluded) of each stretch of True. mask: (n_samples,); returns (n, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def detect_half(runs: Sequence[tuple[FloatArray, BoolArray]], sfreq: float) -> Detection:
    """Behaviour at the highest threshold that half of the events reach while they are true.

    It must lie above the score's resting level, its median outside the events. Where fewer than
    half of the events rise above that, it finds those that do.

    The detector fires at a sample that reaches the threshold, then rests for the refractory
    period. Firing while the event is not true is a false detection. The delay is the median
    time from an event's becoming true to its reaching the threshold, over the events found.

    runs: scores and targets of one event, each (n_samples,); it is true at times, not always.
    """
    events = [scores[start:stop] for scores, truth in runs for start, stop in episodes(truth)]
    resting = np.median(np.concatenate([scores[~truth] for scores, truth in runs]))
    peaks = np.sort([event.max() for event in events])[len(events) // 2 :]
    threshold = next(iter(peaks[peaks > resting]), np.nextafter(resting, np.inf))
    delays = [np.argmax(event >= threshold) for event in events if event.max() >= threshold]
    rest, n_false = max(1, round(REFRACTORY_SECONDS * sfreq)), 0
    for scores, truth in runs:
        reached, position = np.flatnonzero(scores >= threshold), 0
        while position < len(reached):
            n_false += not truth[reached[position]]
            position = int(reached.searchsorted(reached[position] + rest))
    minutes = sum(len(scores) for scores, _ in runs) / sfreq / 60
    delay = float(np.median(delays)) / sfreq if delays else None
    return Detection(len(delays) / len(events), n_false / minutes, delay)
