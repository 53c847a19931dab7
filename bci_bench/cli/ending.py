"""What a run ends with: the top of a ranking, the rows that were named, and what went wrong."""

from collections.abc import Collection
from dataclasses import replace

from bci_bench.board.ranking import Board, Placing
from bci_bench.board.rows import NOT_RUN, SubmissionRow
from bci_bench.printing import first_few
from bci_bench.report import terminal
from bci_bench.report.gaze import gaze_remarks
from bci_bench.report.notices import SIMULATED, coverage, result_warnings, score_name
from bci_bench.report.tables import ranking
from bci_bench.report.tables.cells import COULD_BE, NAME, RANK
from bci_bench.report.tables.table import Cell, Row, make_table
from bci_bench.report.terminal import wrap
from bci_bench.workspace.reporting import Gathered

TOP, MOST_NAMES, MOST_WARNINGS = 5, 4, 4
MARKS, AT_CHANCE = "marks", "not above chance"


def ending(board: Board, gathered: Gathered, named: Collection[str]) -> str:
    """`board` is the stored one, whose paths are cut. `gathered` has the records themselves."""
    shown = [p for place, p in enumerate(board.standings) if place < TOP or p.name in named]
    lines = [wrap(f"{board.track.name}: {board.track.title}; {coverage(board)}")]
    lines += [SIMULATED] if board.results.simulated else []
    lines += ["", *_ranking(board, shown)] if shown else ["Nothing is ranked."]
    records = {row.name: row.results for row in gathered.rows if not row.is_outside}
    passed_over: dict[str, list[str]] = {"skipped": [], NOT_RUN: []}
    failed = []
    for row in board.unranked:
        if row.name in named or row.failures.keys() - passed_over.keys():
            failed.append(terminal.why_unranked(board, replace(row, results=records[row.name])))
        else:
            passed_over[next(iter(row.failures))].append(row.name)
    lines += ["Not ranked:", *failed] if failed else []
    for status, words in (("skipped", "Skipped"), (NOT_RUN, "Not run on every subject")):
        if passed_over[status]:
            names = first_few(passed_over[status], MOST_NAMES)
            lines.append(wrap(f"{words}: {names}. The page says why."))
    return "\n".join([*lines, *_warnings(board, shown, named)])


def at_most(lines: list[str], most: int, where: str) -> list[str]:
    if len(lines) <= most + 1:
        return lines
    return [*lines[:most], f"{len(lines) - most} more: see {where}."]


def _ranking(board: Board, shown: list[Placing]) -> list[str]:
    """Marks that all the rows share go below the table. None is ever cut off."""
    ours = [p.holder.marks for p in shown if isinstance(p.holder, SubmissionRow)]
    shared = [mark for mark in ours[0] if all(mark in own for own in ours)] if ours else []
    fair = board.track.way.heading(board.track.way.fair)
    columns = [RANK, NAME, score_name(board), fair, COULD_BE, ranking.VERSIONS]
    above, apart = iter(ranking.ranking_table(board).rows), iter(ranking.chance_table(board).rows)
    rows = []
    for placing in board.standings:
        cells = next(apart if placing.is_set_apart else above).cells
        if placing in shown:
            marks = Cell(", ".join(mark for mark in _marks(placing) if mark not in shared))
            rows.append(Row({c: cells[c] for c in columns if c in cells} | {MARKS: marks}))
    lines = [make_table("", rows, order=columns).plain()]
    rest = [placing for placing in board.standings if placing not in shown]
    if rest:
        at_chance = sum(placing.is_set_apart for placing in rest)
        lines.append(f"and {len(rest)} more" + (f", {at_chance} {AT_CHANCE}" if at_chance else ""))
    lines.append("")
    if shared:
        lines.append(wrap(f"Marks of every submission shown: {', '.join(shared)}."))
    return [*lines, *map(wrap, gaze_remarks(board))]


def _marks(placing: Placing) -> list[str]:
    if not isinstance(placing.holder, SubmissionRow):
        return ["published"]
    return [AT_CHANCE] * placing.is_set_apart + placing.holder.marks


def _warnings(board: Board, shown: list[Placing], named: Collection[str]) -> list[str]:
    """All those of the named rows, and the first few of the board and of its top rows."""
    unseen = {row.name for row in board.rows} - {placing.name for placing in shown}
    of_unseen, of_named = (tuple(f"{name}: " for name in names) for names in (unseen, named))
    warnings = result_warnings(board)
    told = [w for w in warnings if not w.startswith(of_unseen + of_named)][:MOST_WARNINGS]
    told += [warning for warning in warnings if warning.startswith(of_named)]
    lines = [wrap(warning, "Warning: ", "  ") for warning in told]
    left = len(warnings) - len(told)
    if left:
        lines.append(f"Further warnings on the page: {left}.")
    return lines
