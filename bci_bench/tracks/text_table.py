"""Short tables of text with named columns, as spreadsheets and people save them."""

import csv
import io
import re
from dataclasses import dataclass

from bci_bench.errors import InputError
from bci_bench.files import decode_text

HEADER_WITHIN = 20
_DELIMITERS = "\t,;|"


@dataclass(frozen=True)
class TextTable:
    """`header` is in lower case. Each row comes with the words that place it in a message."""

    header: list[str]
    rows: list[tuple[str, dict[str, str]]]


def parse_text_table(content: bytes, origin: object, required: tuple[str, ...]) -> TextTable:
    """The header is the line that names the `required` columns; title lines may stand above it."""
    lines = decode_text(content, origin).split("\n")
    top = _find_header(lines[:HEADER_WITHIN], origin, required)
    delimiter = max(_DELIMITERS, key=lines[top].count)
    body = io.StringIO("\n".join(lines[top:]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        parsed = [(top + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        where = f"{origin}, line {top + reader.line_num}"
        raise InputError(f"{where}: {error}. Check its quotes.") from None
    header = [cell.lower() for cell in parsed[0][1]]
    if missing := [column for column in required if column not in header]:
        raise _no_header(origin, missing)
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


def _find_header(lines: list[str], origin: object, required: tuple[str, ...]) -> int:
    def missing(line: str) -> list[str]:
        cells = {cell.strip().strip('"').strip() for cell in re.split(r"[\t,;|]", line.lower())}
        return [column for column in required if column not in cells]

    top = min(range(len(lines)), key=lambda number: len(missing(lines[number])))
    if missing(lines[top]):
        raise _no_header(origin, missing(lines[top]))
    return top


def _no_header(origin: object, missing: list[str]) -> InputError:
    return InputError(
        f"{origin}: a header within the first {HEADER_WITHIN} lines must name the columns "
        f"{', '.join(missing)}."
    )
