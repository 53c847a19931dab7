"""What a board can say about eye movements, and where it cannot see them."""

from statistics import fmean

from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.printing import first_few
from bci_bench.report.text import number
from bci_bench.ways.trials import early_seconds

GAZE, EYES_ONLY = ("gaze", "gaze_commands"), "eyes only"
SEES_THE_EYES = "sees only the channels near the eyes"
MAX_NAMES = 12


def gaze_remarks(board: Board) -> list[str]:
    """What stands under the ranking: findings, and a check that was asked for and cannot run."""
    remarks = [_against_gaze(board), _known_early(board), _cannot_run(board)]
    return [remark for remark in remarks if remark]


def gaze_limits(board: Board) -> list[str]:
    """What the checks leave open. It holds for most boards, so only the legend says it."""
    rows, limits = _skilled(board), []
    if rows and not _gaze_row(board):
        limits.append("No row here shows what the eyes alone would score.")
    if not any(row.early for row in rows):
        return limits
    if not board.track.score.too_early:
        limits.append("On this board no row is marked for knowing the class too soon.")
    elif unseen := [row.name for row in rows if all(e.is_silent for e in row.early.values())]:
        limits.append(
            "The check for early answers cannot see a row that gives the same guess in every "
            f"trial for {_early_span(board)}: {first_few(unseen, MAX_NAMES)}."
        )
    return limits


def early_accuracy(row: SubmissionRow) -> str:
    """Such as "84% right at 0.45 s". Of several subjects, both figures are means."""
    accuracy = fmean(early.accuracy for early in row.early.values())
    time = fmean(early.time for early in row.early.values())
    return f"{accuracy:.0%} right at {number(time, 2)} s"


def _skilled(board: Board) -> list[SubmissionRow]:
    return [row for row in board.ranked if row.is_above_chance and row.name not in GAZE]


def _gaze_row(board: Board) -> SubmissionRow | None:
    return next((row for row in board.ranked if row.name in GAZE), None)


def _against_gaze(board: Board) -> str:
    gaze = _gaze_row(board)
    standing = board.standing(gaze) if gaze and gaze.is_above_chance else None
    if not (gaze and standing and _skilled(board)):
        return ""
    above = [test.other for test in standing.comparisons if test.on_trials == -1]
    names = [row.name for row in above if isinstance(row, SubmissionRow)]
    finding = "no row is shown to do better"
    if names:
        finding = f"these rows alone are shown to do better: {', '.join(names)}"
    return f"{gaze.name}, which {SEES_THE_EYES}, is above chance, and {finding}."


def _known_early(board: Board) -> str:
    """Where the track marks such rows, each has a warning of its own."""
    rows = [row for row in _skilled(board) if row.knows_early and not row.too_early]
    if not rows:
        return ""
    named = first_few((f"{row.name} ({early_accuracy(row)})" for row in rows), MAX_NAMES)
    return f"Above chance in {_early_span(board)}, which may be too soon for the task: {named}."


def _cannot_run(board: Board) -> str:
    score = board.track.score
    if not (score.too_early and board.ranked) or any(row.early for row in board.ranked):
        return ""
    return (
        f"The check for early answers cannot run: the first {score.too_early:g} s after the cue "
        f"lie outside the scored window, which starts at {score.window[0]:g} s."
    )


def _early_span(board: Board) -> str:
    start, stop = board.track.score.window[0], early_seconds(board.track)
    span = f"the stretch from {start:g} to" if start > 0 else "the first"
    return f"{span} {stop:g} s after the cue"
