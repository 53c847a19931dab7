"""Naive Bayes and mutual information from Parzen windows, as in Ang et al. 2012."""

from typing import Self

import numpy as np

from bci_bench.blocks.models import Classifier, read_examples, read_training_set
from bci_bench.blocks.short_cuts import agree
from bci_bench.protocol import FloatArray, IntArray

TABLE_SIZE = 512
TABLE_ERROR = 0.01  # the most by which the table may move a class's probability
CHECKED = 32  # about so many training examples check the table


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
    """The mutual information of each feature with the class: H(class) - H(class | feature).

    The densities are Gaussian kernel estimates, as in Ang et al. 2012.

    Parameters
    ----------
    examples : ndarray, shape (n_examples, n_features)
        The feature vectors.
    labels : ndarray, shape (n_examples,)
        The class of each.

    Returns
    -------
    ndarray, shape (n_features,)
        In bits.
    """
    classes, counts = np.unique(labels, return_counts=True)
    priors = counts / len(labels)
    joint = np.array([_log_density(examples[labels == c], examples) for c in classes])
    joint += np.log(priors)[:, None, None]
    posterior = joint - np.logaddexp.reduce(joint, axis=0)
    remaining = -(np.exp(posterior) * posterior).sum(axis=0).mean(axis=0)
    return (-priors @ np.log(priors) - remaining) / np.log(2)


class ParzenNaiveBayes(Classifier):
    """Naive Bayes on Gaussian kernel densities (Parzen windows). Scores are log posteriors.

    A kernel's width is (4 / (3 n))^(1/5) times the standard deviation of the class's n values. A
    value more than four widths beyond all training values counts as lying there.

    The densities are read from a table, unless `fit` finds that too coarse.
    """

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        examples, labels = read_training_set(self, examples, labels)
        self.classes_, counts = np.unique(labels, return_counts=True)
        self._log_priors = np.log(counts / len(labels))
        margin = 4 * _bandwidths(examples)
        grid = np.linspace(examples.min(axis=0) - margin, examples.max(axis=0) + margin, TABLE_SIZE)
        self._low, self._high = grid[0], grid[-1]
        self._by_class = [examples[labels == label] for label in self.classes_]
        tables = [_log_density(members, grid).T.ravel() for members in self._by_class]
        self._tables = np.array(tables)  # (n_classes, n_features * TABLE_SIZE)
        sample = examples[:: 1 + len(examples) // CHECKED]
        self._uses_table = agree(
            lambda: np.exp(self._posteriors(self._looked_up(sample))),
            lambda: np.exp(self._posteriors(self._summed(sample))),
            TABLE_ERROR,
        )
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        examples = read_examples(self, examples, len(self._low)).clip(self._low, self._high)
        likelihoods = self._looked_up(examples) if self._uses_table else self._summed(examples)
        return self._posteriors(likelihoods)

    def _posteriors(self, log_likelihoods: FloatArray) -> FloatArray:
        joint = log_likelihoods + self._log_priors[:, None]
        return (joint - np.logaddexp.reduce(joint, axis=0)).T

    def _summed(self, examples: FloatArray) -> FloatArray:
        """Log likelihoods, (n_classes, n_examples), from every training example."""
        return np.array([_log_density(members, examples).sum(axis=1) for members in self._by_class])

    def _looked_up(self, examples: FloatArray) -> FloatArray:
        """The same, interpolated in the table."""
        position = ((examples - self._low) / (self._high - self._low) * (TABLE_SIZE - 1)).T
        cell = np.minimum(position.astype(np.intp), TABLE_SIZE - 2)
        share = position - cell
        cell += TABLE_SIZE * np.arange(len(cell))[:, None]
        below, above = self._tables.take(cell, axis=1), self._tables.take(cell + 1, axis=1)
        return (below + share * (above - below)).sum(axis=1)
