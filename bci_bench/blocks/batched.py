"""Faster stand-ins, with the same answers, for common steps of pyRiemann, MNE and MOABB."""

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from bci_bench.blocks.linear import answering, is_exactly
from bci_bench.blocks.matrix_log import logarithms, squared_distances
from bci_bench.blocks.models import Model, class_scores, event_scores
from bci_bench.blocks.sliding import Windows, shrunk_covariances
from bci_bench.protocol import FloatArray, IntArray

MATRIX_VALUES = 2**14  # matrices are worked on so many numbers at a time, to stay in cache


def _first_step(model: Model) -> Model:
    """Of a pipeline that has more to follow; else None."""
    return model[0] if is_exactly(model, "sklearn.pipeline.Pipeline") and len(model) > 1 else None


def takes_bands(model: Model) -> bool:
    return is_exactly(_first_step(model), "moabb.pipelines.utils.FilterBank")


def takes_one_band(model: Model) -> bool:
    names = ("pyriemann.estimation.Covariances", "mne.decoding.csp.CSP")
    return any(is_exactly(_first_step(model), name) for name in names)


def _without_covariances(model: Model) -> tuple[str | None, Model]:
    """The estimator of a leading covariance step that has a stand-in, and the model without it."""
    first = _first_step(model)
    if takes_bands(model):
        bank, rest = copy(first), model[:]
        estimator, bank.estimator = _without_covariances(first.estimator)
        rest.steps[0] = (rest.steps[0][0], bank)
        return (estimator, rest) if estimator else (None, model)
    plain = is_exactly(first, "pyriemann.estimation.Covariances") and not first.kwds
    if plain and first.estimator in ("oas", "lwf"):
        return first.estimator, model[1:]
    return None, model


def _in_cache(matrices: FloatArray) -> Iterator[FloatArray]:
    n = max(1, MATRIX_VALUES // matrices.shape[-1] ** 2)
    return (matrices[i : i + n] for i in range(0, len(matrices), n))


class _NearestMean:
    """A fitted MDM: the softmax of minus the squared Riemannian distance to each mean."""

    def __init__(self, mdm: Model) -> None:
        self.classes_ = mdm.classes_
        self._whitener = np.linalg.inv(np.linalg.cholesky(mdm.covmeans_.mean(axis=0)))
        self._means = self._whitened(mdm.covmeans_)

    def _whitened(self, covariances: FloatArray) -> FloatArray:
        # A product with a transposed view is twice as slow.
        return self._whitener @ covariances @ self._whitener.T.copy()

    def predict_proba(self, covariances: FloatArray) -> FloatArray:
        batches = map(self._whitened, _in_cache(covariances))
        distances = np.vstack([squared_distances(batch, self._means) for batch in batches])
        odds = np.exp(distances.min(axis=1, keepdims=True) - distances)
        return odds / odds.sum(axis=1, keepdims=True)


class _Tangent:
    """A fitted TangentSpace's `transform`."""

    def __init__(self, reference: FloatArray) -> None:
        values, vectors = np.linalg.eigh(reference)
        self._whitener = (vectors / np.sqrt(values)) @ vectors.T
        self._rows, self._columns = np.triu_indices(len(reference))
        self._scale = np.where(self._rows == self._columns, 1, np.sqrt(2))

    def __call__(self, covariances: FloatArray) -> FloatArray:
        batches = _in_cache(covariances)
        logs = (logarithms(self._whitener @ batch @ self._whitener) for batch in batches)
        return np.vstack([each[:, self._rows, self._columns] for each in logs]) * self._scale


class Batched:
    """A model on windows, in two stages so that windows need not all be in memory at once.

    `reduce` does what is known to treat each window alone; `fit` and `scores` do the rest.
    """

    def __init__(self, model: Model) -> None:
        self._estimator, self.model = _without_covariances(model)
        self._choose_stand_ins(None)

    def reduce(self, windows: FloatArray | Windows) -> FloatArray:
        """windows: (n_windows, n_channels, n_times); returns what `fit` and `scores` take."""
        if isinstance(windows, Windows):
            return windows.covariances(self._estimator) if self._estimator else windows.array()
        return shrunk_covariances(windows, self._estimator) if self._estimator else windows

    def fit(self, reduced: FloatArray, labels: IntArray) -> None:
        self.model.fit(reduced, labels)
        self._choose_stand_ins(_first_step(self.model))
        if self._estimator and len(self.model) == 1:
            last = self.model[0]
            if is_exactly(last, "pyriemann.classification.MDM") and last.metric == "riemann":
                self._rest = _NearestMean(last)

    def _choose_stand_ins(self, first: Model) -> None:
        """`_rest` is what follows the `_tangent` or CSP's `_filters`, where there are any."""
        self._tangent, self._filters, self._rest = None, None, self.model
        tangent = self._estimator and is_exactly(first, "pyriemann.tangentspace.TangentSpace")
        if tangent and first.metric == "riemann" and not first.tsupdate:
            self._tangent, self._rest = _Tangent(first.reference_), answering(self.model[1:])
        csp = not self._estimator and is_exactly(first, "mne.decoding.csp.CSP")
        if csp and first.transform_into == "average_power" and first.log is not False:
            self._filters = first.filters_[: first.n_components]
            self._rest = answering(self.model[1:])

    def _features(self, given: FloatArray | Windows) -> FloatArray:
        if self._filters is not None:
            if isinstance(given, Windows):
                return np.log(given.power(self._filters))
            return self.model[0].transform(given)
        reduced = self.reduce(given) if isinstance(given, Windows) else given
        return self._tangent(reduced) if self._tangent else reduced

    def scores(
        self, reduced: FloatArray | Windows, n_outputs: int, names: Sequence[str] = ()
    ) -> FloatArray:
        """Returns (n_windows, n_outputs)."""
        return class_scores(self._rest, self._features(reduced), n_outputs, names)

    def event_scores(self, windows: Windows) -> FloatArray:
        """Returns (n_windows,)."""
        return event_scores(self._rest, self._features(windows))
