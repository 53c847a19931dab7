"""Which tables a board has, and in what order."""

from bci_bench.board.ranking import Board
from bci_bench.report.tables import details, published, ranking
from bci_bench.report.tables.data import data_tables
from bci_bench.report.tables.rule_change import rule_change_tables
from bci_bench.report.tables.table import Table


def opening_tables(board: Board) -> list[Table]:
    """Those that are seen at once."""
    tables = [
        ranking.ranking_table(board),
        ranking.chance_table(board),
        details.calibration_table(board),
        published.beats_table(board),
        published.reproductions_table(board, board.ranked),
        *rule_change_tables(board),
        ranking.unranked_table(board),
        ranking.outside_table(board),
    ]
    return [table for table in tables if table.rows]


def further_tables(board: Board) -> list[Table]:
    """Those that are one click away."""
    tables = [
        details.all_scores_table(board),
        details.events_table(board),
        details.subjects_table(board),
        details.within_sessions_table(board),
        details.speed_table(board),
        *data_tables(board),
        published.published_table(board, apart=True),
        published.published_table(board, apart=False),
        *(details.session_table(board, row) for row in board.ranked),
    ]
    return [table for table in tables if table.rows]
