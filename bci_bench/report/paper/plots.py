"""A board's figures on axes that the user owns. None changes the figure or Matplotlib's style."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bci_bench.board.ranking import Board, Placing
from bci_bench.board.rows import SubmissionRow
from bci_bench.board.spread import course_band, subject_scores
from bci_bench.errors import InputError, suggest
from bci_bench.report.figures import charts
from bci_bench.report.figures.canvas import COLOURS, GREY, MARKERS, PALE, every_nth
from bci_bench.report.text import capitalised, one_line
from bci_bench.ways.summary import course_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED_SUBJECTS = 20


def plot_course(board: Board, placings: Sequence[Placing], ax: Axes | None, band: bool) -> Axes:
    rows = [row for row in _submissions(placings) if row.courses]
    if not rows:
        reason = "this track's score has none" if _submissions(placings) else "no row is ranked"
        raise InputError(f"There is no time course to draw: {reason}. Use to_frame().")
    axes, times, way = _axes(board, ax), course_times(board.track), board.track.way
    lines = [(row.name, np.array([times, row.mean_course])) for row in rows]
    legend = charts.plot_chart(
        axes, lines, "Time from the cue (s)", way.course_heading, way.guesser
    )
    title = None
    for row, colour in zip(rows if band else [], COLOURS, strict=False):
        ends = course_band(row)
        if ends is not None:
            axes.fill_between(times, *ends, color=colour, alpha=0.15, linewidth=0)
            title = "Mean and 95% interval"
    _add_legend(axes, legend, title, beside=len(rows) > len(COLOURS))
    return axes


def plot_pair(board: Board, first: Placing, second: Placing, ax: Axes | None) -> Axes:
    """`first` goes up, so it is the better one above the diagonal."""
    if first is second:
        raise InputError(f"Both rows are '{first.name}'. Name two different ones.")
    metric = next(test.metric for test in first.comparisons if test.other is second.holder)
    up, across = (_by_subject(board, placing, metric) for placing in (first, second))
    axes = _axes(board, ax, size=(4.0, 4.0))
    low, high = min(*up, *across), max(*up, *across)
    margin = 0.08 * (high - low) or 0.05
    limits = low - margin, high + margin
    axes.plot(across, up, "o", color=COLOURS[0], markeredgecolor="white", zorder=3)
    axes.axline((low, low), slope=1, color=GREY, linewidth=0.8)
    if len(up) <= MOST_NAMED_SUBJECTS:
        for point in dict.fromkeys(zip(across, up, strict=True)):
            here = zip(board.results.subjects, across, up, strict=True)
            names = _plain(", ".join(name for name, *own in here if tuple(own) == point))
            axes.annotate(names, point, (4, 3), textcoords="offset points", fontsize="x-small")
    heading = board.track.way.heading(metric)
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set_xlabel(f"{_plain(second.name)}\n({heading})")
    axes.set_ylabel(f"{_plain(first.name)}\n({heading})")
    return axes


def plot_subjects(board: Board, placings: Sequence[Placing], ax: Axes | None) -> Axes:
    """The fair score; beside a published row, the one that ranks."""
    if not placings:
        raise InputError("There are no scores to draw: no row is ranked. Use to_frame().")
    way, subjects = board.track.way, board.results.subjects
    metric = way.fair if len(_submissions(placings)) == len(placings) else board.metric
    scores = [_by_subject(board, placing, metric) for placing in placings]
    axes, places, legend = _axes(board, ax), np.arange(len(subjects)), []
    step = min(0.15, 0.8 / len(placings))
    for index, (placing, values) in enumerate(zip(placings, scores, strict=True)):
        [dots] = axes.plot(
            places + step * (index - (len(placings) - 1) / 2),
            values,
            MARKERS[index % len(MARKERS)] if index < len(COLOURS) else ".",
            color=COLOURS[index] if index < len(COLOURS) else GREY,
            markersize=5 if len(subjects) <= MOST_NAMED_SUBJECTS else 2.5,
            fillstyle="full" if isinstance(placing.holder, SubmissionRow) else "none",
        )
        if index <= len(COLOURS):
            legend.append((dots, placing.name if index < len(COLOURS) else "the other rows"))
    axes.axhline(way.guesser, color=GREY, linewidth=0.8, zorder=0)
    if len(subjects) <= MOST_NAMED_SUBJECTS:
        between, upright = places[1:] - 0.5, axes.get_xaxis_transform()
        axes.vlines(between, 0, 1, transform=upright, color=PALE, linewidth=0.8, zorder=0)
    shown = every_nth(len(subjects), MOST_NAMED_SUBJECTS)
    labels = [_plain(subjects[index]) for index in shown]
    axes.set_xticks(shown, labels, rotation=90 if len("".join(labels)) > 50 else 0)
    axes.set(xlim=(-0.5, len(subjects) - 0.5), xlabel="Subject")
    axes.set_ylabel(capitalised(way.heading(metric)))
    _add_legend(axes, legend, beside=True)  # inside, its dots would pass for scores
    return axes


def plot_calibration(board: Board, placings: Sequence[Placing], ax: Axes | None) -> Axes:
    rows = [row for row in _submissions(placings) if row.calibration]
    if not rows:
        raise InputError(
            "There is no calibration curve to draw. Ask for one, as in train_trials=[20, 60]."
        )
    axes = _axes(board, ax)
    _add_legend(axes, charts.plot_calibration(axes, **charts.calibration_data(board, rows)))
    return axes


def plot_chart(
    board: Board, placings: Sequence[Placing], name: str | None, ax: Axes | None
) -> Axes:
    offered = {chart.name: chart for chart in board.track.way.charts()}
    if not offered:
        raise InputError(f"{board.track.name} has no chart of its own. Try plot_subjects().")
    if name is not None and name not in offered:
        raise InputError(f"There is no chart '{name}'. {suggest(name, offered)}")
    chart = offered[name or next(iter(offered))]
    lines = charts.chart_lines(chart.name, _submissions(placings))
    if not lines:
        raise InputError(f"No ranked row has the curve '{chart.name}'. Use to_frame().")
    axes = _axes(board, ax)
    _add_legend(axes, charts.plot_chart(axes, lines, chart.xlabel, chart.ylabel, chart.level))
    return axes


def _submissions(placings: Sequence[Placing]) -> list[SubmissionRow]:
    return [placing.holder for placing in placings if isinstance(placing.holder, SubmissionRow)]


def _by_subject(board: Board, placing: Placing, metric: str) -> list[float]:
    scores = subject_scores(placing.holder, metric)
    if not scores:
        raise InputError(
            f"'{placing.name}' was published without a score for each subject. Choose another row."
        )
    return [scores[subject] for subject in board.results.subjects]


def _axes(board: Board, given: Axes | None, size: tuple[float, float] = (6.4, 3.2)) -> Axes:
    """A title of the user's stays."""
    if given is None:
        import matplotlib.pyplot as plt

        given = plt.subplots(figsize=size, layout="constrained")[1]
    if not given.get_title():
        given.set_title(_plain(board.track.name) + " (simulated)" * board.results.simulated)
    return given


def _add_legend(
    axes: Axes, entries: charts.Legend, title: str | None = None, beside: bool = False
) -> None:
    """The artists get the labels too, for a legend that the user makes again."""
    handles, labels = [artist for artist, _ in entries], [_plain(text) for _, text in entries]
    for artist, label in zip(handles, labels, strict=True):
        artist.set_label(label)
    style: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small"}
    if beside:
        style |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    axes.legend(handles, labels, title=title, frameon=False, **style)


def _plain(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as a formula."""
    return one_line(text, 40).replace("$", r"\$")
