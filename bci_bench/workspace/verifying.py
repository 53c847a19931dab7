"""Holding a board against its records, and the records against their own answers."""

import csv
import io
import re
from collections.abc import Container, Iterator

import numpy as np

from bci_bench.board.ranking import Board, make_board
from bci_bench.files import decode_text
from bci_bench.referee.progress import Listener
from bci_bench.report.scores_csv import ranking_csv, scores_csv
from bci_bench.report.site.hidden import public_board
from bci_bench.report.tables import board as all_tables
from bci_bench.report.tables import hidden as public_tables
from bci_bench.results.model import Result
from bci_bench.results.rescoring import contradictions
from bci_bench.results.standing import State
from bci_bench.ways.table import kept_arrays
from bci_bench.workspace.judging import LineupJudge
from bci_bench.workspace.lineup import Lineup
from bci_bench.workspace.reporting import Gathered
from bci_bench.workspace.rows import StoredRow

LAST_DECIMAL = 1.5e-6
"""Another machine may round the sixth decimal the other way."""
REPLAY_TOLERANCE = 1e-6
_KEY_COLUMNS = {"scores.csv": slice(0, 4), "ranking.csv": slice(1, 3)}
_NUMBER = re.compile(r"[0-9][0-9.,]*")


def differences(lineup: Lineup, replay: bool, listener: Listener) -> Iterator[str]:
    """Every way in which the folder's board is not what its answers and the data give."""
    for subject in lineup.subjects:
        listener(f"reading subject {subject}", None)
        lineup.prepare(subject, lineup.offline)
    _score_afresh(lineup, listener)
    gathered = Gathered(lineup)
    for subject, problem in gathered.broken.items():
        yield f"subject {subject} cannot be checked: {problem}"
    out_of_date = [row for row in gathered.rows if row.state == State.OUT_OF_DATE]
    for row in out_of_date:
        yield f"{row.name} is out of date: {row.reason(row.state)}"
    listener("making the board again", None)
    board = make_board(gathered.board())
    if board.track.hidden:
        board = public_board(board)  # its files hold no more
    scores = scores_csv(board.rows, board.track.way.score)
    yield from _file_differences(lineup, "scores.csv", scores, {row.name for row in out_of_date})
    if not out_of_date:  # or else every rank below theirs would differ too
        yield from _file_differences(lineup, "ranking.csv", ranking_csv(board))
        yield from _page_differences(lineup, board)
    if replay:
        with LineupJudge() as judge:
            for row in gathered.rows:
                yield from _replay(judge, lineup, row, listener)


def _score_afresh(lineup: Lineup, listener: Listener) -> None:
    """The cache of scores is no evidence, so it is filled again."""
    for row in Gathered(lineup).rows:
        listener(f"scoring {row.name}", None)
        for result in row.results.values():
            if result.arrays_path:
                lineup.rescoring(result).afresh()


def _file_differences(
    lineup: Lineup, name: str, expected: str, named_already: Container[str] = ()
) -> Iterator[str]:
    path = lineup.folder / name
    if not path.is_file():
        yield f"{name} is missing"
        return
    written, true = (
        _lines(name, text) for text in (decode_text(path.read_bytes(), path), expected)
    )
    for key in true | written:
        if key and key[0] in named_already:
            continue
        place = f"{name}, {' '.join(key)}"
        if key not in written:
            yield f"{place}: the records give this line, and the file lacks it"
        elif key not in true:
            yield f"{place}: no record that stands gives this line"
        elif len(written[key]) != len(true[key]) or not all(map(_same, written[key], true[key])):
            has, give = _cells(written[key]), _cells(true[key])
            yield f"{place}: the file has {has}, the records give {give}"


def _lines(name: str, text: str) -> dict[tuple[str, ...], list[str]]:
    """The other cells of each line, by the cells that name it."""
    lines: dict[tuple[str, ...], list[str]] = {}
    for cells in filter(None, csv.reader(io.StringIO(text))):
        key = tuple(cells[_KEY_COLUMNS[name]])
        del cells[_KEY_COLUMNS[name]]
        lines.setdefault(key, []).extend(cells)
    return lines


def _same(first: str, second: str) -> bool:
    try:
        return first == second or abs(float(first) - float(second)) <= LAST_DECIMAL
    except ValueError:
        return False


def _cells(cells: list[str]) -> str:
    return " ".join(cell for cell in cells if cell not in ("", "ok")) or "ok"


def _page_differences(lineup: Lineup, board: Board) -> Iterator[str]:
    """Only the numbers of the opening tables are compared, since marks depend on the machine."""
    path = lineup.folder / "leaderboard.md"
    if not path.is_file():
        yield f"{path.name} is missing"
        return
    written = [_table_line(line) for line in decode_text(path.read_bytes(), path).splitlines()]
    for table in (public_tables if board.track.hidden else all_tables).opening_tables(board):
        for piece in table.pieces(16):
            for line in piece.markdown().splitlines()[2:]:
                if _table_line(line) not in written:
                    yield f"{path.name}, {table.title}: it lacks the line {' '.join(line.split())}"


def _table_line(line: str) -> list[str]:
    """Its first two cells, which name it, and its numbers."""
    cells = [cell.strip() for cell in line.split("|")[1:]]
    return cells[:2] + _NUMBER.findall(" ".join(cells[2:]))


def _replay(
    judge: LineupJudge, lineup: Lineup, row: StoredRow, listener: Listener
) -> Iterator[str]:
    if not (row.variant and row.submission):
        return
    for subject, stored in row.results.items():
        listener(f"playing {row.name}, subject {subject}", None)
        lineup.limits = stored.provenance.limits
        again = judge.play_variant(lineup, row.variant, row.submission, subject)
        place, verdict = f"{row.name}, subject {subject}", again.result.verdict
        if verdict.status != stored.verdict.status:
            before = stored.verdict.status
            yield f"{place}: it was {before}, and is {verdict.status}. {verdict.reason}".strip()
            continue
        metrics = {split.name: split.metrics for split in again.result.splits}
        for difference in contradictions(stored, metrics, tolerance=REPLAY_TOLERANCE):
            yield f"{place}, played again: {difference}"
        for scored in again.outcome.scored:
            for name, answers in kept_arrays(scored.arrays).items():
                # A record lacks the proved times of a metric that is newer than it.
                is_stored = f"{scored.split.name}/{name}" in stored.stored_arrays()
                if is_stored and not _are_alike(stored, scored.split.name, name, answers):
                    which = f"{name} on {scored.split.name}"
                    yield f"{place}, played again: its {which} are not the stored ones"


def _are_alike(stored: Result, split: str, name: str, answers: np.ndarray) -> bool:
    kept = stored.array(split, name)
    return kept.shape == answers.shape and np.allclose(
        kept, answers, rtol=REPLAY_TOLERANCE, atol=REPLAY_TOLERANCE, equal_nan=True
    )
