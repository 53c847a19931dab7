"""Ranking and choosing features. Examples are (n_examples, n_features) throughout."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from bci_bench.blocks.estimator import Estimator
from bci_bench.blocks.models import Model, Validation
from bci_bench.protocol import FloatArray, IntArray


def r_squared(examples: FloatArray, labels: IntArray) -> FloatArray:
    """The share of each feature's variance that the class explains.

    That is the sum of squares between classes, over the total sum of squares.

    Parameters
    ----------
    examples : ndarray, shape (n_examples, n_features)
        The feature vectors.
    labels : ndarray, shape (n_examples,)
        The class of each.

    Returns
    -------
    ndarray, shape (n_features,)
        From 0 to 1. A constant feature gets 0.
    """
    centred = examples - examples.mean(axis=0)
    groups = (centred[labels == label] for label in np.unique(labels))
    between = np.sum([len(group) * group.mean(axis=0) ** 2 for group in groups], axis=0)
    return between / np.where(np.ptp(examples, axis=0) > 0, (centred**2).sum(axis=0), np.inf)


def dslvq(
    examples: FloatArray, labels: IntArray, prototypes: int = 3, epochs: int = 20, seed: int = 0
) -> FloatArray:
    """Feature weights from distinction-sensitive learning vector quantisation.

    Prototypes learn by LVQ1 under a weighted distance. A feature gains weight where an example lies
    nearer to its own class's nearest prototype than to another's.

    Parameters
    ----------
    examples : ndarray, shape (n_examples, n_features)
        The feature vectors.
    labels : ndarray, shape (n_examples,)
        The class of each.
    prototypes : int
        For each class.
    epochs : int
        Passes over the examples.
    seed : int
        For the first prototypes and the order of the examples.

    Returns
    -------
    ndarray, shape (n_features,)
        Positive weights that sum to 1.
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


class _Selection(Estimator):
    selected: Any

    def transform(self, examples: FloatArray) -> FloatArray:
        return examples[:, self.selected]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "selected")


class KeepBest(_Selection):
    """A transformer for `Steps` that keeps the features that rank highest.

    Parameters
    ----------
    ranking : callable
        `ranking(examples, labels)` scores each feature, as `r_squared` or `dslvq` do.
    n : int
        How many features are kept.

    Attributes
    ----------
    selected : ndarray of int
        After `fit`: their indices, best first.
    """

    def __init__(self, ranking: Callable[[FloatArray, IntArray], FloatArray], n: int) -> None:
        self.ranking, self.n = ranking, n

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        self.selected = np.argsort(-self.ranking(examples, labels), kind="stable")[: self.n]
        return self


class ForwardSelection(_Selection):
    """A transformer for `Steps`: sequential forward selection of features.

    Each round adds the feature that most raises the inner cross-validated accuracy.

    Parameters
    ----------
    model : estimator
        The classifier whose accuracy counts.
    folds : int
        Of the inner cross-validation.
    gain : float
        It stops when the best feature adds less accuracy than this. The first is always taken.

    Attributes
    ----------
    selected : list of int
        After `fit`: the features' indices, in the order taken.
    """

    def __init__(self, model: Model, folds: int = 3, gain: float = 0.01) -> None:
        self.model, self.folds, self.gain = model, folds, gain

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        validation = Validation(labels, self.folds)
        self.selected = []
        left, reached = list(range(examples.shape[1])), -np.inf
        while left and reached + self.gain <= 1:
            trials = (examples[:, [*self.selected, feature]] for feature in left)
            accuracies = validation.accuracies(self.model, trials)
            if accuracies.max() - reached < self.gain - 1e-12:
                break
            reached = accuracies.max()
            self.selected.append(left.pop(accuracies.argmax()))
        return self
