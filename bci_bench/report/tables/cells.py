"""The cells that several tables share."""

from collections.abc import Iterable
from math import isinf

from bci_bench.board.comparing import Holder
from bci_bench.board.ranking import Board, Placing
from bci_bench.board.references import Reference
from bci_bench.board.rows import SubmissionRow
from bci_bench.report.links import page_of
from bci_bench.report.tables.table import (
    Cell,
    interval,
    numeric,
    probability,
)
from bci_bench.report.text import number
from bci_bench.ways.way import Column

RANK, NAME, COULD_BE, BACKING = "rank", "name", "could be", "marks"
INTERVAL, SUBJECT_INTERVAL = "95% interval", "95% interval, new subjects"


def score_cells(board: Board, metrics: dict[str, float]) -> dict[str, Cell]:
    """Every score of one row or subject, the fair one first."""
    get, way = metrics.get, board.track.way
    ending, (fair, *others) = way.fair_ending, way.columns()
    on_trials, over_subjects = interval(metrics, "interval_{}" + ending), Cell()
    if "trial_interval_low" in metrics:
        on_trials = interval(metrics, "trial_interval_{}")
        if len(board.results.subjects) > 1:
            over_subjects = interval(metrics, "interval_{}" + ending)
    return {
        **column_cells([fair], metrics),
        INTERVAL: on_trials,
        SUBJECT_INTERVAL: over_subjects,
        "chance level": numeric(get(f"chance_level{ending}")),
        "p": probability(get(f"p_value{ending}")),
        "day-to-day loss": numeric(get(f"session_loss{ending}")),
        **column_cells(others, metrics),
    }


def column_cells(columns: Iterable[Column], metrics: dict[str, float]) -> dict[str, Cell]:
    return {c.heading: numeric(metrics.get(c.metric), c.decimals) for c in columns}


def leading_columns(board: Board) -> list[Column]:
    """Those that the ranking shows beside the score."""
    return [column for column in board.track.way.columns() if column.leads]


def shaded(board: Board, value: float | None, decimals: int = 2) -> Cell:
    """Darker from a guess's score up to a perfect one."""
    if value is None:
        return Cell()
    way = board.track.way
    gain, room = max(0, value - way.guesser), way.bounds[1] - way.guesser
    if isinf(room):
        # A rate has no perfect value, so the first row's score is half way there.
        room = gain + max(0, board.standings[0].score - way.guesser if board.standings else 0)
    return Cell(number(value, decimals), value, shade=gain / room if room else 0)


def name_cell(holder: Holder) -> Cell:
    if isinstance(holder, Reference):
        return Cell(holder.row.name)
    return Cell(holder.name, link=page_of(holder), detail=holder.info.summary)


def backing_cell(holder: Holder) -> Cell:
    if isinstance(holder, SubmissionRow):
        return Cell(", ".join(holder.marks), tags=tuple(holder.marks))
    return Cell(f"published, {holder.row.standing}", tags=("published", holder.row.standing))


def published_cell(reference: Reference) -> Cell:
    """With the source's own decimals, unless it is our mean of some subjects."""
    if reference.score is None or reference.is_subset:
        return numeric(reference.score)
    return numeric(reference.row.mean, reference.row.decimals)


def row_kind(holder: Holder) -> str:
    return "published" if isinstance(holder, Reference) else "ours" if holder.ranked else "unranked"


def score_cell(standing: Placing) -> Cell:
    holder = standing.holder
    return published_cell(holder) if isinstance(holder, Reference) else numeric(standing.score)


def event_heading(event: str) -> str:
    """An event may have the name of another column."""
    taken = (RANK, NAME, "AUROC", "subject", "ours", "theirs", "difference", "source", "reason")
    return f"{event} (event)" if event in taken else event


def event_scores(board: Board, holder: Holder) -> dict[str, float]:
    if isinstance(holder, Reference):
        return holder.events
    names = {event: f"{board.track.way.score}:{event}" for event in board.track.outputs}
    return {
        event: holder.headline[name] for event, name in names.items() if name in holder.headline
    }
