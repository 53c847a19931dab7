"""`AdaptiveRiemann` that also learns from the labels of the test trials."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bci_bench.blocks.adaptive import Rhythms, StepwiseRidge, View, Waveform
from bci_bench.blocks.cue_locked import BANDS, AdaptiveRiemann, instants
from bci_bench.blocks.filters import Band
from bci_bench.protocol import FloatArray, IntArray, Task

FIRST_REFIT = 8  # trials
GROWTH = 1.5  # of their number, from one refit to the next


class _GrowingRidge(StepwiseRidge):
    """It keeps its training set, to which trials can be added."""

    def fit(self, features: FloatArray, labels: IntArray, weights: FloatArray) -> Self:
        self._features, self._labels, self._weights = features, labels, weights
        return super().fit(features, labels, weights)

    def add(self, features: Sequence[FloatArray], labels: Sequence[int], weight: float) -> None:
        self.fit(
            np.concatenate([self._features, np.array(features, np.float32)]),
            np.append(self._labels, labels),
            np.append(self._weights, np.full(len(labels), weight)),
        )


class RelearningRiemann(AdaptiveRiemann):
    """With feedback, the test day becomes its latest training day. Without, it is its parent.

    The classifiers are fitted again after 8 labels, and whenever their number has grown by half.
    """

    def __init__(
        self,
        task: Task,
        views: dict[str, View],
        ends: IntArray,
        recency: float,
        penalties: Sequence[float],
    ) -> None:
        super().__init__(task, views, ends, recency, penalties)
        if task.feedback:
            self.models = [_GrowingRidge(len(task.outputs), penalties) for _ in views]
        self._finished: list[FloatArray] = []
        self._waiting: list[tuple[list[FloatArray], int]] = []
        self._n_learnt = 0

    def _end_trial(self) -> None:
        if self.task.feedback:  # before the reference moves, so as the trial was answered
            pairs = zip(self.views, self.trials, strict=True)
            self._finished = [view.features(trial, slice(None)) for view, trial in pairs]
        super()._end_trial()

    def feedback(self, label: int) -> None:
        if not self._finished:  # the next cue cut the trial short
            return
        self._waiting.append((self._finished, label))
        self._finished = []
        n_known = self._n_learnt + len(self._waiting)
        if n_known >= max(FIRST_REFIT, GROWTH * self._n_learnt):
            labels = [label for _, label in self._waiting]
            for view, model in enumerate(self.models):
                model.add([trial[view] for trial, _ in self._waiting], labels, 1 / self.recency)
            self._waiting, self._n_learnt = [], n_known


def riemann_design(
    task: Task, slow: Band | None, memory: float | None = 40, recency: float = 0.5
) -> RelearningRiemann:
    """The submission `adaptive_riemann`; with `slow=None`, `adaptive_rhythms`."""
    ends = instants(task, 0.2)
    views: dict[str, View] = {
        "rhythms": Rhythms(
            task.sfreq, BANDS, ends, memory=memory, onset=0.5, span=None, shrinkage=0.05
        )
    }
    if slow:
        views["slow potentials"] = Waveform(task.sfreq, slow, ends, memory=memory)
    return RelearningRiemann(task, views, ends, recency, (1, 3, 10))
