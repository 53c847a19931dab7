"""The codes on a trigger channel."""

import re
from collections.abc import Iterable

import numpy as np

from bci_bench.data.readers.contents import Annotation, Channel, volts_per
from bci_bench.protocol import BoolArray, FloatArray, IntArray

_SETTLING_SAMPLES, _SETTLING_SECONDS = 2, 0.005
_LONGEST_PULSE_SECONDS = 0.5
_ABOVE_THE_PORT = ~0xFFFF  # BioSemi keeps its battery and its range there


def trigger_codes(
    values: FloatArray, channel: Channel, sfreq: float, wanted: Iterable[str] = ()
) -> list[Annotation]:
    """One for each change to a code; none if the channel holds no whole numbers.

    Status bits are taken off, unless one of the `wanted` codes has them. 0 is a code only where
    the line rests at -1, or where it is wanted and the other codes last longer than pulses.
    """
    line = _whole_numbers(values, channel)
    if line is None:
        return []
    status = _status_bits(line)
    numbers = [int(code) for code in wanted if re.fullmatch("-?[0-9]{1,18}", code)]
    if not any(number & status and number in line for number in numbers):
        line = line & ~status
    starts = np.flatnonzero(np.r_[True, line[1:] != line[:-1]])
    lengths = np.diff(starts, append=len(line))
    brief = lengths <= max(_SETTLING_SAMPLES, _SETTLING_SECONDS * sfreq)
    starts = starts[~_is_passing(line[starts], brief)]
    codes = line[starts]
    starts = starts[np.r_[True, codes[1:] != codes[:-1]]]
    codes, seconds = line[starts], np.diff(starts, append=len(line)) / sfreq
    lasting = codes.any() and np.median(seconds[codes != 0]) > _LONGEST_PULSE_SECONDS
    rests_below = (line == -1).mean() > 0.1
    zero_is_a_code = (rests_below or (0 in numbers and lasting)) and np.isfinite(values).all()
    return [
        Annotation(str(code), start / sfreq, held=held)
        for code, start, held in zip(codes, starts, seconds.tolist(), strict=True)
        if code or zero_is_a_code
    ]


def _whole_numbers(values: FloatArray, channel: Channel) -> IntArray | None:
    """A trigger that was stored like EEG has been scaled to volts with it."""
    values = np.nan_to_num(values, posinf=0, neginf=0).clip(-(2**31), 2**31)
    per_unit = volts_per(channel.unit)
    if np.abs(values).max() < 0.5 or per_unit == 1e-3:
        values = values / (per_unit if per_unit < 1 else 1e-6)
    line = np.round(values)
    if channel.kind != "stim" and (np.abs(values - line) > 0.25).mean() > 0.01:
        return None
    return line.astype(np.int64)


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
