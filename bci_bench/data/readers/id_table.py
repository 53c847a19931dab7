"""CSV files with an `id` column and numbers in the others, as Kaggle's are."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_bench.errors import InputError, suggest
from bci_bench.files import decode_text
from bci_bench.protocol import FloatArray
from bci_bench.tracks.text_table import find_header, split_cells

MAX_TABLE_BYTES = 2**30
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class IdTable:
    """ids (lower case) and rows (lines of the file): (n_rows,); values: (n_rows, n_columns)."""

    origin: str
    ids: list[str]
    columns: list[str]
    values: FloatArray
    rows: Sequence[int]

    def take(self, names: Sequence[str]) -> FloatArray:
        """The named columns, whatever their order and letter case: (n_rows, n_names)."""
        position = {column.lower(): index for index, column in enumerate(self.columns)}
        for name in names:
            if name.lower() not in position:
                raise InputError(f"{self.origin} has no column '{name}'. Check its header.")
        return self.values[:, [position[name.lower()] for name in names]]


def parse_id_table(
    content: bytes, origin: str, wanted: Sequence[str], decimal_comma: bool = False
) -> IdTable:
    """Reads those of the `wanted` columns that are there, and passes over any others."""
    lines = decode_text(content, origin).split("\n")
    header_index, delimiter = find_header(lines, origin, ["id"])
    header = split_cells(lines[header_index], delimiter)
    body, first_row = lines[header_index + 1 :], header_index + 2
    while body and not body[-1].strip(f' "{delimiter}'):
        body.pop()
    if not body:
        raise InputError(f"{origin} has no rows below its header. Restore the file.")
    names = [name.lower() for name in header]
    if twice := [name for name in header if name and names.count(name.lower()) > 1]:
        raise InputError(f"{origin} has the column '{twice[0]}' twice. Remove one.")
    known = {name.lower() for name in wanted}
    numeric = [index for index, name in enumerate(names) if name in known]
    if not numeric:
        raise InputError(f"{origin} has no column '{wanted[0]}'. {suggest(wanted[0], header)}")
    if delimiter != "," and not decimal_comma:
        _refuse_grouped_thousands(body, first_row, len(numeric), origin)
    columns, id_column = [header[index] for index in numeric], names.index("id")
    values = _parse_plain(body, delimiter, len(header), numeric) if all(names) else None
    if values is not None:
        ids = [line.split(delimiter, id_column + 1)[id_column].strip().lower() for line in body]
        return IdTable(origin, ids, columns, values, range(first_row, first_row + len(body)))

    width = max(index for index, name in enumerate(names) if name) + 1
    ids, rows, values = [], [], np.empty((len(body), len(numeric)))
    for row, line in enumerate(body, start=first_row):
        where = f"{origin}, row {row}"
        cells = split_cells(line, delimiter)
        if not line.strip(f' \t"{delimiter}'):
            continue
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{where} has {len(cells)} cells, not {len(header)}. The file may be cut off or "
                "damaged: restore it."
            )
        comma = decimal_comma and delimiter != ","
        values[len(ids)] = [_number(cells[i], comma, where, header[i]) for i in numeric]
        ids.append(cells[id_column].lower())
        rows.append(row)
    if not ids:
        raise InputError(f"{origin} has no rows below its header. Restore the file.")
    return IdTable(origin, ids, columns, values[: len(ids)], rows)


def _refuse_grouped_thousands(body: list[str], first_row: int, width: int, origin: str) -> None:
    """Among whole numbers, 1.363 from a spreadsheet may well be 1363."""
    text = "\n".join(body)
    if 0 < text.count(".") < len(body) * width and not re.search(r"\.(?!\d{3}\b)", text):
        row = first_row + text.count("\n", 0, text.index("."))
        raise InputError(
            f"{origin}, row {row}: a point may be a decimal point or may group thousands. "
            "Save the file without grouping."
        )


def _parse_plain(
    body: list[str], delimiter: str, width: int, numeric: list[int]
) -> FloatArray | None:
    """The fast way, for rows with nothing odd about them."""
    if any(line.count(delimiter) != width - 1 or '"' in line for line in body):
        return None
    try:
        values = np.loadtxt(body, delimiter=delimiter, usecols=numeric, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if len(values) == len(body) and np.isfinite(values).all() else None


def _number(cell: str, decimal_comma: bool, where: str, column: str) -> float:
    text = (cell.replace(",", ".") if decimal_comma else cell).replace("\u2212", "-")
    if _NUMBER.fullmatch(text) and math.isfinite(value := float(text)):
        return value
    raise InputError(f"{where}: {column} is '{cell[:40]}', which is no number. Correct the cell.")
