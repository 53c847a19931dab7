"""Figures of a sweep. Settings are spaced evenly, in the order in which they were typed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.report.figures.canvas import (
    INCHES_PER_LETTER,
    INK,
    WIDTH,
    add_colour_bar,
    add_legend,
    every_nth,
    line_style,
    margin_for,
    one_axes,
)
from bci_bench.report.text import capitalised, number, one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_LABELS = 40
MAX_NUMBERED_COLUMNS = 12


def _axes_over_settings(
    figure: Figure, columns: Sequence[str], xlabel: str, height: float, left: float, n_legend: int
) -> Axes:
    """Labels stand upright where they would touch. Without a legend, a colour bar has room."""
    right = 0.2 if n_legend else 1.0
    shown = every_nth(len(columns), int((WIDTH - left - right) / 0.16))
    labels = [one_line(columns[index], 28) for index in shown]
    upright = INCHES_PER_LETTER * (max(map(len, labels)) + 1) * len(labels) > WIDTH - left - right
    bottom = 0.3 + margin_for(labels) if upright else 0.55
    axes = one_axes(figure, height, left=left, right=right, bottom=bottom, n_legend=n_legend)
    axes.set_xticks(shown, labels, rotation=90 * upright)
    axes.set(xlabel=one_line(xlabel, 60), xlim=(-0.5, len(columns) - 0.5))
    return axes


def draw_line(
    figure: Figure,
    columns: Sequence[str],
    xlabel: str,
    training: FloatArray,
    validation: FloatArray,
    metric: str,
) -> None:
    """training, validation: (n_columns,), NaN where a setting has no score."""
    axes = _axes_over_settings(figure, columns, xlabel, 2.4, 0.8, n_legend=2)
    legend = [
        (axes.plot(validation, marker="o", **line_style(0))[0], "validation"),
        (axes.plot(training, marker="s", mfc="white", **line_style(1))[0], "training"),
    ]
    axes.set_ylabel(capitalised(metric))
    add_legend(figure, legend)


def draw_grid(
    figure: Figure,
    rows: Sequence[str],
    columns: Sequence[str],
    ylabel: str,
    xlabel: str,
    scores: FloatArray,
    metric: str,
) -> None:
    """scores: (n_rows, n_columns), NaN where a setting has none. The best is bold."""
    shown = every_nth(len(rows), MAX_LABELS)
    labels = [one_line(rows[index], 28) for index in shown]
    height = max(1.4, 0.28 * len(shown))
    axes = _axes_over_settings(figure, columns, xlabel, height, 0.25 + margin_for(labels), 0)
    image = axes.imshow(scores, cmap="cividis", aspect="auto", interpolation="none")
    axes.set_yticks(shown, labels)
    axes.set_ylabel(one_line(ylabel, int(height / INCHES_PER_LETTER) + 8))
    add_colour_bar(figure, axes, image, metric)
    if len(rows) <= MAX_LABELS and len(columns) <= MAX_NUMBERED_COLUMNS:
        decimals, (low, high) = 3 if len(columns) <= 8 else 2, image.get_clim()
        for row, column in np.argwhere(np.isfinite(scores)):
            score = scores[row, column]
            colour = INK if score > low + 0.55 * (high - low) else "white"
            weight = "bold" if score == np.nanmax(scores) else "normal"
            label = number(score, decimals)
            axes.text(column, row, label, ha="center", va="center", size=8, c=colour, weight=weight)
