"""The tables that a board opens with: who is best, by how much and how sure."""

from bci_bench.board.ranking import Board, Placing
from bci_bench.board.rows import SubmissionRow
from bci_bench.report.gaze import gaze_remarks
from bci_bench.report.notices import failures, score_name
from bci_bench.report.tables.cells import (
    BACKING,
    COULD_BE,
    INTERVAL,
    NAME,
    RANK,
    backing_cell,
    column_cells,
    leading_columns,
    name_cell,
    row_kind,
    score_cell,
    score_cells,
)
from bci_bench.report.tables.table import (
    Cell,
    Row,
    Table,
    interval,
    make_table,
    numeric,
    probability,
    rank_range,
)
from bci_bench.report.text import name_subjects, without_folders

BEHIND, FAIR_RANK, VERSIONS = "behind first", "held-out rank", "versions"
COULD_BE_NOTE = '"Could be" gives the ranks that luck leaves open.'


def ranking_table(board: Board) -> Table:
    said = [COULD_BE_NOTE] if len(board.standings) > 1 else []
    note = " ".join([*said, *gaze_remarks(board)])
    rows = (_row(board, standing) for standing in board.standings if not standing.is_set_apart)
    return make_table("Ranking", rows, note, order=_order(board), n_labels=2)


def chance_table(board: Board) -> Table:
    ending, rows = board.track.way.fair_ending, []
    for standing in board.standings:
        if standing.is_set_apart and isinstance(holder := standing.holder, SubmissionRow):
            row = _row(board, standing)
            row.cells[INTERVAL] = row.cells[BEHIND] = row.cells[FAIR_RANK] = Cell()
            row.cells["chance level"] = numeric(holder.headline[f"chance_level{ending}"])
            row.cells["p"] = probability(holder.headline[f"p_value{ending}"])
            rows.append(row)
    name = board.track.way.heading(board.track.way.fair)
    note = f"Luck matches their {name} more than one time in twenty."
    order = [*_order(board)[:-1], "chance level", "p", BACKING]
    return make_table("Not above chance", rows, note, order=order, n_labels=2)


def _has_versions(board: Board) -> bool:
    return any(board.results.versions.get(row.name, 1) > 1 for row in board.ranked)


def _order(board: Board) -> list[str]:
    fair = board.track.way.heading(board.track.way.fair)
    scores = [score_name(board), fair, FAIR_RANK, INTERVAL, BEHIND, COULD_BE]
    scores += [column.heading for column in leading_columns(board)]
    return [RANK, NAME, *scores, VERSIONS, BACKING]


def _row(board: Board, standing: Placing) -> Row:
    holder = standing.holder
    cells = {
        RANK: numeric(standing.rank, 0),
        NAME: name_cell(holder),
        score_name(board): score_cell(standing),
        BACKING: backing_cell(holder),
    }
    if len(board.standings) > 1:
        cells[COULD_BE] = rank_range(standing.could_be)
    if not board.is_ranked_by_peak:
        cells[BEHIND] = numeric(
            board.standings[0].score - standing.score if standing.rank > 1 else None
        )
    if isinstance(holder, SubmissionRow):
        fair = board.track.way.fair
        cells[board.track.way.heading(fair)] = numeric(holder.headline[fair])
        if _has_versions(board):
            cells[VERSIONS] = numeric(board.results.versions.get(holder.name, 1), 0)
        cells |= column_cells(leading_columns(board), holder.headline)
        if board.is_ranked_by_peak:
            cells[FAIR_RANK] = numeric(standing.fair_rank, 0)
        else:
            cells[INTERVAL] = interval(holder.headline, "trial_interval_{}")
    return Row(cells, row_kind(holder))


def unranked_table(board: Board) -> Table:
    rows = (
        Row(
            {
                NAME: name_cell(row),
                "status": Cell(failure.status, tags=(failure.status,)),
                "on": Cell(name_subjects(failure.subjects)),
                "reason": Cell(without_folders(failure.reason)),
            },
            "unranked",
        )
        for row in board.unranked
        for failure in failures(row)
    )
    return make_table("Not ranked", rows, "A submission is ranked only if every subject is ok.")


def outside_table(board: Board) -> Table:
    rows = (
        Row(
            {
                NAME: name_cell(row),
                **score_cells(board, row.headline),
                "on": Cell(name_subjects(list(row.summaries)) if row.summaries else ""),
                BACKING: backing_cell(row),
            },
            "unranked",
        )
        for row in board.outside
    )
    note = "These are not audited and never ranked: nothing shows that they are causal."
    return make_table("Answers made elsewhere", rows, note)
