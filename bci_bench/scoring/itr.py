"""Information transfer rate, after Wolpaw et al. 2002, Clin. Neurophysiol. 113, 767-791."""

import numpy as np
import scipy

from bci_bench.protocol import FloatArray
from bci_bench.scoring.metrics import BALANCED_ACCURACY

PAUSE_SECONDS = 1.0
"""From one decision to the next cue. Without it, a decision at the cue would have no cost."""


def bits_per_trial(accuracy: float | FloatArray, n_classes: int | np.ndarray) -> FloatArray:
    """Wolpaw's formula, which takes classes and errors to be equally likely. 0 below chance."""
    right, n = np.asarray(accuracy, float), np.maximum(n_classes, 1)
    wrong, entropy = np.maximum(1 - right, 0), scipy.special.xlogy
    nats = np.log(n) + entropy(right, right) + entropy(wrong, wrong / np.maximum(n - 1, 1))
    return np.where(right * n > 1, np.maximum(nats, 0) / np.log(2), 0)


def transfer_rate(confusion: np.ndarray, decision_time: float | FloatArray) -> FloatArray:
    """Bits a minute, at the balanced accuracy, which a constant guess leaves at chance.

    confusion: (..., n_classes, n_classes), true by guessed; decision_time: (...), seconds from
    the cue. A class without trials is no choice.
    """
    n_classes = (confusion.sum(axis=-1) > 0).sum(axis=-1)
    bits = bits_per_trial(BALANCED_ACCURACY.of_confusion(confusion), n_classes)
    return 60 * bits / (np.maximum(decision_time, 0) + PAUSE_SECONDS)
