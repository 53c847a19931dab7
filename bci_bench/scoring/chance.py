"""What chance alone gives. The peak of a time course is biased upward, so chance is not 0."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.kappa import confusion_course, kappa_from_counts

N_SHUFFLES = 999
_COLUMNS_AT_ONCE = 256


def shuffle_labels(
    labels: IntArray, groups: IntArray, rng: np.random.Generator, n_shuffles: int = N_SHUFFLES
) -> IntArray:
    """Labels exchanged at random among the trials of each group.

    labels, groups: (n_trials,); returns (n_shuffles, n_trials).
    """
    order = np.argsort(groups + rng.random((n_shuffles, len(labels))), axis=1)
    shuffled = np.empty((n_shuffles, len(labels)), labels.dtype)
    shuffled[:, np.argsort(groups, kind="stable")] = labels[order]
    return shuffled


def null_peaks(guesses: IntArray, shuffled: IntArray, n_classes: int, metric: str) -> FloatArray:
    """The peak kappa or accuracy of the whole time course under each shuffle.

    guesses: (n_trials, n_times); shuffled: (n_shuffles, n_trials); returns (n_shuffles,).
    """
    n_trials = len(guesses)
    # A time point that repeats the one before cannot raise a peak.
    guesses = guesses[:, np.r_[True, (guesses[:, 1:] != guesses[:, :-1]).any(axis=0)]]
    classes = np.arange(n_classes)
    is_label = shuffled[:, :, None] == classes
    label_counts = is_label.sum(axis=1).astype(float)
    flat_labels = is_label.reshape(len(shuffled), -1).astype(np.float32)
    peaks = np.full(len(shuffled), -np.inf)
    for start in range(0, guesses.shape[1], _COLUMNS_AT_ONCE):
        is_guess = guesses[:, None, start : start + _COLUMNS_AT_ONCE] == classes[:, None]
        flat_guesses = is_guess.reshape(n_trials * n_classes, -1).astype(np.float32)
        agreed = (flat_labels @ flat_guesses).astype(float)
        if metric == "accuracy":
            courses = agreed / n_trials
        else:
            courses = kappa_from_counts(agreed, label_counts @ is_guess.sum(axis=0), n_trials)
        peaks = np.maximum(peaks, courses.max(axis=1))
    return peaks


def shuffle_p_value(observed: float, null: FloatArray) -> float:
    """How often chance does as well, counting the observed labels as one more shuffle."""
    return float((1 + (null >= observed - 1e-12).sum()) / (1 + len(null)))


def agreement_tail(guesses: IntArray, labels: IntArray, n_classes: int) -> float:
    """An upper bound on the chance that guesses in random order do this well at any time point.

    Matches under a random permutation are negatively associated, so Chernoff's bound for the
    binomial holds at every sample size. Bonferroni covers the time points.

    guesses: (n_trials, n_times); labels: (n_trials,).
    """
    n_trials, n_times = guesses.shape
    confusion = confusion_course(guesses, labels, n_classes)
    expected = (confusion.sum(axis=1) * confusion.sum(axis=2)).sum(axis=1) / n_trials**2
    observed = np.trace(confusion, axis1=1, axis2=2) / n_trials
    above = observed > expected
    if not above.any():
        return 1.0
    hit, chance = observed[above], expected[above]
    miss = 1 - hit
    divergence = hit * np.log(hit / chance) + miss * np.log(np.maximum(miss, 1e-300) / (1 - chance))
    return float(min(1.0, n_times * np.exp(-n_trials * divergence.max())))
