"""A decoder that picks the moment of the trial to train on by cross-validation."""

from collections.abc import Sequence

import numpy as np
from sklearn.preprocessing import StandardScaler

from bci_bench.blocks.insights import curve
from bci_bench.blocks.models import Model, Validation
from bci_bench.blocks.pointwise import Pointwise
from bci_bench.blocks.spatial import Spatial
from bci_bench.blocks.stream import Stream
from bci_bench.protocol import FloatArray, Insight, IntArray, Task


class BestSlice(Pointwise):
    """`Pointwise`, trained at the one time of the trial that validates best.

    Features are standardised over all slices of the training trials.

    Parameters
    ----------
    task : Task
        What `build` was given.
    spatial : Spatial
        Mixes or picks the channels.
    features : Stream
        Turns the signal into feature vectors, one in each column.
    classifier : estimator
        Takes feature vectors. It may be scikit-learn's or one of the blocks.
    judge : estimator or None
        The classifier that compares the slices. None means `classifier`.
    window : (start, stop)
        The part of the trial that is searched, in seconds from the cue.
    slices : int
        How many evenly spaced times are tried.
    folds : int
        Of the inner cross-validation.

    Attributes
    ----------
    time : float
        After `fit`: the chosen time, in seconds from the cue.
    """

    def __init__(
        self,
        task: Task,
        *,
        spatial: Spatial,
        features: Stream,
        classifier: Model,
        judge: Model | None = None,
        window: Sequence[float] = (0.0, 4.0),
        slices: int = 85,
        folds: int = 4,
    ) -> None:
        super().__init__(
            task, spatial=spatial, features=features, classifier=classifier, window=window
        )
        self.judge, self.folds = classifier if judge is None else judge, folds
        self.times = np.linspace(*self.window, slices + 1)[1:]  # where each slice ends

    def _train(self, examples: FloatArray, labels: IntArray) -> None:
        _, n_times, n_features = examples.shape
        ends = np.ceil(np.arange(1, len(self.times) + 1) * n_times / len(self.times)).astype(int)
        by_slice = examples[:, ends - 1].swapaxes(0, 1)
        self._scaler = StandardScaler().fit(by_slice.reshape(-1, n_features))
        by_slice = self._standardise(by_slice)
        self.accuracies = Validation(labels, self.folds).accuracies(self.judge, by_slice)
        tied = np.flatnonzero(self.accuracies == self.accuracies.max())
        best = tied[len(tied) // 2]  # the middle of a plateau is safer than its edge
        self.time = float(self.times[best])
        super()._train(by_slice[best][:, None], labels)

    def _standardise(self, features: FloatArray) -> FloatArray:
        return (features - self._scaler.mean_) / self._scaler.scale_

    def _scores(self, features: FloatArray) -> FloatArray:
        return super()._scores(self._standardise(features))

    def explain(self) -> list[Insight]:
        title, lines = "Validation accuracy by time slice", {"validation": self.accuracies}
        chosen = {"best slice": (self.times == self.time).astype(float)}
        return [
            curve(title, self.times, "Time from cue (s)", "Accuracy", lines),
            curve(
                "The best time slice", self.times, "Time from cue (s)", "Chosen (1) or not", chosen
            ),
            *super().explain(),
        ]
