"""A decoder that picks its one frequency band by cross-validation."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from bci_bench.blocks.filters import Band
from bci_bench.blocks.insights import channel_frequency, curve, feature_weights
from bci_bench.blocks.lda import LDA
from bci_bench.blocks.models import Model, Validation
from bci_bench.blocks.pointwise import Pointwise
from bci_bench.blocks.spatial import Spatial
from bci_bench.blocks.stream import Stream
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Task

EDGES = (5, 8, 12, 16, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100)


class BestBand(Pointwise):
    """`Pointwise` at one instant, in the band where a shrunk Fisher discriminant validates best.

    `features(bands)` makes a stream of (n_bands * n_rows, m), band by band. The default `bands`
    cover 5 to 100 Hz, as far as the rate allows.
    """

    def __init__(
        self,
        task: Task,
        *,
        spatial: Spatial,
        features: Callable[[Sequence[Band]], Stream],
        classifier: Model,
        train_at: float,
        bands: Sequence[Band] | None = None,
        folds: int = 10,
    ) -> None:
        self.bands = bands or [band for band in pairwise(EDGES) if band[1] <= task.sfreq / 2]
        self._make_features, self.folds = features, folds
        super().__init__(
            task,
            spatial=spatial,
            features=features(self.bands),
            classifier=classifier,
            window=train_at,
        )

    def fit(self, runs: list[Run]) -> None:
        self.features = self._make_features(self.bands)
        super().fit(runs)

    def _train(self, examples: FloatArray, labels: IntArray) -> None:
        by_band = examples.reshape(len(examples), len(self.bands), -1).swapaxes(0, 1)
        judge, n_outputs = LDA("auto"), len(self.task.outputs)
        self.accuracies = Validation(labels, self.folds).accuracies(judge, by_band)
        self._band_weights = np.array(
            [feature_weights(judge.fit(x, labels), x, n_outputs).mean(axis=0) for x in by_band]
        )
        best = int(self.accuracies.argmax())
        self.band = self.bands[best]
        self.features = self._make_features([self.band])
        super()._train(by_band[best][:, None], labels)

    def explain(self) -> list[Insight]:
        centres = [(low + high) / 2 for low, high in self.bands]
        lines = {"validation": self.accuracies}
        insights = [
            *super().explain(),
            curve("Accuracy by frequency", centres, "Frequency (Hz)", "Accuracy", lines),
        ]
        if self._band_weights.shape[1] == len(self.spatial.sites):
            placed = self._band_weights @ np.eye(len(self.task.ch_names))[list(self.spatial.sites)]
            title = "Absolute Fisher weight in each candidate band"
            insights.append(channel_frequency(title, centres, placed.T))
        return insights
