"""From the shuffled peaks of single splits to what chance gives for a mean of them."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from bci_bench.protocol import FloatArray


def chance_level(null: FloatArray) -> float:
    """The score that must be exceeded for p <= 0.05. null: (n_shuffles,)."""
    return float(np.quantile(null, 0.95, method="higher"))


def null_of_mean(nulls: Sequence[tuple[str, FloatArray]], rng: np.random.Generator) -> FloatArray:
    """The null distribution of the mean of several scores.

    nulls: a name for each score's sequence of test labels, and its null, (n_shuffles,).
    Scores on the same sequence can share their luck, so they are taken to rise and fall
    together, which is the cautious choice. Others are independent. Returns (n_shuffles,).
    """
    totals: dict[str, FloatArray] = {}
    for labels, null in nulls:
        totals[labels] = totals.get(labels, 0) + np.sort(null)
    return np.sum([rng.permutation(total) for total in totals.values()], axis=0) / len(nulls)


def far_tail(observed: float, null: FloatArray) -> float:
    """Roughly, the chance of a peak beyond every shuffle; 1 if a shuffle reaches it.

    Shuffles cannot resolve so small a chance. A Gumbel law fitted to them can, and errs on the
    high side, as a score is bounded. null: (n_shuffles,).
    """
    if observed <= null.max() + 1e-12:
        return 1.0
    scale = max(float(null.std()), 1e-12) * math.sqrt(6) / math.pi
    return float(scipy.stats.gumbel_r.sf(observed, null.mean() - np.euler_gamma * scale, scale))
