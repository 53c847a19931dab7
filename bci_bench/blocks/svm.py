"""A support vector machine that answers as scikit-learn's SVC does, but sooner.

SVC fits it. Its answers come from matrix products, where SVC loops over pairs of vectors. That
short cut is first checked.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import accumulate, combinations, pairwise
from typing import Literal, Self

import numpy as np
from sklearn.svm import SVC

from bci_bench.blocks.models import BestOf, Classifier, read_examples, read_training_set
from bci_bench.blocks.short_cuts import agree
from bci_bench.protocol import FloatArray, IntArray

BATCH = 64  # examples whose kernel values stay in cache


def _fit(examples: FloatArray, indices: IntArray, kernel: str, C: float, gamma: float) -> SVC:
    # Without a seed, SVC would draw one from the global generator.
    return SVC(kernel=kernel, C=C, gamma=gamma, random_state=0).fit(examples, indices)


class _DirectMachine:
    """The scores of a fitted SVC, from its support vectors and their coefficients."""

    def __init__(self, svc: SVC) -> None:
        vectors, counts = svc.support_vectors_, svc.n_support_
        sign = -1 if len(counts) == 2 else 1  # only then does SVC favour a pair's second class
        duals, self._intercepts = sign * svc.dual_coef_, sign * svc.intercept_
        self._is_linear = svc.kernel == "linear"
        pairs = list(combinations(range(len(counts)), 2))
        rows = [slice(*ends) for ends in pairwise(accumulate(counts.tolist(), initial=0))]
        self._sides = np.zeros((len(pairs), len(counts)))
        self._weights = np.zeros((len(vectors), len(pairs)))
        for pair, (i, j) in enumerate(pairs):  # SVC packs a vector's duals by opponent
            self._sides[pair, i], self._sides[pair, j] = 1, -1
            self._weights[rows[i], pair] = duals[j - 1, rows[i]]
            self._weights[rows[j], pair] = duals[i, rows[j]]
        if self._is_linear:
            self._weights = vectors.T @ self._weights
            return
        self._centre = vectors.mean(axis=0)  # far from zero, the squares below would lose digits
        vectors = vectors - self._centre
        # One product with [x, |x|^2, 1] then gives -gamma |x - vector|^2.
        terms = [2 * vectors.T, -np.ones(len(vectors)), -(vectors**2).sum(axis=1)]
        self._exponents = svc.gamma * np.vstack(terms)

    def _margins(self, examples: FloatArray) -> FloatArray:
        """(n_examples, n_pairs), positive for the first class of the pair."""
        if self._is_linear:
            return examples @ self._weights + self._intercepts
        centred = examples - self._centre
        extended = np.column_stack([centred, (centred**2).sum(axis=1), np.ones(len(centred))])
        margins = np.empty((len(examples), len(self._sides)))
        for i in range(0, len(examples), BATCH):
            kernel = extended[i : i + BATCH] @ self._exponents
            margins[i : i + BATCH] = np.exp(kernel, out=kernel) @ self._weights
        return margins + self._intercepts

    def scores(self, examples: FloatArray) -> FloatArray:
        margins, n_classes = self._margins(examples), self._sides.shape[1]
        total = margins @ self._sides
        if n_classes == 2:
            return total
        votes = (np.where(margins >= 0, 1.0, -1.0) @ self._sides + n_classes - 1) / 2
        return votes + total / (3 * (np.abs(total) + 1))


class _PlainMachine:
    """The same through SVC."""

    def __init__(self, svc: SVC) -> None:
        self._svc = svc

    def scores(self, examples: FloatArray) -> FloatArray:
        scores = self._svc.decision_function(examples)
        return scores if scores.ndim == 2 else np.column_stack([-scores, scores])


_Machine = type[_DirectMachine | _PlainMachine]


@cache
def _machine(kernel: str, n_classes: int) -> _Machine:
    """The direct machine, if it answers a small problem of this kind as SVC does."""
    indices = np.arange(6 * n_classes) % n_classes
    examples = np.random.default_rng(0).normal(indices[:, None], 1, (len(indices), 3))
    svc = _fit(examples, indices, kernel, 2.0, 0.3)

    def scores(machine: _Machine) -> FloatArray:
        return machine(svc).scores(examples + 0.1)

    is_sound = agree(partial(scores, _DirectMachine), partial(scores, _PlainMachine))
    return _DirectMachine if is_sound else _PlainMachine


class SVM(Classifier):
    """A soft-margin support vector machine, with the answers of scikit-learn's `SVC`.

    With more than two classes each pair votes, and the margins break ties.

    Parameters
    ----------
    kernel : {"linear", "rbf"}
        The RBF kernel is exp(-gamma |x - y|^2).
    C : float
        The cost of a margin error. Smaller values regularise more.
    gamma : float
        Of the RBF kernel, in inverse squared units of the features.
    """

    def __init__(
        self, kernel: Literal["linear", "rbf"] = "linear", C: float = 1.0, gamma: float = 1.0
    ) -> None:
        if kernel not in ("linear", "rbf") or not (C > 0 and gamma > 0):
            raise ValueError('an SVM needs the kernel "linear" or "rbf", and C and gamma above 0')
        self.kernel, self.C, self.gamma = kernel, C, gamma

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        examples, labels = read_training_set(self, examples, labels)
        self.classes_, indices = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("SVM needs examples of at least two classes")
        machine = _machine(self.kernel, len(self.classes_))
        self._fitted = machine(_fit(examples, indices, self.kernel, self.C, self.gamma))
        self._n_features = examples.shape[1]
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        return self._fitted.scores(read_examples(self, examples, self._n_features))


def tuned_svm(
    C: float | Sequence[float], sigma: float | Sequence[float] | None = None, folds: int = 3
) -> BestOf:
    """An `SVM` whose settings are chosen by a grid search inside `fit`.

    Parameters
    ----------
    C : float or list of float
        The costs to try.
    sigma : float, list of float or None
        The RBF kernel's widths to try, where gamma = 1 / (2 sigma^2). None means a linear kernel.
    folds : int
        Of the inner cross-validation.

    Returns
    -------
    BestOf
        The classifier, not yet fitted.
    """
    if sigma is None:
        return BestOf([SVM("linear", c) for c in np.ravel(C)], folds)
    return BestOf([SVM("rbf", c, 0.5 / s**2) for c in np.ravel(C) for s in np.ravel(sigma)], folds)
