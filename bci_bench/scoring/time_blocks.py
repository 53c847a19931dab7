"""How sure a pooled AUROC is. Neighbouring samples are alike, so time is handled in stretches."""

from collections.abc import Sequence

import numpy as np
import scipy

from bci_bench.protocol import BoolArray, FloatArray, IntArray
from bci_bench.scoring.detection import episodes
from bci_bench.scoring.intervals import ALPHA

BLOCK_SECONDS = 10.0
FEWEST_BLOCKS = 5


def blocks_of_time(n_samples: int, sfreq: float) -> IntArray:
    """Each sample's block: (n_samples,)."""
    n_blocks = max(FEWEST_BLOCKS, round(n_samples / sfreq / BLOCK_SECONDS))
    return np.arange(n_samples) * n_blocks // n_samples


def pooled_uncertainty(
    scores: Sequence[FloatArray],
    targets: Sequence[BoolArray],
    blocks: Sequence[IntArray],
    shifts: Sequence[IntArray],
) -> tuple[list[FloatArray], FloatArray]:
    """Of one event, which occurs: each block's pull on the pooled AUROC, and the AUROC by chance.

    The pull is DeLong's influence, summed over the block: the AUROC of a resample is close to the
    real one plus its blocks' pulls. Chance rolls each subject's targets in time.

    For each subject, scores, targets and blocks: (n_samples,), and shifts: (n_shifts,).
    Returns for each subject (n_blocks,), and (n_shifts,).
    """
    joined, true = np.concatenate(scores), np.concatenate(targets)
    ranks, n_true, n_false = scipy.stats.rankdata(joined), int(true.sum()), int((~true).sum())
    wins = (ranks[true] - scipy.stats.rankdata(joined[true])) / n_false
    losses = 1 - (ranks[~true] - scipy.stats.rankdata(joined[~true])) / n_true
    pulls = np.empty(len(joined))
    pulls[true], pulls[~true] = (wins - wins.mean()) / n_true, (losses - wins.mean()) / n_false
    edges = np.cumsum([len(subject) for subject in scores])[:-1]
    by_block: list[np.ndarray] = list(map(np.bincount, blocks, np.split(pulls, edges)))
    sums = np.sum(list(map(_rolled_sums, np.split(ranks, edges), targets, shifts)), axis=0)
    return by_block, (sums - n_true * (n_true + 1) / 2) / (n_true * n_false)


def _rolled_sums(ranks: FloatArray, targets: BoolArray, shifts: IntArray) -> FloatArray:
    """The sum of ranks under the targets, rolled forward by each shift."""
    running = np.r_[0, np.tile(ranks, 2).cumsum()]
    starts, stops = episodes(targets).T
    return (running[stops + shifts[:, None]] - running[starts + shifts[:, None]]).sum(axis=1)


def effective_degrees(pulls: FloatArray) -> float:
    """Satterthwaite's degrees of freedom of the variance that these pulls, (n_blocks,), give.

    They are fewer than the blocks if a few blocks, such as those with a rare event, hold it all.
    """
    squares = pulls**2
    if not squares.var():
        return len(pulls) - 1
    return float(min(len(pulls) - 1, 2 * len(pulls) * squares.mean() ** 2 / squares.var(ddof=1)))


def auroc_interval(auroc: float, resampled: FloatArray, degrees: float) -> tuple[float, float]:
    """On the logit scale, so that it stays within 0 and 1. resampled: (n_resamples,)."""
    if not 0 < auroc < 1:
        return auroc, auroc
    critical = scipy.stats.t.isf(ALPHA / 2, max(degrees, 1))
    reach = critical * resampled.std() / (auroc * (1 - auroc))
    logits = scipy.special.logit(auroc) + np.array([-reach, reach])
    low, high = scipy.special.expit(logits)
    return float(low), float(high)
