"""Comparing submissions over several data sets, by MOABB's meta-analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.scoring.intervals import ALPHA

MOST_FOR_EXACT_TEST, FEWEST_FOR_WILCOXON, N_SIGN_FLIPS = 13, 20, 10_000
_ROUNDING = 1e-9

SubjectScores = Mapping[str, Mapping[str, float]]
"""One data set's scores: by submission, then by subject."""


@dataclass(frozen=True)
class Effect:
    """How far one submission is above another.

    `size` is the standardised mean difference; None if some set's differences do not vary.
    `p_value` is one-sided. `is_significant` allows for all comparisons, by Bonferroni's rule.
    """

    size: float | None
    p_value: float
    n_sets: int
    is_significant: bool


def meta_analysis(sets: Sequence[SubjectScores]) -> dict[tuple[str, str], Effect]:
    """The effect of each ordered pair of submissions, over the sets that have both.

    Sets weigh as the square root of their number of subjects. One with a single subject is left
    out. No person may be in two sets.
    """
    from scipy.stats import norm  # slow to import

    by_pair: dict[tuple[str, str], list[tuple[float, float, int]]] = {}
    for scores in sets:
        pairs = list(permutations(scores, 2))
        if not pairs or len(subjects := list(scores[pairs[0][0]])) < 2:
            continue
        values = {name: np.array([scores[name][s] for s in subjects]) for name in scores}
        differences = np.array([values[first] - values[second] for first, second in pairs])
        for pair, size, p in zip(pairs, _sizes(differences), _p_values(differences), strict=True):
            by_pair.setdefault(pair, []).append((size, p, len(subjects)))
    effects = {}
    for pair, found in by_pair.items():
        sizes, p_values, n_subjects = np.array(found).T
        weights = np.sqrt(n_subjects)
        size = float(np.average(sizes, weights=weights))
        p = float(norm.sf(weights @ norm.isf(p_values) / np.linalg.norm(weights)))  # Stouffer's
        effects[pair] = Effect(
            None if np.isnan(size) else size, p, len(found), p * len(by_pair) <= ALPHA
        )
    return effects


def _sizes(differences: FloatArray) -> FloatArray:
    """differences: (n_pairs, n_subjects); returns (n_pairs,)."""
    means, spreads = differences.mean(axis=1), differences.std(axis=1, ddof=1)
    undefined = np.where(np.abs(means) < _ROUNDING, 0.0, np.nan)
    return np.divide(means, spreads, out=undefined, where=spreads > _ROUNDING)


def _p_values(differences: FloatArray) -> FloatArray:
    """One-sided, and never 0 or 1: either would outweigh all other sets."""
    n_subjects = differences.shape[1]
    if n_subjects >= FEWEST_FOR_WILCOXON:
        return np.array([_wilcoxon(row) for row in differences])
    if n_subjects <= MOST_FOR_EXACT_TEST:
        signs = np.array(list(product([1.0, -1.0], repeat=n_subjects)))
    else:
        signs = np.random.default_rng(0).choice([1.0, -1.0], (N_SIGN_FLIPS, n_subjects))
        signs[0] = 1  # what was observed counts too
    as_large = np.array([(signs @ row >= row.sum() - _ROUNDING).sum() for row in differences])
    return np.minimum(as_large, len(signs) - 1) / len(signs)


def _wilcoxon(differences: FloatArray) -> float:
    from scipy.stats import wilcoxon

    rounded = differences.round(9)  # so that equal differences tie
    if not rounded.any():
        return 0.5
    p = wilcoxon(rounded, alternative="greater").pvalue
    return float(np.clip(p, np.nextafter(0, 1), np.nextafter(1, 0)))
