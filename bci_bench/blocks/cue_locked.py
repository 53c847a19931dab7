"""Decoders that follow each trial from its cue, with a classifier for every instant."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from bci_bench.blocks.adaptive import StepwiseRidge, View
from bci_bench.blocks.insights import curve
from bci_bench.blocks.models import Model
from bci_bench.blocks.stream import Chain, Hold, Stream
from bci_bench.blocks.trials import all_labels, require_separate_trials
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Skip, Task

BANDS = ((7, 10), (9, 12), (11, 15), (14, 20), (19, 26), (25, 35))


def instants(task: Task, step: float) -> IntArray:
    """When to answer, in samples since the cue: about every `step` seconds, to the trial's end."""
    if task.window[1] < step:
        raise Skip(f"it first answers {step:g} s after the cue, when these trials are over")
    length = round(task.window[1] * task.sfreq)
    return np.linspace(0, length, round(task.window[1] / step) + 1)[1:].astype(int)


class CueLocked:
    """Base of decoders that add up the scores of several views of each trial.

    A subclass gives `fit`. Between trials every score is zero. A cue ends the last trial, so
    `fit` should call `require_separate_trials`.

    Parameters
    ----------
    task : Task
        What `build` was given.
    views : list of View
        Each turns the trial so far into features.
    models : list
        One for each view. `scores(features, steps)` returns the shape (n_steps, n_outputs).
    ends : ndarray of int, shape (n_steps,)
        When it answers, in samples since the cue.
    spatial : Stream
        Mixes the channels first.
    """

    def __init__(
        self, task: Task, views: list[View], models: list[Model], ends: IntArray, spatial: Stream
    ) -> None:
        self.task, self.ends, self.spatial = task, ends, spatial
        self.views, self.models = views, models
        self.hold = Hold(len(task.outputs))

    def start_run(self) -> None:
        for view in self.views:
            view.bank.reset()
        self.hold.reset()
        self.trials: list[FloatArray] = []  # each view's signal since the cue
        self.elapsed = 0

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        signal = self.spatial(signal)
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
            self._end_trial()
        return answers

    def _end_trial(self) -> None:
        for view, trial in zip(self.views, self.trials, strict=True):
            view.adapt(trial)
        self.trials = []

    def _scores(self, due: IntArray) -> FloatArray:
        scores = np.zeros((len(due), len(self.task.outputs)))
        if len(due):
            steps = slice(due[0], due[-1] + 1)
            for view, model, trial in zip(self.views, self.models, self.trials, strict=True):
                scores += model.scores(view.features(trial, steps), steps)
        return scores


class AdaptiveRiemann(CueLocked):
    """A `CueLocked` decoder with a `StepwiseRidge` for each view.

    Parameters
    ----------
    task : Task
        What `build` was given.
    views : dict of View
        By the names that its figure shows.
    ends : ndarray of int, shape (n_steps,)
        When it answers, in samples since the cue.
    recency : float
        The weight of a training session, relative to the one after it.
    penalties : list of float
        The ridge penalties to try, in units of the features' mean eigenvalue.
    spatial : Stream or None
        Mixes the channels first.
    """

    def __init__(
        self,
        task: Task,
        views: dict[str, View],
        ends: IntArray,
        recency: float,
        penalties: Sequence[float],
        spatial: Stream | None = None,
    ) -> None:
        models = [StepwiseRidge(len(task.outputs), penalties) for _ in views]
        super().__init__(task, list(views.values()), models, ends, spatial or Chain())
        self.names, self.recency = list(views), recency

    def fit(self, runs: list[Run]) -> None:
        runs = [run for run in runs if len(run.cues)]
        require_separate_trials(self.task, runs)
        labels = all_labels(runs)
        days = [
            [(self.spatial(r.signal), r.cues) for r in day]
            for _, day in groupby(runs, lambda r: r.session)
        ]
        sizes = [sum(len(cues) for _, cues in day) for day in days]
        weights = np.repeat(self.recency ** np.arange(len(days))[::-1], sizes)
        for view, model in zip(self.views, self.models, strict=True):
            model.fit(np.concatenate([view.rehearse(day) for day in days]), labels, weights)
        self.start_run()

    def explain(self) -> list[Insight]:
        lines = {n: model.correlation for n, model in zip(self.names, self.models, strict=True)}
        title, times = "What each view knows of the class", self.ends / self.task.sfreq
        return [curve(title, times, "Time from the cue (s)", "Leave-one-out correlation", lines)]
