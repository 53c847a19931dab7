"""Text files with a sample a row and a channel a column, OpenBCI's among them."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from bci_bench.data.readers.channel_names import kind_by_name
from bci_bench.data.readers.clock import find_joins, measured_rate, require_rate, rough_rate
from bci_bench.data.readers.columns import Columns, parse_columns
from bci_bench.data.readers.contents import (
    MAX_SFREQ,
    Annotation,
    Channel,
    Contents,
    annotation,
    volts_per,
)
from bci_bench.errors import InputError
from bci_bench.files import read_bytes
from bci_bench.protocol import FloatArray

MAX_TABLE_BYTES = 2**29
_LOWEST_SFREQ = MAX_SFREQ / 1000  # so that no times fit both seconds and milliseconds
_MOST_NAMES_OF_MARKERS = 1000
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sfreq|srate|fs)\W{1,6}(?:hz\W+)?"
    r"([0-9]+(?:[.,][0-9]+)?)",
    re.IGNORECASE,
)
_RATE_IN_NAME = re.compile(r"time:([0-9]+)hz", re.IGNORECASE)  # OpenViBE
_TIME = re.compile(r"(lsl_|unix_)?(t|times?|time[ _]?stamps?|seconds)(:.*|[ _(\[]+(m?s|sec)\W*)?")
_UNIT_IN_NAME = re.compile(r"(.+?)[ _]*[(\[_]([mnu\u00b5\u03bc]?V)[)\]]?")


def open_sample_table(path: Path, sfreq: float | None = None) -> Contents:
    """`sfreq` overrules the rate that the file states, or that its times give."""
    table = parse_columns(read_bytes(path, MAX_TABLE_BYTES), path.name)
    sfreq, joins = _timing(table, sfreq, path.name)
    channels, rows, markers = [], [], {}
    for name, cells in table.cells.items():
        if cells.dtype == object or _is_sparse(name, cells):
            few = cells.dtype != object or len(set(cells.tolist())) <= _MOST_NAMES_OF_MARKERS
            if few and not _TIME.fullmatch(name.lower()):
                markers[name] = list(_markers(cells, sfreq))
        else:
            channels.append(_channel(name, openbci="openbci" in table.preamble.lower()))
            rows.append(cells * volts_per(channels[-1].unit))
    return Contents(
        path.name,
        sfreq,
        table.n_rows,
        channels,
        lambda wanted: np.array([rows[row] for row in wanted]),
        markers,
        gaps=[(join, join) for join in joins],
        notes=table.notes,
    )


def _channel(name: str, openbci: bool) -> Channel:
    if openbci:
        is_eeg = name.lower().startswith(("exg", "eeg")) or kind_by_name(name) != "eeg"
        return Channel(
            name, "eeg" if is_eeg else "misc", "uV" if name[:3] in ("EXG", "EEG") else ""
        )
    if _TIME.fullmatch(name.lower()) or not name:
        return Channel(name, "misc")
    match = _UNIT_IN_NAME.fullmatch(name)
    return Channel(match[1], unit=match[2]) if match else Channel(name)


def _is_sparse(name: str, values: FloatArray) -> bool:
    """Where empty cells mean no marker, 0 can be one."""
    blank = np.isnan(values).mean()
    return bool(blank > 0.5 and (blank > 0.9 or kind_by_name(name) == "stim"))


def _markers(cells: np.ndarray, sfreq: float) -> Iterator[Annotation]:
    """A name that goes on for many rows counts once."""
    if cells.dtype != object:
        cells = np.array(["" if np.isnan(value) else f"{value:.15g}" for value in cells], object)
    for row in np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]] & (cells != "")):
        # OpenViBE joins the codes of one sample with colons.
        together = re.fullmatch("[0-9]+(:[0-9]+)+", cells[row])
        for name in cells[row].split(":") if together else [cells[row]]:
            yield annotation(name, row / sfreq)


def _timing(table: Columns, given: float | None, origin: str) -> tuple[float, list[int]]:
    """The rate, and the samples before which time was lost."""
    match = _STATED_RATE.search(table.preamble) or _RATE_IN_NAME.search(" ".join(table.cells))
    stated = float(match[1].replace(",", ".")) if match else None
    sfreq = given or stated
    times = _seconds(table, sfreq, origin)
    if times is None:
        if not sfreq:
            raise InputError(
                f"{origin} states no sampling rate and has no column of times in seconds or "
                "milliseconds. Give the rate under [data], as in sfreq = 250."
            )
        return sfreq, []
    if stated and not given:
        require_rate(times, stated, origin)
    joins = find_joins(times, sfreq or rough_rate(times))
    if sfreq:
        return sfreq, joins
    rate = measured_rate(times, joins)
    return (round(rate) if abs(rate - round(rate)) < 0.002 * rate else rate), joins


def _as_numbers(times: np.ndarray) -> FloatArray:
    """Dates such as 2024-01-31 10:00:00.004 become seconds, and other text NaN."""
    if times.dtype != object:
        return times
    if not re.match("[0-9]{4}-", times[len(times) // 2]):
        return pd.to_numeric(times, errors="coerce").astype(float)
    dates = pd.to_datetime(times, errors="coerce", format="ISO8601", utc=True)
    return np.asarray((dates - dates.min()).total_seconds(), float)


def _seconds(table: Columns, sfreq: float | None, origin: str) -> FloatArray | None:
    for name, cells in table.cells.items():
        match = _TIME.fullmatch(name.lower())
        if not match:
            continue
        values = _as_numbers(cells)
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
                return (values - values[0]) / per_second
    return None
