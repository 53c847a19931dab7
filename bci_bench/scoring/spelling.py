"""From the margins of a letter's flashes to the symbol that they spell."""

from collections.abc import Sequence

import numpy as np

from bci_bench.protocol import BoolArray, FloatArray, IntArray


def repetitions_of(flashes: IntArray) -> IntArray:
    """How often each flash has come before. flashes: (n,), of one letter, in order."""
    order = np.argsort(flashes, kind="stable")
    counts = np.empty(len(flashes), np.int64)
    counts[order] = np.arange(len(flashes)) - flashes[order].searchsorted(flashes[order])
    return counts


def spelt(
    margins: FloatArray,
    flashes: IntArray,
    lit: BoolArray,
    groups: Sequence[Sequence[int]],
    n_repetitions: int,
) -> IntArray:
    """The symbol after 1, 2 and so on to `n_repetitions`: where the best flash of each group cross.

    A tie goes to the first. margins, flashes: (n,), of one letter; lit: (n_flashes, n_symbols).
    """
    sums = np.zeros((n_repetitions, len(lit)))
    sums[repetitions_of(flashes), flashes] = margins
    sums = sums.cumsum(axis=0)
    best = [np.array(group)[sums[:, list(group)].argmax(axis=1)] for group in groups]
    return lit[best].all(axis=0).argmax(axis=1)


def wanted(is_target: BoolArray, flashes: IntArray, lit: BoolArray) -> IntArray:
    """The symbols that all of a letter's targets light, and none of its other flashes.

    is_target, flashes: (n,).
    """
    return np.flatnonzero((lit[flashes] == is_target[:, None]).all(axis=0))
