"""One submission's page: scores, figures, audit evidence, provenance and source."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite

from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.protocol import FloatArray
from bci_bench.report.figures.plot import Plot
from bci_bench.report.notices import failures, row_warnings, score_name
from bci_bench.report.readings import describe_dots, reading
from bci_bench.report.render import render
from bci_bench.report.site import gallery as plots
from bci_bench.report.tables import hidden
from bci_bench.report.tables import submission as tables
from bci_bench.report.tables.details import session_table
from bci_bench.report.tables.provenance import row_provenance
from bci_bench.report.tables.published import reproductions_table
from bci_bench.sandbox.submission import MAIN_FILE
from bci_bench.splits.split import TEST, SplitKey
from bci_bench.ways.summary import course_times

Named = tuple[str, FloatArray, dict[str, float]]
"""A name, a course, and the scores that were read from it."""


@dataclass(frozen=True)
class Panel:
    """A small time course. Positions run from 0 to 100, across and down."""

    name: str
    points: str
    dot: tuple[float, float] | None
    band: tuple[float, float]
    label: str


def submission_page(board: Board, row: SubmissionRow) -> tuple[str, list[Plot]]:
    """The page, and the figures that it shows."""
    if board.track.hidden:
        page = render(
            "row.html",
            warnings=list(hidden.row_warnings(row)),
            failures=[(failure, None) for failure in failures(row)],
            scores=hidden.scores_table(board, row),
            **_shared_context(board, row),
        )
        return page, []
    return _whole_page(board, row)


def _shared_context(board: Board, row: SubmissionRow) -> dict[str, object]:
    info = row.info
    main_first = sorted(info.sources.items(), key=lambda item: item[0] != MAIN_FILE)
    return {
        "root": "../",
        "board": board,
        "track": board.track,
        "simulated": board.results.simulated,
        "row": row,
        "standing": board.standing(row),
        "score_name": score_name(board),
        "n_versions": 0 if row.outside else board.results.versions.get(row.name, 0),
        "out_of_date": "" if row.outside else board.results.out_of_date.get(row.name, ""),
        "provenance": row_provenance(board, row),
        "sources": dict(main_first) or ({"": info.source} if info.source else {}),
        "not_shown": [name for name in info.files if name not in {MAIN_FILE, *info.sources}],
    }


def _whole_page(board: Board, row: SubmissionRow) -> tuple[str, list[Plot]]:
    scores, insights = (
        list(plots.score_plots(board, row)),
        list(plots.insight_plots(board, row)),
    )
    failed = [(failure, plots.trace_plot(board, row, failure)) for failure in failures(row)]
    findings, every_test = tables.comparison_tables(board, row)
    details = [
        tables.sessions_table(board, row),
        tables.texts_table(row),
        *tables.event_tables(board, row),
        reproductions_table(board, [row]),
    ]
    by_subject = [
        (f"S{subject}", summary.courses[TEST].values, summary.scores[TEST])
        for subject, summary in row.summaries.items()
        if summary.courses
    ]
    courses = row.pair_courses(board.track)
    by_pair = [
        (_name_pair(key), courses[key.name].values, row.overall[key.name])
        for key in row.session_splits
        if key.name in courses
    ]
    heights = _heights(board, by_subject + by_pair)
    page = render(
        "submission.html",
        warnings=list(row_warnings(board, row)),
        failures=failed,
        scores=tables.scores_table(board, row),
        score_plots=scores,
        panels=list(_panels(board, by_subject, heights)),
        pair_panels=list(_panels(board, by_pair, heights)),
        heights=heights,
        dots=describe_dots(board.track.way, board.metric) if by_subject else "",
        sessions=session_table(board, row),
        pairs=tables.pair_tables(board, row),
        findings=findings,
        every_test=every_test,
        confusions=tables.confusion_tables(board, row),
        details=details,
        insights=insights,
        audit=tables.audit_table(row),
        data=tables.data_table(row),
        **_shared_context(board, row),
    )
    return page, [*scores, *insights, *(plot for _, plot in failed if plot)]


def _name_pair(key: SplitKey) -> str:
    return f"{key.trained_on} → {key.tested_on}" if key.is_pair else f"within {key.tested_on}"


def _heights(board: Board, courses: list[Named]) -> tuple[float, float]:
    """The lowest and the highest value of all panels."""
    way = board.track.way
    dots = [reading(way, board.metric, scores) for _, _, scores in courses]
    values = [0.0, *(dot[1] for dot in dots if dot)]
    values += [float(end) for _, course, _ in courses for end in (course.min(), course.max())]
    return min(values), way.bounds[1] if isfinite(way.bounds[1]) else max(values) or 1


def _panels(board: Board, courses: list[Named], heights: tuple[float, float]) -> Iterator[Panel]:
    way, times, (low, high) = board.track.way, course_times(board.track), heights

    def across(time: float) -> float:
        return round(100 * float(time - times[0]) / float(times[-1] - times[0]), 1)

    def down(value: float) -> float:
        return round(100 * float(high - value) / float(high - low), 1)

    for name, course, scores in courses:
        dot, points = reading(way, board.metric, scores), zip(times[::2], course[::2], strict=True)
        yield Panel(
            name=name,
            points=" ".join(f"{across(time):g},{down(value):g}" for time, value in points),
            dot=(across(dot[0]), down(dot[1])) if dot else None,
            band=(down(scores["chance_level"]), down(way.guesser)),
            label=f"{dot[1]:z.2f} at {dot[0]:z.2f} s" if dot else "",
        )
