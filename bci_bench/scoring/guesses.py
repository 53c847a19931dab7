"""From answers to guesses, and from guesses to counts."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray


def guess(answers: FloatArray) -> IntArray:
    """The class with the largest score; a tie goes to the lowest.

    answers: (..., n_classes); returns (...).
    """
    return answers.argmax(axis=-1)


def without_repeats(courses: np.ndarray) -> np.ndarray:
    """Without each time point that repeats the one before, as that is never the earliest peak.

    courses: (n_trials, n_times).
    """
    return courses[:, np.r_[True, (courses[:, 1:] != courses[:, :-1]).any(axis=0)]]


def confusion_course(guesses: IntArray, labels: IntArray, n_classes: int) -> IntArray:
    """Counts of trials by time point, true class and guessed class.

    guesses: (n_trials, n_times); labels: (n_trials,); returns (n_times, n_classes, n_classes).
    """
    n_times = guesses.shape[1]
    cells = (np.arange(n_times) * n_classes + labels[:, None]) * n_classes + guesses
    counts = np.bincount(cells.ravel(), minlength=n_times * n_classes**2)
    return counts.reshape(n_times, n_classes, n_classes)


def confusion(guesses: IntArray, labels: IntArray, n_classes: int) -> IntArray:
    """guesses, labels: (n_trials,); returns (n_classes, n_classes), true by guessed."""
    return confusion_course(guesses[:, None], labels, n_classes)[0]


def peak_index(course: FloatArray) -> int:
    """The earliest of equal peaks."""
    return int(course.argmax())
