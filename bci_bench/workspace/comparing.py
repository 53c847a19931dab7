"""Holding a board's numbers against those made again, and its files against its numbers."""

import json
import math
from collections.abc import Iterator
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from bci_bench.board.numbers import NUMBERS_FILE, numbers_text
from bci_bench.board.ranking import Board
from bci_bench.report.board_files import RANKING_FILE, SCORES_FILE, as_written, read_board
from bci_bench.report.figures.plot import intact_figure
from bci_bench.report.site.publish import VARYING_FILES, local_views
from bci_bench.report.site.views import board_views
from bci_bench.results.standing import State

LAST_DECIMAL = 1.5e-6
"""Another machine may round the sixth decimal the other way."""
MOST_NAMED = 10
_ALWAYS_KEPT = (RANKING_FILE, SCORES_FILE, "leaderboard.md")
_SHOWN_CHARACTERS = 100
_ABSENT = "nothing"


def number_differences(stored: Board, again: Board) -> Iterator[str]:
    found = _differences(_comparable(stored), _comparable(again), NUMBERS_FILE)
    yield from islice(found, MOST_NAMED)
    if n_more := sum(1 for _ in found):
        yield f"{NUMBERS_FILE}: {n_more} more values differ"


def _comparable(board: Board) -> dict[str, Any]:
    """Rows by name, and without what depends on the machine or on its other boards."""
    plain = json.loads(numbers_text(board, {}))
    del plain["track"]["reference"]
    for key in ("command", "other_versions", "versions"):
        del plain["results"][key]
    for row in plain["rows"]:
        backings = [result["backing"] for result in row["results"].values()]
        for marks in (row.get("known_marks", []), *backings):
            marks[:] = [mark for mark in marks if mark != State.OTHER_VERSIONS]
    plain["rows"] = {
        f"{row['name']} (not audited)" if row["outside"] else row["name"]: row
        for row in plain["rows"]
    }
    return plain


def _differences(has: Any, true: Any, place: str) -> Iterator[str]:
    if isinstance(has, dict) and isinstance(true, dict):
        for key in true | has:
            yield from _differences(has.get(key, _ABSENT), true.get(key, _ABSENT), f"{place} {key}")
    elif isinstance(has, list) and isinstance(true, list) and len(has) == len(true):
        for index, pair in enumerate(zip(has, true, strict=True)):
            yield from _differences(*pair, f"{place} {index}")
    elif not _is_same(has, true):
        yield f"{place}: the file has {_short(has)}, the records give {_short(true)}"


def _is_same(first: Any, second: Any) -> bool:
    if not (isinstance(first, int | float) and isinstance(second, int | float)):
        return bool(first == second)
    is_close = math.isclose(first, second, rel_tol=1e-9, abs_tol=LAST_DECIMAL)
    return is_close or (math.isnan(first) and math.isnan(second))


def _short(value: object) -> str:
    text = " ".join(str(value).split())
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."


def file_differences(folder: Path, stored: Board, whole: Board | None = None) -> Iterator[str]:
    """Each file that is there must be, whole, a view of the numbers. Git may hold only some.

    With the `whole` board, which takes the data, it may also be the view that shows labels.
    """
    files, plots = board_views(stored)
    local_files, local_plots, _ = local_views(stored, whole) if whole else (files, plots, [])
    for name, text in (files | local_files).items():
        path = folder / name
        if path.is_file():
            written = _lines(path.read_bytes().decode(errors="replace"))
            if written not in (_lines(text), _lines(files.get(name, text))):
                yield _first_difference(name, written, _lines(text))
        elif name in _ALWAYS_KEPT:
            yield f"{name} is missing"
    intact = {plot.path for plot in (*plots, *local_plots) if intact_figure(folder, plot)}
    for path in sorted(path for pattern in VARYING_FILES for path in folder.glob(pattern)):
        name = path.relative_to(folder).as_posix()
        if name not in {*files, *local_files, *intact}:
            yield f"{name} is not what the board's numbers give"


def _lines(text: str) -> list[str]:
    return text.replace("\r\n", "\n").split("\n")


def _first_difference(name: str, written: list[str], true: list[str]) -> str:
    pairs = enumerate(zip_longest(written, true), 1)
    number, pair = next((number, pair) for number, pair in pairs if pair[0] != pair[1])
    has, give = (_short(line or _ABSENT) for line in pair)
    return f"{name}, line {number}: the file has {has}, the board's numbers give {give}"


def earlier_differences(folder: Path, again: Board) -> Iterator[str]:
    """An earlier release stored no numbers, and its scores.csv lacks the newer metrics."""
    if missing := [name for name in (RANKING_FILE, SCORES_FILE) if not (folder / name).is_file()]:
        yield from (f"{name} is missing" for name in missing)
        return
    written, true = read_board(folder), as_written(again)
    for group in ("ours", "published"):
        has, give = (
            {name: json.loads(json.dumps(vars(line))) for name, line in getattr(b, group).items()}
            for b in (written, true)
        )
        yield from _differences(has, give, RANKING_FILE)
    yield from _differences(written.statuses, true.statuses, SCORES_FILE)
    for name, values in written.values.items():
        for key, value in values.items():
            expected = true.values.get(name, {}).get(key, _ABSENT)
            yield from _differences(value, expected, f"{SCORES_FILE} {name} {' '.join(key)}")
