"""Reading a board back from its ranking.csv and scores.csv, which needs no data."""

import math
from dataclasses import dataclass
from pathlib import Path

from bci_bench.errors import InputError
from bci_bench.files import read_bytes
from bci_bench.names import natural_key
from bci_bench.report.scores_csv import COLUMNS, RANKING_COLUMNS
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
    metric). Both are empty unless the folder `has_scores`, in scores.csv.
    """

    ours: dict[str, Ranked]
    published: dict[str, Ranked]
    statuses: dict[str, dict[str, str]]
    values: dict[str, dict[tuple[str, str, str], float]]
    has_scores: bool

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
    if (results / RANKING_FILE).is_file():
        raise InputError(f"{results} is one track's folder. Give the results folder above it.")
    folders = [path.parent for path in results.glob(f"[!.]*/{RANKING_FILE}")]
    return {path.name: path for path in sorted(folders, key=lambda path: natural_key(path.name))}


def read_board(folder: Path) -> WrittenBoard:
    board = WrittenBoard({}, {}, {}, {}, has_scores=(folder / SCORES_FILE).is_file())
    for where, cells in _rows(folder / RANKING_FILE, RANKING_COLUMNS):
        rank, best, worst, score = (
            _number(cells, column, where) for column in ("rank", "best_rank", "worst_rank", "score")
        )
        group = board.published if cells["kind"] == "published" else board.ours
        group[_name(cells["name"])] = Ranked(int(rank), score, (int(best), int(worst)))
    if board.has_scores:
        for where, cells in _rows(folder / SCORES_FILE, COLUMNS):
            name, subject = _name(cells["submission"]), cells["subject"]
            if subject != "all":
                board.statuses.setdefault(name, {})[subject] = cells["status"]
            if cells["value"]:
                key = subject, cells["split"], cells["metric"]
                board.values.setdefault(name, {})[key] = _number(cells, "value", where)
    return board


def _rows(path: Path, columns: tuple[str, ...]) -> list[tuple[str, dict[str, str]]]:
    return parse_text_table(read_bytes(path, MAX_BYTES), path, columns).rows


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
