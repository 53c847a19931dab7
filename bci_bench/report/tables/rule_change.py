"""Published scores that were made under other rules: how the rules differ, and both sides' rows."""

from bci_bench.board.ranking import Board
from bci_bench.report.notices import coverage
from bci_bench.report.tables.cells import NAME, name_cell, published_cell
from bci_bench.report.tables.table import Cell, Row, Table, make_table, numeric


def rule_change_tables(board: Board) -> list[Table]:
    """There are none unless the track states `[differences]` and the board has published rows."""
    if not (board.track.differences and board.references):
        return []
    rules = [
        Row({"rule": Cell(rule), "theirs": Cell(theirs), "ours": Cell(ours)})
        for rule, (theirs, ours) in board.track.differences.items()
    ]
    meaning = "A rule in which the source differs from this board: what it did, and what we do."
    return [make_table("Their rules and ours", rules, other_columns=meaning), _side_by_side(board)]


def _side_by_side(board: Board) -> Table:
    """Scores on other subjects than the board's get a column of their own."""
    score, elsewhere = board.track.way.heading(board.metric), "on all of their subjects"
    rows = []
    for row in board.ranked:
        value = numeric(row.headline[board.metric])
        rows.append(Row({NAME: name_cell(row), "rules": Cell("ours"), score: value}, "ours"))
    for reference in board.references:
        cells = {NAME: name_cell(reference), "rules": Cell("theirs")}
        if reference.score is not None:
            cells[score] = published_cell(reference)
        if reference.score is None or reference.is_subset:
            cells[elsewhere] = numeric(reference.row.mean, reference.row.decimals)
        rows.append(Row(cells, "published"))

    def best_first(row: Row) -> tuple[bool, float]:
        cell = row.cells[score if score in row.cells else elsewhere]
        return score not in row.cells, -(cell.value or 0)

    note = f"This board covers {coverage(board)}. Rows under other rules are shown, not ranked."
    order = [NAME, "rules", score, elsewhere]
    meanings = {
        "rules": "Whether the score was made under this board's rules or the source's.",
        elsewhere: "The published mean, which covers other subjects than this board.",
    }
    rows.sort(key=best_first)
    return make_table("Their scores beside ours", rows, note, order=order, meanings=meanings)
