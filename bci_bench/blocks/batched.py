"""Faster stand-ins, with the same answers, for pyRiemann steps that loop over their input.

Steps are recognised by their class's exact name, so that a pipeline without pyRiemann does not
pay for importing it, and a subclass keeps its own behaviour.
"""

import numpy as np

from bci_bench.blocks.models import Model, class_scores
from bci_bench.protocol import FloatArray, IntArray


def _is(step: Model, name: str) -> bool:
    return f"{type(step).__module__}.{type(step).__qualname__}" == name


def shrunk_covariances(windows: FloatArray, estimator: str = "oas") -> FloatArray:
    """Covariances as scikit-learn's "oas" or "lwf" (Ledoit-Wolf) gives them one at a time.

    windows: (n_windows, n_channels, n_times); returns (n_windows, n_channels, n_channels).
    """
    _, n_channels, n_times = windows.shape
    centred = windows - windows.mean(axis=2, keepdims=True)
    covariances = centred @ centred.mT / n_times
    norm = np.einsum("wij,wij->w", covariances, covariances)
    trace = np.einsum("wii->w", covariances)
    distance = norm - trace**2 / n_channels
    if estimator == "oas":
        noise = (norm + trace**2) / (n_times + 1)
    else:
        energy = np.einsum("wct,wct->wt", centred, centred)
        noise = (np.mean(energy**2, axis=1) - norm) / n_times
    shrinkage = np.divide(noise, distance, out=np.ones_like(noise), where=distance > noise)
    covariances *= (1 - shrinkage)[:, None, None]
    diagonal = np.arange(n_channels)
    covariances[:, diagonal, diagonal] += (shrinkage * trace / n_channels)[:, None]
    return covariances


def _mdm_probabilities(covariances: FloatArray, means: FloatArray) -> FloatArray:
    """Softmax of minus the squared Riemannian distance to each mean: (n_windows, n_classes)."""
    whiteners = np.linalg.inv(np.linalg.cholesky(means))
    spectra = np.stack([np.linalg.eigvalsh(w @ covariances @ w.T) for w in whiteners], axis=1)
    distances = np.sum(np.log(spectra) ** 2, axis=2)
    odds = np.exp(distances.min(axis=1, keepdims=True) - distances)
    return odds / odds.sum(axis=1, keepdims=True)


class Batched:
    """A model on windows, in two stages so that windows need not all be in memory at once.

    `reduce` does what is known to treat each window alone; `fit` and `scores` do the rest.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._estimator = None
        if _is(model, "sklearn.pipeline.Pipeline") and len(model) > 1:
            first = model[0]
            plain = _is(first, "pyriemann.estimation.Covariances") and not first.kwds
            if plain and first.estimator in ("oas", "lwf"):
                self._estimator, self.model = first.estimator, model[1:]

    def reduce(self, windows: FloatArray) -> FloatArray:
        """windows: (n_windows, n_channels, n_times); returns what `fit` and `scores` take."""
        return shrunk_covariances(windows, self._estimator) if self._estimator else windows

    def fit(self, reduced: FloatArray, labels: IntArray) -> None:
        self.model.fit(reduced, labels)

    def scores(self, reduced: FloatArray, n_outputs: int) -> FloatArray:
        """Returns (n_windows, n_outputs)."""
        if self._estimator and len(self.model) == 1:
            last = self.model[0]
            plain = _is(last, "pyriemann.classification.MDM") and last.metric == "riemann"
            if plain and len(last.classes_) == n_outputs:
                return _mdm_probabilities(reduced, last.covmeans_)
        return class_scores(self.model, reduced, n_outputs)
