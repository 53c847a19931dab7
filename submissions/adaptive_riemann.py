"""Band covariances grown from the cue plus slow potentials, recentred after every trial.

Two views of the trial so far each have a ridge classifier for every instant, and their scores are
added, each as loud as it was right on left-out training trials. Both measure against a running
mean of the trials already played, which takes out most of the change between days without labels.
The slow view takes whatever differs between classes, the response to the cue and eye movements
included; `slow=None` leaves the rhythms alone.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from bci_bench.blocks.adaptive import Rhythms, StepwiseRidge, View, Waveform
from bci_bench.blocks.filters import Band
from bci_bench.blocks.insights import curve
from bci_bench.blocks.stream import Hold
from bci_bench.blocks.trials import all_labels
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Skip, Task

KINDS = ("cued",)
BANDS = ((7, 10), (9, 12), (11, 15), (14, 20), (19, 26), (25, 35))


def build(
    task: Task,
    bands: Sequence[Band] = BANDS,
    slow: Band | None = (0.3, 4),
    memory: float | None = 40,  # trials in the running reference; None: no adapting
    recency: float = 0.5,  # a training session's weight, against the one after it
    onset: float = 0.5,  # seconds after the cue from which the rhythms count
    span: float | None = None,  # seconds of a sliding window; None: grow from the cue
    shrinkage: float = 0.05,
    penalties: Sequence[float] = (1, 3, 10),
    step: float = 0.2,  # seconds between answers
) -> "AdaptiveRiemann":
    if task.window[1] < step:
        raise Skip(f"it first answers {step:g} s after the cue, when these trials are over")
    length = int(task.window[1] * task.sfreq)
    ends = np.linspace(0, length, round(task.window[1] / step) + 1)[1:].astype(int)
    views: dict[str, View] = {}
    if bands:
        views["rhythms"] = Rhythms(
            task.sfreq, bands, ends, memory=memory, onset=onset, span=span, shrinkage=shrinkage
        )
    if slow:
        views["slow potentials"] = Waveform(task.sfreq, slow, ends, memory=memory)
    return AdaptiveRiemann(task, views, ends, recency, penalties)


class AdaptiveRiemann:
    def __init__(
        self,
        task: Task,
        views: dict[str, View],
        ends: IntArray,
        recency: float,
        penalties: Sequence[float],
    ) -> None:
        self.task, self.ends, self.recency = task, ends, recency
        self.names, self.views = list(views), list(views.values())
        self.models = [StepwiseRidge(len(task.outputs), penalties) for _ in views]
        self.hold = Hold(len(task.outputs))

    def fit(self, runs: list[Run]) -> None:
        runs = [run for run in runs if len(run.cues)]
        labels = all_labels(runs)
        days = [[(r.signal, r.cues) for r in day] for _, day in groupby(runs, lambda r: r.session)]
        sizes = [sum(len(cues) for _, cues in day) for day in days]
        weights = np.repeat(self.recency ** np.arange(len(days))[::-1], sizes)
        for view, model in zip(self.views, self.models, strict=True):
            model.fit(np.concatenate([view.rehearse(day) for day in days]), labels, weights)
        self.start_run()

    def start_run(self) -> None:
        for view in self.views:
            view.bank.reset()
        self.hold.reset()
        self.trials: list[FloatArray] = []  # each view's signal since the cue
        self.elapsed = 0

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        before, *after_cues = np.split(signal, cues, axis=1)
        answers = [self._follow(before)]
        for piece in after_cues:
            self.hold.reset()
            self.elapsed = 0
            self.trials = [
                np.zeros((len(view.bank.blocks), len(signal), self.ends[-1])) for view in self.views
            ]
            answers.append(self._follow(piece))
        return np.concatenate(answers)

    def _follow(self, piece: FloatArray) -> FloatArray:
        """Answer samples that hold no further cue. Between trials every score is zero."""
        n = piece.shape[1]
        filtered = [view.split(view.bank(piece)) for view in self.views] if n else []
        answers = np.zeros((n, len(self.task.outputs)))
        if not n or not self.trials:
            return answers
        start, stop = self.elapsed, min(self.elapsed + n, self.ends[-1])
        for trial, bands in zip(self.trials, filtered, strict=True):
            trial[..., start:stop] = bands[..., : stop - start]
        due = np.flatnonzero((self.ends > start) & (self.ends <= stop))
        ticks = self.ends[due] - 1 - start
        answers[: stop - start] = self.hold(self._scores(due), ticks, stop - start)
        self.elapsed = stop
        if stop == self.ends[-1]:
            for view, trial in zip(self.views, self.trials, strict=True):
                view.adapt(trial)
            self.trials = []
        return answers

    def _scores(self, due: IntArray) -> FloatArray:
        scores = np.zeros((len(due), len(self.task.outputs)))
        if len(due):
            steps = slice(due[0], due[-1] + 1)
            for view, model, trial in zip(self.views, self.models, self.trials, strict=True):
                scores += model.scores(view.features(trial, steps), steps)
        return scores

    def explain(self) -> list[Insight]:
        lines = {n: model.correlation for n, model in zip(self.names, self.models, strict=True)}
        title, times = "What each view knows of the class", self.ends / self.task.sfreq
        return [curve(title, times, "Time from the cue (s)", "Leave-one-out correlation", lines)]
