"""Ranking and choosing features. Examples are (n_examples, n_features) throughout."""

from collections.abc import Callable
from typing import Self

import numpy as np

from bci_bench.blocks.models import Model, Validation
from bci_bench.protocol import FloatArray, IntArray


def r_squared(examples: FloatArray, labels: IntArray) -> FloatArray:
    """The share of each feature's variance that the class explains: (n_features,)."""
    centred = examples - examples.mean(axis=0)
    groups = (centred[labels == label] for label in np.unique(labels))
    between = np.sum([len(group) * group.mean(axis=0) ** 2 for group in groups], axis=0)
    return between / np.where(np.ptp(examples, axis=0) > 0, (centred**2).sum(axis=0), np.inf)


def dslvq(
    examples: FloatArray, labels: IntArray, prototypes: int = 3, epochs: int = 20, seed: int = 0
) -> FloatArray:
    """Feature weights from distinction-sensitive learning vector quantisation; they sum to 1.

    Each class has `prototypes`, which learn by LVQ1 under a weighted distance. A feature gains
    weight where an example lies nearer to its own class's nearest prototype than to another's.
    """
    generator = np.random.default_rng(seed)
    points = (examples - examples.mean(axis=0)) / np.where(
        np.ptp(examples, axis=0) > 0, examples.std(axis=0), np.inf
    )
    members = (np.flatnonzero(labels == label) for label in np.unique(labels))
    starts = np.concatenate([generator.permutation(group)[:prototypes] for group in members])
    codebook, owners = points[starts], labels[starts]
    weights = np.full(points.shape[1], 1 / points.shape[1])
    order = np.concatenate([generator.permutation(len(points)) for _ in range(epochs)])
    for i, rate in zip(order, np.linspace(0.05, 0, len(order)), strict=True):
        gaps = points[i] - codebook
        distances = ((weights * gaps) ** 2).sum(axis=1)
        own = np.where(owners == labels[i], distances, np.inf).argmin()
        other = np.where(owners != labels[i], distances, np.inf).argmin()
        distinction = np.abs(gaps[other]) - np.abs(gaps[own])
        target = distinction / (np.abs(distinction).sum() or 1.0)
        weights = np.clip(weights + rate / 10 * (target - weights), 1e-4, 1)
        weights /= weights.sum()
        if distances[own] <= distances[other]:
            codebook[own] += rate * gaps[own]
        else:
            codebook[other] -= rate * gaps[other]
    return weights


class KeepBest:
    """Keeps the `n` features that `ranking` puts highest, such as `r_squared` or `dslvq`."""

    def __init__(self, ranking: Callable[[FloatArray, IntArray], FloatArray], n: int) -> None:
        self.ranking, self.n = ranking, n

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        self.selected = np.argsort(-self.ranking(examples, labels), kind="stable")[: self.n]
        return self

    def transform(self, examples: FloatArray) -> FloatArray:
        return examples[:, self.selected]


class ForwardSelection:
    """Adds the feature that most raises `model`'s inner cross-validated accuracy, again and
    again, until the best adds less than `gain`. The first is always taken.
    """

    def __init__(self, model: Model, folds: int = 3, gain: float = 0.01) -> None:
        self.model, self.folds, self.gain = model, folds, gain

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        validation = Validation(labels, self.folds)
        self.selected: list[int] = []
        left, reached = list(range(examples.shape[1])), -np.inf
        while left and reached + self.gain <= 1:
            trials = (examples[:, [*self.selected, feature]] for feature in left)
            accuracies = validation.accuracies(self.model, trials)
            if accuracies.max() - reached < self.gain - 1e-12:
                break
            reached = accuracies.max()
            self.selected.append(left.pop(accuracies.argmax()))
        return self

    def transform(self, examples: FloatArray) -> FloatArray:
        return examples[:, self.selected]
