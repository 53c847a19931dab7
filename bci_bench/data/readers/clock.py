"""Time stamps of samples, as a computer gave them on arrival: late, uneven, and in bursts."""

import numpy as np

from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray

SHORTEST_GAP_SECONDS = 0.1
RATE_TOLERANCE = 0.05
_SETTLING_SECONDS = 2.0


def find_joins(times: FloatArray, sfreq: float) -> list[int]:
    """The samples before which time was lost for good. After a mere delay, the stamps catch up."""
    lateness = times - np.arange(len(times)) / sfreq
    reach = max(1, round(_SETTLING_SECONDS * sfreq))
    joins = [0]
    for at in 1 + np.flatnonzero(np.abs(np.diff(lateness)) > SHORTEST_GAP_SECONDS):
        before, after = lateness[max(joins[-1], at - reach) : at], lateness[at : at + reach]
        if abs(after.min() - before.min()) > SHORTEST_GAP_SECONDS:
            joins.append(int(at))
    return joins[1:]


def rough_rate(times: FloatArray) -> float:
    """Samples a unit of time, whatever the gaps; 0 if time does not advance."""
    step = max(1, min(len(times) // 20, 2000))
    typical = float(np.median(times[step:] - times[:-step])) if len(times) > 1 else 0.0
    return step / typical if typical > 1e-12 else 0.0


def measured_rate(times: FloatArray, joins: list[int]) -> float:
    """The slope of samples on time, within the stretches between `joins`."""
    spread = slope = 0.0
    for stretch in np.split(times, joins):
        index = np.arange(len(stretch)) - (len(stretch) - 1) / 2
        spread += float(index @ index)
        slope += float(index @ (stretch - stretch[0]))
    return spread / slope if slope > 0 else 0.0


def require_rate(times: FloatArray, stated: float, origin: str) -> None:
    if abs((rate := rough_rate(times)) - stated) > RATE_TOLERANCE * stated:
        raise InputError(
            f"{origin} states {stated:g} Hz, but by its time stamps it has {rate:.4g} samples a "
            "second. Give the true rate under [data] as sfreq."
        )
