"""A recording's cues, where a second file lists them with their times."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from bci_bench.data.readers.channel_names import is_electrode
from bci_bench.data.readers.clock import TIME_COLUMN, as_numbers
from bci_bench.data.readers.contents import Contents, annotation
from bci_bench.errors import InputError, suggest
from bci_bench.files import decode_text, read_bytes
from bci_bench.protocol import FloatArray
from bci_bench.tracks.text_table import HEADER_WITHIN, TextTable, parse_text_table, sniff

MAX_EVENT_BYTES = 2**24
TABLES = (".csv", ".tsv", ".txt")
_ONSET = re.compile(r"onsets?([ _(\[]+(m?s|sec)\W*)?")
_SAMPLE = re.compile(r"samples?([ _]?(index|number))?")
_TIMES = (_ONSET, TIME_COLUMN, _SAMPLE)  # the first that a table has is used
_UNIT = re.compile(r"[ _(\[](m?s|sec)\W*$|^seconds$")
_NOTHING = ("", "n/a", "nan", "na")
_HEAD_BYTES, _MOST_CLASSES = 2**15, 40


def with_event_table(contents: Contents, path: Path, class_from: Sequence[str] = ()) -> Contents:
    """Each column is a place where cues may stand, unless `class_from` names some."""
    if contents.epoching:
        raise InputError(
            f"{contents.origin} is cut into epochs, so the times in {path.name} cannot be placed "
            "in it. Give the continuous recording."
        )
    if not path.is_file():
        raise InputError(
            f"There is no {path} for {contents.origin}. Correct events under [data], or leave the "
            "recording out by listing the others as runs or sessions."
        )
    table, timed_by = _table(read_bytes(path, MAX_EVENT_BYTES), path.name)
    onsets = _onsets(table, timed_by, contents, path.name)
    named = [field.lower() for field in class_from]
    others = [[name] for name in table.header if name and not _is_time(name)]
    missing = [field for field in named if field not in table.header]
    if missing and not any(cell[:1] == "{" for _, row in table.rows for cell in row.values()):
        raise InputError(
            f"{path.name} has no column '{missing[0]}'. {suggest(missing[0], table.header)} "
            "Correct class_from under [data]."
        )
    places = {}
    for columns in [named] if named and not missing else others:
        names = (_joined([row[column] for column in columns]) for _, row in table.rows)
        places[f"{'/'.join(columns)} of {path.name}"] = [
            annotation(name, onset) for name, onset in zip(names, onsets, strict=True) if name
        ]
    if not places:
        raise InputError(f"{path.name} has times, but no column of classes. Add one.")
    return replace(contents, annotations=places | contents.annotations, cues_in=tuple(places))


def looks_like_event_table(path: Path) -> bool:
    """Unlike a table of samples, it is short or has a column of classes that often changes."""
    with suppress(InputError, OSError):
        if path.suffix.lower() not in TABLES:
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        is_whole = len(head) < _HEAD_BYTES
        table, _ = _table(head if is_whole else head[: head.rfind(b"\n")], path.name)
        columns = [[row[n] for _, row in table.rows] for n in table.header if n and not _is_time(n)]
        has_classes = any(_holds_classes(cells, is_whole) for cells in columns)
        return has_classes and not any(map(is_electrode, table.header))
    return False


def _joined(cells: list[str]) -> str:
    return "/".join(cell for cell in cells if cell.lower() not in _NOTHING)


def _holds_classes(cells: list[str], is_whole: bool) -> bool:
    if not cells or any(re.fullmatch(r"-?[0-9]*[.,][0-9]{3,}", cell) for cell in cells):
        return False
    changes = sum(before != after for before, after in pairwise(cells))
    few = 1 < len(set(cells)) <= min(_MOST_CLASSES, len(cells) / 2) or cells[0].startswith("{")
    is_short = is_whole and len(cells) < 200
    return few and (changes > 0.2 * len(cells) or is_short)


def _is_time(name: str) -> bool:
    return any(kind.fullmatch(name) for kind in _TIMES)


def _table(content: bytes, origin: str) -> tuple[TextTable, str]:
    """With the column that times it."""
    names: list[str] = []

    def has_times(cells: list[str]) -> bool:
        names[:] = map(str.lower, cells)
        return any(map(_is_time, names))

    if not sniff(decode_text(content, origin).split("\n")[:HEADER_WITHIN], has_times):
        raise InputError(
            f"{origin} has no column of times. Call it time if it is on the recording's clock, "
            "onset if it counts seconds from the first sample, or sample if it counts samples."
        )
    timed_by = next(name for kind in _TIMES for name in names if kind.fullmatch(name))
    return parse_text_table(content, origin, (timed_by,)), timed_by


def _onsets(table: TextTable, column: str, contents: Contents, origin: str) -> FloatArray:
    """In seconds of signal."""
    if not table.rows:
        return np.zeros(0)
    cells = [row[column].replace(",", ".").replace("\u2212", "-") for _, row in table.rows]
    times, zero = as_numbers(np.array(cells, object))
    for index in np.flatnonzero(~np.isfinite(times))[:1]:
        where, row = table.rows[index]
        raise InputError(
            f"{where}: {column} is '{row[column][:40]}', which is no time. Correct it."
        )
    clock, unit = contents.clock, _UNIT.search(column)
    is_on_clock = bool(clock and TIME_COLUMN.fullmatch(column))
    if unit:
        times = times / (1000 if unit[1] == "ms" else 1)
    elif clock and is_on_clock and ":" not in cells[0]:
        times = times / clock.ticks_a_second
    if _SAMPLE.fullmatch(column):
        onsets = times / contents.sfreq
    elif clock and is_on_clock:
        onsets = clock.onsets(times + (zero - clock.zero), contents.sfreq, contents.origin)
    elif clock and len(clock.joins):
        # The pauses of a recording take time, but hold no sample.
        onsets = clock.onsets(times + zero + clock.times[0], contents.sfreq, contents.origin)
    else:
        onsets = times + zero
    n_inside = ((onsets >= 0) & (onsets * contents.sfreq < contents.n_samples)).sum()
    if n_inside < min(2, len(onsets)):  # 0 fits any unit
        raise InputError(
            f"The times in {origin} fall outside {contents.origin}. Its column {column} was taken "
            f"{'on the clock of that file' if is_on_clock else 'from the first sample'}. Call it "
            "onset or onset (ms) if it counts from the first sample, or sample if it counts "
            "samples. A column time needs a table or an XDF file with the same clock."
        )
    return onsets
