"""The cells that several tables share."""

from bci_bench.board.comparing import Holder
from bci_bench.board.ranking import Board, Placing
from bci_bench.board.references import Reference
from bci_bench.board.rows import SUBJECT_MEAN, SubmissionRow
from bci_bench.board.summary import fair_ending, fair_metric
from bci_bench.report.links import page_of
from bci_bench.report.notices import metric_name
from bci_bench.report.tables.table import (
    Cell,
    interval,
    numeric,
    probability,
)
from bci_bench.report.text import number

RANK, NAME, COULD_BE, BACKING = "rank", "name", "could be", "backing"
INTERVAL, SUBJECT_INTERVAL = "95% interval", "95% interval, new subjects"
BETWEEN_EVENTS = "between events"


def score_cells(board: Board, metrics: dict[str, float]) -> dict[str, Cell]:
    """Every score of one row or subject, the fair one first."""
    get, track, ending = metrics.get, board.track, fair_ending(board.track)
    on_trials, over_subjects = interval(metrics, "interval_{}" + ending), Cell()
    if "trial_interval_low" in metrics:
        on_trials = interval(metrics, "trial_interval_{}")
        if len(board.results.subjects) > 1:
            over_subjects = interval(metrics, "interval_{}" + ending)
    cells = {
        metric_name(track, fair_metric(track)): numeric(get(fair_metric(track))),
        INTERVAL: on_trials,
        "mean of subjects": numeric(get(SUBJECT_MEAN)),
        SUBJECT_INTERVAL: over_subjects,
        "chance level": numeric(get(f"chance_level{ending}")),
        "p": probability(get(f"p_value{ending}")),
        "day-to-day loss": numeric(get(f"session_loss{ending}")),
    }
    if track.kind == "events":
        return cells | {
            BETWEEN_EVENTS: numeric(get("auroc_between_events")),
            "average precision": numeric(get("average_precision")),
            "false per min": numeric(get("false_detections_per_minute"), 1),
            "delay (s)": numeric(get("detection_delay"), 2),
        }
    for name in ("kappa_held_out", "accuracy_held_out"):
        cells[metric_name(track, name)] = numeric(get(name))
    if track.score.at is None:
        cells |= {
            "decision (s)": numeric(get("decision_time"), 2),
            metric_name(track, track.score.metric): numeric(get(track.score.metric)),
            "peak's chance level": numeric(get("chance_level")),
            "peak (s)": numeric(get("peak_time"), 2),
        }
    return cells | {
        metric_name(track, "kappa_all_trials"): numeric(get("kappa_all_trials")),
        "early kappa": numeric(get("kappa_early")),
        "bits per min": numeric(get("transfer_rate"), 1),
        "MI (bits)": numeric(get("mutual_information")),
        "MI's chance level": numeric(get("chance_level_information")),
        "MI per s": numeric(get("mutual_information_steepness")),
    }


def shaded(board: Board, value: float | None, decimals: int = 2) -> Cell:
    """Darker from a guess's score up to a perfect one."""
    if value is None:
        return Cell()
    floor = guess_score(board)
    return Cell(number(value, decimals), value, shade=max(0, (value - floor) / (1 - floor)))


def guess_score(board: Board) -> float:
    return {"kappa": 0, "accuracy": 1 / len(board.track.outputs), "auroc": 0.5}[
        board.track.score.metric
    ]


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
        return holder.events if board.track.kind == "events" else {}
    scores = holder.headline
    return {e: scores[f"auroc:{e}"] for e in board.track.outputs if f"auroc:{e}" in scores}
