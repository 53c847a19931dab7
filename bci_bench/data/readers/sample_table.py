"""Text files with a sample a row and a channel a column, OpenBCI's among them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from bci_bench.data.readers.channel_names import kind_by_name
from bci_bench.data.readers.clock import TIME_COLUMN, Clock, Timing, as_numbers, rough_rate, timing
from bci_bench.data.readers.columns import Layout, find_layout, parse_columns
from bci_bench.data.readers.contents import (
    MAX_SFREQ,
    Annotation,
    Channel,
    Contents,
    annotation,
    volts_per,
)
from bci_bench.errors import InputError
from bci_bench.files import decode_text, read_bytes
from bci_bench.protocol import BoolArray, FloatArray

MAX_TABLE_BYTES = 2**29
_LOWEST_SFREQ = MAX_SFREQ / 1000  # so that no times fit both seconds and milliseconds
_MOST_NAMES_OF_MARKERS = 1000
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sfreq|srate|fs)\W{1,6}(?:hz\W+)?"
    r"([0-9]+(?:[.,][0-9]+)?)",
    re.IGNORECASE,
)
_RATE_IN_NAME = re.compile(r"time:([0-9]+)hz", re.IGNORECASE)  # OpenViBE
_UNIT_IN_NAME = re.compile(r"(.+?)[ _]*[(\[_]([mnu\u00b5\u03bc]?V)[)\]]?")
_OPENBCI = re.compile("openbci|%obci", re.IGNORECASE)


def open_sample_table(
    path: Path, sfreq: float | None = None, names: Sequence[str] = ()
) -> Contents:
    """`sfreq` and the columns' `names` overrule what the file states, or what its times give."""
    origin = path.name
    lines = decode_text(read_bytes(path, MAX_TABLE_BYTES), origin).split("\n")
    layout = find_layout(lines, origin)
    columns, notes = parse_columns(lines, layout, _names(layout, names, origin), origin)
    openbci = bool(_OPENBCI.search(layout.preamble))
    if openbci and all(cells[0] in (0, "0.0") for cells in columns.values()):
        columns = {name: cells[1:] for name, cells in columns.items()}  # stands in for a header
    labels = {name: cells for name, cells in columns.items() if _holds_labels(name, cells)}
    signals = {
        name: cells
        for name, cells in columns.items()
        if cells.dtype != object and name not in labels
    }
    channels = [_channel(name, openbci) for name in signals]
    match = _STATED_RATE.search(layout.preamble) or _RATE_IN_NAME.search(" ".join(columns))
    stated = float(match[1].replace(",", ".")) if match else None
    clock = _clock(columns, sfreq or stated, origin)
    n_rows = len(next(iter(columns.values())))
    is_sample = np.ones(n_rows, bool) if clock is None else _are_samples(signals, labels, n_rows)
    times = None if clock is None else clock.times[is_sample]
    timed = _timing(times, stated, sfreq, origin)
    onsets = np.r_[0, np.cumsum(is_sample)] / timed.sfreq
    rows = [
        cells[is_sample] * volts_per(channel.unit)
        for cells, channel in zip(signals.values(), channels, strict=True)
    ]
    latest_start = 0.0 if times is None else float(times[[0, *timed.joins]].max())
    return Contents(
        origin,
        timed.sfreq,
        int(is_sample.sum()),
        channels,
        lambda wanted: np.array([rows[row] for row in wanted]),
        {name: list(_markers(cells, onsets)) for name, cells in labels.items()},
        gaps=[(join, join) for join in timed.joins],
        time_zero=max(0.0, -latest_start),
        notes=[*notes, *timed.notes],
        marks=timed.marks,
        clock=clock and replace(clock, times=clock.times[is_sample], joins=timed.joins),
    )


def _names(layout: Layout, given: Sequence[str], origin: str) -> Sequence[str]:
    width = len(layout.row)
    if given and (any(layout.row[len(given) :]) or len(given) > max(width + 1, len(layout.names))):
        raise InputError(
            f"{origin} has {width} columns, and the track names {len(given)}. Correct columns "
            "under [data]."
        )
    if given or layout.names:
        return given or layout.names
    if not _OPENBCI.search(layout.preamble):
        raise InputError(
            f"{origin} has no line that names its {width} columns. Name them under [data], as in "
            'columns = ["time", "C3", "C4", "marker"], or with inspect --columns time,C3,C4,marker.'
        )
    # OpenBCI's older exports: an index, the EEG, further sensors, and mostly the time of day.
    stated = re.search(r"channels\W+([0-9]{1,4})", layout.preamble, re.IGNORECASE)
    n_eeg = int(stated[1]) if stated else max(n for n in (0, 4, 8, 16) if n < width)
    names = ["Sample Index", *(f"EXG Channel {number}" for number in range(min(n_eeg, width - 1)))]
    return names + ["Timestamp" if ":" in cell else "Other" for cell in layout.row[len(names) :]]


def _channel(name: str, openbci: bool) -> Channel:
    if openbci:
        is_eeg = name.lower().startswith(("exg", "eeg")) or kind_by_name(name) != "eeg"
        return Channel(
            name, "eeg" if is_eeg else "misc", "uV" if name[:3] in ("EXG", "EEG") else ""
        )
    if TIME_COLUMN.fullmatch(name.lower()) or not name:
        return Channel(name, "misc")
    match = _UNIT_IN_NAME.fullmatch(name)
    return Channel(match[1], unit=match[2]) if match else Channel(name)


def _holds_labels(name: str, cells: np.ndarray) -> bool:
    """Words, or codes between empty cells, where 0 can be a code too."""
    if TIME_COLUMN.fullmatch(name.lower()):
        return False
    if cells.dtype == object:
        return len(set(cells.tolist())) <= _MOST_NAMES_OF_MARKERS
    return bool(np.isnan(cells).mean() > (0.05 if kind_by_name(name) == "stim" else 0.9))


def _are_samples(
    signals: dict[str, np.ndarray], labels: dict[str, np.ndarray], n_rows: int
) -> BoolArray:
    """Some programs, such as Mind Monitor, give a mark a row of its own, with its time alone."""
    is_mark = np.zeros(n_rows, bool)
    for cells in labels.values():
        filled = cells != "" if cells.dtype == object else ~np.isnan(cells)
        if filled.mean() < 0.1:
            is_mark |= filled
    for name, cells in signals.items():
        if not TIME_COLUMN.fullmatch(name.lower()):
            is_mark &= np.isnan(cells)
    return ~is_mark


def _markers(cells: np.ndarray, onsets: FloatArray) -> Iterator[Annotation]:
    """A name that goes on for many rows counts once. `onsets`: (n_rows + 1,), in seconds."""
    if cells.dtype != object:
        cells = np.array(["" if np.isnan(value) else f"{value:.15g}" for value in cells], object)
    for row, end in pairwise(np.flatnonzero(np.r_[True, cells[1:] != cells[:-1], True])):
        # OpenViBE joins the codes of one sample with colons.
        together = re.fullmatch("[0-9]+(:[0-9]+)+", cells[row])
        for name in cells[row].split(":") if together else [cells[row]]:
            if name:
                yield annotation(name, onsets[row], held=onsets[end] - onsets[row])


def _timing(
    times: FloatArray | None, stated: float | None, given: float | None, origin: str
) -> Timing:
    if times is not None:
        return timing(times, stated, given, origin)
    if sfreq := given or stated:
        return Timing(sfreq)
    raise InputError(
        f"{origin} states no sampling rate, and no column of times in seconds or milliseconds "
        f"gives one above {_LOWEST_SFREQ:g} Hz. Give the rate under [data], as in sfreq = 250."
    )


def _clock(columns: dict[str, np.ndarray], sfreq: float | None, origin: str) -> Clock | None:
    for name, cells in columns.items():
        match = TIME_COLUMN.fullmatch(name.lower())
        if not match:
            continue
        values, zero = as_numbers(cells)
        if (unsound := ~np.isfinite(values)).mean() > 0.5:
            continue
        if unsound.any():
            raise InputError(
                f"{origin}: {name} holds no time for sample {unsound.argmax() + 1}, so a gap there "
                "would go unseen. Correct the cell."
            )
        rate = rough_rate(values)
        if rate == 1 and match[4] != "ms" and sfreq != 1000:
            continue  # it may count samples as well as milliseconds
        for per_second in (1, 1000):
            if _LOWEST_SFREQ < rate * per_second <= MAX_SFREQ:
                return Clock(values / per_second, [], zero, per_second)
    return None
