"""Spatial filters that are learnt: common spatial patterns and EOG regression."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bci_bench.blocks.stream import Stream
from bci_bench.protocol import FloatArray, IntArray, Run, Skip, Task


class Spatial(Stream):
    """A spatial filter: the output is `matrix @ signal`.

    Parameters
    ----------
    matrix : ndarray, shape (n_out, n_channels)
        One filter in each row.
    sites : list of int
        The channel that each output row stands for, if any. Scalp maps use it.
    """

    def __init__(self, matrix: FloatArray, sites: Sequence[int] = ()) -> None:
        self.matrix = matrix
        self.sites = tuple(sites)

    def __call__(self, signal: FloatArray) -> FloatArray:
        return self.matrix @ signal


def csp_filters(own: FloatArray, total: FloatArray, pairs: int) -> FloatArray:
    """Common spatial patterns: the filters w with the least and most of w' own w / w' total w.

    Directions without signal are left out. Fewer pairs come back if too few directions remain.

    Parameters
    ----------
    own : ndarray, shape (n_channels, n_channels)
        The covariance of one class.
    total : ndarray, shape (n_channels, n_channels)
        The sum of all classes' covariances.
    pairs : int
        How many filters are taken from each end.

    Returns
    -------
    ndarray, shape (2 * pairs, n_channels)
        In rising order of that ratio. Rows i and -1 - i are partners.
    """
    if pairs < 1:
        raise ValueError(f"CSP needs at least one pair of filters, not {pairs}")
    variances, axes = np.linalg.eigh(total)
    live = variances > max(variances[-1] * 1e-10, 1e-20)
    if not live.any():
        raise Skip("every channel is flat in the training windows")
    whiten = (axes[:, live] / np.sqrt(variances[live])).T
    filters = np.linalg.eigh(whiten @ own @ whiten.T)[1].T @ whiten
    pairs = max(1, min(pairs, len(filters) // 2))
    return np.concatenate([filters[:pairs], filters[-pairs:]])


def spatial_patterns(filters: FloatArray, covariance: FloatArray) -> FloatArray:
    """How each filter's source shows on the scalp: `filters @ covariance`.

    Parameters
    ----------
    filters : ndarray, shape (n_filters, n_channels)
        One spatial filter in each row.
    covariance : ndarray, shape (n_channels, n_channels)
        Of the signal.

    Returns
    -------
    ndarray, shape (n_filters, n_channels)
        Each row is scaled so that its value of largest magnitude is 1.
    """
    patterns = filters @ covariance
    largest = np.abs(patterns).argmax(axis=1)
    return patterns / patterns[np.arange(len(patterns)), largest][:, None]


class CSP(Spatial):
    """Common spatial patterns, of each class against the sum of all. Call `fit` first.

    Two classes share one set of filters. A class's covariance is that of its joined windows. Flat
    and repeated channels do no harm.

    Parameters
    ----------
    pairs : int
        How many filters each class takes from each end. See `csp_filters`.
    shrinkage : float
        From 0 to 1: how far each covariance is pulled towards a multiple of the identity. It helps
        with many channels and few trials.

    Attributes
    ----------
    matrix, patterns : ndarray, shape (n_filters, n_channels)
        After `fit`: the filters, and their `spatial_patterns`.
    """

    def __init__(self, pairs: int = 1, shrinkage: float = 0.0) -> None:
        super().__init__(np.zeros((0, 0)))
        self.pairs, self.shrinkage = pairs, shrinkage

    def fit(self, windows: FloatArray, labels: IntArray) -> Self:
        """windows: (n_trials, n_channels, n_times); labels: (n_trials,)."""
        classes = np.unique(labels)
        covariances = np.array([self._covariance(windows[labels == label]) for label in classes])
        total = covariances.sum(axis=0)
        self.targets = classes[:1] if len(classes) == 2 else classes
        self.matrix = np.concatenate(
            [csp_filters(own, total, self.pairs) for own in covariances[: len(self.targets)]]
        )
        self.patterns = spatial_patterns(self.matrix, total)
        return self

    def _covariance(self, windows: FloatArray) -> FloatArray:
        mean = windows.mean(axis=(0, 2))
        moments = (windows @ windows.mT).mean(axis=0) / windows.shape[2] - np.outer(mean, mean)
        sphere = np.eye(len(mean)) * np.trace(moments) / len(mean)
        return (1 - self.shrinkage) * moments + self.shrinkage * sphere

    def names(self, outputs: Sequence[str]) -> list[str]:
        """A name for each filter: the class, and whether its power is low or high there."""
        pairs = len(self.matrix) // (2 * len(self.targets))
        ends = [f"low {i + 1}" for i in range(pairs)] + [f"high {pairs - i}" for i in range(pairs)]
        return [f"{outputs[target]}, {end}" for target in self.targets for end in ends]


class EOGRegression(Spatial):
    """Subtracts from each EEG channel what the EOG predicts of it (Schlögl et al. 2007).

    Call `fit(runs)` first. The output has the EEG rows only.

    Parameters
    ----------
    task : Task
        It must have EOG channels, so the submission must set `USES_EOG = True`.
    """

    def __init__(self, task: Task) -> None:
        self._is_eog = np.array(task.ch_types) == "eog"
        if not self._is_eog.any():
            raise Skip("EOG regression needs EOG channels, and this recording gives none")
        eeg = np.flatnonzero(~self._is_eog)
        super().__init__(np.eye(len(self._is_eog))[eeg], eeg.tolist())

    def fit(self, runs: Sequence[Run]) -> Self:
        """Least squares over all runs, each less its own mean."""
        scatter = np.sum([np.cov(r.signal, bias=True) * r.signal.shape[1] for r in runs], axis=0)
        eog = self._is_eog
        weights = np.linalg.lstsq(scatter[eog][:, eog], scatter[eog][:, ~eog])[0]
        self.matrix[:, eog] = -weights.T
        return self
