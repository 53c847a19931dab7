"""The window after a flash, and a classifier of its waveform."""

from typing import Any, Self

import numpy as np
from scipy.linalg import solve
from sklearn.covariance import ledoit_wolf_shrinkage

from bci_bench.blocks.models import Classifier
from bci_bench.blocks.trials import decision_time
from bci_bench.protocol import FloatArray, IntArray, Skip, Task


def flash_windows(task: Task, rate: float | None = None) -> dict[str, Any]:
    """Keywords for `Windowed` that give one window a cue, from the cue to its decision.

    Parameters
    ----------
    task : Task
        What `build` was given.
    rate : float or None
        Samples are dropped, down to no fewer than so many a second. Filter below half of it.

    Returns
    -------
    dict
    """
    end = decision_time(task)
    if task.kind != "cued" or end <= 0:
        raise Skip("it needs trials that go on after a cue")
    return {
        "length": end,
        "answer_at": end,
        "decimate": max(1, int(task.sfreq / (rate or task.sfreq))),
    }


class ToeplitzLDA(Classifier):
    """LDA on windows, for noise whose statistics are the same throughout the window.

    The covariance of two samples then depends only on their lag, so it is averaged over all pairs
    with that lag, and tapered linearly (Sosulski and Tangermann 2022). It is a model for
    `Windowed`. Give it few samples: it solves for every channel at every time.
    """

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        self.classes_, indices, counts = np.unique(labels, return_inverse=True, return_counts=True)
        means = np.stack([examples[indices == k].mean(axis=0) for k in range(len(counts))])
        noise = examples - means[indices]
        n, n_channels, n_times = noise.shape
        spread = noise.std(axis=(0, 2))[:, None]
        scale = 1 / np.where(spread > 1e-6 * spread.max(), spread, np.inf)
        by_time = np.ascontiguousarray((noise * scale).transpose(2, 0, 1))
        rows = by_time.reshape(-1, n_channels)
        # Dividing every lag's sum by the same count is the taper.
        lagged = np.stack([rows[: len(rows) - k * n].T @ rows[k * n :] for k in range(n_times)])
        both_ways = np.concatenate([lagged[:0:-1].mT, lagged]) / len(rows)
        times = np.arange(n_times)
        blocks = both_ways[times - times[:, None] + n_times - 1]
        covariance = blocks.transpose(2, 0, 3, 1).reshape(n_channels * n_times, -1)
        shrinkage = max(ledoit_wolf_shrinkage((noise * scale).reshape(n, -1)), 1e-6)
        covariance *= 1 - shrinkage
        covariance[np.diag_indices_from(covariance)] += shrinkage
        centre = examples.mean(axis=0)
        offsets = ((means - centre) * scale).reshape(len(means), -1)
        weights = solve(covariance, offsets.T, assume_a="pos").T.reshape(means.shape) * scale
        self.coef_ = weights.reshape(len(means), -1)
        self.intercept_ = np.log(counts / n) - np.sum(weights * (means + centre) / 2, axis=(1, 2))
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        return examples.reshape(len(examples), -1) @ self.coef_.T + self.intercept_
