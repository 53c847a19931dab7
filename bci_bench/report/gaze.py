"""What a board can say about eye movements, and where it cannot see them."""

from statistics import fmean

from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.report.text import number
from bci_bench.ways.trials import early_seconds

GAZE = "gaze"
MAX_NAMES = 12


def gaze_remarks(board: Board) -> list[str]:
    rows = [row for row in board.ranked if row.is_above_chance and row.name != GAZE]
    if not rows:
        return []
    remarks = [_against_gaze(board)]
    if board.track.kind == "cued":
        remarks.append(_early_check(board, rows))
    return [remark for remark in remarks if remark]


def early_accuracy(row: SubmissionRow) -> str:
    """Such as "84% right at 0.45 s". Of several subjects, both figures are means."""
    accuracy = fmean(early.accuracy for early in row.early.values())
    time = fmean(early.time for early in row.early.values())
    return f"{accuracy:.0%} right at {number(time, 2)} s"


def _against_gaze(board: Board) -> str:
    gaze = next((row for row in board.ranked if row.name == GAZE), None)
    if gaze is None or not (standing := board.standing(gaze)):
        return f"No {GAZE} row is ranked, so nothing shows what the eyes alone would score."
    if not gaze.is_above_chance:
        return ""
    above = [test.other for test in standing.comparisons if test.on_trials == -1]
    names = [row.name for row in above if isinstance(row, SubmissionRow)]
    finding = "no row is shown to do better"
    if names:
        finding = f"these rows alone are shown to do better: {', '.join(names)}"
    return f"{GAZE}, which sees only the channels near the eyes, is above chance, and {finding}."


def _early_check(board: Board, rows: list[SubmissionRow]) -> str:
    span = f"the first {early_seconds(board.track):g} s"
    start = board.track.score.window[0]
    if not any(row.early for row in rows):
        unscored = (
            f"{span} after the cue lie outside the scored window, which starts at {start:g} s"
        )
        return (
            f"The check for early answers cannot run: {unscored}."
            if board.track.score.too_early
            else ""
        )
    if start > 0:
        span = f"the stretch from {start:g} to {early_seconds(board.track):g} s"
    if not board.track.score.too_early:
        remark = "The check for early answers is off, as [score] has no too_early."
        if knowing := [f"{row.name} ({early_accuracy(row)})" for row in rows if row.knows_early]:
            remark += f" Above chance within {span}: {_listed(knowing)}."
        return remark
    if unseen := [row.name for row in rows if all(e.is_silent for e in row.early.values())]:
        return (
            f"The check for early answers cannot see a row that gives the same guess in every "
            f"trial for {span}: {_listed(unseen)}."
        )
    return ""


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - MAX_NAMES} more" if len(names) > MAX_NAMES else ""
    return ", ".join(names[:MAX_NAMES]) + more
