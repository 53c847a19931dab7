"""Logarithms of whitened covariances from matrix products, at half the cost of eigenvectors.

For an eigenvalue a = exp(t), the ratio t / (a - 1/a) is a smooth function of the gap a + 1/a - 2.
A short polynomial gives it to about 1e-10. A matrix whose gaps are too wide takes the usual way.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from bci_bench.protocol import FloatArray

WIDEST_GAP = 12.0  # eigenvalues from 1/14 to 14
GROUPS, TERMS = 5, 4  # the polynomial is summed in so many groups of so many terms


def _coefficients() -> FloatArray:
    """Of the ratio, in the gap mapped onto [-1, 1]: (GROUPS, TERMS)."""

    def function(mapped: FloatArray) -> FloatArray:
        t = np.arccosh(1 + (mapped + 1) * WIDEST_GAP / 4)
        return t / (2 * np.sinh(t))

    series = Chebyshev.interpolate(function, GROUPS * TERMS - 1)
    return series.convert(kind=Polynomial).coef.astype(float).reshape(GROUPS, TERMS)


_COEFFICIENTS = _coefficients()


def logarithms(matrices: FloatArray) -> FloatArray:
    """The logarithm of each positive definite matrix of (n, size, size)."""
    identity, inverses = np.eye(matrices.shape[-1]), np.linalg.inv(matrices)
    gaps = matrices + inverses - 2 * identity
    # The root of the sum of squared gaps is at least the widest.
    too_wide = ~(np.einsum("wij,wij->w", gaps, gaps) <= WIDEST_GAP**2)
    gaps[too_wide] = 0
    powers = np.empty((TERMS + 1, *matrices.shape))
    powers[0], powers[1] = identity, gaps * (2 / WIDEST_GAP) - identity
    for k in range(2, TERMS + 1):
        np.matmul(powers[k - 1], powers[1], out=powers[k])
    groups = _COEFFICIENTS @ powers[:-1].reshape(TERMS, -1)
    ratios, *lower = groups.reshape(GROUPS, *matrices.shape)[::-1]
    for group in lower:
        ratios = ratios @ powers[-1]
        ratios += group
    logs = ratios @ (matrices - inverses)
    if too_wide.any():
        values, vectors = np.linalg.eigh(matrices[too_wide])
        logs[too_wide] = (vectors * np.log(values)[:, None]) @ vectors.mT
    return logs
