"""Linear discriminant analysis in closed form."""

from typing import Literal, Self

import numpy as np

from bci_bench.blocks.models import Classifier, read_examples, read_training_set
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
    """Linear discriminant analysis (Fisher's discriminant), with one pooled covariance S.

    Class k has the weights inv(S) (mean_k - mean). Its score is its log posterior probability, up
    to a term that all classes share. Constant and repeated features do no harm.

    Parameters
    ----------
    shrinkage : float, "auto" or None
        How far the features' correlations are pulled towards zero, from 0 to 1. "auto" is Ledoit
        and Wolf's choice. None means 0, or "auto" if the examples are too few to invert S.

    Attributes
    ----------
    coef_ : ndarray, shape (n_classes, n_features)
    intercept_ : ndarray, shape (n_classes,)
    """

    def __init__(self, shrinkage: float | Literal["auto"] | None = None) -> None:
        if shrinkage not in (None, "auto") and not 0 <= float(shrinkage) <= 1:
            raise ValueError(f'shrinkage is 0 to 1, "auto" or None, not {shrinkage}')
        self.shrinkage = shrinkage

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        examples, labels = read_training_set(self, examples, labels)
        self.classes_, (n, n_features) = np.unique(labels), examples.shape
        members = (labels == self.classes_[:, None]).astype(float)
        counts = members.sum(axis=1)
        means = members @ examples / counts[:, None]
        centre = counts @ means / n
        within = examples - members.T @ means
        covariance = within.T @ within / n

        spread = np.sqrt(covariance.diagonal())
        scale = 1 / np.where(spread > 1e-10 * np.abs(centre), spread, np.inf)  # 0 if constant
        if self.shrinkage == "auto" or (self.shrinkage is None and n - len(counts) < n_features):
            shrinkage = ledoit_wolf_shrinkage(within * scale)
        else:
            shrinkage = self.shrinkage or 0.0
        kept = 1 - max(shrinkage, 1e-10)  # features may repeat each other exactly
        correlation = covariance * (scale[:, None] * scale * kept)
        np.fill_diagonal(correlation, 1.0)

        offsets = means - centre
        self.coef_ = np.linalg.solve(correlation, (offsets * scale).T).T * scale
        self.intercept_ = np.log(counts / n) - (self.coef_ * (centre + offsets / 2)).sum(axis=1)
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        return read_examples(self, examples, self.coef_.shape[1]) @ self.coef_.T + self.intercept_
