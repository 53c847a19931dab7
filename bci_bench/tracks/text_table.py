"""Tables of text as spreadsheets and people save them: their delimiter, header and rows."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bci_bench.errors import InputError
from bci_bench.files import decode_text

HEADER_WITHIN = 20
DELIMITERS = "\t;|,"


@dataclass(frozen=True)
class TextTable:
    """`header` is in lower case. Each row comes with the words that place it in a message."""

    header: list[str]
    rows: list[tuple[str, dict[str, str]]]


def split_cells(line: str, delimiter: str) -> list[str]:
    """Without their quotes and padding. A line that is no CSV has none."""
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def sniff(
    lines: Sequence[str], fits: Callable[[list[str]], bool], delimiters: str = DELIMITERS
) -> tuple[int, str] | None:
    """The index of the first line that some delimiter splits into cells that fit, and that one."""
    for index, line in enumerate(lines):
        for delimiter in delimiters:
            if fits(split_cells(line, delimiter)):
                return index, delimiter
    return None


def find_header(lines: list[str], origin: object, required: Sequence[str]) -> tuple[int, str]:
    """The index and delimiter of the line that names these columns. Titles may stand above it."""

    def naming(columns: Sequence[str]) -> tuple[int, str] | None:
        return sniff(lines[:HEADER_WITHIN], lambda row: set(columns) <= set(map(str.lower, row)))

    if found := naming(required):
        return found
    missing = [column for column in required if not naming([column])] or required
    raise InputError(
        f"{origin} has no header: one of its first {HEADER_WITHIN} lines must name the columns "
        f"{', '.join(missing)}."
    )


def parse_text_table(content: bytes, origin: object, required: tuple[str, ...]) -> TextTable:
    """A short table, whose header names the `required` columns."""
    lines = decode_text(content, origin).split("\n")
    top, delimiter = find_header(lines, origin, required)
    body = io.StringIO("\n".join(lines[top:]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        parsed = [(top + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        where = f"{origin}, line {top + reader.line_num}"
        raise InputError(f"{where}: {error}. Check its quotes.") from None
    header = [cell.lower() for cell in parsed[0][1]]
    if twice := [column for column in header if column and header.count(column) > 1]:
        raise InputError(f"{origin}: the column '{twice[0]}' stands twice. Remove one.")
    rows, named = [], max(index for index, column in enumerate(header, start=1) if column)
    for number, cells in parsed[1:]:
        where = f"{origin}, line {number}"
        if not any(cells):
            continue
        if len(cells) < named or any(cells[len(header) :]):
            raise InputError(f"{where} has {len(cells)} cells, not {named}. Check its separators.")
        rows.append((where, dict(zip(header, cells, strict=False))))
    return TextTable(header, rows)
