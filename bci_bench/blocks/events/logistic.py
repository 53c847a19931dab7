"""One logistic regression an event."""

from typing import Self

import numpy as np
from scipy.special import logit
from sklearn.linear_model import LogisticRegression

from bci_bench.blocks.certainty import from_log_odds
from bci_bench.protocol import BoolArray, FloatArray


def standardise(features: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Scales (n_points, n_features) in place. Returns the means and the factors, 0 if constant."""
    mean = features.mean(axis=0, dtype=float)
    features -= mean
    deviation = np.sqrt(np.einsum("pf,pf->f", features, features, dtype=float) / len(features))
    factor = 1 / np.where(deviation > 1e-6 * np.abs(mean) + 1e-12, deviation, np.inf)
    features *= factor
    return mean, factor


def base_log_odds(targets: BoolArray, weights: FloatArray) -> FloatArray:
    """Each event's log odds before any signal is seen, finite if it never occurs: (n_events,)."""
    return logit(np.clip(weights @ targets / weights.sum(), 1e-6, 1 - 1e-6))


class EventLogistic:
    """One logistic regression for each event, on standardised features.

    An event that training never shows gets a constant probability near zero.

    Parameters
    ----------
    c : float
        scikit-learn's C for one second of signal, so it does not depend on the points' spacing.
    """

    def __init__(self, c: float) -> None:
        self.c = c

    def fit(
        self,
        features: FloatArray,
        targets: BoolArray,
        weights: FloatArray,
        prior: FloatArray | None = None,
    ) -> Self:
        """features: (n_points, n_features), overwritten; targets, weights: as in `Points`.

        prior: (n_events, n_features), a guess at the standardised weights up to their scale. The
        penalty then pulls towards a multiple of the guess, not towards zero.
        """
        mean, factor = standardise(features)
        self.standard_weights = np.zeros((targets.shape[1], features.shape[1]))
        intercepts = base_log_odds(targets, weights)
        for event, target in enumerate(targets.T):
            if not target.any() or target.all():
                continue
            # Neighbouring filters give nearly equal features, on which gradient methods crawl.
            model = LogisticRegression(C=self.c, solver="newton-cholesky")
            if prior is None:
                coefficients = model.fit(features, target, weights).coef_[0]
            else:
                # One more feature, so large that its weight costs next to nothing.
                guess = 10 * prior[event] / (np.linalg.norm(prior[event]) or 1.0)
                model.fit(np.column_stack([features, features @ guess]), target, weights)
                coefficients = model.coef_[0, :-1] + model.coef_[0, -1] * guess
            self.standard_weights[event], intercepts[event] = coefficients, model.intercept_[0]
        self._matrix = self.standard_weights * factor
        self._offset = intercepts - self._matrix @ mean
        return self

    def log_odds(self, columns: FloatArray) -> FloatArray:
        """columns: (n_features, n), as a stream gives them; returns (n, n_events)."""
        return (self._matrix @ columns).T + self._offset

    def probabilities(self, columns: FloatArray) -> FloatArray:
        return from_log_odds(self.log_odds(columns))
