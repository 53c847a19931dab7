"""The tables and warnings of a hidden track's public board, whose rows have one score each."""

from collections.abc import Iterator

from bci_bench.board.ranking import Board, Placing
from bci_bench.board.rows import SubmissionRow
from bci_bench.report.notices import score_name, version_warnings
from bci_bench.report.tables.cells import (
    BACKING,
    COULD_BE,
    NAME,
    RANK,
    backing_cell,
    name_cell,
    row_kind,
    score_cell,
)
from bci_bench.report.tables.data import data_tables
from bci_bench.report.tables.details import subjects_table
from bci_bench.report.tables.ranking import COULD_BE_NOTE, unranked_table
from bci_bench.report.tables.table import Cell, Row, Table, make_table, numeric, rank_range
from bci_bench.report.text import name_subjects, sentence


def opening_tables(board: Board) -> list[Table]:
    order = [RANK, NAME, "authors", score_name(board), COULD_BE, "versions", BACKING]
    above = [_row(board, standing) for standing in board.standings if not standing.is_set_apart]
    below = [_row(board, standing) for standing in board.standings if standing.is_set_apart]
    by_luck = "Luck matches their score more than one time in twenty."
    return [
        make_table("Ranking", above, COULD_BE_NOTE, order=order, n_labels=2),
        make_table("Not above chance", below, by_luck, order=order, n_labels=2),
        unranked_table(board),
    ]


def further_tables(board: Board) -> list[Table]:
    return [subjects_table(board), *data_tables(board)]


def _row(board: Board, standing: Placing) -> Row:
    holder = standing.holder
    cells = {
        RANK: numeric(standing.rank, 0),
        NAME: name_cell(holder),
        score_name(board): score_cell(standing),
        COULD_BE: rank_range(standing.could_be),
        BACKING: backing_cell(holder),
    }
    if isinstance(holder, SubmissionRow):
        cells["authors"] = Cell(holder.info.authors)
        cells["versions"] = numeric(board.results.versions.get(holder.name), 0)
    return Row(cells, row_kind(holder))


def scores_table(board: Board, row: SubmissionRow) -> Table:
    scores = row.by_subject(board.metric)
    rows = (
        Row(
            {
                "subject": Cell(subject),
                "status": Cell(status, tags=() if status == "ok" else (status,)),
                score_name(board): numeric(scores.get(subject)),
            }
        )
        for subject, status in row.statuses.items()
    )
    return make_table("Scores", rows)


def board_warnings(board: Board) -> Iterator[str]:
    if broken := list(board.results.broken):
        yield f"Nothing is ranked until the data of {name_subjects(broken)} is mended."
    yield from version_warnings(board)
    for row in board.rows:
        yield from (f"{row.name}: {warning}" for warning in row_warnings(row))


def row_warnings(row: SubmissionRow) -> Iterator[str]:
    if row.info.pretrained_on:
        yield f"its weights have seen: {sentence(row.info.pretrained_on)} No audit can check that."
