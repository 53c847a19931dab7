"""Plain charts with a line for each row: calibration curves, and those of a way of scoring."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.report.figures.canvas import COLOURS, GREY, INK, add_legend, line_style, one_axes
from bci_bench.report.text import capitalised

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from bci_bench.board.ranking import Board
    from bci_bench.board.rows import SubmissionRow

Lines = Sequence[tuple[str, FloatArray]]
"""Each label's points, (2, n_points): across, and then up."""
Legend = list[tuple[Any, str]]
MOST_MARKED_POINTS = 16


def plot_chart(axes: Axes, lines: Lines, xlabel: str, ylabel: str, level: float | None) -> Legend:
    """The first lines get a colour, and the rest are grey. `level` is a guesser's."""
    legend: Legend = []
    for index, (label, points) in enumerate(lines):
        style = {"color": GREY, "linewidth": 0.7, "zorder": 1}
        if index < len(COLOURS):
            style = line_style(index) | {"zorder": 20 - index}
        marker = "o" if points.shape[1] <= MOST_MARKED_POINTS else ""
        [line] = axes.plot(*points, marker=marker, markersize=3.5, **style)  # type: ignore[arg-type]
        if index <= len(COLOURS):
            legend.append((line, label if index < len(COLOURS) else "the other submissions"))
    if level is not None:
        legend.append((axes.axhline(level, color=INK, linewidth=0.6, zorder=0), "guessing"))
    axes.set(xlabel=xlabel, ylabel=ylabel)
    return legend


def draw_chart(figure: Figure, lines: Lines, xlabel: str, ylabel: str, level: float | None) -> None:
    axes = one_axes(figure, 2.6, n_legend=_n_entries(lines))
    add_legend(figure, plot_chart(axes, lines, xlabel, ylabel, level))


def chart_lines(name: str, rows: Sequence[SubmissionRow]) -> Lines:
    """Of the rows that have the curve of this name."""
    curves = [(row.name, row.curve(name)) for row in rows]
    return [(label, np.array([curve.x, curve.y])) for label, curve in curves if curve]


def calibration_data(board: Board, rows: Sequence[SubmissionRow]) -> dict[str, Any]:
    """The keywords of `plot_calibration`."""
    way, curves = board.track.way, [(row.name, row.calibration) for row in rows if row.calibration]
    sizes = sorted({(point.trials, point.minutes) for _, points in curves for point in points})
    return {
        "lines": [(name, np.array([(p.trials, p.score) for p in its]).T) for name, its in curves],
        "sizes": np.array(sizes).T,
        "ylabel": capitalised(way.heading(way.fair)),
        "level": way.guesser,
    }


def plot_calibration(
    axes: Axes, lines: Lines, sizes: FloatArray, ylabel: str, level: float
) -> Legend:
    """sizes: (2, n_sizes), the trials and their minutes."""
    legend = plot_chart(axes, lines, "Training trials", ylabel, level)
    trials, minutes = sizes
    spaced = [0]
    for index in range(1, len(trials)):
        spaced += [index] if trials[index] - trials[spaced[-1]] > np.ptp(trials) / 14 else []
    axes.set_xticks(trials[spaced], [f"{n:.0f}" for n in trials[spaced]])
    above = axes.secondary_xaxis("top")
    above.set_xticks(trials[spaced], [f"{n:.1f}" for n in minutes[spaced]])
    above.set_xlabel("Minutes of training signal")
    return legend


def draw_calibration(figure: Figure, lines: Lines, **data: Any) -> None:
    axes = one_axes(figure, 2.6, top=0.35, n_legend=_n_entries(lines))
    add_legend(figure, plot_calibration(axes, lines, **data))


def _n_entries(lines: Lines) -> int:
    return min(len(lines), len(COLOURS) + 1) + 1
