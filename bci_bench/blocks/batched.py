"""Faster equivalents of common steps of pyRiemann, MNE and MOABB, checked against the real ones."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from bci_bench.blocks.matrix_log import logarithms
from bci_bench.blocks.models import Model, event_scores, ordered_scores
from bci_bench.blocks.short_cuts import may_swap
from bci_bench.blocks.sliding import Windows, shrunk_covariances
from bci_bench.protocol import FloatArray

MATRIX_VALUES = 2**14  # matrices are worked on so many numbers at a time, to stay in cache

_COVARIANCES = "pyriemann.estimation.Covariances"
_CSP = "mne.decoding.csp.CSP"
_MDM = "pyriemann.classification.MDM"
_TANGENT = "pyriemann.tangentspace.TangentSpace"


def _is_exactly(step: Model, name: str) -> bool:
    """By name, so that nothing is imported and a subclass keeps its own behaviour."""
    return f"{type(step).__module__}.{type(step).__qualname__}" == name


def _first_step(model: Model) -> Model:
    """Of a pipeline that has more to follow; else None."""
    return model[0] if _is_exactly(model, "sklearn.pipeline.Pipeline") and len(model) > 1 else None


def takes_bands(model: Model) -> bool:
    return _is_exactly(_first_step(model), "moabb.pipelines.utils.FilterBank")


def takes_one_band(model: Model) -> bool:
    return any(_is_exactly(_first_step(model), name) for name in (_COVARIANCES, _CSP))


def _split_off_covariances(model: Model) -> tuple[Model, Model]:
    """A leading covariance step that has a faster equivalent, or None, and the other steps."""
    first = _first_step(model)
    if takes_bands(model):
        bank, rest = copy(first), model[:]
        step, bank.estimator = _split_off_covariances(first.estimator)
        rest.steps[0] = (rest.steps[0][0], bank)
        return (None, model) if step is None else (step, rest)
    if _is_exactly(first, _COVARIANCES) and not first.kwds and first.estimator in ("oas", "lwf"):
        return first, model[1:]
    return None, model


class _Tangent:
    """A fitted TangentSpace's `transform`."""

    def __init__(self, reference: FloatArray) -> None:
        values, vectors = np.linalg.eigh(reference)
        self._whitener = (vectors / np.sqrt(values)) @ vectors.T
        self._rows, self._columns = np.triu_indices(len(reference))
        self._scale = np.where(self._rows == self._columns, 1, np.sqrt(2))

    def __call__(self, covariances: FloatArray) -> FloatArray:
        size = max(1, MATRIX_VALUES // self._whitener.size)
        batches = np.split(covariances, range(size, len(covariances), size))
        logs = np.vstack([logarithms(self._whitener @ batch @ self._whitener) for batch in batches])
        return logs[:, self._rows, self._columns] * self._scale


class _NearestMean:
    """A fitted MDM: the softmax of minus the squared Riemannian distance to each class's mean."""

    def __init__(self, mdm: Model) -> None:
        self.classes_ = mdm.classes_
        self._whiteners = np.linalg.inv(np.linalg.cholesky(mdm.covmeans_))

    def transform(self, covariances: FloatArray) -> FloatArray:
        """The distances: (n_windows, n_classes)."""
        spectra = [np.linalg.eigvalsh(w @ covariances @ w.T.copy()) for w in self._whiteners]
        return np.linalg.norm(np.log(spectra), axis=2).T

    def predict_proba(self, covariances: FloatArray) -> FloatArray:
        squares = self.transform(covariances) ** 2
        odds = np.exp(squares.min(axis=1, keepdims=True) - squares)
        return odds / odds.sum(axis=1, keepdims=True)


class Batched:
    """A model on windows, in two stages so that windows need not all be in memory at once.

    `reduce` does what is known to treat each window alone; `fit` and `scores` do the rest, which
    is `model`. Every step is the user's own unless a `swap_` method has replaced it.
    """

    def __init__(self, model: Model) -> None:
        self._given = self.model = self._answering = model
        self._estimator: str | None = None
        self._filters: FloatArray | None = None
        self._tangent: _Tangent | None = None

    def swap_covariances(self, sample: Windows) -> None:
        """Before `reduce`: replace a leading covariance step, if the two agree on `sample`."""
        self._estimator, self.model = None, self._given
        step, rest = _split_off_covariances(self._given)
        if step is not None and may_swap(
            "sliding covariances",
            lambda: sample.covariances(step.estimator),
            lambda: sample.by_band(lambda band: step.transform(band.array())),
        ):
            self._estimator, self.model = step.estimator, rest

    def reduce(self, windows: FloatArray | Windows) -> FloatArray:
        """windows: (n_windows, n_channels, n_times); returns what `fit` and `scores` take."""
        if isinstance(windows, Windows):
            return windows.covariances(self._estimator) if self._estimator else windows.array()
        return shrunk_covariances(windows, self._estimator) if self._estimator else windows

    def fit(self, reduced: FloatArray, labels: np.ndarray, **details: np.ndarray) -> None:
        self.model.fit(reduced, labels, **details)
        self._answering, self._filters, self._tangent = self.model, None, None

    def swap_fitted_steps(self, sample: Windows) -> None:
        """After `fit`: replace a fitted CSP, MDM or TangentSpace, if the two agree on `sample`."""
        if not self._estimator:
            self._swap_csp(_first_step(self.model), sample)
        elif len(self.model) == 1:
            self._swap_mdm(self.model[0], self.reduce(sample))
        else:
            self._swap_tangent(self.model[0], self.reduce(sample))

    def _swap_tangent(self, step: Model, covariances: FloatArray) -> None:
        if not _is_exactly(step, _TANGENT) or step.metric != "riemann" or step.tsupdate:
            return
        tangent = _Tangent(step.reference_)
        if may_swap(
            "fast tangent vectors",
            lambda: tangent(covariances),
            lambda: step.transform(covariances),
        ):
            self._tangent, self._answering = tangent, self.model[1:]

    def _swap_mdm(self, mdm: Model, covariances: FloatArray) -> None:
        if not _is_exactly(mdm, _MDM) or mdm.metric != "riemann":
            return

        def answers(model: Model) -> FloatArray:
            # Probabilities near 0 and 1 would hide a wrong distance.
            return np.hstack([model.transform(covariances), model.predict_proba(covariances)])

        if may_swap(
            "batched MDM distances", lambda: answers(_NearestMean(mdm)), lambda: answers(mdm)
        ):
            self._answering = _NearestMean(mdm)

    def _swap_csp(self, csp: Model, sample: Windows) -> None:
        if not _is_exactly(csp, _CSP) or csp.transform_into != "average_power" or csp.log is False:
            return
        filters = csp.filters_[: csp.n_components]
        if may_swap(
            "sliding CSP power",
            lambda: np.log(sample.power(filters)),
            lambda: csp.transform(sample.array()),
        ):
            self._filters, self._answering = filters, self.model[1:]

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
        return ordered_scores(self._answering, self._features(reduced), n_outputs, names)

    def event_scores(self, windows: Windows, names: Sequence[str] = ()) -> FloatArray:
        """Returns (n_windows,)."""
        return event_scores(self._answering, self._features(windows), names)
