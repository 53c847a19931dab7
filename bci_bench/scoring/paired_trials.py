"""Comparing rows on the very trials that all of them answered, by a paired bootstrap."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.intervals import ALPHA, N_RESAMPLES
from bci_bench.scoring.kappa import score_of_confusion


def draw_units(n_units: int, rng: np.random.Generator) -> FloatArray:
    """How often each resample holds each unit: (N_RESAMPLES, n_units).

    Drawing one fewer than there are undoes the bootstrap's too small variance.
    """
    drawn = rng.integers(n_units, size=(N_RESAMPLES, max(1, n_units - 1)))
    drawn += n_units * np.arange(N_RESAMPLES)[:, None]
    counts = np.bincount(drawn.ravel(), minlength=N_RESAMPLES * n_units)
    return counts.reshape(N_RESAMPLES, n_units).astype(float)


def resampled_scores(
    guesses: IntArray,
    labels: IntArray,
    units: IntArray,
    n_classes: int,
    metric: str,
    rng: np.random.Generator,
) -> FloatArray:
    """Kappa or accuracy on resamples of whole units. Equal generators pair two rows' resamples.

    guesses, labels, units: (n_trials,), units numbered from 0; returns (N_RESAMPLES,).
    """
    by_unit = np.zeros((units.max() + 1, n_classes, n_classes))
    np.add.at(by_unit, (units, labels, guesses), 1)
    return score_of_confusion(np.tensordot(draw_units(len(by_unit), rng), by_unit, 1), metric)


def told_apart(scores: FloatArray, resampled: FloatArray) -> IntArray:
    """1 where a row is shown to be above another, -1 below, else 0.

    Each row's findings hold together with probability 1 - ALPHA: they rest on the largest of its
    studentised differences from all the others.

    scores: (n_rows,); resampled: (n_rows, n_resamples); returns (n_rows, n_rows).
    """
    noise = resampled - resampled.mean(axis=1, keepdims=True)
    findings = np.zeros((len(scores), len(scores)), int)
    for row, score in enumerate(scores):
        gaps = noise[row] - noise
        errors = np.maximum(gaps.std(axis=1), 1e-9)
        critical = np.quantile((np.abs(gaps) / errors[:, None]).max(axis=0), 1 - ALPHA)
        findings[row] = np.sign(score - scores) * (
            np.abs(score - scores) > critical * errors + 1e-9
        )
    return findings
