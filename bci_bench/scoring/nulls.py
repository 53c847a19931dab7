"""From the shuffled peaks of single splits to what chance gives for a mean of them."""

import math
from collections.abc import Sequence

import numpy as np

from bci_bench.protocol import FloatArray


def chance_level(null: FloatArray) -> float:
    """The score that must be exceeded for p <= 0.05. null: (n_shuffles,)."""
    return float(np.quantile(null, 0.95, method="higher"))


def null_of_mean(groups: Sequence[Sequence[FloatArray]], rng: np.random.Generator) -> FloatArray:
    """The null distribution of the mean of several scores.

    Scores of different groups are independent. Those of one group share their test labels, and
    are taken to rise and fall together, which is the cautious choice.

    Each null is (n_shuffles,); returns (n_shuffles,).
    """
    totals = [rng.permutation(np.sort(group, axis=1).sum(axis=0)) for group in groups]
    return np.sum(totals, axis=0) / sum(map(len, groups))


def far_tail(observed: float, null: FloatArray) -> float:
    """Roughly, the chance of a peak beyond every shuffle; 1 if a shuffle reaches it.

    Shuffles cannot resolve so small a chance. A Gumbel law fitted to them can, and errs on the
    high side, as a score is bounded. null: (n_shuffles,).
    """
    if observed <= null.max() + 1e-12:
        return 1.0
    scale = max(float(null.std()), 1e-12) * math.sqrt(6) / math.pi
    return math.exp(-(observed - float(null.mean())) / scale - np.euler_gamma)
