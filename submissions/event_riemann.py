"""Low-pass bank, delayed samples and band covariances, smoothed and stacked for each event.

Each view of the signal has its own ridge regression, since they need very different penalties.
A logistic regression then weighs all views' scores for all events, as they are now and smoothed
over the recent past. It learns from scores of left-out blocks, so it trusts a view only as far as
that view holds on new signal. Unlike the reference methods it can thus use the order of events.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.blocks.events.gate import AmplitudeGate
from bci_bench.blocks.events.logistic import EventLogistic
from bci_bench.blocks.events.points import choose_points, read_points, require_events
from bci_bench.blocks.events.ridge import BlockedRidge
from bci_bench.blocks.events.views import covariance_view, delayed_view, lowpass_view
from bci_bench.blocks.filters import Band, ExponentialAverage
from bci_bench.blocks.insights import curve
from bci_bench.blocks.stream import Chain, Clock, FilterBank, Hold, Stream, to_samples
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Task

KINDS = ("events",)


def build(
    task: Task,
    cutoffs: Sequence[float] = (1, 2, 3, 4, 6, 8, 12, 16, 24, 49),
    delays: Sequence[float] = (0.1, 0.2, 0.35, 0.5, 0.7, 1.0),  # seconds
    bands: Sequence[Band] = ((1, 8), (8, 15), (15, 30), (30, 70)),
    length: float = 0.5,  # seconds in a covariance
    components: int = 16,  # spatial components in a covariance
    smoothing: Sequence[float] = (0.2, 1.0),  # time constants in seconds
    vote: bool = True,  # pull the stack towards a plain vote of the views, not towards zero
    c: float = 0.1,
    step: float = 0.025,  # seconds between answers
) -> "EventRiemann":
    require_events(task)
    if not (cutoffs or delays or bands):
        raise ValueError("give cutoffs, delays or bands: with none there is nothing to look at")
    return EventRiemann(task, cutoffs, delays, bands, length, components, smoothing, vote, c, step)


@dataclass
class EventRiemann:
    task: Task
    cutoffs: Sequence[float]
    delays: Sequence[float]
    bands: Sequence[Band]
    length: float
    components: int
    smoothing: Sequence[float]
    vote: bool
    c: float
    step: float

    def _views(self, runs: list[Run], step: int) -> dict[str, Stream]:
        sfreq = self.task.sfreq
        views: dict[str, Stream] = {}
        if self.cutoffs:
            views["low-pass bank"] = lowpass_view(sfreq, self.cutoffs, step)
        if self.delays:
            views["delayed samples"] = delayed_view(sfreq, self.delays, step)
        if self.bands:
            settings = (self.length, self.components, step)
            by_band = [covariance_view(runs, sfreq, band, *settings) for band in self.bands]
            views["covariances"] = FilterBank(by_band)
        return views

    def fit(self, runs: list[Run]) -> None:
        sfreq, n_events = self.task.sfreq, len(self.task.outputs)
        step = to_samples(self.step, sfreq)
        # Every step is a point, because the smoothers need scores without gaps.
        points = choose_points(runs, sfreq, step / sfreq, sys.maxsize, step)
        gate = AmplitudeGate(sfreq, threshold=5, clip=True).fit(runs)
        runs = [replace(run, signal=gate.whole(run.signal).astype(np.float32)) for run in runs]

        views = self._views(runs, step)
        ridges = [BlockedRidge() for _ in views]
        left_out = [
            ridge.fit_predict(read_points(view, runs, points), points.targets)
            for view, ridge in zip(views.values(), ridges, strict=True)
        ]
        self.correlations = {name: r.correlation for name, r in zip(views, ridges, strict=True)}

        averages = [ExponentialAverage(1 - np.exp(-step / sfreq / t)) for t in self.smoothing]
        smoothers = FilterBank([Chain(), *averages])
        run_ends = np.cumsum([len(columns) for columns in points.columns])
        by_run = np.split(np.hstack(left_out).T, run_ends[:-1], axis=1)
        scores = np.hstack([smoothers.whole(run_scores) for run_scores in by_run]).T

        # A few dozen events cannot settle so many weights. Start from each view's present score
        # for the event itself, as loud as it was right, and let the data move away from that.
        votes = np.hstack([np.diag(np.maximum(ridge.correlation, 0.01)) for ridge in ridges])
        prior = np.hstack([votes, np.zeros((n_events, votes.shape[1] * len(averages)))])
        self.stack = EventLogistic(self.c)
        self.stack.fit(scores, points.targets, points.weights, prior if self.vote else None)

        scorers = [Chain(*pair) for pair in zip(views.values(), ridges, strict=True)]
        self.stream = Chain(gate, FilterBank(scorers), smoothers)
        self.clock, self.hold = Clock(step), Hold(n_events)

    def start_run(self) -> None:
        for part in (self.stream, self.clock, self.hold):
            part.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        n = signal.shape[1]
        return self.hold(self.stack.probabilities(self.stream(signal)), self.clock.ticks(n), n)

    def explain(self) -> list[Insight]:
        title, events = "What each view knows of each event", range(1, len(self.task.outputs) + 1)
        return [curve(title, events, "Event (column)", "Left-out correlation", self.correlations)]
