"""Figures with a panel for each channel, for exploring training data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.report.figures.canvas import (
    GREY,
    INK,
    TOP,
    WIDTH,
    add_colour_bar,
    add_legend,
    line_style,
    place,
)
from bci_bench.report.text import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEFT, ACROSS, BETWEEN = 0.75, 0.2, 0.4


def _panels(
    figure: Figure, titles: Sequence[Sequence[str]], height: float, right: float, below: float
) -> list[list[Axes]]:
    """A grid with tick labels on its left and lower edges only."""
    n_rows, n_columns = len(titles), len(titles[0])
    bottom = 0.55 + below
    figure.set_size_inches(WIDTH, TOP + bottom + n_rows * (height + BETWEEN) - 0.2)
    width = (WIDTH - LEFT - right + ACROSS) / n_columns - ACROSS
    grid = []
    for row, its_titles in enumerate(titles):
        up = bottom + (n_rows - 1 - row) * (height + BETWEEN)
        lefts = LEFT + np.arange(n_columns) * (width + ACROSS)
        grid.append([place(figure, left, up, width, height) for left in lefts])
        for column, (axes, title) in enumerate(zip(grid[-1], its_titles, strict=True)):
            axes.set_title(one_line(title, 32))
            axes.tick_params(labelleft=column == 0, labelbottom=row == n_rows - 1)
    return grid


def draw_class_lines(
    figure: Figure,
    x: FloatArray,
    values: FloatArray,
    titles: Sequence[Sequence[str]],
    classes: Sequence[str],
    xlabel: str,
    ylabel: str,
    mark_zero: bool,
) -> None:
    """values: (n_rows, n_columns, n_classes, n_points); titles: (n_rows, n_columns)."""
    grid = _panels(figure, titles, 2.2 if len(titles) == 1 else 1.5, 0.2, 0.1 * len(classes) + 0.15)
    for row, its_values in zip(grid, values, strict=True):
        margin = 0.05 * np.ptp(its_values) or 1
        for axes, lines in zip(row, its_values, strict=True):
            drawn = [axes.plot(x, line, **line_style(i))[0] for i, line in enumerate(lines)]
            if mark_zero:
                axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
                axes.axvline(0, color=INK, linewidth=0.8)
            axes.set(
                xlim=(x[0], x[-1]), ylim=(its_values.min() - margin, its_values.max() + margin)
            )
        row[0].set_ylabel(ylabel)
    for axes in grid[-1]:
        axes.set_xlabel(xlabel)
    add_legend(figure, list(zip(drawn, classes, strict=True)))


def draw_time_frequency(
    figure: Figure,
    times: FloatArray,
    hertz: FloatArray,
    change: FloatArray,
    titles: Sequence[Sequence[str]],
    xlabel: str,
) -> None:
    """change: (n_classes, n_channels, n_frequencies, n_times), in percent."""
    grid = _panels(figure, titles, 1.1, 0.95, 0)
    limit = float(np.clip(np.quantile(np.abs(change), 0.995), 10, 100))
    half = (times[-1] - times[0]) / (len(times) - 1) / 2
    extent = (times[0] - half, times[-1] + half, hertz[0] - 0.5, hertz[-1] + 0.5)
    for row, maps in zip(grid, change, strict=True):
        for axes, values in zip(row, maps, strict=True):
            image = axes.imshow(
                values, "RdBu_r", aspect="auto", interpolation="none", origin="lower", extent=extent
            )
            image.set_clim(-limit, limit)
            axes.axvline(0, color=INK, linewidth=0.8)
            axes.set_xlim(extent[:2])
            axes.locator_params(axis="y", nbins=4)
        row[0].set_ylabel("Frequency (Hz)")
    for axes in grid[-1]:
        axes.set_xlabel(xlabel)
    add_colour_bar(figure, grid[0][-1], image, "Power change (%)")
