"""Logarithms of whitened covariances from matrix products, at half the cost of eigenvectors.

With a = exp(t), both t / (a - 1/a) and t squared are smooth functions of the gap a + 1/a - 2, so a
short polynomial gives them to about 1e-10. A matrix whose gaps are too wide takes the usual way.
"""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from bci_bench.protocol import FloatArray

WIDEST_GAP = 12.0  # eigenvalues from 1/14 to 14
GROUPS, TERMS = 5, 4  # the polynomial is summed in so many groups of so many terms


@cache
def _coefficients(of_squares: bool = False) -> FloatArray:
    """Of the ratio, or of t squared, in the gap mapped onto [-1, 1]: (GROUPS, TERMS)."""

    def function(mapped: FloatArray) -> FloatArray:
        t = np.arccosh(1 + (mapped + 1) * WIDEST_GAP / 4)
        return t**2 if of_squares else t / (2 * np.sinh(t))

    series = Chebyshev.interpolate(function, GROUPS * TERMS - 1)
    return series.convert(kind=Polynomial).coef.astype(float).reshape(GROUPS, TERMS)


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
    groups = _coefficients() @ powers[:-1].reshape(TERMS, -1)
    ratios, *lower = groups.reshape(GROUPS, *matrices.shape)[::-1]
    for group in lower:
        ratios = ratios @ powers[-1]
        ratios += group
    logs = ratios @ (matrices - inverses)
    if too_wide.any():
        values, vectors = np.linalg.eigh(matrices[too_wide])
        logs[too_wide] = (vectors * np.log(values)[:, None]) @ vectors.mT
    return logs


def squared_distances(matrices: FloatArray, means: FloatArray) -> FloatArray:
    """Riemannian, from each of (n, size, size) to each of (n_means, size, size): (n, n_means).

    Whiten both alike first, so that the means are near the identity.
    """
    (n, size, _), inverses = matrices.shape, np.linalg.inv(matrices)
    low, high = np.empty((TERMS, n, size, size)), np.empty((GROUPS, n, size, size))
    low[0] = high[0] = np.eye(size)
    distances = np.empty((n, len(means)))
    for column, (mean, inverse) in enumerate(zip(means, np.linalg.inv(means), strict=True)):
        # Not symmetric, but with the gaps' eigenvalues, and only traces of its powers are needed.
        forth = matrices.reshape(-1, size) @ (inverse * (2 / WIDEST_GAP))
        back = inverses.reshape(-1, size) @ (mean * (2 / WIDEST_GAP))
        np.add(forth.reshape(matrices.shape), back.reshape(matrices.shape).mT, out=low[1])
        low[1].reshape(n, -1)[:, :: size + 1] -= 1 + 4 / WIDEST_GAP
        for k in range(2, TERMS):
            np.matmul(low[k - 1], low[1], out=low[k])
        high[1] = (low[-1] @ low[1]).mT
        for k in range(2, GROUPS):
            np.matmul(high[k - 1], high[1], out=high[k])
        by_matrix = (each.reshape(len(each), n, -1).swapaxes(0, 1) for each in (high, low))
        traces = next(by_matrix) @ next(by_matrix).mT
        distances[:, column] = traces.reshape(n, -1) @ _coefficients(of_squares=True).ravel()
        # The sum of squared gaps, in units of half the widest.
        if (too_wide := ~(traces[:, 0, 2] + 2 * traces[:, 0, 1] + size <= 4)).any():
            whitener = np.linalg.inv(np.linalg.cholesky(mean))
            values = np.linalg.eigvalsh(whitener @ matrices[too_wide] @ whitener.T)
            distances[too_wide, column] = np.sum(np.log(values) ** 2, axis=1)
    return distances
