"""Time stamps of samples, as a computer gave them on arrival: late, uneven, and in bursts."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from bci_bench.data.marks import OVERRULED
from bci_bench.data.readers.contents import NO_SIGNAL_THEN
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray

SHORTEST_GAP_SECONDS = 0.1
RATE_TOLERANCE = 0.05
TIME_COLUMN = re.compile(
    r"(lsl_|unix_)?(t|times?|time[ _]?stamps?|seconds)(:.*|[ _(\[]+(m?s|sec)\W*)?"
)
_SETTLING_SECONDS, _SMOOTHING_SECONDS = 2.0, 1.0
_DAY_SECONDS = 86_400
_MILLISECOND = 1e-3


@dataclass(frozen=True)
class Timing:
    """`joins` are the samples before which time was lost."""

    sfreq: float
    joins: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Clock:
    """`times` of the samples, in seconds from `zero`. The file counts `ticks_a_second`."""

    times: FloatArray
    joins: list[int]
    zero: float = 0.0
    ticks_a_second: int = 1

    def onsets(self, times: FloatArray, sfreq: float, origin: str) -> FloatArray:
        """The seconds of signal before each time on this clock, where there is signal then."""
        if any(self.times[join] < self.times[join - 1] for join in self.joins):
            raise InputError(
                f"The clock of {origin} runs backwards, so its markers cannot be placed. "
                "Save each stretch as a file of its own."
            )
        clock = np.concatenate(
            [_smoothed(part, sfreq) for part in np.split(self.times, self.joins)]
        )
        nearest = np.round(np.interp(times, clock, np.arange(len(clock)))).astype(int)
        in_signal = np.abs(clock[nearest] - times) < max(SHORTEST_GAP_SECONDS / 2, 1 / sfreq)
        return np.where(in_signal, nearest / sfreq, NO_SIGNAL_THEN)


def _smoothed(times: FloatArray, sfreq: float) -> FloatArray:
    """Without the jitter, but with any drift and any few samples that were lost."""
    even = np.arange(len(times)) / sfreq
    width = min(len(times), round(_SMOOTHING_SECONDS * sfreq) | 1)
    return np.maximum.accumulate(even + median_filter(times - even, width, mode="nearest"))


def as_numbers(times: np.ndarray) -> tuple[FloatArray, float]:
    """Dates and times of day, as in 2024-01-31 10:00:00.004, become seconds, and other text NaN.

    Dates count from the earliest, which is given too, in seconds since 1970.
    """
    if times.dtype != object:
        return times, 0.0
    if re.match("[0-9]{1,2}:[0-9]{2}:", times[len(times) // 2]):
        seconds = pd.to_timedelta(times, errors="coerce").total_seconds().to_numpy(copy=True)
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=_DAY_SECONDS)  # past midnight
        return seconds, 0.0
    if not re.match("[0-9]{4}-", times[len(times) // 2]):
        return pd.to_numeric(times, errors="coerce").astype(float), 0.0
    dates = pd.to_datetime(times, errors="coerce", format="ISO8601", utc=True)
    zero = dates.min().timestamp() if dates.notna().any() else 0.0
    return np.asarray((dates - dates.min()).total_seconds(), float), zero


def timing(times: FloatArray, stated: float | None, given: float | None, origin: str) -> Timing:
    """From times in seconds. The rate that the track has `given` wins over the one `stated`."""
    joins = _find_joins(times, given or stated or rough_rate(times))
    skips = np.setdiff1d(_skips(times, joins), joins).tolist()
    rate = _measured_rate(times, sorted([*joins, *skips]))
    sfreq = given or stated or (round(rate) if abs(rate - round(rate)) < 0.002 * rate else rate)
    notes = (
        [f"{origin} loses samples in {len(skips)} place(s); it is not cut there"] if skips else []
    )
    if abs(rate - sfreq) <= RATE_TOLERANCE * sfreq:
        return Timing(sfreq, joins, notes)
    by_stamps = f"by its time stamps it has {rate:.4g} samples a second"
    if not given:
        raise InputError(
            f"{origin} states {sfreq:g} Hz, but {by_stamps}. Give the true rate under [data] as "
            "sfreq."
        )
    note = f"{origin} is read at {given:g} Hz, though {by_stamps}"
    return Timing(given, joins, [*notes, note], [OVERRULED])


def rough_rate(times: FloatArray) -> float:
    """Samples a unit of time, whatever the gaps and restarts; 0 if time does not advance."""
    if len(times) < 2:
        return 0.0
    steps = np.diff(times)
    if len(even := _even_steps(steps)):
        return 1 / float(even.mean())
    elapsed = np.r_[0, np.cumsum(np.where(steps < -20 * np.median(np.abs(steps)), 0, steps))]
    stride = max(1, min(len(times) // 20, 2000))
    typical = float(np.median(elapsed[stride:] - elapsed[:-stride]))
    return stride / typical if typical > 1e-12 else 0.0


def _even_steps(steps: FloatArray) -> FloatArray:
    """Those of the usual length, if nearly all are; else none."""
    usual = np.median(steps)
    even = steps[np.abs(steps - usual) < 0.3 * usual]
    return even if len(even) > 0.8 * len(steps) else even[:0]


def _find_joins(times: FloatArray, sfreq: float) -> list[int]:
    """The samples before which time was lost for good. After a mere delay, the stamps catch up."""
    lateness = times - np.arange(len(times)) / sfreq
    reach = max(1, round(_SETTLING_SECONDS * sfreq))
    joins = [0]
    for at in 1 + np.flatnonzero(np.abs(np.diff(lateness)) > SHORTEST_GAP_SECONDS):
        before, after = lateness[max(joins[-1], at - reach) : at], lateness[at : at + reach]
        if abs(after.min() - before.min()) > SHORTEST_GAP_SECONDS:
            joins.append(int(at))
    return joins[1:]


def _skips(times: FloatArray, joins: list[int]) -> list[int]:
    """Where a few samples are lost. That shows only on an even clock, which never catches up."""
    steps = np.diff(times)
    usual = np.median(steps)
    catches_up = (np.delete(steps, np.array(joins, int) - 1) < 0.4 * usual).any()
    # Stamps that are rounded to milliseconds skip one now and then.
    if catches_up or usual < 1.5 * _MILLISECOND or not len(_even_steps(steps)):
        return []
    return (1 + np.flatnonzero(steps > 1.7 * usual)).tolist()


def _measured_rate(times: FloatArray, breaks: list[int]) -> float:
    """The slope of samples on time, within the stretches between `breaks`."""
    spread = slope = 0.0
    for stretch in np.split(times, breaks):
        index = np.arange(len(stretch)) - (len(stretch) - 1) / 2
        spread += float(index @ index)
        slope += float(index @ (stretch - stretch[0]))
    return spread / slope if slope > 0 else 0.0
