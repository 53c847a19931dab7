"""What the labels or the times so far tell of what comes next, to a decoder that sees no EEG."""

from collections.abc import Sequence

import numpy as np

from bci_bench.protocol import FloatArray, IntArray

FEWEST_INTERVALS, REGULAR_SHARE = 5, 0.8


def is_dealt(labels: IntArray, groups: IntArray, n_classes: int) -> bool:
    """Whether the groups' counts of the classes look fixed beforehand: even, or the same in all.

    labels, groups: (n_trials,).
    """
    counts = np.zeros((groups.max() + 1, n_classes), int)
    np.add.at(counts, (groups, labels), 1)
    counts = counts[counts.sum(axis=1) > 1]
    if not len(counts):
        return False
    return bool(
        np.ptp(counts, axis=1).max() <= 1 or (len(counts) > 2 and (counts == counts[0]).all())
    )


def counting_accuracy(labels: IntArray, groups: IntArray, n_classes: int) -> float:
    """Of guessing the class that has the most trials left in its group. Ties share the credit.

    labels, groups: (n_trials,), in order, with each group in one piece.
    """
    is_class = labels[:, None] == np.arange(n_classes)
    to_come = np.r_[is_class[::-1].cumsum(axis=0)[::-1], np.zeros((1, n_classes), int)]
    left = to_come[:-1] - to_come[groups.searchsorted(groups, side="right")]
    is_best = left == left.max(axis=1, keepdims=True)
    return float((is_best[is_class] / is_best.sum(axis=1)).mean())


def are_regular(events: Sequence[FloatArray]) -> bool:
    """Whether waiting the usual interval after one event mostly lands in the next.

    events: for each run, (n_events, 2), starts and ends in order.
    """
    intervals = np.concatenate([np.diff(run[:, 0]) for run in events])
    if len(intervals) < FEWEST_INTERVALS:
        return False
    length = np.median(np.concatenate([run[:, 1] - run[:, 0] for run in events]))
    return bool((np.abs(intervals - np.median(intervals)) <= length / 2).mean() >= REGULAR_SHARE)
