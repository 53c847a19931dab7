"""The columns of a long table of numbers, below any title lines, as programs and people save it."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bci_bench.data.readers.channel_names import kind_by_name
from bci_bench.data.readers.contents import require_within_limits
from bci_bench.errors import InputError
from bci_bench.files import decode_text

HEADER_WITHIN = 100
_DELIMITERS = "\t;|, "
_NUMBER = re.compile(r"[+\u2212-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?|nan", re.I)
_UNIT = re.compile(r"[(\[]?([mnu\u00b5\u03bc]?V|m?s|sec|-|)[)\]]?")
_MISSING = ["", "nan", "NaN", "NAN", "NA", "n/a", "N/A", "null", "NULL", "#N/A"]


@dataclass(frozen=True)
class Columns:
    """`cells` are (n_rows,) by column: floats with NaN for an empty cell, or else text."""

    preamble: str
    cells: dict[str, np.ndarray]
    n_rows: int
    notes: list[str]


def parse_columns(content: bytes, origin: str) -> Columns:
    lines = decode_text(content, origin).split("\n")
    top, delimiter, header = _find_header(lines[: HEADER_WITHIN + 1], origin)
    require_within_limits(origin, len(header), 0)
    filled = [n for n in range(top + 1, len(lines)) if lines[n].strip(f' \t"{delimiter}')]
    widths = [_width(lines[number], delimiter) for number in filled]
    [(width, _)] = Counter(widths).most_common(1)
    notes = []
    if widths[-1] < width:
        notes.append(f"the last row of {origin} is cut off, and left out")
        filled.pop()
    for number, its in zip(filled, widths, strict=False):
        if its != width:
            raise InputError(
                f"{origin}, line {number + 1} has {its} cells, where the others have {width}. "
                "Correct or remove it."
            )
    require_within_limits(origin, width, len(filled))
    frame = _parse("\n".join(lines[number] for number in filled), delimiter, width, origin)
    if len(frame) != len(filled):
        raise InputError(f"A cell of {origin} goes on over several lines. Check its quotes.")
    cells, seen = {}, Counter[str]()
    for index, name in enumerate(header + [""] * (width - len(header))):
        if index >= width or (not name and frame[index].isna().all()):
            continue
        seen[name] += 1
        if seen[name] > 1 and name and kind_by_name(name) == "eeg":
            raise InputError(f"{origin} has the column '{name}' twice. Rename one.")
        unique = f"{name} {seen[name]}" if seen[name] > 1 else name
        cells[unique] = _typed(frame[index], name, filled, origin)
    return Columns("\n".join(lines[:top]), cells, len(filled), notes)


def _find_header(lines: list[str], origin: str) -> tuple[int, str, list[str]]:
    """The line of names above the first row of numbers."""
    filled = [n for n, line in enumerate(lines) if line.strip(f'"{_DELIMITERS}')]
    for above, below in zip(filled, filled[1:], strict=False):  # noqa: RUF007
        for delimiter in _DELIMITERS:
            names, row = (
                _split(lines[above].lstrip("#%"), delimiter),
                _split(lines[below], delimiter),
            )
            numbers = sum(map(_is_number, row))
            if numbers < 2 or 2 * numbers < sum(map(bool, row)) or lines[below][0] in "#%":
                continue
            is_header = 2 * sum(map(_is_number, names)) < len(names)
            if is_header and not any(row[len(names) :]) and not any(names[len(row) :]):
                return above, delimiter, _with_units(lines[:above], names, delimiter)
    raise InputError(
        f"{origin} is no table of samples: its first {HEADER_WITHIN} lines hold no row of names "
        "with a row of as many numbers below it. Add a line that names each column, as in "
        "time,C3,Cz,C4,marker."
    )


def _with_units(lines_above: list[str], cells: list[str], delimiter: str) -> list[str]:
    """If these cells are units, the names stand a line higher: "C3" over "uV" is "C3 (uV)"."""
    names = _split(lines_above[-1], delimiter) if lines_above else []
    if len(names) != len(cells) or not all(map(_UNIT.fullmatch, cells)):
        return cells
    units = [cell.strip("()[]-") for cell in cells]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]


def _is_number(cell: str) -> bool:
    return len(cell) < 64 and _NUMBER.fullmatch(cell) is not None


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _width(line: str, delimiter: str) -> int:
    plain = '"' not in line and delimiter != " "
    return line.count(delimiter) + 1 if plain else len(_split(line, delimiter))


def _parse(body: str, delimiter: str, width: int, origin: str) -> pd.DataFrame:
    comma = delimiter != "," and re.search("[0-9],[0-9]", body) is not None
    try:
        return pd.read_csv(
            io.StringIO(body.replace("\u2212", "-")),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width),
            index_col=False,
            decimal="," if comma else ".",
            skipinitialspace=True,
            na_values=_MISSING,
            keep_default_na=False,
            low_memory=False,
        )
    except (ValueError, OverflowError) as error:
        raise InputError(f"{origin} is no sound table ({error}). Check its quotes.") from None


def _typed(column: pd.Series, name: str, lines: list[int], origin: str) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float)
    text = column.astype(object).where(column.notna(), "").astype(str).str.strip()
    numbers = pd.to_numeric(text, errors="coerce")
    odd = numbers.isna() & (text != "")
    if not odd.any():
        return numbers.to_numpy(float)
    looks_numeric = text.head(1000).str.fullmatch(r"[-+0-9.,' \u00a0eE]+").mean() > 0.5
    if looks_numeric and kind_by_name(name) in ("eeg", "eog"):
        unsound = odd & ~text.map(_is_number)
        row = int((unsound if unsound.any() else odd).to_numpy().argmax())
        raise InputError(
            f"{origin}, line {lines[row] + 1}: {name} is '{text[row][:40]}', which is no number. "
            "Correct the cell; use one decimal sign throughout, and no grouping of thousands."
        )
    return text.to_numpy(object)
