"""Who won the competition, and in one sentence whether our best row is ahead by more than luck."""

from bci_bench.board.comparing import Holder
from bci_bench.board.ranking import Board
from bci_bench.board.references import Reference
from bci_bench.board.rows import TUNED, SubmissionRow
from bci_bench.report.gaze import EYES_ONLY, GAZE, SEES_THE_EYES

_DOUBTS = {
    TUNED: "was tuned on the test data",
    EYES_ONLY: SEES_THE_EYES,
    "no EEG": "is a baseline that sees no EEG",
    "early": "knows the class too soon after the cue",
}


def winner(board: Board) -> Reference | None:
    """The best entry; without a competition, the best ranked published row."""
    entries = [ref for ref in board.references if ref.row.standing == "entry"]
    ranked = [holder for holder in board.holders if isinstance(holder, Reference)]
    return max(entries or ranked, key=lambda ref: ref.row.mean, default=None)


def title_of(reference: Reference) -> str:
    return "the winner" if reference.row.standing == "entry" else "the best published result"


def yardsticks(board: Board) -> list[Holder]:
    """The ranked rows that every row is held against: the first, our first, and the winner."""
    best = winner(board)
    wanted = [*board.holders[:1], *board.ranked[:1], best]
    return [holder for holder in board.holders if any(holder is other for other in wanted)]


def doubts(row: SubmissionRow) -> list[str]:
    """Why a high score of this row may not be skill at the task."""
    marks = [*row.marks, EYES_ONLY] if row.name in GAZE else row.marks
    return [mark for mark in _DOUBTS if mark in marks]


def lead_sentence(board: Board) -> str:
    skilled = [row for row in board.ranked if row.is_above_chance]
    if not skilled:
        return "No submission is above chance." if board.ranked else ""
    leader, best = skilled[0], winner(board)
    if best and best.apart:
        outcome = f"leads here, and cannot be held against {title_of(best)} ({best.apart})"
    elif best:
        outcome = _against(board, leader, best, title_of(best))
    elif len(skilled) > 1:
        outcome = _against(board, leader, skilled[1], skilled[1].name)
    else:
        outcome = "is above chance"
    reasons = " and ".join(_DOUBTS[name] for name in doubts(leader))
    which = f", which {reasons}," if reasons else ""
    return f"{leader.name}{which} {outcome}."


def _against(board: Board, row: SubmissionRow, other: Holder, called: str) -> str:
    own, theirs = (next(s for s in board.standings if s.holder is its) for its in (row, other))
    side = (own.rank < theirs.rank) - (own.rank > theirs.rank)
    test = next((test for test in own.comparisons if test.other is other), None)
    is_within_rounding = (
        test and isinstance(other, Reference) and all(b is not other for b in board.beaten(row))
    )
    if side == 0 or (side > 0 and is_within_rounding):
        return f"is level with {called}"
    place = f"is {'ahead of' if side > 0 else 'behind'} {called}"
    if test is None:  # a hidden board shows no tests
        return place
    if test.finding is None:
        return f"{place}, but the figures allow no test of whether that is luck"
    if test.finding == side:
        return f"{place} by more than luck"
    return f"{place}, but luck could explain the gap"
