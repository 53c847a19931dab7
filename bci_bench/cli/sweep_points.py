"""The points of a sweep: a grid from `--set`, or a list from a file."""

import ast
import csv
import io
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

from bci_bench.board.inputs import SweepPoint
from bci_bench.errors import InputError, suggest
from bci_bench.files import decode_text, read_bytes
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.catalog import BUILT_IN

MAX_GRID_POINTS = 1000
MAX_LIST_BYTES = 2**20
THESIS = "thesis"
_WORDS = {"true": True, "false": False, "none": None}


def grid_points(sets: Sequence[str], submission: Submission) -> list[SweepPoint]:
    grid = parse_grid(sets, submission)
    values = itertools.product(*grid.values())
    return [SweepPoint(submission.name, dict(zip(grid, each, strict=True))) for each in values]


def settings_of(point: SweepPoint) -> str:
    """The keywords as one literal, the same however they were typed."""
    return repr({keyword: _value(point.typed[keyword]) for keyword in sorted(point.typed)})


def listed_points(reference: str, metric: str) -> list[SweepPoint]:
    """From a CSV file with the column `settings`. Published scores of another metric are left."""
    path = BUILT_IN / "published" / "thesis-sweeps.csv" if reference == THESIS else Path(reference)
    lines = decode_text(read_bytes(path, MAX_LIST_BYTES), path).splitlines(keepends=True)
    start, delimiter, header = _find_header(lines, path)
    known = ["table", "submission", "settings"]
    known += [
        f"{part}_{m}" for part in ("training", "validation") for m in ("kappa", "accuracy", "auroc")
    ]
    for column in filter(None, header):
        if column not in known or header.count(column) > 1:
            raise InputError(
                f"{path}: the column '{column}' is unknown or stands twice. "
                f"{suggest(column, known)}"
            )
    text = io.StringIO("".join(lines[start + 1 :]))
    reader, points = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True), []
    try:
        for cells in ([cell.strip() for cell in row] for row in reader):
            if any(cells):
                if len(cells) < len(list(filter(None, header))) or any(cells[len(header) :]):
                    raise ValueError(
                        f"it has {len(cells)} cells. Put the settings in double quotes"
                    )
                points.append(_listed_point(dict(zip(header, cells, strict=False)), metric))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path}, line {start + 1 + reader.line_num}: {error}.") from None
    if not 0 < len(points) <= MAX_GRID_POINTS:
        raise InputError(f"{path} has {len(points)} points. Give 1 to {MAX_GRID_POINTS}.")
    return points


def _find_header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """Its line, the delimiter and the columns. A title may stand above it."""
    for start, line in enumerate(lines):
        delimiter = max(",;\t|", key=line.count)
        header = [cell.strip(' "\n').lower() for cell in line.split(delimiter)]
        if "settings" in header:
            return start, delimiter, header
    raise InputError(f"{path} has no column 'settings'. docs/tuning.md shows such a file.")


def _listed_point(cells: dict[str, str], metric: str) -> SweepPoint:
    try:
        settings = ast.literal_eval(cells["settings"] or "{}")
        if not all(keyword.isidentifier() for keyword in settings.keys()):  # noqa: SIM118
            raise ValueError
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        raise ValueError("write the settings like {'length': 2, 'band': (8, 30)}") from None
    published = {}
    for part in ("training", "validation"):
        if cell := cells.get(f"{part}_{metric}"):
            try:
                published[part] = float(cell.replace(",", ".").replace("\u2212", "-"))
            except ValueError:
                published[part] = math.nan
            if not -1 <= published[part] <= 1:
                raise ValueError(f"{part}_{metric} is '{cell}'. Give a number, -1 to 1")
    typed = {keyword: repr(value) for keyword, value in settings.items()}
    return SweepPoint(cells.get("submission", ""), typed, cells.get("table", ""), published)


def require_keyword(keyword: str, submission: Submission) -> None:
    if submission.keywords is not None and keyword not in submission.keywords:
        raise InputError(
            f"build() of {submission.name} has no keyword '{keyword}'. "
            f"{suggest(keyword, submission.keywords)}"
        )


def parse_grid(sets: Sequence[str], submission: Submission) -> dict[str, list[str]]:
    """Each keyword's values as typed, from options such as `band=(8,30),(4,40)`."""
    grid: dict[str, list[str]] = {}
    for each in sets:
        keyword, _, listed = (part.strip() for part in each.partition("="))
        values = _split_outside_brackets(listed)
        if not keyword.isidentifier() or not all(values):
            raise InputError(f"Cannot read --set '{each}'. Write it like --set length=1,2,3.")
        require_keyword(keyword, submission)
        if keyword in grid:
            raise InputError(f"'{keyword}' is set twice. Give all its values in one --set.")
        grid[keyword] = list({repr(_value(text)): text for text in values}.values())
    if (size := math.prod(map(len, grid.values()))) > MAX_GRID_POINTS:
        raise InputError(
            f"The grid has {size} points; the limit is {MAX_GRID_POINTS}. Thin it out."
        )
    return grid


def _split_outside_brackets(text: str) -> list[str]:
    values, depth, quote = [""], 0, ""
    for character in text:
        if character in "'\"" and quote in ("", character):
            quote = "" if quote else character
        if not quote:
            depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth and not quote:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def _value(text: str) -> object:
    """A Python literal; a bare word is a string."""
    try:
        return ast.literal_eval(repr(ast.literal_eval(text)))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if not text[0].isalpha():
            raise InputError(
                f"Cannot read the value '{text}' of --set. Give a number, a word, or a literal "
                "such as (8,30); quote the option for the shell."
            ) from None
        return _WORDS.get(text.lower(), text)
