"""Kappa and accuracy at every time point of a trial, as BioSig scored the competitions."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray


def without_repeats(courses: np.ndarray) -> np.ndarray:
    """Without each time point that repeats the one before, as that is never the earliest peak.

    courses: (n_trials, n_times).
    """
    return courses[:, np.r_[True, (courses[:, 1:] != courses[:, :-1]).any(axis=0)]]


def guess(answers: FloatArray) -> IntArray:
    """The class with the largest score; a tie goes to the lowest.

    answers: (..., n_classes); returns (...).
    """
    return answers.argmax(axis=-1)


def confusion_course(guesses: IntArray, labels: IntArray, n_classes: int) -> IntArray:
    """Counts of trials by time point, true class and guessed class.

    guesses: (n_trials, n_times); labels: (n_trials,); returns (n_times, n_classes, n_classes).
    """
    n_times = guesses.shape[1]
    cells = (np.arange(n_times) * n_classes + labels[:, None]) * n_classes + guesses
    counts = np.bincount(cells.ravel(), minlength=n_times * n_classes**2)
    return counts.reshape(n_times, n_classes, n_classes)


def kappa_from_counts(
    agreed: np.ndarray, by_chance: np.ndarray, n_trials: int | np.ndarray
) -> FloatArray:
    """Cohen's kappa; 0 where chance alone would always agree.

    agreed: correct trials; by_chance: sum over classes of true count times guessed count.
    One division of whole numbers, so that equal kappas are equal floats and ties stay ties.
    """
    room = n_trials**2 - by_chance
    return (n_trials * agreed - by_chance) / np.where(room == 0, 1, room)


def kappa_course(guesses: IntArray, labels: IntArray, n_classes: int) -> FloatArray:
    """Cohen's kappa at each time point.

    guesses: (n_trials, n_times); labels: (n_trials,); returns (n_times,).
    """
    return score_of_confusion(confusion_course(guesses, labels, n_classes), "kappa")


def score_of_confusion(confusion: np.ndarray, metric: str) -> FloatArray:
    """Kappa or accuracy; 0 of no trials. confusion: (..., n_classes, n_classes); returns (...)."""
    agreed, true = np.einsum("...ii->...", confusion), np.einsum("...ij->...i", confusion)
    n_trials = true.sum(axis=-1)
    if metric == "accuracy":
        return agreed / np.where(n_trials == 0, 1, n_trials)
    return kappa_from_counts(agreed, np.einsum("...j,...ij->...", true, confusion), n_trials)


def accuracy_course(guesses: IntArray, labels: IntArray) -> FloatArray:
    """The share of correct trials at each time point.

    guesses: (n_trials, n_times); labels: (n_trials,); returns (n_times,).
    """
    return (guesses == labels[:, None]).mean(axis=0)


def peak_index(course: FloatArray) -> int:
    """The earliest of equal peaks."""
    return int(course.argmax())
