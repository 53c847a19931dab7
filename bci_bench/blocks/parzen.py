"""Naive Bayes and mutual information from Parzen windows, as in Ang et al. 2012."""

from typing import Self

import numpy as np

from bci_bench.blocks.models import Classifier
from bci_bench.protocol import FloatArray, IntArray

TABLE_SIZE = 512


def _bandwidths(examples: FloatArray) -> FloatArray:
    """The normal optimal width for each feature: (n_features,)."""
    return np.maximum((4 / (3 * len(examples))) ** 0.2 * examples.std(axis=0), 1e-6)


def _log_density(examples: FloatArray, at: FloatArray) -> FloatArray:
    """Each feature's own density. examples: (n, n_features); at and result: (m, n_features)."""
    widths = _bandwidths(examples)
    result = np.empty(at.shape)
    for j, width in enumerate(widths):
        exponents = np.subtract.outer(at[:, j] / width, examples[:, j] / width) ** 2 / -2
        largest = exponents.max(axis=1)
        result[:, j] = largest + np.log(np.exp(exponents - largest[:, None]).mean(axis=1))
    return result - np.log(widths * np.sqrt(2 * np.pi))


def mutual_information(examples: FloatArray, labels: IntArray) -> FloatArray:
    """Bits that each feature gives about the class. examples: (n, n_features) -> (n_features,)."""
    classes, counts = np.unique(labels, return_counts=True)
    priors = counts / len(labels)
    joint = np.array([_log_density(examples[labels == c], examples) for c in classes])
    joint += np.log(priors)[:, None, None]
    posterior = joint - np.logaddexp.reduce(joint, axis=0)
    remaining = -(np.exp(posterior) * posterior).sum(axis=0).mean(axis=0)
    return (-priors @ np.log(priors) - remaining) / np.log(2)


class ParzenNaiveBayes(Classifier):
    """Naive Bayes with a Gaussian window on each training value. Scores are log posteriors.

    The densities are tabulated, so an answer's cost does not grow with the training set. A value
    more than four window widths beyond all training values counts as lying there.
    """

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        self.classes_, counts = np.unique(labels, return_counts=True)
        self._log_priors = np.log(counts / len(labels))
        margin = 4 * _bandwidths(examples)
        grid = np.linspace(examples.min(axis=0) - margin, examples.max(axis=0) + margin, TABLE_SIZE)
        self._start, self._spacing = grid[0], (grid[-1] - grid[0]) / (TABLE_SIZE - 1)
        tables = [_log_density(examples[labels == c], grid).T.ravel() for c in self.classes_]
        self._tables = np.array(tables)  # (n_classes, n_features * TABLE_SIZE)
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        position = np.clip((examples - self._start) / self._spacing, 0, TABLE_SIZE - 1).T
        cell = np.minimum(position.astype(np.intp), TABLE_SIZE - 2)
        share = position - cell
        cell += TABLE_SIZE * np.arange(len(cell))[:, None]
        below, above = self._tables.take(cell, axis=1), self._tables.take(cell + 1, axis=1)
        joint = (below + share * (above - below)).sum(axis=1) + self._log_priors[:, None]
        return (joint - np.logaddexp.reduce(joint, axis=0)).T
