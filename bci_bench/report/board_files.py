"""The lines of a board's two CSV files: from its numbers, or as an earlier release wrote them."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bci_bench.board.numbers import NUMBERS_FILE, read_numbers
from bci_bench.board.ranking import Board
from bci_bench.errors import InputError
from bci_bench.files import read_bytes
from bci_bench.names import natural_key
from bci_bench.report.scores_csv import COLUMNS, RANKING_COLUMNS, ranking_csv, scores_csv
from bci_bench.results.describing import rules_of
from bci_bench.splits.split import TEST
from bci_bench.tracks.text_table import parse_text_table

RANKING_FILE, SCORES_FILE = "ranking.csv", "scores.csv"
MAX_BYTES = 2**29


@dataclass(frozen=True)
class Ranked:
    """A line of ranking.csv."""

    rank: int
    score: float
    could_be: tuple[int, int]


@dataclass(frozen=True)
class WrittenBoard:
    """`ours` and `published` are the ranked rows, by name.

    `statuses` is by submission and subject, and `values` by submission and (subject, split,
    metric). Both are empty unless the folder `has_scores`, in scores.csv. `metrics` holds the one
    that ranks. Of an earlier release it holds all that could, and the track's `rules` are unknown.
    """

    ours: dict[str, Ranked]
    published: dict[str, Ranked]
    statuses: dict[str, dict[str, str]]
    values: dict[str, dict[tuple[str, str, str], float]]
    has_scores: bool
    metrics: set[str] = field(default_factory=set)
    rules: dict[str, Any] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """Our rows, the best first, and then those without a rank."""
        return list(dict.fromkeys([*self.ours, *self.statuses]))

    @property
    def subjects(self) -> list[str]:
        return sorted({name for row in self.statuses.values() for name in row}, key=natural_key)


def board_folders(results: Path) -> dict[str, Path]:
    """The folders of a results folder that hold a board, by the track's name."""
    if not results.is_dir():
        raise InputError(f"There is no folder {results}. Give a results folder, such as results.")
    marks = NUMBERS_FILE, RANKING_FILE
    if any((results / name).is_file() for name in marks):
        raise InputError(f"{results} is one track's folder. Give the results folder above it.")
    folders = {path.parent for name in marks for path in results.glob(f"[!.]*/{name}")}
    return {path.name: path for path in sorted(folders, key=lambda path: natural_key(path.name))}


def as_written(board: Board) -> WrittenBoard:
    scores = scores_csv(board.rows, board.track.way.score)
    written = _parse(Path(), ranking_csv(board).encode(), scores.encode())
    return replace(written, metrics={board.metric}, rules=rules_of(board.track))


def read_board(folder: Path) -> WrittenBoard:
    if numbers := read_numbers(folder):
        return as_written(numbers.board)
    path = folder / SCORES_FILE
    content = read_bytes(path, MAX_BYTES) if path.is_file() else None
    written = _parse(folder, read_bytes(folder / RANKING_FILE, MAX_BYTES), content)
    giving_the_score = [
        {key[2] for key, value in values.items() if key[:2] == ("all", TEST) and value == own.score}
        for name, values in written.values.items()
        if (own := written.ours.get(name))
    ]
    written.metrics.update(set.intersection(*giving_the_score or [set()]))
    return written


def _parse(folder: Path, ranking: bytes, scores: bytes | None) -> WrittenBoard:
    board = WrittenBoard({}, {}, {}, {}, has_scores=scores is not None)
    for where, cells in parse_text_table(ranking, folder / RANKING_FILE, RANKING_COLUMNS).rows:
        rank, best, worst, score = (
            _number(cells, column, where) for column in ("rank", "best_rank", "worst_rank", "score")
        )
        group = board.published if cells["kind"] == "published" else board.ours
        group[_name(cells["name"])] = Ranked(int(rank), score, (int(best), int(worst)))
    if scores is not None:
        for where, cells in parse_text_table(scores, folder / SCORES_FILE, COLUMNS).rows:
            name, subject = _name(cells["submission"]), cells["subject"]
            if subject != "all":
                board.statuses.setdefault(name, {})[subject] = cells["status"]
            if cells["value"]:
                key = subject, cells["split"], cells["metric"]
                board.values.setdefault(name, {})[key] = _number(cells, "value", where)
    return board


def _name(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def _number(cells: dict[str, str], column: str, where: str) -> float:
    try:
        if math.isfinite(value := float(cells[column])) or column == "value":
            return value
    except ValueError:
        pass
    raise InputError(
        f"{where}: {column} is '{cells[column][:40]}', which is no number. "
        "Restore the file, or make the board again with bci-bench run."
    )
