"""One submission's page: scores, figures, audit evidence, provenance and source."""

from collections.abc import Iterator
from dataclasses import dataclass

from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.report.figures.plot import Plot
from bci_bench.report.notices import failures, row_warnings, score_name
from bci_bench.report.render import render
from bci_bench.report.site import gallery as plots
from bci_bench.report.tables import hidden
from bci_bench.report.tables import submission as tables
from bci_bench.report.tables.details import session_table
from bci_bench.report.tables.provenance import row_provenance
from bci_bench.report.tables.published import reproductions_table
from bci_bench.sandbox.submission import MAIN_FILE
from bci_bench.splits.split import TEST
from bci_bench.ways.summary import Course, course_times


@dataclass(frozen=True)
class Panel:
    """A small time course. Positions run from 0 to 100, across and down."""

    name: str
    points: str
    peak: tuple[float, float]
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
    details = [
        session_table(board, row),
        tables.pairs_table(board, row),
        *tables.event_tables(board, row),
        reproductions_table(board, [row]),
        tables.comparisons_table(board, row),
    ]
    by_subject = [
        (f"S{subject}", summary.courses[TEST], summary.scores[TEST]["chance_level"])
        for subject, summary in row.summaries.items()
        if summary.courses
    ]
    by_pair = [
        (split, course, row.overall[split]["chance_level"])
        for split, course in row.pair_courses(board.track).items()
    ]
    floor = min([0.0, *(course.values.min() for _, course, _ in by_subject + by_pair)])
    page = render(
        "submission.html",
        warnings=list(row_warnings(board, row)),
        failures=failed,
        scores=tables.scores_table(board, row),
        score_plots=scores,
        panels=list(_panels(board, by_subject, floor)),
        pair_panels=list(_panels(board, by_pair, floor)),
        floor=floor,
        confusions=tables.confusion_tables(board, row),
        details=details,
        insights=insights,
        audit=tables.audit_table(row),
        data=tables.data_table(row),
        **_shared_context(board, row),
    )
    return page, [*scores, *insights, *(plot for _, plot in failed if plot)]


def _panels(
    board: Board, courses: list[tuple[str, Course, float]], floor: float
) -> Iterator[Panel]:
    """Each course has a name and a chance level."""
    times = course_times(board.track)

    def across(time: float) -> float:
        return round(100 * float(time - times[0]) / float(times[-1] - times[0]), 1)

    def down(value: float) -> float:
        return round(100 * float(1 - value) / float(1 - floor), 1)

    for name, course, chance in courses:
        peak = (course.peak_time, course.peak)
        points = sorted([*zip(times[::2], course.values[::2], strict=True), peak])
        yield Panel(
            name=name,
            points=" ".join(f"{across(time):g},{down(value):g}" for time, value in points),
            peak=(across(course.peak_time), down(course.peak)),
            band=(down(chance), down(board.track.way.guesser)),
            label=f"{course.peak:z.2f} at {course.peak_time:z.2f} s",
        )
