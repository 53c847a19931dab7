"""Which figures a board and a submission's page have, and the data of each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.board.ranking import Board
from bci_bench.board.references import Reference
from bci_bench.board.reliance import averaged_insights
from bci_bench.board.rows import SubmissionRow
from bci_bench.protocol import FloatArray
from bci_bench.report.figures import scores as draw
from bci_bench.report.figures.canvas import COLOURS
from bci_bench.report.figures.charts import (
    calibration_data,
    chart_lines,
    draw_calibration,
    draw_chart,
)
from bci_bench.report.figures.maps import draw_curves, draw_panels
from bci_bench.report.figures.plot import Plot
from bci_bench.report.figures.scalp import draw_scalps
from bci_bench.report.figures.stretch import draw_stretch
from bci_bench.report.links import file_stem
from bci_bench.report.notices import FailedSubjects, coverage, score_name
from bci_bench.report.readings import describe_dots, reading
from bci_bench.report.tables.cells import event_scores
from bci_bench.report.text import capitalised, name_subjects, number
from bci_bench.ways.summary import course_times

MAX_ROC_CURVES = 12
_DRAWERS: dict[str, Callable[..., None]] = {
    "scalp": draw_scalps,
    "curve": draw_curves,
    "channel_frequency": draw_panels,
}


@dataclass(frozen=True)
class _Maker:
    """Makes the plots that share a file prefix and a subtitle."""

    board: Board
    prefix: str
    subtitle: str

    def __call__(
        self, name: str, title: str, caption: str, function: Callable[..., None], **data: object
    ) -> Plot:
        path, simulated = f"figures/{self.prefix}{name}.svg", self.board.results.simulated
        return Plot(path, title, self.subtitle, simulated, caption, function, data)


def _row_maker(board: Board, row: SubmissionRow, subjects: list[str]) -> _Maker:
    name = f"{row.name} (not audited)" if row.outside else row.name
    subtitle = f"{name} on {board.track.name}, {name_subjects(subjects)}"
    return _Maker(board, f"{file_stem(row)}.", subtitle)


def _axis(board: Board) -> str:
    return capitalised(score_name(board))


def track_plots(board: Board) -> Iterator[Plot]:
    """The ranking is always among them, since the workflow names its file."""
    ranked, make = board.ranked, _Maker(board, "", f"{board.track.name}, {coverage(board)}")
    yield _ranking(board, make)
    if not ranked:
        return
    if board.track.way.pools_subjects:
        yield _event_bars(board, make)
    elif ranked[0].courses:
        yield _mean_courses(board, make)
    yield from _charts(board, ranked, make)
    if "mutual_information" in ranked[0].headline:
        yield _information(board, make)
    if len(board.results.subjects) > 1:
        yield _subjects(board, make)
    if len(timed := [row for row in ranked if row.times_real_time]) > 1:
        caption = "Seconds of signal answered in one second. It depends on the machine."
        if any(row.short_cuts for row in timed):
            caption += ' A row with * took short cuts of ours, which the table "Speed" names.'
        yield make(
            "speed",
            "Score against speed",
            caption,
            draw.draw_speed,
            names=[f"{row.name} *" if row.short_cuts else row.name for row in timed],
            speeds=np.array([row.times_real_time for row in timed]),
            scores=np.array([row.headline[board.metric] for row in timed]),
            metric=_axis(board),
        )


def _mean_courses(board: Board, make: _Maker) -> Plot:
    means = [(row.name, row.mean_course) for row in board.ranked]
    best = board.ranked[0]
    way = board.track.way
    remarks = [describe_dots(way, board.metric)]
    if len(means) > 1:
        remarks.append("Each row has a chance level of its own.")
    return make(
        "course",
        f"Mean {board.track.way.course_heading} through the trial",
        " ".join(remarks),
        draw.draw_courses,
        times=course_times(board.track),
        lines=means[: len(COLOURS)],
        others=[values for _, values in means[len(COLOURS) :]],
        others_label="the other submissions",
        chance=(board.track.way.guesser, best.headline["chance_level"]),
        chance_label=f"chance level of {best.name}",
        metric=capitalised(way.course_heading),
        dots=[reading(way, board.metric, row.headline) for row in board.ranked[: len(COLOURS)]],
    )


def _charts(board: Board, rows: list[SubmissionRow], make: _Maker) -> Iterator[Plot]:
    """The calibration curves, and the figures of the track's way of scoring."""
    way = board.track.way
    if any(row.calibration for row in rows):
        caption = "Each subject's first trials train, and no later signal. The last point has all."
        data = calibration_data(board, rows)
        yield make("calibration", "Calibration", caption, draw_calibration, **data)
    for chart in way.charts():
        lines = chart_lines(chart.name, rows)
        if sum(points.shape[1] for _, points in lines) > 1:  # a lone point shows nothing
            labels = {"xlabel": chart.xlabel, "ylabel": chart.ylabel, "level": chart.level}
            yield make(chart.name, chart.title, chart.caption, draw_chart, lines=lines, **labels)


def _information(board: Board, make: _Maker) -> Plot:
    means = [(row.name, row.mean_information) for row in board.ranked]
    best = board.ranked[0]
    return make(
        "information",
        "Mutual information through the trial",
        "BioSig's measure, from the difference of the two scores. It is sampled, not proved.",
        draw.draw_courses,
        times=course_times(board.track),
        lines=means[: len(COLOURS)],
        others=[values for _, values in means[len(COLOURS) :]],
        others_label="the other submissions",
        chance=(0, best.headline["chance_level_information"]),
        chance_label=f"chance level of {best.name}",
        metric="Bits",
    )


def _ranking(board: Board, make: _Maker) -> Plot:
    holders = board.holders
    known = [holder.headline if isinstance(holder, SubmissionRow) else {} for holder in holders]
    names = [
        "trial_interval_low",
        "trial_interval_high",
        f"chance_level{board.track.way.fair_ending}",
    ]
    caption = "Intervals are of these subjects. Rows share their luck, so two may differ though "
    caption += "their intervals overlap."
    if board.is_ranked_by_peak:
        names, caption = ["", "", "chance_level"], "A peak is above zero by luck alone."
    extras = np.array([[row.get(name, np.nan) for name in names] for row in known]).reshape(-1, 3)
    return make(
        "ranking",
        "The ranking" if holders else "Nothing is ranked",
        caption if board.ranked else "",
        draw.draw_ranking,
        names=[standing.name for standing in board.standings],
        published=[isinstance(holder, Reference) for holder in holders],
        scores=np.array([standing.score for standing in board.standings]),
        intervals=extras[:, :2],
        chance=extras[:, 2],
        metric=_axis(board),
    )


def _subjects(board: Board, make: _Maker) -> Plot:
    subjects = board.results.subjects
    published = [row.holder for row in board.standings if isinstance(row.holder, Reference)]
    winners = sorted(published, key=lambda reference: reference.row.standing != "entry")
    winners = [reference for reference in winners if reference.subjects][:2]

    def in_order(values: dict[str, float]) -> FloatArray:
        return np.array([values[subject] for subject in subjects])

    return make(
        "subjects",
        "Subjects against the published winners" if winners else "Subject by subject",
        "The best rows run here"
        + (", and the best published entries, hollow." if winners else "."),
        draw.draw_subjects,
        subjects=subjects,
        ours=[(e.name, in_order(e.by_subject(board.metric))) for e in board.ranked[:3]],
        published=[(ref.row.name, in_order(ref.subjects)) for ref in winners],
        metric=_axis(board),
    )


def _event_bars(board: Board, make: _Maker) -> Plot:
    events = list(event_scores(board, board.ranked[0]))
    published = [ref for ref in board.references if ref.events and not ref.apart]
    best = sorted(published, key=lambda reference: -reference.row.mean)[:1]

    def in_order(holder: SubmissionRow | Reference) -> FloatArray:
        return np.array([event_scores(board, holder).get(event, np.nan) for event in events])

    return make(
        "events",
        "AUROC by event",
        "The best rows, over the samples of all subjects together.",
        draw.draw_event_bars,
        events=events,
        ours=[(row.name, in_order(row)) for row in board.ranked[:5]],
        published=[(reference.row.name, in_order(reference)) for reference in best],
    )


def score_plots(board: Board, row: SubmissionRow) -> Iterator[Plot]:
    if not row.overall:
        return
    make = _row_maker(board, row, list(row.summaries))
    if courses := row.courses:
        several = len(courses) > 1
        yield make(
            "course",
            f"{capitalised(board.track.way.course_heading)} through the trial",
            describe_dots(board.track.way, board.metric),
            draw.draw_courses,
            times=course_times(board.track),
            lines=[("mean of the subjects" if several else row.name, row.mean_course)],
            others=courses if several else [],
            others_label="each subject",
            chance=(board.track.way.guesser, row.headline["chance_level"]),
            chance_label="chance level",
            metric=capitalised(board.track.way.course_heading),
            dots=[reading(board.track.way, board.metric, row.headline)],
        )
    yield from _charts(board, [row], make)
    subject, first = next(iter(row.summaries.items()))
    if first.labelled.stretch:
        data = {"outputs": list(board.track.outputs), **vars(first.labelled.stretch)}
        yield _row_maker(board, row, [subject])(
            "stretch", "A stretch of the test", "", draw_stretch, **data
        )
    if row.roc:
        aurocs = event_scores(board, row)
        curves = [(f"{event} ({number(aurocs[event])})", roc) for event, roc in row.roc.items()]
        caption = "Over the samples of all subjects together, with each event's AUROC."
        if len(curves) > MAX_ROC_CURVES:
            caption += f" The first {MAX_ROC_CURVES} events are shown."
        yield make("roc", "ROC curves", caption, draw.draw_roc, curves=curves[:MAX_ROC_CURVES])


def trace_plot(board: Board, row: SubmissionRow, failure: FailedSubjects) -> Plot | None:
    trace = failure.verdict.trace
    if trace is None:
        return None
    make = _row_maker(board, row, failure.subjects[:1])
    return replace(make, subtitle=f"{make.subtitle}, {trace.place}")(
        failure.status,
        "Where the answers changed",
        "A causal, repeatable decoder gives the same answers in both passes, as far as it has "
        "been sent the same signal.",
        draw.draw_trace,
        **trace.model_dump(exclude={"place"}),
    )


def insight_plots(board: Board, row: SubmissionRow) -> Iterator[Plot]:
    drawings = averaged_insights(row.results[subject] for subject in row.summaries)
    for index, (title, subjects, (caption, kind, data)) in enumerate(drawings, 1):
        make = _row_maker(board, row, subjects)
        yield make(f"insight-{index}", title, caption, _DRAWERS[kind], **data)
