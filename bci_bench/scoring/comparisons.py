"""Whether two rows of a board differ, from their scores on the same subjects or trials."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from bci_bench.protocol import FloatArray

MAX_SUBJECTS_EXACT = 14
N_FLIPS = 20_000


@dataclass(frozen=True)
class Paired:
    """Two-sided tests of one row less another.

    `effect_size` is Cohen's d of the differences; it has no value if they are all equal.
    """

    difference: float
    effect_size: float | None
    wins: int
    losses: int
    p_permutation: float
    p_wilcoxon: float
    p_t: float


@cache
def _signs(n: int) -> FloatArray:
    """Every pattern of n signs, or a fixed random sample that includes the observed one."""
    if n <= MAX_SUBJECTS_EXACT:
        return 1.0 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)
    signs = np.random.default_rng(n).choice([-1.0, 1.0], (N_FLIPS, n))
    signs[0] = 1
    return signs


def sign_flip_p_value(values: FloatArray) -> float:
    """How often random signs give a sum as far from zero. values: (n_subjects,)."""
    return float((np.abs(_signs(len(values)) @ values) >= abs(values.sum()) - 1e-9).mean())


def compare(first: FloatArray, second: FloatArray) -> Paired:
    """first, second: (n_subjects,), two or more."""
    # Rounding lets differences that are equal on paper tie.
    differences = np.round(first - second, 12)
    n, mean, spread = len(differences), differences.mean(), differences.std(ddof=1)
    unequal = differences != 0
    signed_ranks = np.sign(differences)
    signed_ranks[unequal] *= scipy.stats.rankdata(np.abs(differences[unequal]))
    p_permutation = sign_flip_p_value(differences)
    effect_size = float(mean / spread) if spread > 1e-9 else None
    # Equal differences make t infinite, though two subjects can give them by coincidence.
    p_t = p_permutation
    if effect_size is not None:
        p_t = float(2 * scipy.stats.t.sf(abs(effect_size) * n**0.5, n - 1))
    return Paired(
        difference=float(mean),
        effect_size=effect_size,
        wins=int((differences > 0).sum()),
        losses=int((differences < 0).sum()),
        p_permutation=p_permutation,
        p_wilcoxon=sign_flip_p_value(signed_ranks),
        p_t=p_t,
    )


def mcnemar_bounds(first: int, second: int, n_trials: int) -> tuple[float, float]:
    """The least and the most that McNemar's exact p can be, given only how many each got right.

    It is least if the better one is right wherever the other is, and most if they overlap least.
    """
    lead = abs(first - second)

    def p_value(n_discordant: int) -> float:
        tail = scipy.stats.binom.cdf((n_discordant - lead) // 2, n_discordant, 0.5)
        return min(1.0, 2 * float(tail))

    return p_value(lead), p_value(min(first + second, 2 * n_trials - first - second))


def holm(p_values: FloatArray) -> FloatArray:
    """Holm's correction of one family of tests. p_values: (n_tests,); returns (n_tests,)."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)
