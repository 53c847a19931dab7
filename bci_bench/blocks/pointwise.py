"""The classic decoder: features flow from the signal, and each time point is classified."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from bci_bench.blocks.estimator import own_copy
from bci_bench.blocks.first_feature import first_feature_insights, first_selected
from bci_bench.blocks.insights import feature_weights, scalp, weight_insights
from bci_bench.blocks.models import Model, ordered_scores, warn_of_failed_points
from bci_bench.blocks.spatial import CSP, Spatial
from bci_bench.blocks.stream import Chain, Clock, Hold, Stream
from bci_bench.blocks.trials import (
    all_labels,
    cut,
    require_cues,
    require_two_classes,
    trial_columns,
    within_trial,
)
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Skip, Task


class Pointwise:
    """A decoder for cued tracks that classifies the feature vector of each time point.

    The signal passes through `prefilter`, `spatial`, `features` and `classifier`, in that order. It
    trains on all trials, also those marked as artifacts.

    Parameters
    ----------
    task : Task
        What `build` was given.
    prefilter : Stream or None
        Filters every channel.
    spatial : Spatial or None
        Mixes or picks the channels. A `CSP` is fitted first.
    features : Stream
        Turns the signal into feature vectors, one in each column.
    classifier : estimator
        Takes feature vectors. It may be scikit-learn's or one of the blocks. A copy is trained.
    window : (start, stop) or float
        The time points that it trains on, or just one, in seconds from the cue.
    csp_window : (start, stop) or None
        What a `CSP` trains on, in seconds from the cue. None means `window`.
    every : int
        It trains on one in so many of those feature vectors.

    Examples
    --------
    >>> features = Chain(Power(task.sfreq, 2.0), Log())
    >>> Pointwise(task, spatial=CSP(), features=features, classifier=LDA(), window=(2.5, 4))
    """

    def __init__(
        self,
        task: Task,
        *,
        prefilter: Stream | None = None,
        spatial: Spatial | None = None,
        features: Stream,
        classifier: Model,
        window: float | Sequence[float],
        csp_window: Sequence[float] | None = None,
        every: int = 1,
    ) -> None:
        require_cues(task)
        n_channels = len(task.ch_names)
        self.task = task
        self.prefilter = prefilter or Chain()
        self.spatial = spatial or Spatial(np.eye(n_channels), range(n_channels))
        self.features, self.classifier, self.every = features, classifier, every
        self._given = classifier
        self.window = within_trial(task, window)
        self.csp_window = within_trial(task, csp_window) if csp_window else self.window
        self._first_feature: list[Insight] = []
        self._hold = Hold(len(task.outputs))
        self._clock = Clock(self._stream.step)

    @property
    def _stream(self) -> Stream:
        return Chain(self.prefilter, self.spatial, self.features)

    def fit(self, runs: list[Run]) -> None:
        runs = [run for run in runs if len(run.cues)]
        examples, labels = self._examples(runs)
        if (examples[:, -1] == examples[0, -1]).all():
            raise Skip("the channels that it uses are flat in the training windows")
        self._train(examples, labels)
        self._first_feature = self._map_first_feature(runs, examples, labels)
        self.start_run()

    def _map_first_feature(
        self, runs: list[Run], examples: FloatArray, labels: IntArray
    ) -> list[Insight]:
        """Only where a feature is one frequency at one channel, as recorded."""
        first, hertz = first_selected(self.classifier), self.features.frequencies
        sites, everywhere = self.spatial.sites, np.eye(len(self.task.ch_names))
        if (
            first is None
            or examples.shape[2] != len(hertz) * len(sites)
            or not np.array_equal(self.spatial.matrix, everywhere[list(sites)])
        ):
            return []
        if sites != tuple(range(len(everywhere))):
            unpicked = copy(self)
            unpicked.spatial = Spatial(everywhere)
            try:
                examples, labels = unpicked._examples(runs)
            except ValueError:  # a stream made for just so many rows
                return []
        features = examples.mean(axis=1).reshape(len(labels), len(hertz), -1)
        frequency, row = divmod(first, len(sites))
        return first_feature_insights(self.task, hertz, (frequency, sites[row]), features, labels)

    def _examples(self, runs: list[Run]) -> tuple[FloatArray, IntArray]:
        """Features, (n_trials, n_times, n_features), as a test run would give them, and labels."""
        sfreq, stream, labels = self.task.sfreq, self._stream, all_labels(runs)
        cues = np.concatenate([run.cues for run in runs])
        usable = cues + round(self.window[0] * sfreq) >= stream.needs
        if stream.needs and usable.mean() < 0.5:
            before = stream.needs / sfreq - self.window[0]
            raise Skip(f"its baseline needs {before:.1f} s before the cue, which these trials lack")
        if not stream.needs:
            usable[:] = True
        require_two_classes(labels[usable])

        if isinstance(self.spatial, CSP):
            filtered = [self.prefilter.whole(run.signal) for run in runs]
            windows = [
                cut(signal, trial_columns(run.cues, self.csp_window, sfreq, self.prefilter.step))
                for run, signal in zip(runs, filtered, strict=True)
            ]
            self.spatial.fit(np.concatenate(windows), labels)
            outputs = (self.features.whole(self.spatial(signal)) for signal in filtered)
        else:
            outputs = (stream.whole(run.signal) for run in runs)
        examples = [
            output.T[trial_columns(run.cues, self.window, sfreq, stream.step)]
            for run, output in zip(runs, outputs, strict=True)
        ]
        return np.concatenate(examples)[usable], labels[usable]

    def _train(self, examples: FloatArray, labels: IntArray) -> None:
        points = examples.reshape(-1, examples.shape[2])[:: self.every]
        self.classifier = own_copy(self._given)
        self.classifier.fit(points, np.repeat(labels, examples.shape[1])[:: self.every])
        warn_of_failed_points(self.classifier)
        self._weights = feature_weights(self.classifier, points, len(self.task.outputs))

    def _chosen(self, features: FloatArray) -> FloatArray:
        """Those of the features offered to `_train` that the stream still gives after it."""
        return features

    def start_run(self) -> None:
        for part in (self._stream, self._clock, self._hold):
            part.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        features = self._stream(signal)
        n = signal.shape[1]
        return self._hold(self._scores(features.T), self._clock.ticks(n), n)

    def _scores(self, features: FloatArray) -> FloatArray:
        return ordered_scores(self.classifier, features, len(self.task.outputs))

    def explain(self) -> list[Insight]:
        frequencies = self.features.frequencies
        shape = (len(self._weights), -1, len(frequencies) or 1, len(self.spatial.matrix))
        insights = []
        if isinstance(self.spatial, CSP):
            names = self.spatial.names(self.task.outputs)
            patterns = dict(zip(names, self.spatial.patterns, strict=True))
            insights.append(scalp("CSP patterns", patterns, signed=True))
        if self._weights.shape[1] % (shape[2] * shape[3]) == 0:  # else rows cannot be traced back
            weights = self._weights.reshape(shape).sum(axis=1)
            insights += weight_insights(self.task, weights, frequencies, self.spatial.sites)
        return insights + self._first_feature
