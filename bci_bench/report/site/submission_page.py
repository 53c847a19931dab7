"""One submission's page: scores, figures, audit evidence, provenance and source."""

from collections.abc import Iterator
from dataclasses import dataclass

from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.board.summary import TEST, course_times
from bci_bench.report.figures.plot import Plot
from bci_bench.report.notices import entry_warnings, failures
from bci_bench.report.render import render
from bci_bench.report.site import gallery as plots
from bci_bench.report.tables import submission as tables
from bci_bench.report.tables.board import guess_score, reproductions_table, session_table


@dataclass(frozen=True)
class Panel:
    """One subject's small time course. Positions run from 0 to 100, across and down."""

    subject: str
    points: str
    peak: tuple[float, float]
    band: tuple[float, float]
    label: str


def submission_page(board: Board, entry: SubmissionRow) -> tuple[str, list[Plot]]:
    """The page, and the figures that it shows."""
    scores, insights = (
        list(plots.score_plots(board, entry)),
        list(plots.insight_plots(board, entry)),
    )
    fouls = [(failure, plots.trace_plot(board, entry, failure)) for failure in failures(entry)]
    details = [
        session_table(board, entry),
        tables.pairs_table(board, entry),
        *tables.event_tables(board, entry),
        reproductions_table(board, [entry]),
        tables.comparisons_table(board, entry),
    ]
    floor = min([0.0, *(its.course.values.min() for its in entry.summaries.values() if its.course)])
    page = render(
        "submission.html",
        root="../",
        board=board,
        track=board.track,
        simulated=board.results.simulated,
        entry=entry,
        standing=board.standing(entry),
        warnings=list(entry_warnings(board, entry)),
        fouls=fouls,
        scores=tables.scores_table(board, entry),
        score_plots=scores,
        panels=list(_panels(board, entry, floor)),
        floor=floor,
        confusions=tables.confusion_tables(board, entry),
        details=details,
        insights=insights,
        audit=tables.audit_table(entry),
        data=tables.data_table(entry),
        provenance=_provenance(entry),
    )
    return page, [*scores, *insights, *(plot for _, plot in fouls if plot)]


def _panels(board: Board, entry: SubmissionRow, floor: float) -> Iterator[Panel]:
    times = course_times(board.track)

    def across(time: float) -> float:
        return round(100 * float(time - times[0]) / float(times[-1] - times[0]), 1)

    def down(value: float) -> float:
        return round(100 * float(1 - value) / float(1 - floor), 1)

    for subject, summary in entry.summaries.items():
        if course := summary.course:
            peak = (course.peak_time, course.peak)
            points = sorted([*zip(times[::2], course.values[::2], strict=True), peak])
            yield Panel(
                subject=subject,
                points=" ".join(f"{across(time):g},{down(value):g}" for time, value in points),
                peak=(across(course.peak_time), down(course.peak)),
                band=(down(summary.scores[TEST]["chance_level"]), down(guess_score(board))),
                label=f"{course.peak:z.2f} at {course.peak_time:z.2f} s",
            )


def _provenance(entry: SubmissionRow) -> dict[str, str]:
    """Where subjects differ, as after an upgrade, every value is listed."""
    each = [result.provenance for result in entry.results.values()]
    facts = {
        "Settings": [entry.info.settings],
        "SHA-256 of the submission": [entry.info.sha256],
        "SHA-256 of the track": [its.track_sha256 for its in each],
        "Sandbox": [its.sandbox for its in each if not entry.outside],
        "Limits": [
            f"{its.limits.seconds:g} s for a fit or a pass, {its.limits.memory:,} MB"
            for its in each
            if not entry.outside
        ],
        "Packages": [f"{name} {version}" for its in each for name, version in its.packages.items()],
    }
    return {name: ", ".join(dict.fromkeys(its)) for name, its in facts.items() if any(its)}
