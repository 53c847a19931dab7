"""Student's t distribution in closed form, since importing SciPy's would slow every report."""

import math
from functools import cache


def t_tails(t: float, degrees: int) -> float:
    """The chance of a value at least as far from zero as `t`, on either side."""
    angle = math.atan(abs(t) / math.sqrt(degrees))
    odd = degrees % 2
    term, series = math.cos(angle) if odd else 1.0, 0.0
    for power in range(odd, degrees - 1, 2):
        series += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    inside = math.sin(angle) * series
    return max(0.0, 1 - (2 / math.pi * (angle + inside) if odd else inside))


@cache
def t_critical(tails: float, degrees: int) -> float:
    """The inverse of `t_tails`."""
    low, high = 0.0, 1e6
    for _ in range(70):
        middle = (low + high) / 2
        low, high = (middle, high) if t_tails(middle, degrees) > tails else (low, middle)
    return high
