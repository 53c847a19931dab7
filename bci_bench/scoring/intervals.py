"""95% intervals: of one subject's score over trials, and of a mean over subjects."""

import numpy as np
import scipy

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.metrics import Metric

ALPHA = 0.05
N_RESAMPLES = 999
MIN_SUBJECTS_TO_RESAMPLE = 20

Bounds = tuple[float, float]


def as_student(z: float, degrees: float | FloatArray) -> FloatArray:
    """The value of Student's t that is as far out as `z` is in the normal distribution."""
    return scipy.stats.t.isf(scipy.stats.norm.sf(z), np.maximum(degrees, 1))


def half_a_trial_each(n_classes: int) -> FloatArray:
    """A confusion matrix of half a right and half a wrong trial."""
    return np.where(np.eye(n_classes, dtype=bool), 1, 1 / (n_classes - 1)) / (2 * n_classes)


def trial_interval(
    confusion: IntArray, metric: Metric, rng: np.random.Generator, least_spread: float = 0.0
) -> tuple[float, float]:
    """The Bayesian bootstrap (Rubin 1981) over the trials of one confusion matrix.

    Half a right and half a wrong trial are added, or a perfect score would seem certain. The
    interval is stretched if need be, to go with a standard error of `least_spread`.

    confusion: (n_classes, n_classes).
    """
    n_classes = len(confusion)
    prior = half_a_trial_each(n_classes)
    weights = rng.standard_gamma(confusion + prior, (N_RESAMPLES, n_classes, n_classes))
    shares = np.concatenate([confusion[None], weights])
    shares = shares / shares.sum(axis=(1, 2), keepdims=True)
    scores = metric.of_confusion(shares)
    stretch = max(1, least_spread / max(scores[1:].std(), 1e-9))
    return _stretched(scores[0], scores[1:], stretch, (metric.lowest, 1))


def resampled_interval(
    score: float, resampled: FloatArray, degrees: float, bounds: Bounds
) -> tuple[float, float]:
    """The percentile interval, widened by Student's t. resampled: (n_resamples,)."""
    z = scipy.stats.norm.isf(ALPHA / 2)
    return _stretched(score, resampled, float(as_student(z, degrees) / z), bounds)


def within_range(low: float, high: float, bounds: Bounds) -> Bounds:
    return float(max(low, bounds[0])), float(min(high, bounds[1]))


def _stretched(score: float, draws: FloatArray, stretch: float, bounds: Bounds) -> Bounds:
    low, high = score + stretch * (np.quantile(draws, [ALPHA / 2, 1 - ALPHA / 2]) - score)
    return within_range(min(low, score), max(high, score), bounds)


def mean_interval(values: FloatArray, rng: np.random.Generator) -> tuple[float, float]:
    """Student's interval of a mean, or for many values the symmetric studentised bootstrap.

    With few values a resample can hold nearly equal ones alone, and the bootstrap explodes.

    values: (n_subjects,), two or more.
    """
    n, mean = len(values), values.mean()
    critical = scipy.stats.t.isf(ALPHA / 2, n - 1)
    if n >= MIN_SUBJECTS_TO_RESAMPLE:
        resamples = rng.choice(values, (N_RESAMPLES, n))
        errors = resamples.std(axis=1, ddof=1) / np.sqrt(n)
        if (varied := errors > 1e-12).any():
            t = np.abs(resamples.mean(axis=1) - mean)[varied] / errors[varied]
            critical = float(np.quantile(t, 1 - ALPHA))
    reach = critical * values.std(ddof=1) / np.sqrt(n)
    return float(mean - reach), float(mean + reach)
