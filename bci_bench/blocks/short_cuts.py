"""The check that a short cut must pass before it is taken."""

import logging
from collections.abc import Callable

import numpy as np

from bci_bench.protocol import FloatArray


def agree(
    short: Callable[[], FloatArray], plain: Callable[[], FloatArray], tolerance: float = 1e-6
) -> bool:
    """Whether both ways give the same rows, within `tolerance` of each row's largest value."""
    try:
        found, expected = short(), plain()
        gaps = np.abs(found - expected).reshape(len(expected), -1).max(axis=1)
        sizes = np.abs(expected).reshape(len(expected), -1).max(axis=1)
    except Exception:  # the plain way will then run, and raise the error if it is its own
        return False
    return found.shape == expected.shape and bool((gaps <= tolerance * sizes).all())


def may_swap(name: str, ours: Callable[[], FloatArray], real: Callable[[], FloatArray]) -> bool:
    """Whether ours may stand in for a step of the user's. If so, the result will name it."""
    if not agree(ours, real):
        return False
    logging.getLogger("bci_bench.short_cuts").info(name)
    return True
