"""Information transfer rate."""

from math import log2


def bits_per_trial(accuracy: float, n_classes: int) -> float:
    """Wolpaw's formula, which takes classes and errors to be equally likely. 0 below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    wrong = (1 - accuracy) * log2((1 - accuracy) / (n_classes - 1)) if accuracy < 1 else 0.0
    return log2(n_classes) + accuracy * log2(accuracy) + wrong
