"""The points of a sweep: a grid from `--set`, or a list from a file."""

import ast
import itertools
import math
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from bci_bench.board.inputs import SweepPoint
from bci_bench.errors import InputError, suggest
from bci_bench.files import read_bytes
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.catalog import BUILT_IN
from bci_bench.tracks.text_table import parse_text_table
from bci_bench.ways.table import METRIC_NAMES

MAX_GRID_POINTS = 1000
MAX_LIST_BYTES = 2**20
THESIS = "thesis"
_PARTS = ("training", "validation")
_COLUMNS = (
    "table",
    "submission",
    "settings",
    *(f"{part}_{m}" for part in _PARTS for m in METRIC_NAMES),
)
_WORDS = {"true": True, "false": False, "none": None}


def grid_points(sets: Sequence[str], submission: Submission) -> list[SweepPoint]:
    grid = parse_grid(sets, submission)
    values = itertools.product(*grid.values())
    return [SweepPoint(submission.name, dict(zip(grid, point, strict=True))) for point in values]


def settings_of(point: SweepPoint) -> str:
    """The keywords as one literal, the same however they were typed."""
    return repr({keyword: _value(point.typed[keyword]) for keyword in sorted(point.typed)})


def listed_points(reference: str, metric: str) -> list[SweepPoint]:
    """From a CSV file with the column `settings`. Published scores of another metric are left."""
    path = BUILT_IN / "published" / "thesis-sweeps.csv" if reference == THESIS else Path(reference)
    table = parse_text_table(read_bytes(path, MAX_LIST_BYTES), path, required=("settings",))
    for column in filter(None, table.header):
        if column not in _COLUMNS and get_close_matches(column, _COLUMNS):  # others are remarks
            raise InputError(f"{path}: unknown column '{column}'. {suggest(column, _COLUMNS)}")
    points = [_listed_point(cells, metric, where) for where, cells in table.rows]
    if not 0 < len(points) <= MAX_GRID_POINTS:
        raise InputError(f"{path} has {len(points)} points. Give 1 to {MAX_GRID_POINTS}.")
    return points


def _listed_point(cells: dict[str, str], metric: str, where: str) -> SweepPoint:
    try:
        settings = ast.literal_eval(cells["settings"] or "{}")
        if not all(keyword.isidentifier() for keyword in settings.keys()):  # noqa: SIM118
            raise ValueError
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        example = "{'length': 2, 'band': (8, 30)}"
        raise InputError(f"{where}: write the settings like {example}, in double quotes.") from None
    published = {}
    for part in _PARTS:
        if cell := cells.get(f"{part}_{metric}"):
            try:
                published[part] = float(cell.replace(",", ".").replace("\u2212", "-"))
            except ValueError:
                published[part] = math.nan
            if not -1 <= published[part] <= 1:
                raise InputError(f"{where}: {part}_{metric} is '{cell}'. Give a number, -1 to 1.")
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
    for given in sets:
        keyword, _, listed = (part.strip() for part in given.partition("="))
        values = _split_outside_brackets(listed)
        if not keyword.isidentifier() or not all(values):
            raise InputError(f"Cannot read --set '{given}'. Write it like --set length=1,2,3.")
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
