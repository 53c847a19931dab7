"""Linear discriminant analysis in closed form.

It answers as scikit-learn's does, without that import or its millisecond a call: the inner
searches fit it thousands of times.
"""

from typing import Literal, Self

import numpy as np

from bci_bench.blocks.models import Classifier
from bci_bench.protocol import FloatArray, IntArray


def ledoit_wolf_shrinkage(centred: FloatArray) -> float:
    """How far to pull the covariance of `centred`, (n_examples, n_features), towards a sphere."""
    n, n_features = centred.shape
    covariance = centred.T @ centred / n
    norm = np.sum(covariance**2)
    distance = norm - np.trace(covariance) ** 2 / n_features
    noise = (np.mean(np.sum(centred**2, axis=1) ** 2) - norm) / n
    return float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0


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
        n, n_features = examples.shape
        self.classes_ = np.flatnonzero(np.bincount(labels))
        members = (labels == self.classes_[:, None]).astype(float)
        counts = members.sum(axis=1)
        means = members @ examples / counts[:, None]
        centre = counts @ means / n
        within = examples - members.T @ means
        covariance = within.T @ within / n

        spread = np.sqrt(covariance.diagonal())
        scale = 1 / np.where(spread > 1e-10 * np.abs(centre), spread, np.inf)  # 0 if constant
        shrinkage = self.shrinkage
        if shrinkage == "auto" or (shrinkage is None and n - len(counts) < n_features):
            shrinkage = ledoit_wolf_shrinkage(within * scale)
        shrinkage = max(shrinkage or 0.0, 1e-10)  # features may repeat each other exactly
        correlation = covariance * (scale[:, None] * scale * (1 - shrinkage))
        correlation.flat[:: n_features + 1] = 1.0

        offsets = means - centre
        self.coef_ = np.linalg.solve(correlation, (offsets * scale).T).T * scale
        self.intercept_ = np.log(counts / n) - (self.coef_ * (centre + offsets / 2)).sum(axis=1)
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        return examples @ self.coef_.T + self.intercept_
