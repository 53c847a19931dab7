"""Which figures a board and a submission's page have, and the data of each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.board.ranking import Board
from bci_bench.board.references import Reference
from bci_bench.board.rows import SubmissionRow
from bci_bench.board.summary import course_times
from bci_bench.protocol import FloatArray
from bci_bench.report.figures import scores as draw
from bci_bench.report.figures.canvas import COLOURS
from bci_bench.report.figures.plot import Plot
from bci_bench.report.links import file_stem
from bci_bench.report.notices import Failure, coverage
from bci_bench.report.site.reliance import insight_drawings
from bci_bench.report.tables.board import event_scores, guess_score
from bci_bench.report.text import name_subjects, number

MAX_ROC_CURVES = 12
_PEAKS_DIFFER = "Subjects peak at different times, so a mean curve stays below the score."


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


def _entry_maker(board: Board, entry: SubmissionRow, subjects: list[str]) -> _Maker:
    name = f"{entry.name} (not audited)" if entry.outside else entry.name
    subtitle = f"{name} on {board.track.name}, {name_subjects(subjects)}"
    return _Maker(board, f"{file_stem(entry)}.", subtitle)


def _axis(board: Board) -> str:
    return board.metric_name[0].upper() + board.metric_name[1:]


def _courses(entry: SubmissionRow) -> list[FloatArray]:
    return [summary.course.values for summary in entry.summaries.values() if summary.course]


def track_plots(board: Board) -> Iterator[Plot]:
    ranked = board.ranked
    if not ranked:
        return
    make = _Maker(board, "", f"{board.track.name}, {coverage(board)}")
    if board.track.kind == "cued":
        yield _mean_courses(board, make)
    else:
        yield _event_bars(board, make)
    if len(board.standings) > 1:
        yield _ranking(board, make)
    if len(board.results.subjects) > 1:
        yield _subjects(board, make)
    if len(timed := [entry for entry in ranked if entry.times_real_time]) > 1:
        yield make(
            "speed",
            "Score against speed",
            "Seconds of signal answered in one second of computing. It depends on the machine.",
            draw.draw_speed,
            names=[entry.name for entry in timed],
            speeds=np.array([entry.times_real_time for entry in timed]),
            scores=np.array([entry.headline[board.metric] for entry in timed]),
            metric=_axis(board),
        )


def _mean_courses(board: Board, make: _Maker) -> Plot:
    means = [(entry.name, np.mean(_courses(entry), axis=0)) for entry in board.ranked]
    best = board.ranked[0]
    remarks = [_PEAKS_DIFFER] * (len(board.results.subjects) > 1)
    remarks += ["Each row has a chance level of its own."] * (len(means) > 1)
    return make(
        "course",
        f"Mean {board.metric} through the trial",
        " ".join(remarks),
        draw.draw_courses,
        times=course_times(board.track),
        lines=means[: len(COLOURS)],
        others=[values for _, values in means[len(COLOURS) :]],
        others_label="the other submissions",
        chance=(guess_score(board), best.headline["chance_level"]),
        chance_label=f"chance level of {best.name}",
        metric=_axis(board),
    )


def _ranking(board: Board, make: _Maker) -> Plot:
    holders = [row.holder for row in board.standings]
    cued = board.track.kind == "cued"
    # On event tracks the interval is of the subjects' mean, not of the pooled score drawn here.
    known = [
        holder.headline if cued and isinstance(holder, SubmissionRow) else {} for holder in holders
    ]
    names = ("interval_low", "interval_high", "chance_level")
    extras = np.array([[metrics.get(name, np.nan) for name in names] for metrics in known])
    return make(
        "ranking",
        "The ranking",
        "Intervals include the spread between subjects, which paired tests remove." * cued,
        draw.draw_ranking,
        names=[row.name for row in board.standings],
        published=[isinstance(holder, Reference) for holder in holders],
        scores=np.array([row.score for row in board.standings]),
        intervals=extras[:, :2],
        chance=extras[:, 2],
        metric=f"Mean peak {board.metric}" if cued else "Pooled AUROC",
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
        metric=f"Peak {board.metric}" if board.track.kind == "cued" else "AUROC",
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
        ours=[(entry.name, in_order(entry)) for entry in board.ranked[:5]],
        published=[(reference.row.name, in_order(reference)) for reference in best],
    )


def score_plots(board: Board, entry: SubmissionRow) -> Iterator[Plot]:
    if not entry.overall:
        return
    make = _entry_maker(board, entry, list(entry.summaries))
    if courses := _courses(entry):
        several = len(courses) > 1
        yield make(
            "course",
            f"{_axis(board)} through the trial",
            _PEAKS_DIFFER * several,
            draw.draw_courses,
            times=course_times(board.track),
            lines=[("mean of the subjects" if several else entry.name, np.mean(courses, axis=0))],
            others=courses * several,
            others_label="each subject",
            chance=(guess_score(board), entry.headline["chance_level"]),
            chance_label="chance level of the mean peak",
            metric=_axis(board),
        )
    if entry.roc:
        aurocs = event_scores(board, entry)
        curves = [(f"{event} ({number(aurocs[event])})", roc) for event, roc in entry.roc.items()]
        caption = "Over the samples of all subjects together, with each event's AUROC."
        if len(curves) > MAX_ROC_CURVES:
            caption += f" The first {MAX_ROC_CURVES} events are shown."
        yield make("roc", "ROC curves", caption, draw.draw_roc, curves=curves[:MAX_ROC_CURVES])


def trace_plot(board: Board, entry: SubmissionRow, failure: Failure) -> Plot | None:
    trace = failure.verdict.trace
    if trace is None:
        return None
    make = _entry_maker(board, entry, failure.subjects[:1])
    return replace(make, subtitle=f"{make.subtitle}, {trace.place}")(
        failure.status,
        "Where the answers changed",
        "A causal, repeatable decoder gives the same answers in both passes, as far as it has "
        "been sent the same signal.",
        draw.draw_trace,
        **trace.model_dump(exclude={"place"}),
    )


def insight_plots(board: Board, entry: SubmissionRow) -> Iterator[Plot]:
    drawings = insight_drawings(entry.results[subject] for subject in entry.summaries)
    for index, (title, subjects, (caption, function, data)) in enumerate(drawings, 1):
        make = _entry_maker(board, entry, subjects)
        yield make(f"insight-{index}", title, caption, function, **data)
