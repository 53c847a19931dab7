"""From a description of a figure to its SVG text, drawing only what has changed."""

import io
import json
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from bci_bench.files import hash_file, hash_values
from bci_bench.report.figures.canvas import STYLE, WIDTH, add_heading

MIN_PLOTS_PER_WORKER = 3


@dataclass(frozen=True)
class Plot:
    """`draw(figure, **data)` makes it. `path` starts from the folder of the board.

    The title and the subtitle are drawn on the figure, so that it can stand alone.
    """

    path: str
    title: str
    subtitle: str
    simulated: bool
    caption: str
    draw: Callable[..., None]
    data: dict[str, Any]

    @property
    def seal(self) -> str:
        """A line at the file's end, which shows what it was made from."""
        data = json.dumps(self.data, default=lambda array: array.tolist())
        heading = (self.title, self.subtitle, self.simulated)
        return f"<!-- {hash_values(_code_hash(), self.draw.__name__, heading, data)} -->\n"


@cache
def _code_hash() -> str:
    here = Path(__file__).parent
    return hash_values(*map(hash_file, [*sorted(here.glob("*.py")), here.with_name("text.py")]))


def _with_checksum(svg: str) -> str:
    return f"{svg}<!-- checksum {hash_values(svg)[:16]} -->\n"


def intact_figure(folder: Path, plot: Plot) -> str:
    """Its text, or nothing if it is absent, was edited, or is of other numbers."""
    path = folder / plot.path
    text = path.read_bytes().decode(errors="replace") if path.is_file() else ""
    text = text.replace("\r\n", "\n")
    svg = text.rpartition("<!-- checksum ")[0]
    return text if svg.endswith(plot.seal) and text == _with_checksum(svg) else ""


def draw_all(plots: Sequence[Plot], folder: Path, workers: int = 1) -> dict[str, str]:
    """Each plot's SVG text by its path. What is intact in `folder` is not drawn again."""
    files = {plot.path: intact_figure(folder, plot) for plot in plots}
    changed = [plot for plot in plots if not files[plot.path]]
    workers = min(workers, len(changed) // MIN_PLOTS_PER_WORKER)
    # Only on Linux is forking safe, and fresh processes would spend longer on imports.
    if workers > 1 and sys.platform == "linux":
        import_module("matplotlib.figure")
        with ProcessPoolExecutor(workers - 1, multiprocessing.get_context("fork")) as pool:
            promised = [(plot, pool.submit(_draw, plot)) for plot in changed]
            # This process works from the other end, on whatever no fork has begun.
            own = {plot.path: _draw(plot) for plot, job in reversed(promised) if job.cancel()}
            drawn = [own.get(plot.path) or job.result() for plot, job in promised]
    else:
        drawn = list(map(_draw, changed))
    return files | {
        plot.path: _with_checksum(svg) for plot, svg in zip(changed, drawn, strict=True)
    }


def _draw(plot: Plot) -> str:
    import matplotlib
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure

    with matplotlib.rc_context(), warnings.catch_warnings():
        # The user's matplotlibrc has no say, and the browser has fonts that matplotlib lacks.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(WIDTH, WIDTH))
        plot.draw(figure, **plot.data)
        add_heading(figure, plot.title, plot.subtitle, plot.simulated)
        svg = io.StringIO()
        # Not savefig, which may lay the figure out twice.
        no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        FigureCanvasSVG(figure).print_svg(svg, metadata=no_metadata)
    return svg.getvalue() + plot.seal
