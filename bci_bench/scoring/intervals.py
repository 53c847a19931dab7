"""95% intervals: of one subject's score over trials, and of a mean over subjects."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.kappa import kappa_from_counts
from bci_bench.scoring.student import t_critical

ALPHA = 0.05
N_RESAMPLES = 1999
MIN_SUBJECTS_TO_RESAMPLE = 20


def trial_interval(
    confusion: IntArray, metric: str, rng: np.random.Generator
) -> tuple[float, float]:
    """The Bayesian bootstrap of kappa or accuracy over the trials of one confusion matrix.

    Half a right and half a wrong trial are added, or a perfect score would seem certain.

    confusion: (n_classes, n_classes).
    """
    n_classes = len(confusion)
    prior = np.where(np.eye(n_classes, dtype=bool), 1, 1 / (n_classes - 1)) / (2 * n_classes)
    weights = rng.standard_gamma(confusion + prior, (N_RESAMPLES, n_classes, n_classes))
    shares = np.concatenate([confusion[None], weights])
    shares = shares / shares.sum(axis=(1, 2), keepdims=True)
    scores = np.trace(shares, axis1=1, axis2=2)
    if metric == "kappa":
        scores = kappa_from_counts(scores, (shares.sum(axis=1) * shares.sum(axis=2)).sum(axis=1), 1)
    low, high = np.quantile(scores[1:], [ALPHA / 2, 1 - ALPHA / 2])
    return float(min(low, scores[0])), float(max(high, scores[0]))


def mean_interval(values: FloatArray, rng: np.random.Generator) -> tuple[float, float]:
    """Student's interval of a mean, or for many values the symmetric studentised bootstrap.

    With few values a resample can hold nearly equal ones alone, and the bootstrap explodes.

    values: (n_subjects,), two or more.
    """
    n, mean = len(values), values.mean()
    critical = t_critical(ALPHA, n - 1)
    if n >= MIN_SUBJECTS_TO_RESAMPLE:
        resamples = rng.choice(values, (N_RESAMPLES, n))
        errors = resamples.std(axis=1, ddof=1) / np.sqrt(n)
        if (varied := errors > 1e-12).any():
            t = np.abs(resamples.mean(axis=1) - mean)[varied] / errors[varied]
            critical = float(np.quantile(t, 1 - ALPHA))
    reach = critical * values.std(ddof=1) / np.sqrt(n)
    return float(mean - reach), float(mean + reach)
