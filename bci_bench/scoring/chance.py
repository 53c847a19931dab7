"""What chance alone gives. The peak of a time course is biased upward, so chance is not 0."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.guesses import confusion_course, without_repeats
from bci_bench.scoring.metrics import KAPPA, Metric

N_SHUFFLES = 999
_COLUMNS_AT_ONCE = 64
_FITTING_STEPS = 15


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


def null_peaks(guesses: IntArray, shuffled: IntArray, n_classes: int, metric: Metric) -> FloatArray:
    """The peak of the whole time course under each shuffle.

    guesses: (n_trials, n_times); shuffled: (n_shuffles, n_trials); returns (n_shuffles,).
    """
    guesses, is_label = without_repeats(guesses), by_class(shuffled, n_classes)
    true = is_label.sum(axis=2, keepdims=True, dtype=float)
    peaks = np.full(len(shuffled), -np.inf)
    for start in range(0, guesses.shape[1], _COLUMNS_AT_ONCE):
        is_guess = by_class(guesses[:, start : start + _COLUMNS_AT_ONCE], n_classes)
        guessed = is_guess.sum(axis=1, keepdims=True, dtype=float)
        courses = metric.of_counts((is_label @ is_guess).astype(float), true, guessed)
        peaks = np.maximum(peaks, courses.max(axis=1))
    return peaks


def by_class(classes: IntArray, n_classes: int) -> FloatArray:
    """Ones where it is that class, so that a product of matrices counts.

    classes: (n_rows, n_columns); returns (n_classes, n_rows, n_columns).
    """
    return (classes == np.arange(n_classes)[:, None, None]).astype(np.float32)


def shuffle_p_value(observed: float, null: FloatArray) -> float:
    """How often chance does as well, counting the observed labels as one more shuffle."""
    return float((1 + (null >= observed - 1e-12).sum()) / (1 + len(null)))


def agreement_tail(guesses: IntArray, labels: IntArray, n_classes: int) -> float:
    """An upper bound on the chance that guesses in random order do this well at any time point.

    guesses: (n_trials, n_times); labels: (n_trials,).
    """
    confusion = confusion_course(guesses, labels, n_classes)
    agreed = np.trace(confusion, axis1=1, axis2=2)
    log_tails = _log_tail(agreed, confusion.sum(axis=1), confusion[0].sum(axis=1))
    return float(min(1.0, len(confusion) * np.exp(log_tails.min())))


def lowest_convicting_kappa(labels: IntArray, n_times: int, risk: float) -> float | None:
    """Where `agreement_tail` falls below `risk`, if guesses have the labels' class counts."""
    counts, agreed = np.bincount(labels), np.arange(len(labels) + 1)
    log_tails = _log_tail(agreed, np.tile(counts, (len(agreed), 1)), counts)
    # Kappa asks only how many are right, and not in which class.
    kappas = KAPPA.of_counts(agreed[None], counts[:, None], counts[:, None])
    enough = kappas[log_tails < np.log(risk / n_times)]
    return float(enough[0]) if len(enough) else None


def _log_tail(agreed: IntArray, guess_counts: IntArray, label_counts: IntArray) -> FloatArray:
    """Bounds the log chance of so many matches in a random order, at every sample size.

    A random order of the guesses is a row of independent draws, given that the draws have these
    counts. So its tail is at most Chernoff's for the draws, over the chance of those counts. That
    holds for any class `shares` of the draws and any `tilt` from 1; fitting them makes it tight.
    (Chernoff 1952, Ann. Math. Stat. 23, 493-507, gives the bound for independent draws.)

    agreed: (n,); guess_counts: (n, n_classes); label_counts: (n_classes,); returns (n,).
    """
    n_trials = label_counts.sum()
    shares, tilt = guess_counts / n_trials, np.ones((len(agreed), 1))
    wanted_odds = (agreed / np.maximum(n_trials - agreed, 1e-9))[:, None]
    for _ in range(_FITTING_STEPS):
        hit = tilt * shares / (1 + (tilt - 1) * shares)
        odds = (hit @ label_counts + 1e-12) / np.maximum((1 - hit) @ label_counts, 1e-12)
        tilt = np.clip(tilt * wanted_odds / odds[:, None], 1, 1e12)
        weights = label_counts / (1 + (tilt - 1) * shares)
        shares = guess_counts / (weights.sum(axis=1, keepdims=True) + (tilt - 1) * weights)
        shares /= shares.sum(axis=1, keepdims=True)
    chernoff = np.log1p((tilt - 1) * shares) @ label_counts - agreed * np.log(tilt[:, 0])
    log_factorials = np.r_[0, np.log(np.arange(1, n_trials + 1)).cumsum()]
    per_class = guess_counts * np.log(np.maximum(shares, 1e-300)) - log_factorials[guess_counts]
    return np.minimum(0, chernoff - log_factorials[n_trials] - per_class.sum(axis=1))
