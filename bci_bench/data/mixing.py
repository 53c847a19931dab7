"""A playing order for trials that were published sorted by class."""

import numpy as np

from bci_bench.protocol import IntArray


def mixed_order(labels: IntArray) -> IntArray:
    """Indices that mix the classes and keep each one's own order, in which signals drift.

    It is random, as taking turns would let a counter score; RandomState's draws never change.
    """
    turns = np.random.RandomState(0).permutation(np.sort(labels))
    return np.argsort(labels, kind="stable")[np.argsort(np.argsort(turns, kind="stable"))]
