"""Exact AUROC and average precision."""

from dataclasses import dataclass
from itertools import permutations
from statistics import fmean

import numpy as np
import scipy

from bci_bench.protocol import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Ranking:
    """Where the positive samples of one event stand among the negative ones.

    For each distinct score of a positive sample, from high to low: how many positives have it,
    and how many negatives are above it or tied with it. Each array is (n_levels,).
    """

    positives: IntArray
    negatives_above: IntArray
    negatives_tied: IntArray
    n_negatives: int

    @property
    def auroc(self) -> float:
        """The chance that a positive sample outranks a negative one; a tie counts half."""
        lost = self.positives @ (self.negatives_above + self.negatives_tied / 2)
        return float(1 - lost / (int(self.positives.sum()) * self.n_negatives))

    @property
    def average_precision(self) -> float:
        found = self.positives.cumsum()
        precision = found / (found + self.negatives_above + self.negatives_tied)
        return float(self.positives @ precision / found[-1])

    def roc_curve(self) -> tuple[FloatArray, FloatArray]:
        """False and true positive rates at the corners of the curve."""
        found = self.positives.cumsum()
        false = np.column_stack([self.negatives_above, self.negatives_above + self.negatives_tied])
        true = np.column_stack([found - self.positives, found])
        return np.r_[0, false.ravel() / self.n_negatives, 1], np.r_[0, true.ravel() / found[-1], 1]


def rank(scores: FloatArray, targets: BoolArray) -> Ranking | None:
    """None if there is no positive or no negative sample, since AUROC then has no value.

    scores, targets: (n_samples,).
    """
    levels, counts = np.unique(scores[targets], return_counts=True)
    negatives = np.sort(scores[~targets])
    if not len(levels) or not len(negatives):
        return None
    up_to = negatives.searchsorted(levels, side="right")
    tied = up_to - negatives.searchsorted(levels, side="left")
    return Ranking(counts[::-1], (len(negatives) - up_to)[::-1], tied[::-1], len(negatives))


def auroc_between_events(scores: FloatArray, targets: BoolArray) -> float | None:
    """Hand and Till's one-against-one AUROC, over the pairs of events that are never true at once.

    None if there is no such pair. scores, targets: (n_samples, n_outputs).
    """
    during = targets.any(axis=1)
    scores, targets, aurocs = scores[during], targets[during], []
    for event, other in permutations(range(targets.shape[1]), 2):
        if not (targets[:, event] & targets[:, other]).any():
            either = targets[:, event] | targets[:, other]
            if ranking := rank(scores[either, event], targets[either, event]):
                aurocs.append(ranking.auroc)
    return fmean(aurocs) if aurocs else None


def auroc_by_shift(scores: FloatArray, targets: BoolArray) -> FloatArray:
    """The events' mean AUROC, with the targets rolled forward by every number of samples.

    scores, targets: (n_samples, n_outputs); returns (n_samples,).
    """
    n_samples, courses = len(scores), []
    for column, truth in zip(scores.T, targets.T, strict=True):
        if 0 < (n_true := int(truth.sum())) < n_samples:
            spectrum = np.fft.rfft(scipy.stats.rankdata(column)) * np.fft.rfft(truth).conj()
            wins = np.fft.irfft(spectrum, n_samples) - n_true * (n_true + 1) / 2
            courses.append(wins / (n_true * (n_samples - n_true)))
    return np.mean(courses, axis=0)
