"""The codes on a trigger channel."""

import re
from collections.abc import Sequence

import numpy as np

from bci_bench.data.readers.contents import Annotation, Channel, volts_per
from bci_bench.protocol import BoolArray, FloatArray, IntArray

_SETTLING_SAMPLES, _SETTLING_SECONDS = 2, 0.005
_LONGEST_PULSE_SECONDS = 0.5
_MOST_LEVELS, _MOST_STEPS, _MOST_DECIMALS = 256, 0.05, 6
_NEARLY_WHOLE, _ROUNDING = 0.05, 0.25
_ABOVE_THE_PORT = ~0xFFFF  # BioSemi keeps its battery and its range there


def trigger_codes(
    values: FloatArray, channel: Channel, sfreq: float, wanted: Sequence[str] = ()
) -> list[Annotation]:
    """One for each change to a code; none if the channel holds no codes.

    Status bits are taken off, unless one of the `wanted` codes has them. 0 is a code only where
    the line rests at -1, or where it is wanted and the other codes last longer than pulses.
    """
    values, complete = _unscaled(values, channel), np.isfinite(values).all()
    settling = max(_SETTLING_SAMPLES, _SETTLING_SECONDS * sfreq)
    numbers = [int(code) for code in wanted if re.fullmatch("-?[0-9]{1,18}", code)]
    names = _codes_with_decimals(values, settling, wanted)
    line: np.ndarray
    if names:
        line, starts = values, _changes(values)
        starts = starts[np.isin(line[starts], [0, *names])]
    else:
        line = np.round(values).astype(np.int64)
        if channel.kind != "stim" and (np.abs(values - line) > _ROUNDING).mean() > 0.01:
            return []
        status = _status_bits(line)
        if not any(number & status and number in line for number in numbers):
            line = line & ~status
        starts = _changes(line)
        brief = np.diff(starts, append=len(line)) <= settling
        starts = starts[~_is_passing(line[starts], brief)]
    starts = starts[_changes(line[starts])]
    codes, seconds = line[starts], np.diff(starts, append=len(line)) / sfreq
    lasting = codes.any() and np.median(seconds[codes != 0]) > _LONGEST_PULSE_SECONDS
    rests_below = (line == -1).mean() > 0.1
    zero_is_a_code = (rests_below or (0 in numbers and lasting)) and complete
    return [
        Annotation(names.get(code, str(int(code))), start / sfreq, held=held)
        for code, start, held in zip(codes, starts, seconds.tolist(), strict=True)
        if (code or zero_is_a_code) and names.get(code) != ""
    ]


def _changes(line: np.ndarray) -> IntArray:
    return np.flatnonzero(np.r_[True, line[1:] != line[:-1]])


def _unscaled(values: FloatArray, channel: Channel) -> FloatArray:
    """A trigger that was stored like EEG has been scaled to volts with it."""
    values = np.nan_to_num(values.astype(float), posinf=0, neginf=0).clip(-(2**31), 2**31)
    per_unit, is_small = volts_per(channel.unit), np.abs(values).max() < 0.5
    if per_unit < 1:
        return values / per_unit if is_small or per_unit == 1e-3 else values
    return values / 1e-6 if is_small and not _end_after(values, 2) else values


def _end_after(values: FloatArray, decimals: int) -> bool:
    """As far as 32 bits can tell."""
    return np.allclose(values, values.round(decimals), rtol=2e-7, atol=0)


def _codes_with_decimals(
    values: FloatArray, settling: float, wanted: Sequence[str]
) -> dict[float, str]:
    """The name of each level, such as a flicker's rate. Empty if whole numbers were meant.

    A format's steps may leave whole codes a little off, but never make two levels of one.
    """
    starts = _changes(values)
    if len(starts) > max(_MOST_STEPS * len(values), 1.5 * len(_changes(values.round()))):
        return {}
    steady = values[starts[np.diff(starts, append=len(values)) > settling]]
    levels = np.unique(steady if np.abs(steady).max(initial=0) > _NEARLY_WHOLE else values[starts])

    def fit(decimals: int) -> bool:
        rounded = levels.round(decimals)
        near = np.abs(levels - rounded).max() * 10**decimals <= _ROUNDING
        return near and len(set(rounded)) == len(levels)

    is_whole = np.abs(levels - levels.round()).max() <= _NEARLY_WHOLE
    as_typed = _end_after(levels, 3) and np.isin(levels, levels.round()).any()
    if len(levels) > _MOST_LEVELS or is_whole or (fit(0) and not as_typed):
        return {}
    decimals = 3 if as_typed else next(filter(fit, range(1, _MOST_DECIMALS)), _MOST_DECIMALS)
    names = {level: f"{round(level, decimals) + 0:.15g}" for level in levels.tolist()}
    for code in wanted:  # the track may write 60/7 as 8.57 or as 8.5714
        if re.fullmatch(r"-?[0-9]{1,9}\.[0-9]{1,15}", code):
            digits = max(2, len(code.partition(".")[2]))
            meant = [level for level in names if round(level, digits) == float(code)]
            names |= dict.fromkeys(meant if len(meant) == 1 else [], code)
    # A rest that the format has put a little off 0 is no code.
    return {level: "" if name == "0" and level else name for level, name in names.items()}


def _status_bits(line: IntArray) -> int:
    """Those above the port's 16, and those of its upper byte that are never low."""
    if np.abs(line).max() < 256:
        return 0
    idles = not (line & 0xFF).all()
    return _ABOVE_THE_PORT | (int(np.bitwise_and.reduce(line)) & 0xFF00 if idles else 0)


def _is_passing(codes: IntArray, brief: BoolArray) -> BoolArray:
    """A port's wires do not all switch at once, so it shows a mixture on its way to a code."""
    steady = np.flatnonzero(~brief)
    padded = np.r_[0, codes[steady], 0]
    following = np.searchsorted(steady, np.arange(len(codes)))
    before, after = padded[following], padded[following + 1]
    between = (codes & ~(before | after) == 0) & (before & after & ~codes == 0)
    return brief & between & (codes != 0)
