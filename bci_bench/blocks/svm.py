"""A support vector machine that answers as scikit-learn's SVC does, many times sooner.

It is trained by the same libsvm, below SVC's input checks, which cost ten times a small fit.
Its answers come from matrix products, where libsvm loops over pairs of vectors.
"""

from collections.abc import Sequence
from itertools import accumulate, combinations, pairwise
from typing import Literal, Self

import numpy as np
from sklearn.svm import _libsvm

from bci_bench.blocks.models import BestOf, Classifier
from bci_bench.protocol import FloatArray, IntArray


class SVM(Classifier):
    """Soft-margin SVM with a linear kernel, or "rbf": exp(-gamma * squared distance).

    With more than two classes each pair votes, and the margins break ties.
    """

    def __init__(
        self, kernel: Literal["linear", "rbf"] = "linear", C: float = 1.0, gamma: float = 1.0
    ) -> None:
        if kernel not in ("linear", "rbf") or C <= 0 or gamma <= 0:
            raise ValueError('an SVM needs the kernel "linear" or "rbf", and C and gamma above 0')
        self.kernel, self.C, self.gamma = kernel, C, gamma

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        self._solve(examples, self._meet(labels))
        return self

    def guess_in_each(self, sets: FloatArray, labels: IntArray, tested: FloatArray) -> IntArray:
        """`fit` and `predict` for each of several sets of features.

        sets: (n_sets, n, n_features); tested: (n_sets, m, n_features); returns (n_sets, m).
        """
        targets, margins = self._meet(labels), []
        for examples, its_tested in zip(sets, tested, strict=True):
            self._solve(examples, targets)
            margins.append(self._margins(its_tested))
        return self.classes_[self._scores(np.array(margins)).argmax(axis=2)]

    def _meet(self, labels: IntArray) -> FloatArray:
        """Note the classes and their pairs. Returns the labels as libsvm takes them."""
        self.classes_ = np.flatnonzero(np.bincount(labels))
        self._pairs = list(combinations(range(len(self.classes_)), 2))
        self._sides = np.zeros((len(self._pairs), len(self.classes_)))
        for pair, (i, j) in enumerate(self._pairs):
            self._sides[pair, i], self._sides[pair, j] = 1, -1
        _libsvm.set_verbosity_wrap(0)
        return np.searchsorted(self.classes_, labels).astype(float)

    def _solve(self, examples: FloatArray, targets: FloatArray) -> None:
        _, vectors, counts, duals, self._intercepts, *_ = _libsvm.fit(
            np.ascontiguousarray(examples, float),
            targets,
            kernel=self.kernel,
            C=self.C,
            gamma=self.gamma,
        )
        rows = [slice(*ends) for ends in pairwise(accumulate(counts.tolist(), initial=0))]
        self._weights = np.zeros((len(vectors), len(self._pairs)))
        for pair, (i, j) in enumerate(self._pairs):  # libsvm packs a vector's duals by opponent
            self._weights[rows[i], pair] = duals[j - 1, rows[i]]
            self._weights[rows[j], pair] = duals[i, rows[j]]
        if self.kernel == "linear":
            self._weights = vectors.T @ self._weights
        else:  # one product with [x, |x|^2, 1] then gives -gamma |x - vector|^2
            self._exponents = np.full((vectors.shape[1] + 2, len(vectors)), -1.0)
            self._exponents[:-2], self._exponents[-1] = 2 * vectors.T, -(vectors**2).sum(axis=1)
            self._exponents *= self.gamma

    def _margins(self, examples: FloatArray) -> FloatArray:
        """(n_examples, n_pairs), positive for the first class of the pair."""
        if self.kernel == "linear":
            return examples @ self._weights + self._intercepts
        extended = np.ones((len(examples), examples.shape[1] + 2))
        extended[:, :-2], extended[:, -2] = examples, (examples**2).sum(axis=1)
        margins = np.empty((len(examples), len(self._sides)))
        for i in range(0, len(examples), 64):  # small enough to stay in cache
            kernel = extended[i : i + 64] @ self._exponents
            margins[i : i + 64] = np.exp(kernel, out=kernel) @ self._weights
        return margins + self._intercepts

    def decision_function(self, examples: FloatArray) -> FloatArray:
        return self._scores(self._margins(examples))

    def _scores(self, margins: FloatArray) -> FloatArray:
        total = margins @ self._sides
        if len(self.classes_) == 2:
            return total
        votes = (np.where(margins >= 0, 1.0, -1.0) @ self._sides + len(self.classes_) - 1) / 2
        return votes + total / (3 * (np.abs(total) + 1))


def tuned_svm(
    C: float | Sequence[float], sigma: float | Sequence[float] | None = None, folds: int = 3
) -> BestOf:
    """The SVM that validates best: linear, or RBF with gamma = 1 / (2 sigma^2) if given `sigma`."""
    if sigma is None:
        return BestOf([SVM("linear", c) for c in np.ravel(C)], folds)
    return BestOf([SVM("rbf", c, 0.5 / s**2) for c in np.ravel(C) for s in np.ravel(sigma)], folds)
