"""scikit-learn's fitted linear steps as plain arithmetic: its checks cost far more than that.

A step is recognised by its class's exact name, so that a decoder without scikit-learn does not
import it, and a subclass keeps its own behaviour.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bci_bench.protocol import FloatArray

_LDA = "sklearn.discriminant_analysis.LinearDiscriminantAnalysis"
_LOGISTIC = "sklearn.linear_model._logistic.LogisticRegression"


def is_exactly(step: Any, name: str) -> bool:
    return f"{type(step).__module__}.{type(step).__qualname__}" == name


def _standardised(centre: FloatArray, scale: FloatArray, examples: FloatArray) -> FloatArray:
    return (examples - centre) / scale


def _rescaled(scale: FloatArray, shift: FloatArray, examples: FloatArray) -> FloatArray:
    return examples * scale + shift


def _projected(centre: FloatArray, axes: FloatArray, examples: FloatArray) -> FloatArray:
    return (examples - centre) @ axes


def transform_of(step: Any) -> Callable[[FloatArray], FloatArray]:
    """What a fitted step's `transform` does."""
    if is_exactly(step, "sklearn.preprocessing._data.MinMaxScaler") and not step.clip:
        return partial(_rescaled, step.scale_, step.min_)
    is_standard = is_exactly(step, "sklearn.preprocessing._data.StandardScaler")
    if is_standard and step.with_mean and step.with_std:
        return partial(_standardised, step.mean_, step.scale_)
    if is_exactly(step, "sklearn.decomposition._pca.PCA") and not step.whiten:
        return partial(_projected, step.mean_, step.components_.T.copy())
    if is_exactly(step, _LDA) and step.solver == "svd":
        n_axes = len(step.explained_variance_ratio_)
        return partial(_projected, step.xbar_, step.scalings_[:, :n_axes])
    return step.transform


class _Softmax:
    def __init__(self, model: Any) -> None:
        self.classes_, weights, shift = model.classes_, model.coef_, np.ravel(model.intercept_)
        if len(weights) == 1:  # the log odds of the second of two classes
            weights, shift = np.vstack([0 * weights, weights]), np.r_[0, shift]
        self._weights, self._shift = weights.T.copy(), shift

    def predict_proba(self, examples: FloatArray) -> FloatArray:
        logits = examples @ self._weights + self._shift
        odds = np.exp(logits - logits.max(axis=1, keepdims=True))
        shares = odds / odds.sum(axis=1, keepdims=True)
        if len(self.classes_) == 2:  # rounded as scikit-learn does
            shares[:, 0] = 1 - shares[:, 1]
        return shares


def answering(model: Any) -> Any:
    """A fitted classifier, or a pipeline of that alone, as one that gives the same answers."""
    is_alone = is_exactly(model, "sklearn.pipeline.Pipeline") and len(model) == 1
    last = model[0] if is_alone else model
    if not (is_exactly(last, _LDA) or is_exactly(last, _LOGISTIC)) or len(last.classes_) < 2:
        return model
    # Some settings take one class against the rest, and so give other probabilities.
    plain, probe = _Softmax(last), np.linalg.pinv(last.coef_).T
    probe -= np.broadcast_to(last.intercept_, len(probe)) @ probe
    return plain if np.allclose(plain.predict_proba(probe), last.predict_proba(probe)) else model
