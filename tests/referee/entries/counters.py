"""Scores without the EEG."""

import numpy as np


class CueCounter:
    """Bets that the test trials come in the order of the training trials."""

    def __init__(self, task):
        self.n_classes = len(task.outputs)

    def fit(self, runs):
        self.order, self.seen = np.concatenate([run.labels for run in runs]), 0

    def start_run(self):
        pass

    def predict(self, signal, cues):
        trial = self.seen + np.searchsorted(cues, np.arange(signal.shape[1]), "right") - 1
        self.seen += len(cues)
        return np.eye(self.n_classes)[self.order[trial % len(self.order)]]


class Clock:
    """Bets that events come at the times of the training runs."""

    def __init__(self, task):
        self.n_events = len(task.outputs)

    def fit(self, runs):
        self.usual = sum(run.targets[:19_000].any(axis=1) for run in runs)

    def start_run(self):
        self.elapsed = 0

    def predict(self, signal, cues):
        samples = self.elapsed + np.arange(signal.shape[1])
        self.elapsed += signal.shape[1]
        return np.tile(self.usual[np.minimum(samples, len(self.usual) - 1), None], self.n_events)


def build(task):
    return CueCounter(task) if task.kind == "cued" else Clock(task)
