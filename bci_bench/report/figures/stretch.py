"""A stretch of the test, with its events and a row's commands. It shows labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bci_bench.protocol import FloatArray
from bci_bench.report.figures.canvas import COLOURS, INK, PALE, add_legend, margin_for, one_axes
from bci_bench.report.text import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_stretch(
    figure: Figure, outputs: Sequence[str], events: FloatArray, commands: FloatArray, seconds: float
) -> None:
    """events: (n, 3), start, end and output; commands: (n, 3), time, output and whether it hit."""
    names = [one_line(output, 24) for output in outputs]
    axes = one_axes(figure, max(1.0, 0.4 * len(names)), left=margin_for(names), n_legend=3)
    starts, stops, rows = events.T
    bars = axes.barh(rows, stops - starts, 0.7, left=starts, color=PALE, edgecolor=INK, lw=0.4)
    legend: list[tuple[Any, str]] = [(bars, "true class or event")]
    for is_hit, marker, label in ((1, "o", "right command"), (0, "x", "wrong or false command")):
        times, rows, _ = commands[commands[:, 2] == is_hit].T
        [dots] = axes.plot(times, rows, marker, color=COLOURS[1 - is_hit], ms=4.5, zorder=3)
        legend.append((dots, label))
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, seconds), ylim=(len(names) - 0.5, -0.5), xlabel="Time in the test (s)")
    add_legend(figure, legend)
