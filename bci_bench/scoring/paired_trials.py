"""Comparing rows on the very trials that all of them answered, by a paired bootstrap."""

from collections.abc import Sequence

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.guesses import without_repeats
from bci_bench.scoring.intervals import ALPHA, N_RESAMPLES, as_student
from bci_bench.scoring.metrics import Metric

SHARE_OF_CHOICE = 0.7
"""In simulations, this gives the resamples the true standard error. See benchmarks/coverage.py."""


def draw_units(n_units: int, rng: np.random.Generator) -> FloatArray:
    """How often each resample holds each unit: (N_RESAMPLES, n_units).

    Drawing one fewer than there are undoes the bootstrap's too small variance.
    """
    drawn = rng.integers(n_units, size=(N_RESAMPLES, max(1, n_units - 1)))
    drawn += n_units * np.arange(N_RESAMPLES)[:, None]
    counts = np.bincount(drawn.ravel(), minlength=N_RESAMPLES * n_units)
    return counts.reshape(N_RESAMPLES, n_units).astype(float)


def resampled_scores(
    guesses: IntArray, labels: IntArray, weights: FloatArray, n_classes: int, metric: Metric
) -> FloatArray:
    """The metric, with each trial counted as often as a resample holds it.

    guesses: (n_trials,), or like weights, (n_resamples, n_trials); returns (n_resamples,).
    """
    cells = (np.arange(len(weights))[:, None] * n_classes + labels) * n_classes + guesses
    counts = np.bincount(cells.ravel(), weights.ravel(), len(weights) * n_classes**2)
    return metric.of_confusion(counts.reshape(-1, n_classes, n_classes))


def resampled_held_out(
    guesses: IntArray,
    chosen: IntArray,
    labels: IntArray,
    blocks: IntArray,
    weights: FloatArray,
    n_classes: int,
    metric: Metric,
) -> FloatArray:
    """The held-out score on resamples, with the luck of choosing its times.

    Keeping the `chosen` guesses leaves that luck out. Choosing again in each resample overstates
    it, since a trial that is drawn twice votes twice. So a share of the change is taken.

    guesses: (n_trials, n_times); chosen, labels, blocks: (n_trials,);
    weights: (n_resamples, n_trials); returns (n_resamples,).
    """
    kept = resampled_scores(chosen, labels, weights, n_classes, metric)
    guesses = without_repeats(guesses)
    # Whole numbers sum exactly, so a tie goes to the earliest time on every processor.
    credit = metric.credit(np.bincount(labels, minlength=n_classes))[labels[:, None], guesses]
    numbers, block = np.unique(blocks, return_inverse=True)
    sums = [weights[:, blocks == b] @ credit[blocks == b] for b in numbers]
    total = sum(sums)
    times = np.column_stack([(total - own).argmax(axis=1) for own in sums])
    again = guesses[np.arange(len(labels)), times[:, block]]
    change = resampled_scores(again, labels, weights, n_classes, metric) - kept
    return kept + SHARE_OF_CHOICE * (change - change.mean())


def resampled_pulls(pulls: FloatArray, rng: np.random.Generator) -> FloatArray:
    """How far each resample moves a score that is nearly a sum of its units' pulls, (n_units,)."""
    n_units = len(pulls)
    return draw_units(n_units, rng) @ (pulls - pulls.mean()) * n_units / max(n_units - 1, 1)


def told_apart(scores: FloatArray, resampled: FloatArray, degrees: Sequence[float]) -> IntArray:
    """1 where a row is shown to be above another, -1 below, else 0: a max-t bootstrap.

    Each row's findings hold together with probability 1 - ALPHA. Its standard error is an
    estimate with so many `degrees` of freedom.

    scores, degrees: (n_rows,); resampled: (n_rows, n_resamples); returns (n_rows, n_rows).
    """
    noise = resampled - resampled.mean(axis=1, keepdims=True)
    findings = np.zeros((len(scores), len(scores)), int)
    for row, score in enumerate(scores):
        gaps = noise[row] - noise
        errors = np.maximum(gaps.std(axis=1), 1e-9)
        critical = np.quantile((np.abs(gaps) / errors[:, None]).max(axis=0), 1 - ALPHA)
        bars = as_student(critical, np.minimum(degrees, degrees[row])) * errors
        is_apart = np.abs(score - scores) > bars + 1e-9
        findings[row] = np.where(is_apart, np.sign(score - scores), 0)
    return findings
