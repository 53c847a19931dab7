"""Information transfer rate."""

from math import log2

from bci_bench.protocol import IntArray

PAUSE_SECONDS = 1.0
"""From one decision to the next cue. Without it, a decision at the cue would have no cost."""


def bits_per_trial(accuracy: float, n_classes: int) -> float:
    """Wolpaw's formula, which takes classes and errors to be equally likely. 0 below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    wrong = (1 - accuracy) * log2((1 - accuracy) / (n_classes - 1)) if accuracy < 1 else 0.0
    return log2(n_classes) + accuracy * log2(accuracy) + wrong


def transfer_rate(confusion: IntArray, decision_time: float) -> float:
    """Bits a minute, at the balanced accuracy, which a constant guess leaves at chance.

    confusion: (n_classes, n_classes), true by guessed; decision_time: seconds from the cue.
    """
    n_true = confusion.sum(axis=1)
    recalls = confusion.diagonal()[n_true > 0] / n_true[n_true > 0]
    bits = bits_per_trial(float(recalls.mean()), len(recalls))
    return 60 * bits / (max(decision_time, 0) + PAUSE_SECONDS)
