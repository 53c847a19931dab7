"""The table of the metrics of guesses. An entry gets its peak, held-out score, chance level,
interval, ranks and columns by being here.

Each is a function of three counts for each class: the trials that were guessed `right`, those whose
`true` class it is, and those for which it was `guessed`. They are (n_classes, ...), broadcast
against each other, and may be fractions or all zero. Scores that are equal on paper must be equal
floats, since the earliest of equal peaks is the one that counts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.guesses import confusion_course

Counts = np.ndarray


def _ratio(above: Counts, below: Counts) -> FloatArray:
    return above / np.where(below == 0, 1, below)


def _beyond_chance(true: Counts) -> Counts:
    return true.sum() * np.eye(len(true)) - true


@dataclass(frozen=True)
class Metric:
    """Scores run from `lowest` to 1. `guesser` is a guesser's score, given the number of classes.

    `credit` serves where a resample chooses its best time. From the `true` counts it gives about
    what one trial adds to the score, up to a factor: whole numbers, by true and guessed class.
    `with_marked` also scores all trials, artifacts included, as `<name>_all_trials`.
    `is_share_right`: it is the share of the trials that are right.
    """

    name: str
    heading: str
    meaning: str
    of_counts: Callable[[Counts, Counts, Counts], FloatArray]
    lowest: float
    guesser: Callable[[int], float]
    credit: Callable[[Counts], Counts] = _beyond_chance
    with_marked: bool = False
    is_share_right: bool = False

    def of_confusion(self, confusion: Counts) -> FloatArray:
        """confusion: (..., n_classes, n_classes), true by guessed; returns (...)."""
        sums = ("...ii->i...", "...ij->i...", "...ij->j...")
        return self.of_counts(*(np.einsum(over, confusion) for over in sums))

    def course(self, guesses: IntArray, labels: IntArray, n_classes: int) -> FloatArray:
        """guesses: (n_trials, n_times); labels: (n_trials,); returns (n_times,)."""
        return self.of_confusion(confusion_course(guesses, labels, n_classes))


def _kappa(right: Counts, true: Counts, guessed: Counts) -> FloatArray:
    """Cohen 1960, Educ. Psychol. Meas. 20, 37-46. It is 0 where chance would always agree."""
    n_trials, by_chance = true.sum(axis=0), (true * guessed).sum(axis=0)
    return _ratio(n_trials * right.sum(axis=0) - by_chance, n_trials**2 - by_chance)


def _accuracy(right: Counts, true: Counts, guessed: Counts) -> FloatArray:
    return _ratio(right.sum(axis=0), true.sum(axis=0))


def _balanced_accuracy(right: Counts, true: Counts, guessed: Counts) -> FloatArray:
    """Brodersen et al. 2010, ICPR, 3121-3124. A class without trials is left out."""
    return _ratio(_ratio(right, true).sum(axis=0), (true > 0).sum(axis=0)).round(12)


def _mcc(right: Counts, true: Counts, guessed: Counts) -> FloatArray:
    """Gorodkin 2004, Comput. Biol. Chem. 28, 367-374. It is 0 if either side has one class."""
    n_trials = true.sum(axis=0)
    covariance = n_trials * right.sum(axis=0) - (true * guessed).sum(axis=0)
    spreads = [np.maximum(n_trials**2.0 - (side**2).sum(axis=0), 0) for side in (true, guessed)]
    return _ratio(covariance, np.sqrt(spreads[0] * spreads[1])).round(12)


KAPPA = Metric(
    "kappa",
    "kappa",
    "Cohen's kappa: the accuracy beyond chance, from 0 for guessing to 1 for no errors.",
    _kappa,
    lowest=-1,
    guesser=lambda n_classes: 0,
    with_marked=True,
)
ACCURACY = Metric(
    "accuracy",
    "accuracy",
    "The share of the trials that were guessed right.",
    _accuracy,
    lowest=0,
    guesser=lambda n_classes: 1 / n_classes,
    credit=lambda true: np.eye(len(true)),
    is_share_right=True,
)
BALANCED_ACCURACY = Metric(
    "balanced_accuracy",
    "balanced accuracy",
    "The mean of each class's own accuracy, so that always guessing a common class gains nothing.",
    _balanced_accuracy,
    lowest=0,
    guesser=lambda n_classes: 1 / n_classes,
    credit=lambda true: np.diag(np.round(2**20 / np.maximum(true, 1))),
)
MCC = Metric(
    "mcc",
    "MCC",
    "Matthews' correlation of the guesses with the classes, from 0 for guessing to 1.",
    _mcc,
    lowest=-1,
    guesser=lambda n_classes: 0,
)
METRICS = {metric.name: metric for metric in (KAPPA, ACCURACY, BALANCED_ACCURACY, MCC)}
