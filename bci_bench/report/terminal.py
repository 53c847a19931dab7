"""board.txt: the board as a terminal shows it."""

import textwrap
from dataclasses import replace

from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.report.gaze import gaze_remarks
from bci_bench.report.notices import (
    SIMULATED,
    coverage,
    failures,
    result_warnings,
    score_name,
)
from bci_bench.report.tables import details, published, ranking
from bci_bench.report.tables.cells import BACKING, COULD_BE, INTERVAL, NAME, RANK, leading_columns
from bci_bench.report.tables.table import Cell, Row, Table, make_table
from bci_bench.report.text import name_subjects, number, one_line, sentence
from bci_bench.splits.split import TEST

WIDTH = 110
MAX_NAME, MAX_MARKS = 32, 44
MAX_WARNINGS = 12
MAX_REASON = 600


def wrap(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        one_line(text), WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def fitted(table: Table, needed: list[str], optional: list[list[str]]) -> str:
    """The needed columns, and each group of optional ones for which there is still room."""

    def cut(column: str, cell: Cell) -> Cell:
        return replace(cell, text=one_line(cell.text, MAX_MARKS if column == BACKING else MAX_NAME))

    rows = [Row({c: cut(c, cell) for c, cell in row.cells.items()}) for row in table.rows]

    def render(chosen: list[str]) -> str:
        return replace(table, rows=rows, columns=[c for c in table.columns if c in chosen]).plain()

    for group in optional:
        if 3 * len(group) < WIDTH and max(map(len, render(needed + group).splitlines())) <= WIDTH:
            needed = needed + group
    return render(needed)


def board_text(board: Board) -> str:
    heading = [wrap(f"{board.track.name}: {board.track.title}; {coverage(board)}")]
    if board.results.simulated:
        heading.append(SIMULATED)
    parts = ["\n".join(heading)]
    parts.append(_ranking(board) if board.standings else "Nothing is ranked.")
    if (reproductions := published.reproductions_table(board, board.ranked)).rows:
        optional = [["held against"], ["ours", "theirs"]]
        parts.append(fitted(reproductions, [NAME, "published row", "difference"], optional))
    if board.unranked:
        parts.append("\n".join(["Not ranked:", *(why_unranked(board, e) for e in board.unranked)]))
    if board.results.out_of_date:
        parts.append(_out_of_date(board.results.out_of_date))
    if (outside := ranking.outside_table(board)).rows:
        shown = fitted(outside, [NAME, *outside.columns[1:2], BACKING], [["on"]])
        parts.append(f"{outside.title}, never ranked:\n{shown}")
    if warnings := result_warnings(board):
        if len(warnings) > MAX_WARNINGS + 1:
            warnings[MAX_WARNINGS:] = [f"{len(warnings) - MAX_WARNINGS} more in leaderboard.md."]
        parts.append("\n".join(wrap(warning, "Warning: ", "  ") for warning in warnings))
    return "\n\n".join(parts) + "\n"


def _ranking(board: Board) -> str:
    """Marks that all our rows share go below the table, to leave room for the subjects."""
    marks = [row.marks for row in board.ranked]
    shared = [mark for mark in marks[0] if all(mark in own for own in marks)] if marks else []
    subjects = [f"S{subject}" for subject in board.results.subjects]
    fair = board.track.way.heading(board.track.way.fair)
    needed = [RANK, NAME, score_name(board), BACKING]
    leading = [column.heading for column in leading_columns(board)]
    optional = [[column] for column in (COULD_BE, fair, "p", *leading, INTERVAL)]
    optional.insert(2, [ranking.VERSIONS])
    optional += [subjects, [ranking.FAIR_RANK]]
    parts = []
    for apart, table in enumerate((ranking.ranking_table(board), ranking.chance_table(board))):
        standings = [standing for standing in board.standings if standing.is_set_apart == apart]
        rows = []
        for standing, row in zip(standings, table.rows, strict=True):
            holder, own = standing.holder, ["published"]
            if isinstance(holder, SubmissionRow):
                own = [mark for mark in holder.marks if mark not in shared]
            backing = {BACKING: Cell(", ".join(own))}
            rows.append(Row(row.cells | details.subject_cells(board, holder) | backing))
        if rows:
            whole = make_table("", rows, order=[*table.columns[:-1], *subjects, BACKING])
            shown = fitted(whole, needed, optional)
            parts.append(f"{table.title}:\n{shown}" if apart else shown)
    lines = ["\n\n".join(parts)]
    if board.ranked:
        levels = [
            row.headline[f"chance_level{board.track.way.fair_ending}"] for row in board.ranked
        ]
        span = " to ".join(dict.fromkeys(number(level, 2) for level in (min(levels), max(levels))))
        lines.append(f"Chance level of the {fair} (p = 0.05): {span}.")
    if shared:
        lines.append(wrap(f"Marks of every ranked submission: {', '.join(shared)}."))
    lines += [wrap(remark) for remark in gaze_remarks(board)]
    return "\n".join(lines)


def _out_of_date(reasons: dict[str, str]) -> str:
    lines = ["Out of date, and so not ranked:"]
    for reason in dict.fromkeys(reasons.values()):
        names = ", ".join(name for name in reasons if reasons[name] == reason)
        lines.append(wrap(f"{names}: {sentence(reason)}", "  ", "    "))
    return "\n".join(lines)


def why_unranked(board: Board, row: SubmissionRow) -> str:
    lines = []
    for failure in failures(row):
        where = f"{row.name}: {failure.status} on {name_subjects(failure.subjects)}."
        reason, advice = (one_line(t, MAX_REASON) for t in (failure.reason, failure.verdict.advice))
        lines.append(wrap(f"{where} {reason} {advice}", "  ", "    "))
        if failure.command and failure.status != "skipped" and failure.command not in advice:
            # Not wrapped, so that it can be copied.
            lines.append(f"    To see it again: {one_line(failure.command)}")
    if scores := row.by_subject(board.metric):
        mean = number(row.scores_so_far[TEST][board.metric])
        lines.append(
            wrap(f"ok on {name_subjects(list(scores))}: mean {score_name(board)} {mean}.", "    ")
        )
    return "\n".join(lines)
