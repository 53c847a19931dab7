"""Linear discriminant analysis in closed form.

It answers as scikit-learn's does, without that import or its millisecond a call: the inner
searches fit it thousands of times.
"""

from typing import Literal, Self

import numpy as np

from bci_bench.blocks.models import Classifier
from bci_bench.protocol import FloatArray, IntArray


def _ledoit_wolf(centred: FloatArray) -> FloatArray:
    """centred: (..., n_examples, n_features); returns (...)."""
    n, n_features = centred.shape[-2:]
    covariance = centred.mT @ centred / n
    norm = np.sum(covariance**2, axis=(-2, -1))
    distance = norm - np.einsum("...ii", covariance) ** 2 / n_features
    noise = (np.mean(np.sum(centred**2, axis=-1) ** 2, axis=-1) - norm) / n
    return np.clip(noise / np.where(distance > 0, distance, np.inf), 0, 1)


def ledoit_wolf_shrinkage(centred: FloatArray) -> float:
    """How far to pull the covariance of `centred`, (n_examples, n_features), towards a sphere."""
    return float(_ledoit_wolf(centred))


class LDA(Classifier):
    """Fisher's discriminant, with one pooled covariance. Scores are log posteriors, centred.

    `shrinkage` pulls the features' correlations towards zero: 0 to 1, or "auto" for Ledoit and
    Wolf's choice. None means 0, unless there are too few examples for the covariance to have an
    inverse, and then "auto".
    """

    def __init__(self, shrinkage: float | Literal["auto"] | None = None) -> None:
        if shrinkage not in (None, "auto") and not 0 <= float(shrinkage) <= 1:
            raise ValueError(f'shrinkage is 0 to 1, "auto" or None, not {shrinkage}')
        self.shrinkage = shrinkage

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        self.classes_ = np.flatnonzero(np.bincount(labels))
        [self.coef_], [self.intercept_] = self._planes(examples[None], labels, self.classes_)
        return self

    def guess_in_each(self, sets: FloatArray, labels: IntArray, tested: FloatArray) -> IntArray:
        """`fit` and `predict` for each of several sets of features at once.

        sets: (n_sets, n, n_features); tested: (n_sets, m, n_features); returns (n_sets, m).
        """
        classes = np.flatnonzero(np.bincount(labels))
        weights, intercepts = self._planes(sets, labels, classes)
        return classes[(tested @ weights.mT + intercepts[:, None]).argmax(axis=2)]

    def _planes(
        self, sets: FloatArray, labels: IntArray, classes: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """Returns (n_sets, n_classes, n_features) and (n_sets, n_classes)."""
        _, n, n_features = sets.shape
        members = (labels == classes[:, None]).astype(float)
        counts = members.sum(axis=1)
        means = members @ sets / counts[:, None]
        centre = (counts @ means / n)[:, None]
        within = sets - members.T @ means
        covariance = within.mT @ within / n

        spread = np.sqrt(covariance.diagonal(axis1=1, axis2=2))[:, None]
        scale = 1 / np.where(spread > 1e-10 * np.abs(centre), spread, np.inf)  # 0 if constant
        if self.shrinkage == "auto" or (self.shrinkage is None and n - len(counts) < n_features):
            shrinkage = _ledoit_wolf(within * scale)[:, None, None]
        else:
            shrinkage = np.array(self.shrinkage or 0.0)
        kept = 1 - np.maximum(shrinkage, 1e-10)  # features may repeat each other exactly
        correlation = covariance * (scale.mT * scale * kept)
        correlation.reshape(len(sets), -1)[:, :: n_features + 1] = 1.0

        offsets = means - centre
        weights = np.linalg.solve(correlation, (offsets * scale).mT).mT * scale
        return weights, np.log(counts / n) - (weights * (centre + offsets / 2)).sum(axis=2)

    def decision_function(self, examples: FloatArray) -> FloatArray:
        return examples @ self.coef_.T + self.intercept_
