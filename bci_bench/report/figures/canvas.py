"""The look that all figures share. Margins are fixed, in inches: automatic ones cost seconds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bci_bench.report.text import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

WIDTH = 6.4
TOP = 0.65
INCHES_PER_LETTER = 0.072
# Okabe and Ito's colours, which stay distinct with each kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv"
INK, GREY, PALE = "#1b2430", "#a3abb5", "#e4e7eb"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "bci-bench",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "axes.edgecolor": "#5c6673",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titley": 1.0,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
    "path.simplify_threshold": 0.3,
}


def line_style(index: int) -> dict[str, Any]:
    """Dashes as well as colours, so that lines stay apart in grey."""
    colours = (*COLOURS, INK)
    return {"color": colours[index % len(colours)], "linestyle": DASHES[index % len(DASHES)]}


def place(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    axes.locator_params(nbins=6)
    return axes


def one_axes(
    figure: Figure,
    height: float = 2.5,
    *,
    left: float = 0.75,
    right: float = 0.2,
    bottom: float = 0.55,
    top: float = 0.0,
    n_legend: int = 0,
) -> Axes:
    """Axes of this height, with room below for a legend of `n_legend` entries."""
    if n_legend:
        bottom += 0.19 * ((n_legend + 1) // 2) + 0.05
    figure.set_size_inches(WIDTH, TOP + top + height + bottom)
    return place(figure, left, bottom, WIDTH - left - right, height)


def add_legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    """entries: what was drawn, and its label."""
    handles, labels = [handle for handle, _ in entries], [one_line(t, 36) for _, t in entries]
    figure.legend(handles, labels, loc="lower center", ncols=2, borderaxespad=0.2)


def add_colour_bar(figure: Figure, beside: Axes, image: ScalarMappable, label: str) -> None:
    """In the right margin, which must be 0.9 inches or more."""
    box, up = beside.get_position(), figure.get_figheight()
    height = min(box.height * up, 1.8)
    axes = place(figure, box.x1 * WIDTH + 0.12, box.y1 * up - height, 0.12, height)
    figure.colorbar(image, cax=axes, label=label).ax.locator_params(nbins=4)


def add_heading(figure: Figure, title: str, subtitle: str, simulated: bool) -> None:
    up = figure.get_figheight()
    figure.text(0.015, 1 - 0.22 / up, one_line(title, 70), size=10, weight="bold")
    figure.text(0.015, 1 - 0.41 / up, one_line(subtitle, 76), size=8, color="#5c6673")
    if simulated:
        figure.text(0.985, 1 - 0.41 / up, "simulated data", ha="right", color="#a34700")


def margin_for(labels: Sequence[str]) -> float:
    return 0.25 + INCHES_PER_LETTER * max(map(len, labels))


def every_nth(n_labels: int, room: int) -> range:
    """The indices of as many evenly spaced labels as there is room for."""
    return range(0, n_labels, -(-n_labels // max(room, 1)))
