"""Steps that want MNE's `Epochs`, behind a model that takes arrays."""

import warnings
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from bci_bench.blocks.estimator import own_copy
from bci_bench.blocks.models import (
    Classifier,
    Model,
    ordered_scores,
    warn_of_failed_points,
    with_unseen_classes,
)
from bci_bench.protocol import Adjusted, FloatArray, IntArray, Task

_FLICKER_STEPS = "moabb.pipelines.classification.SSVEP_"
_EPOCHS_STEPS = (
    _FLICKER_STEPS,
    "moabb.pipelines.features.Convert_Epoch_Array",
    "moabb.pipelines.features.Resampler_Epoch",
    "mne.preprocessing.xdawn.Xdawn",
)


def _first_classes(model: Model) -> Iterator[str]:
    """The full names of what first gets the windows, and of its bases. Nothing is imported."""
    if hasattr(model, "named_steps"):
        yield from _first_classes(model.steps[0][1])
    elif type(model).__module__.startswith("sklearn.") and hasattr(model, "estimator"):
        yield from _first_classes(model.estimator)
    else:
        yield from (f"{kind.__module__}.{kind.__qualname__}" for kind in type(model).__mro__)


def wants_epochs(model: Model) -> bool:
    return any(
        name.startswith(_FLICKER_STEPS) or name in _EPOCHS_STEPS for name in _first_classes(model)
    )


def _true_labels(task: Task) -> list[str]:
    """Each output's flicker rate as text, which is how MOABB's steps learn it; else its name."""
    labels: list[str] = []
    for name, rate in zip(
        task.outputs, task.frequencies or [None] * len(task.outputs), strict=True
    ):
        label = name if rate is None or _as_number(name) == rate else repr(float(rate))
        while label in labels:  # lights that differ only in phase
            label += "0"
        labels.append(label)
    return labels


def _as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


class OnEpochs(Classifier):
    """Gives `model` each window as an epoch in volts, whose first sample is at `tmin` seconds.

    Training epochs carry their classes as events. On a track of flickers the labels are the rates.
    """

    def __init__(self, model: Model, task: Task, sfreq: float, tmin: float) -> None:
        self.model, self.task, self.sfreq, self.tmin = model, task, sfreq, tmin

    def _epochs(self, windows: FloatArray, codes: IntArray, names: dict[str, int]) -> Any:
        from mne import EpochsArray, create_info

        task, n = self.task, len(windows)
        if windows.shape[1:-1] != (len(task.ch_names),):
            raise ValueError("Epochs hold the track's channels in one band. Give one band, or None")
        info = create_info(list(task.ch_names), self.sfreq, list(task.ch_types))
        events = np.column_stack([np.arange(n) * windows.shape[2], np.zeros(n, int), codes])
        return EpochsArray(windows * 1e-6, info, events, self.tmin, names, verbose="error")

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        self.classes_ = np.unique(labels)
        try:
            self._fit(examples, labels)
        except ValueError:
            rates = self.task.frequencies
            still = [int(k) for k in self.classes_ if rates and rates[k] is None]
            if not still or not any(
                n.startswith(_FLICKER_STEPS) for n in _first_classes(self.model)
            ):
                raise
            flickers = ~np.isin(labels, still)
            self._fit(examples[flickers], labels[flickers])
            names = " or ".join(self.task.outputs[k] for k in still)
            change = f"its step needs a rate for each class, so it never answers {names}"
            warnings.warn(change, Adjusted, stacklevel=2)
        return self

    def _fit(self, windows: FloatArray, labels: IntArray) -> None:
        names, known = np.array(_true_labels(self.task)), np.unique(labels)
        epochs = self._epochs(windows, labels + 1, {str(names[k]): int(k) + 1 for k in known})
        given = names if self.task.frequencies else np.arange(len(names))
        self.fitted_ = own_copy(self.model)
        self.fitted_.fit(epochs, given[labels])
        warn_of_failed_points(self.fitted_)
        # A model's columns follow its sorted labels, and as text 10 comes before 7.5.
        self._columns = known[np.argsort(given[known])]
        self._names = [str(name) for name in given[self._columns]]

    def decision_function(self, examples: FloatArray) -> FloatArray:
        """A column for each class. With two, the second's lead, as scikit-learn's scorers want."""
        epochs = self._epochs(examples, np.ones(len(examples), int), {"unknown": 1})
        scores = ordered_scores(self.fitted_, epochs, len(self._names), self._names)
        places = np.searchsorted(self.classes_, np.sort(self._columns))
        scores = with_unseen_classes(scores[:, self._columns.argsort()], places, len(self.classes_))
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, examples: FloatArray) -> IntArray:
        scores = self.decision_function(examples)
        return self.classes_[scores.argmax(axis=1) if scores.ndim == 2 else (scores > 0) * 1]
