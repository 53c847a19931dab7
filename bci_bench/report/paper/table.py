"""What a manuscript's table holds: a line for each method, a column for each score, and notes."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from bci_bench.board.ranking import Board, Placing
from bci_bench.board.references import Reference
from bci_bench.board.spread import standard_deviation
from bci_bench.report.notices import MARKS
from bci_bench.report.text import capitalised, number

_AT_CHANCE, _SUBSET = "not above chance", "subset"
_NOTES = {
    _AT_CHANCE: "Not above chance (permutation test, p > 0.05).",
    _SUBSET: "The mean of the published values for these subjects.",
}


@dataclass(frozen=True)
class Score:
    """As printed. It has a standard deviation over subjects, an interval, or neither."""

    value: str
    rank: int
    deviation: str = ""
    interval: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Column:
    """`scores` are by whether the row is published, and its name."""

    board: Board
    heading: str
    scores: dict[tuple[bool, str], Score]

    @property
    def marks(self) -> list[str]:
        """Those of all its scores, which its heading can carry."""
        return common_marks(list(self.scores.values())) if len(self.scores) > 1 else []


@dataclass(frozen=True)
class Line:
    """`scores` are by their column's number. `marks` are common to them, less the headings'."""

    name: str
    is_published: bool
    marks: list[str]
    scores: dict[int, Score]


def make_columns(boards: Sequence[Board]) -> list[Column]:
    """The score that ranks each. A board that stands alone also shows its fair one."""
    columns = [_column(board, board.metric) for board in boards]
    first, fair = boards[0], boards[0].track.way.fair
    # A hidden track's board keeps the score that ranks, and no other.
    has_fair = any(fair in row.headline for row in first.ranked)
    if len(boards) == 1 and first.is_ranked_by_peak and has_fair:
        columns.append(_column(first, fair))
    return columns


def make_lines(columns: Sequence[Column], by_first_column: bool) -> list[Line]:
    """Ours and then the published ones, the best first."""
    lines = []
    for key in dict.fromkeys(key for column in columns for key in column.scores):
        scores = {n: column.scores[key] for n, column in enumerate(columns) if key in column.scores}
        marks = common_marks(list(scores.values()))
        marks = [mark for mark in marks if not all(mark in columns[n].marks for n in scores)]
        lines.append(Line(key[1], key[0], marks, scores))

    def place(line: Line) -> tuple[bool, float]:
        shares = [score.rank / len(columns[n].scores) for n, score in line.scores.items()]
        return line.is_published, shares[0] if by_first_column else fmean(shares)

    return sorted(lines, key=place)


def common_marks(scores: Sequence[Score]) -> list[str]:
    return [m for m in scores[0].marks if all(m in s.marks for s in scores)] if scores else []


def note(mark: str) -> str:
    if mark in _NOTES or mark not in MARKS:
        return _NOTES.get(mark, f"{capitalised(mark)}.")
    # Any further sentence is advice to the track's author.
    return f"{capitalised(mark)}: {MARKS[mark].split('. ')[0]}."


def _column(board: Board, metric: str) -> Column:
    values = {
        placing: placing.score if isinstance(holder, Reference) else holder.headline[metric]
        for placing, holder in zip(board.standings, board.holders, strict=True)
        if metric == board.metric or not isinstance(holder, Reference)
    }
    scores = {}
    for placing, value in values.items():
        rank = 1 + sum(round(other, 6) > round(value, 6) for other in values.values())
        key = isinstance(placing.holder, Reference), placing.name
        scores[key] = _score(board, placing, metric, value, rank)
    return Column(board, board.track.way.heading(metric), scores)


def _score(board: Board, placing: Placing, metric: str, value: float, rank: int) -> Score:
    way, holder = board.track.way, placing.holder
    decimals = way.columns()[0].decimals
    # A pooled score is no mean over subjects, so their deviation is not its spread.
    deviation = None if way.pools_subjects else standard_deviation(holder, metric)
    if isinstance(holder, Reference):
        if not holder.is_subset:
            value, decimals = holder.row.mean, min(decimals, holder.row.decimals)
        marks = (_SUBSET,) * holder.is_subset
        return Score(number(value, decimals), rank, number(deviation, decimals), marks=marks)
    interval: tuple[str, ...] = ()
    if deviation is None and (metric == way.fair or not way.has_peak):
        ends = (holder.headline.get(f"trial_interval_{end}") for end in ("low", "high"))
        interval = tuple(number(end, decimals) for end in ends if end is not None)
    marks = tuple(mark for mark in holder.marks if mark != "proved")
    marks += (_AT_CHANCE,) * placing.is_set_apart
    return Score(number(value, decimals), rank, number(deviation, decimals), interval, marks)
