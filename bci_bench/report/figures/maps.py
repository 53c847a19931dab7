"""Channel-by-frequency maps and plain curves, for insights and for exploring."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bci_bench.board.reliance import mean_of_known
from bci_bench.protocol import FloatArray
from bci_bench.report.figures.canvas import (
    INCHES_PER_LETTER,
    WIDTH,
    add_colour_bar,
    add_legend,
    every_nth,
    line_style,
    margin_for,
    one_axes,
)
from bci_bench.report.text import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_CHANNEL_LABELS = 64


def colour_scale(values: FloatArray, limit: float = 1.0) -> dict[str, Any]:
    """White is zero and red is positive in both scales. Few levels keep the file small."""
    from matplotlib import colormaps

    if (values < 0).any():
        return {"cmap": colormaps["RdBu_r"].resampled(41), "vmin": -limit, "vmax": limit}
    return {"cmap": colormaps["Reds"].resampled(21), "vmin": 0, "vmax": limit}


def _round_ticks(ticks: Sequence[str], room: int) -> Sequence[int]:
    """The indices of multiples of 5, 10 or 20 if some such fit, and else of every nth label."""
    for step in (5, 10, 20) if len(ticks) > room else ():
        chosen = [i for i, tick in enumerate(ticks) if tick.isdecimal() and int(tick) % step == 0]
        if len(chosen) > 1 and np.diff(chosen).min() * room >= len(ticks):
            return chosen
    return every_nth(len(ticks), room)


def draw_panels(
    figure: Figure,
    channels: Sequence[str],
    panels: Sequence[str],
    ticks: Sequence[str],
    values: FloatArray,
    xlabel: str,
    unit: str = "Relative",
    limit: float = 1.0,
) -> None:
    """Maps side by side in one set of axes. values: (n_panels, n_channels, n_ticks)."""
    channels = [one_line(channel, 14) for channel in channels]
    shown = every_nth(len(channels), MAX_CHANNEL_LABELS)
    left, upright = margin_for(channels), not xlabel
    bottom = margin_for(ticks) if upright else 0.55
    height = max(1.2, 0.135 * len(shown))
    axes = one_axes(figure, height, left=left, right=0.95, bottom=bottom, top=0.15)
    inches = (WIDTH - left - 0.95) / len(panels)
    letters = 2 if upright else max(map(len, ticks)) + 3
    chosen = _round_ticks(ticks, int(0.92 * inches / (INCHES_PER_LETTER * letters)))
    scale, step, positions = colour_scale(values, limit), 1.08, []
    for index, (panel, cells) in enumerate(zip(panels, values, strict=True)):
        start = index * step
        extent = (start, start + 1, len(channels) - 0.5, -0.5)
        image = axes.imshow(cells, extent=extent, aspect="auto", interpolation="none", **scale)
        title = one_line(panel, int(inches / INCHES_PER_LETTER) - 1)
        axes.text(start + 0.5, 1.02, title, transform=axes.get_xaxis_transform(), ha="center")
        positions += [start + (tick + 0.5) / len(ticks) for tick in chosen]
    turn = 90 if upright else 0
    axes.set_xticks(positions, [ticks[i] for i in chosen] * len(panels), rotation=turn)
    axes.set_yticks(shown, [channels[index] for index in shown])
    axes.tick_params(labelsize=8)
    axes.spines[:].set_visible(False)
    axes.set(xlim=(0, step * (len(panels) - 1) + 1), xlabel=xlabel)
    add_colour_bar(figure, axes, image, unit)


def draw_curves(
    figure: Figure,
    x: FloatArray,
    lines: Sequence[tuple[str, FloatArray]],
    xlabel: str,
    ylabel: str,
) -> None:
    """Each line: (n_subjects, n_points), NaN where a subject has none. Their mean is drawn bold."""
    axes = one_axes(figure, 2.2, left=0.85, n_legend=len(lines))
    legend, marker = [], "o" if len(x) <= 12 else ""
    for index, (label, values) in enumerate(lines):
        style = line_style(index)
        if len(values) > 1:
            # One path with gaps draws faster than a line for each subject.
            with_gaps = np.pad(values, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
            repeated = np.tile(np.r_[x, np.nan], len(values))
            axes.plot(repeated, with_gaps, color=style["color"], linewidth=0.6, alpha=0.3)
        mean = axes.plot(x, mean_of_known(values), marker=marker, ms=3.5, zorder=3, **style)
        legend.append((mean[0], label))
    axes.set(xlabel=one_line(xlabel, 70), ylabel=one_line(ylabel, 36))
    add_legend(figure, legend)
