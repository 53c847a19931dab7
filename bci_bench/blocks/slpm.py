"""The sparse linear programming machine."""

from typing import Self

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from bci_bench.blocks.models import Classifier, read_examples, read_training_set
from bci_bench.protocol import FloatArray, IntArray


class SLPM(Classifier):
    """The sparse linear programming machine, or 1-norm SVM.

    It minimises sum |w| + C sum max(0, 1 - y (w x + b)), for each class against the rest. The
    penalty depends on the features' scale, so standardise them first.

    Parameters
    ----------
    C : float
        The cost of a margin error. Smaller values give more weights of zero.
    """

    def __init__(self, C: float = 10.0) -> None:
        if C <= 0:
            raise ValueError(f"C must be positive, not {C}")
        self.C = C

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        examples, labels = read_training_set(self, examples, labels)
        self.classes_ = np.unique(labels)
        signs = np.where(labels == self.classes_[:, None], 1.0, -1.0)
        if len(signs) == 2:
            planes = np.outer([-1, 1], self._solve(examples, signs[1]))
        else:
            planes = np.array([self._solve(examples, sign) for sign in signs])
        self.coef_, self.intercept_ = planes[:, :-1], planes[:, -1]
        return self

    def _solve(self, examples: FloatArray, sign: FloatArray) -> FloatArray:
        """Weights, then the intercept. Each is a difference of two variables that are >= 0."""
        n, n_features = examples.shape
        signed = sign[:, None] * np.column_stack([examples, np.ones(n)])
        cost = np.append(np.ones(n_features), 0.0)
        weights = sparse.csc_array(np.hstack([-signed, signed]))
        slacks = -sparse.eye_array(n, format="csc")
        solution = linprog(
            np.concatenate([cost, cost, np.full(n, self.C)]),
            A_ub=sparse.hstack([weights, slacks], format="csc"),
            b_ub=-np.ones(n),
        )
        if not solution.success:
            raise RuntimeError(f"the linear programme was not solved: {solution.message}")
        positive, negative = solution.x[:-n].reshape(2, -1)
        return positive - negative

    def decision_function(self, examples: FloatArray) -> FloatArray:
        return read_examples(self, examples, self.coef_.shape[1]) @ self.coef_.T + self.intercept_
