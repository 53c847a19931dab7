"""Probabilities that stay in the order of their evidence, however close to 0 or 1 they come.

Rounding makes them all equal there, and the ties change an AUROC. So within `EDGE` of either end,
a probability approaches it only as the logarithm of the evidence grows.
"""

import numpy as np
from scipy.special import expit

from bci_bench.protocol import FloatArray

EDGE = 1e-6  # float32 tells hardly any probabilities apart that are closer to 1


def in_order(probabilities: FloatArray, evidence: FloatArray) -> FloatArray:
    """`evidence` has their shape and rises with them, as log odds do. None moves by over `EDGE`."""
    probabilities, evidence = np.asarray(probabilities, float), np.asarray(evidence, float)
    is_high = probabilities > 1 - EDGE
    doubt = EDGE / (1 + np.log1p(np.maximum(np.where(is_high, evidence, -evidence), 0)))
    return np.select([is_high, probabilities < EDGE], [1 - doubt, doubt], probabilities)


def from_log_odds(log_odds: FloatArray) -> FloatArray:
    return in_order(expit(log_odds), log_odds)


def log_odds_of(probabilities: FloatArray) -> FloatArray:
    """Of the second of two classes, (n, 2). A column near 0 keeps what the other rounds away."""
    first, second = np.log(np.maximum(probabilities, np.nextafter(0, 1), dtype=float)).T
    return second - first
