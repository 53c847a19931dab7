"""comparisons.csv and courses.csv."""

from collections.abc import Collection, Sequence

from bci_bench.board.differences import Difference, differences, name_of
from bci_bench.board.ranking import Board
from bci_bench.board.spread import course_band
from bci_bench.report.text import csv_text, number
from bci_bench.ways.summary import course_times

STATISTICS = ("difference", "interval_low", "interval_high", "effect_size", "p", "p_corrected")
COMPARISON_COLUMNS = ("name", "other", "metric", *STATISTICS, "test", "finding")
COURSE_COLUMNS = ("submission", "metric", "time", "value", "interval_low", "interval_high")
FINDINGS = {1: "better", -1: "worse", 0: "not told apart", None: "not tested"}


def comparison_line(name: str, found: Difference) -> list[str | float | None]:
    """The values of the `COMPARISON_COLUMNS`."""
    low, high = found.interval or (None, None)
    statistics = found.difference, low, high, found.effect_size, found.p, found.p_corrected
    other, finding = name_of(found.other), FINDINGS[found.finding]
    return [name, other, found.metric, *statistics, found.test, finding]


def comparisons_csv(board: Board, against: Collection[str] | None = None) -> str:
    """Each ranked row less each other one, or less those named in `against`.

    The correction is always over all of a row's comparisons.
    """
    lines: list[Sequence[str]] = [COMPARISON_COLUMNS]
    for placing in board.standings:
        lines += [
            list(map(_cell, comparison_line(placing.name, found)))
            for found in differences(placing, against)
        ]
    return csv_text(lines)


def courses_csv(board: Board) -> str:
    """Each ranked submission's mean over subjects at each time, with its 95% interval."""
    lines: list[Sequence[str]] = [COURSE_COLUMNS]
    for row in (row for row in board.ranked if row.courses):
        band = course_band(row)
        points = zip(course_times(board.track), row.mean_course, strict=True)
        for index, point in enumerate(points):
            ends = (None, None) if band is None else band[:, index]
            numbers = [number(value, 6) for value in (*point, *ends)]
            lines.append([row.name, board.track.way.followed, *numbers])
    return csv_text(lines)


def _cell(value: str | float | None) -> str:
    """Significant digits, so that a small p is not 0."""
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:z.6g}"
