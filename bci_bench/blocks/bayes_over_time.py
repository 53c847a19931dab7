"""Evidence gathered over a trial (Lemm, Schäfer and Curio 2004)."""

from itertools import combinations

import numpy as np

from bci_bench.blocks.insights import curve
from bci_bench.blocks.power import POWER_FLOOR
from bci_bench.blocks.stream import Stream
from bci_bench.blocks.trials import all_labels, require_cues, require_separate_trials
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Skip, Task


class BayesOverTime:
    """A decoder that gathers evidence through the trial (Lemm, Schäfer and Curio 2004).

    Each sample from the cue to the trial's end has one Gaussian for each class. Its weight is 0.5
    less the Bhattacharyya bound on its error, averaged over pairs of classes. The scores are the
    weighted mean of the class probabilities since the cue. Outside trials they are zero.

    Parameters
    ----------
    task : Task
        What `build` was given.
    features : Stream
        Gives a feature vector for every sample.
    """

    def __init__(self, task: Task, features: Stream) -> None:
        require_cues(task)
        if features.step != 1:
            raise ValueError("the features of BayesOverTime must keep the sampling rate")
        self.task, self.features = task, features
        self.n_times = round(task.window[1] * task.sfreq)
        if self.n_times < 1:
            raise Skip("it gathers evidence after the cue, when these trials are over")

    def fit(self, runs: list[Run]) -> None:
        runs = [run for run in runs if len(run.cues)]
        require_separate_trials(self.task, runs)
        labels, after = all_labels(runs), np.arange(self.n_times)
        trials = np.concatenate(
            [self.features.whole(run.signal).T[run.cues[:, None] + after] for run in runs]
        )
        if trials.var(axis=0).max() < POWER_FLOOR:
            raise Skip("the channels that it uses are flat in the training trials")
        self._classes = np.unique(labels)
        floor = 1e-6 * trials.var(axis=(0, 1)) + POWER_FLOOR
        gaussians = [_gaussians(trials[labels == label], floor) for label in self._classes]
        self._means, covariances = map(np.array, zip(*gaussians, strict=True))
        self._precisions = np.linalg.inv(covariances)
        self._log_volumes = np.linalg.slogdet(covariances)[1]
        bounds = [error_bound(*first, *second) for first, second in combinations(gaussians, 2)]
        self.weights = np.maximum(0.5 - np.mean(bounds, axis=0), 1e-12)
        self._weight_so_far = self.weights.cumsum()
        self.start_run()

    def start_run(self) -> None:
        self.features.reset()
        self._elapsed, self._evidence = self.n_times, np.zeros(len(self._classes))

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        before, *trials = np.split(self.features(signal).T, cues)
        answers = [self._follow(before)]
        for features in trials:
            self._elapsed, self._evidence = 0, np.zeros(len(self._classes))
            answers.append(self._follow(features))
        return np.concatenate(answers)

    def _follow(self, features: FloatArray) -> FloatArray:
        """features: (n, n_features), with no further cue among them; returns (n, n_outputs)."""
        answers = np.zeros((len(features), len(self.task.outputs)))
        n = min(len(features), self.n_times - self._elapsed)
        if n:
            now = slice(self._elapsed, self._elapsed + n)
            weighted = self._probabilities(features[:n], now) * self.weights[now, None]
            evidence = self._evidence + weighted.cumsum(axis=0)
            answers[:n, self._classes] = evidence / self._weight_so_far[now, None]
            self._elapsed, self._evidence = now.stop, evidence[-1]
        return answers

    def _probabilities(self, features: FloatArray, now: slice) -> FloatArray:
        gaps = features - self._means[:, now]
        distances = np.einsum("kti,ktij,ktj->kt", gaps, self._precisions[:, now], gaps)
        logs = -0.5 * (distances + self._log_volumes[:, now]).T
        likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
        return likelihoods / likelihoods.sum(axis=1, keepdims=True)

    def explain(self) -> list[Insight]:
        shown = np.unique(np.linspace(0, self.n_times - 1, 200).astype(int))
        times, lines = shown / self.task.sfreq, {"weight": self.weights[shown]}
        ylabel = "0.5 less the bound on its error"
        return [curve("Weight of each instant", times, "Time from cue (s)", ylabel, lines)]


def _gaussians(trials: FloatArray, floor: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Means and covariances by instant; with under two trials a feature, variances alone.

    trials: (n_trials, n_times, n_features); floor: (n_features,), added to the variances.
    """
    n_trials, _, n_features = trials.shape
    means = trials.mean(axis=0)
    centred = (trials - means).swapaxes(0, 1)
    covariances = centred.mT @ centred / max(n_trials - 1, 1)
    if n_trials < 2 * n_features:
        covariances *= np.eye(n_features)
    return means, covariances + np.diag(floor)


def error_bound(
    mean: FloatArray, covariance: FloatArray, other_mean: FloatArray, other_covariance: FloatArray
) -> FloatArray:
    """Bhattacharyya's bound on the error between two equally likely Gaussians.

    Means: (..., n_features); covariances: (..., n_features, n_features); returns (...).
    """
    gap, pooled = mean - other_mean, (covariance + other_covariance) / 2
    own, other, both = (np.linalg.slogdet(c)[1] for c in (covariance, other_covariance, pooled))
    apart = np.vecdot(gap, np.linalg.solve(pooled, gap[..., None])[..., 0])
    return 0.5 * np.exp(-apart / 8 - (both - (own + other) / 2) / 2)
