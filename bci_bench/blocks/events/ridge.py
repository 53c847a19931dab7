"""Ridge regression on many features, with honest scores for a second stage to learn from."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.events.logistic import standardise
from bci_bench.blocks.stream import Stream
from bci_bench.protocol import BoolArray, FloatArray


class BlockedRidge(Stream):
    """Ridge regression of each event on the features. Call `fit_predict` first.

    As a stream it maps the shape (n_features, n) to (n_events, n).

    Parameters
    ----------
    penalties : list of float
        The ridge penalties to try, in units of the features' mean eigenvalue.
    folds : int
        How many contiguous blocks of time choose the penalty. Neighbouring points are nearly the
        same, so shuffled folds would reward overfitting.

    Attributes
    ----------
    correlation : ndarray, shape (n_events,)
        Of each event with its out-of-fold scores.
    """

    def __init__(
        self, penalties: Sequence[float] = (0.01, 0.1, 1, 10, 100), folds: int = 5
    ) -> None:
        self.penalties, self.folds = np.array(penalties, float), folds

    def fit_predict(self, features: FloatArray, targets: BoolArray) -> FloatArray:
        """Fits on all points, and returns each one's scores from a model without its block.

        features: (n_points, n_features) in time order, overwritten; targets: (n_points, n_events).
        """
        mean, factor = standardise(features)
        centred = targets - targets.mean(axis=0)
        blocks = np.array_split(features, self.folds)
        # Each fold's model comes from the sums over all points, less those over its own block.
        grams = [x.T @ x for x in (block.astype(float) for block in blocks)]
        moments = [
            x.T @ y for x, y in zip(blocks, np.array_split(centred, self.folds), strict=True)
        ]
        gram, moment = np.sum(grams, axis=0), np.sum(moments, axis=0)
        left_out = np.hstack(
            [
                block @ self._solve(gram - own_gram, moment - own_moment)
                for block, own_gram, own_moment in zip(blocks, grams, moments, strict=True)
            ]
        )
        spreads = left_out.std(axis=1) * centred.std(axis=0) + 1e-12
        correlations = np.mean(left_out * centred, axis=1) / spreads
        best = correlations.sum(axis=1).argmax()
        self.correlation = correlations[best]
        self._matrix = self._solve(gram, moment)[best].T * factor
        self._offset = self._matrix @ mean
        return left_out[best]

    def _solve(self, gram: FloatArray, moment: FloatArray) -> FloatArray:
        """Coefficients at each penalty: (n_penalties, n_features, n_events)."""
        values, vectors = np.linalg.eigh(gram)
        gains = 1 / (values + self.penalties[:, None] * values.mean() + 1e-12)
        return vectors @ (gains[:, :, None] * (vectors.T @ moment))

    def __call__(self, signal: FloatArray) -> FloatArray:
        return self._matrix @ signal - self._offset[:, None]
