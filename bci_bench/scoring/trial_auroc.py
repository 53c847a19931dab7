"""The AUROC of one score a trial, between two classes, averaged over folds."""

import numpy as np
import scipy

from bci_bench.protocol import FloatArray, IntArray


def margin_ranks(scores: FloatArray) -> IntArray:
    """Ranks from 0 of the second class's score less the first's; equal margins share one.

    scores: (n_trials, 2); returns (n_trials,).
    """
    second, first = scores[:, 1].astype(float) / 2, -scores[:, 0].astype(float) / 2
    margins = second + first
    # What the sum rounds away (Knuth's TwoSum) still orders probabilities such as 1e-20 and 1e-30.
    part = margins - second
    lost = (second - (margins - part)) + (first - part)
    return np.unique(np.column_stack([margins, lost]) + 0.0, axis=0, return_inverse=True)[1]


def mean_auroc(ranks: IntArray, labels: IntArray, folds: IntArray) -> FloatArray:
    """The mean over the folds that hold both classes; 0.5 if there is none.

    ranks, folds: (n_trials,); labels: (..., n_trials), 0 or 1; returns (...).
    """
    total = n_folds = np.zeros(labels.shape[:-1])
    for members in _members(folds):
        n_second = labels[..., members].sum(axis=-1)
        n_pairs = n_second * (len(members) - n_second)
        in_fold = scipy.stats.rankdata(ranks[members])
        wins = labels[..., members] @ in_fold - n_second * (n_second + 1) / 2
        total, n_folds = total + wins / np.maximum(n_pairs, 1), n_folds + (n_pairs > 0)
    return np.where(n_folds > 0, total / np.maximum(n_folds, 1), 0.5)


def scored_folds(labels: IntArray, folds: IntArray) -> list[IntArray]:
    """The trials of each fold that holds both classes."""
    return [members for members in _members(folds) if np.ptp(labels[members])]


def auroc_pulls(ranks: IntArray, labels: IntArray, folds: IntArray) -> FloatArray:
    """Each trial's influence on `mean_auroc`. Their squares sum to DeLong's variance.

    All are (n_trials,).
    """
    pulls, scored = np.zeros(len(labels)), scored_folds(labels, folds)
    for members in scored:
        among_all = scipy.stats.rankdata(ranks[members])
        for label, sign in ((1, 1), (0, -1)):
            own = labels[members] == label
            beaten = (among_all[own] - scipy.stats.rankdata(ranks[members][own])) / (~own).sum()
            scale = np.sqrt(max(own.sum() * (own.sum() - 1), 1)) * len(scored)
            pulls[members[own]] = sign * (beaten - beaten.mean()) / scale
    return pulls


def auroc_tail(auroc: float, labels: IntArray, folds: IntArray) -> float:
    """An upper bound on the chance that scores in random order do this well.

    Mann and Whitney's statistic is sub-Gaussian with its own variance, with ties or without.
    """
    return float(np.exp(-(max(auroc - 0.5, 0) ** 2) / (2 * _null_variance(labels, folds))))


def lowest_convicting_auroc(labels: IntArray, folds: IntArray, risk: float) -> float | None:
    """Where `auroc_tail` falls below `risk`."""
    auroc = 0.5 + float(np.sqrt(-2 * _null_variance(labels, folds) * np.log(risk)))
    return auroc if auroc < 1 else None


def _null_variance(labels: IntArray, folds: IntArray) -> float:
    counts = np.array([np.bincount(labels[members]) for members in scored_folds(labels, folds)])
    return float(((counts.sum(axis=1) + 1) / (12 * counts.prod(axis=1))).sum() / len(counts) ** 2)


def _members(folds: IntArray) -> list[IntArray]:
    return [np.flatnonzero(folds == fold) for fold in np.unique(folds)]
