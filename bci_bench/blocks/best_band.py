"""Decoders that pick their one frequency band, or their one channel, by cross-validation."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from bci_bench.blocks.estimator import own_copy
from bci_bench.blocks.filters import Band
from bci_bench.blocks.insights import channel_frequency, curve, feature_weights, relative, scalp
from bci_bench.blocks.lda import LDA
from bci_bench.blocks.models import Model, Validation
from bci_bench.blocks.pointwise import Pointwise
from bci_bench.blocks.spatial import Spatial
from bci_bench.blocks.stream import Stream
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Task

EDGES = (5, 8, 12, 16, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100)
JUDGE = "Fisher"


class _BestGroup(Pointwise):
    """`Pointwise` at one instant, on the group of features that validates best."""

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
        survey: str = "",
    ) -> None:
        self.bands = bands or [band for band in pairwise(EDGES) if band[1] <= task.sfreq / 2]
        self._make_features, self._all_rows = features, spatial
        self.folds, self.survey = folds, survey
        super().__init__(
            task,
            spatial=spatial,
            features=features(self.bands),
            classifier=classifier,
            window=train_at,
        )

    def _groups(self, features: FloatArray) -> FloatArray:
        """(n, n_features) of all bands and rows, as (n_groups, n, n_features_a_group)."""
        raise NotImplementedError

    def _narrow(self) -> None:
        """From now on compute the best group alone."""
        raise NotImplementedError

    def fit(self, runs: list[Run]) -> None:
        self.spatial, self.features = self._all_rows, self._make_features(self.bands)
        super().fit(runs)

    def _train(self, examples: FloatArray, labels: IntArray) -> None:
        groups = self._groups(examples[:, -1])
        self.accuracies, self._group_weights = self._try(LDA("auto"), groups, labels)
        # Hundreds of slow fits: they wait for `explain`, which most folds never call.
        self._surveyed = (groups, labels) if self.survey else None
        self._best = int(self.accuracies.argmax())
        self._narrow()
        super()._train(groups[self._best][:, None], labels)

    def _chosen(self, features: FloatArray) -> FloatArray:
        return self._groups(features)[self._best]

    def _try(
        self, model: Model, groups: FloatArray, labels: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each group's validation accuracy, and its features' weights: (n_groups, n_a_group)."""
        weights = [
            feature_weights(own_copy(model).fit(x, labels), x, len(self.task.outputs)).mean(axis=0)
            for x in groups
        ]
        return Validation(labels, self.folds).accuracies(model, groups), np.array(weights)

    def _findings(self) -> tuple[dict[str, FloatArray], dict[str, FloatArray]]:
        """Accuracies and weights, by the name of the classifier."""
        accuracies, weights = {JUDGE: self.accuracies}, {JUDGE: self._group_weights}
        if self._surveyed:
            found = self._try(self._given, *self._surveyed)
            accuracies[self.survey], weights[self.survey] = found
        return accuracies, weights

    @property
    def _centres(self) -> list[float]:
        return [(low + high) / 2 for low, high in self.bands]

    @property
    def _places(self) -> FloatArray:
        """(n_rows, n_channels): takes a value of each row to its channel."""
        return np.eye(len(self.task.ch_names))[list(self._all_rows.sites)]


class BestBand(_BestGroup):
    """`Pointwise` on the one frequency band in which a shrunk `LDA` validates best.

    Parameters
    ----------
    task : Task
        What `build` was given.
    spatial : Spatial
        Mixes or picks the channels.
    features : callable
        `features(bands)` makes a stream with the output shape (n_bands * n_rows, m), band by band.
    classifier : estimator
        Takes feature vectors. It may be scikit-learn's or one of the blocks.
    train_at : float
        The time point that it trains on, in seconds from the cue.
    bands : list of (low, high) or None
        In Hz. None means 13 bands from 5 to 100 Hz, as far as the sampling rate allows.
    folds : int
        Of the inner cross-validation.
    survey : str
        A name for `classifier`. If given, `explain` also reports how it does on every candidate.

    Attributes
    ----------
    band : (low, high)
        After `fit`: the chosen band.
    """

    def _groups(self, features: FloatArray) -> FloatArray:
        return features.reshape(len(features), len(self.bands), -1).swapaxes(0, 1)

    def _narrow(self) -> None:
        self.band = self.bands[self._best]
        self.features = self._make_features([self.band])

    def explain(self) -> list[Insight]:
        (accuracies, weights), hertz = self._findings(), self._centres
        totals = {name: relative(table.sum(axis=1)) for name, table in weights.items()}
        insights = [
            *super().explain(),
            curve("Accuracy by frequency", hertz, "Frequency (Hz)", "Accuracy", accuracies),
            curve(
                "Absolute weight by frequency", hertz, "Frequency (Hz)", "Weight (relative)", totals
            ),
        ]
        for name, table in weights.items():
            if table.shape[1] == len(self._places):
                title = f"Absolute {name} weight in each candidate band"
                insights.append(channel_frequency(title, hertz, (table @ self._places).T))
        return insights


class BestChannel(_BestGroup):
    """`Pointwise` on all bands of the one row of `spatial` on which a shrunk `LDA` validates best.

    Parameters
    ----------
    task : Task
        What `build` was given.
    spatial : Spatial
        Mixes or picks the channels.
    features : callable
        `features(bands)` makes a stream with the output shape (n_bands * n_rows, m), band by band.
    classifier : estimator
        Takes feature vectors. It may be scikit-learn's or one of the blocks.
    train_at : float
        The time point that it trains on, in seconds from the cue.
    bands : list of (low, high) or None
        In Hz. None means 13 bands from 5 to 100 Hz, as far as the sampling rate allows.
    folds : int
        Of the inner cross-validation.
    survey : str
        A name for `classifier`. If given, `explain` also reports how it does on every candidate.
    """

    def _groups(self, features: FloatArray) -> FloatArray:
        return features.reshape(len(features), -1, len(self._all_rows.matrix)).transpose(2, 0, 1)

    def _narrow(self) -> None:
        best = slice(self._best, self._best + 1)
        self.spatial = Spatial(self._all_rows.matrix[best], self._all_rows.sites[best])

    def explain(self) -> list[Insight]:
        insights = super().explain()
        if self._all_rows.sites:
            (accuracies, weights), chance = self._findings(), 1 / len(self.task.outputs)
            maps = {name: (right - chance) @ self._places for name, right in accuracies.items()}
            insights.append(scalp("Accuracy above chance of each channel alone", maps))
            for name, table in weights.items():
                if table.shape[1] == len(self.bands):
                    title = f"Absolute {name} weight at each candidate channel"
                    insights.append(channel_frequency(title, self._centres, self._places.T @ table))
        return insights
