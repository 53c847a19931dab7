"""The columns of a long table of numbers, below any title lines, as programs and people save it."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bci_bench.data.readers.channel_names import is_electrode, kind_by_name
from bci_bench.data.readers.contents import require_within_limits
from bci_bench.errors import InputError
from bci_bench.tracks.text_table import DELIMITERS, sniff, split_cells

HEADER_WITHIN = 100
_NUMBER = re.compile(r"[+\u2212-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?|nan", re.I)
_CLOCK = re.compile(r"[0-9]{4}-[0-9]{2}-|[0-9]{1,2}:[0-9]{2}:")
_UNIT = re.compile(r"[(\[]?([mnu\u00b5\u03bc]?V|m?s|sec|-|)[)\]]?")
_MISSING = ["", "nan", "NaN", "NAN", "NA", "n/a", "N/A", "null", "NULL", "#N/A"]


@dataclass(frozen=True)
class Layout:
    """The samples begin at line `start`, from 0. `row` is a typical one. `names` may be empty."""

    preamble: str
    delimiter: str
    names: list[str]
    start: int
    row: list[str]


def find_layout(lines: list[str], origin: str) -> Layout:
    head = lines[: 2 * HEADER_WITHIN]
    found = sniff(head[::-1], _is_sample, f"{DELIMITERS} ")
    if not found:
        raise InputError(
            f"{origin} is no table of samples: its first {len(head)} lines hold no row of numbers. "
            "Give one sample a row, as in time,C3,Cz,C4,marker."
        )
    delimiter = found[1]
    split = [split_cells(line, delimiter) for line in head]
    samples = [number for number, cells in enumerate(split) if _is_sample(cells)]
    [(width, _)] = Counter(len(split[number]) for number in samples).most_common(1)
    first = next(number for number in samples if len(split[number]) == width)
    row = split[next(number for number in reversed(samples) if len(split[number]) == width)]
    if len(samples) > 1 and _are_numbered_names(split[samples[0]], row):
        top = samples[0]
        return Layout("\n".join(head[:top]), delimiter, split[top], top + 1, row)
    for top in reversed(range(first)):
        names = split_cells(head[top].lstrip("#%"), delimiter)
        is_remark = head[top].startswith(("#", "%")) and any(names[width:])
        if (_are_names(names, row) or _are_numbered_names(names, row)) and not is_remark:
            names = _with_units(split[top - 1] if top else [], names)
            return Layout("\n".join(head[:top]), delimiter, names, top + 1, row)
    return Layout("\n".join(head[: samples[0]]), delimiter, [], samples[0], row)


def parse_columns(
    lines: list[str], layout: Layout, names: Sequence[str], origin: str
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Each column, (n_rows,), and notes. It is of floats, with NaN for an empty cell, or text."""
    delimiter, blank = layout.delimiter, f' \t"{layout.delimiter}'
    filled = [n for n in range(layout.start, len(lines)) if lines[n].strip(blank)]
    widths = [_width(lines[number], delimiter) for number in filled]
    # Some programs leave off the empty cells at the end of a row.
    counts = Counter(widths[:-1] or widths)
    usual = [width for width, count in counts.items() if count >= 0.1 * max(counts.values())]
    fewest = max([min(usual), *(n for n, name in enumerate(names, 1) if is_electrode(name))])
    most, notes = max(len(names), *usual), []
    if widths[-1] < fewest and len(filled) > 1:
        notes.append(f"the last row of {origin} is cut off, and left out")
        filled.pop()
    for number, width in zip(filled, widths, strict=False):
        if not fewest <= width <= most:
            raise InputError(
                f"{origin}, line {number + 1} has {width} cells, not "
                f"{fewest if width < fewest else most}. Correct or remove it."
            )
    require_within_limits(origin, most, len(filled))
    frame = _parse("\n".join(lines[number] for number in filled), delimiter, most, origin)
    if len(frame) != len(filled):
        raise InputError(f"A cell of {origin} goes on over several lines. Check its quotes.")
    columns, seen = {}, Counter[str]()
    for index, name in enumerate([*names, *[""] * (most - len(names))]):
        if not name and frame[index].isna().all():
            continue
        seen[name] += 1
        if seen[name] > 1 and name and kind_by_name(name) == "eeg":
            raise InputError(
                f"{origin} has the column '{name}' twice. Rename one, or give all the names under "
                "[data] as columns."
            )
        unique = f"{name} {seen[name]}" if seen[name] > 1 else name
        columns[unique] = _typed(frame[index], name, filled, origin)
    return columns, notes


def _is_sample(cells: list[str]) -> bool:
    numbers = sum(map(_is_number, cells))
    numbers += numbers == 1 and any(map(_CLOCK.match, cells))  # one channel and its clock
    return numbers > 1 and 2 * numbers >= sum(map(bool, cells)) and cells[0][:1] not in ("#", "%")


def _are_names(cells: list[str], row: list[str]) -> bool:
    """Whether they could head that row of samples."""
    words = sum(not (c in _MISSING or _is_value(c)) for c in cells)
    most = max(sum(map(bool, cells)), sum(map(bool, row)))
    return 2 * words > most and not any(row[len(cells) :])


def _are_numbered_names(cells: list[str], row: list[str]) -> bool:
    """As in time,0,1,2,marker: numbers that count up, and a sign that they are no sample."""
    numbers = [cell.removesuffix(".0") for cell in cells if _is_number(cell)]
    if not numbers or not numbers[0].isdecimal() or any(row[len(cells) :]):
        return False
    if numbers != [str(int(numbers[0]) + step) for step in range(len(numbers))]:
        return False
    pairs = [(name, cell) for name, cell in zip(cells, row, strict=False) if name not in _MISSING]
    worded = any(_is_value(cell) and not _is_value(name) for name, cell in pairs)
    fractions = [not cell.lstrip("-").isdecimal() for name, cell in pairs if _is_number(name)]
    return worded or (len(numbers) > 2 and all(fractions))


def _is_value(cell: str) -> bool:
    return _is_number(cell) or _CLOCK.match(cell) is not None


def _with_units(above: list[str], cells: list[str]) -> list[str]:
    """If these cells are units, the names stand a line higher: "C3" over "uV" is "C3 (uV)"."""
    if len(above) != len(cells) or not all(map(_UNIT.fullmatch, cells)):
        return cells
    units = [cell.strip("()[]-") for cell in cells]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(above, units, strict=True)]


def _is_number(cell: str) -> bool:
    return len(cell) < 64 and _NUMBER.fullmatch(cell) is not None


def _width(line: str, delimiter: str) -> int:
    plain = '"' not in line and delimiter != " "
    return line.count(delimiter) + 1 if plain else len(split_cells(line, delimiter))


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
    looks_numeric = text.head(1000).str.fullmatch(r"[-+0-9.,'() \u00a0eE]+").mean() > 0.5
    if looks_numeric and kind_by_name(name) in ("eeg", "eog"):
        unsound = odd & ~text.map(_is_number)
        row = int((unsound if unsound.any() else odd).to_numpy().argmax())
        raise InputError(
            f"{origin}, line {lines[row] + 1}: {name} is '{text[row][:40]}', which is no number. "
            "Correct the cell; use one decimal sign throughout, and no grouping of thousands."
        )
    return text.to_numpy(object)
