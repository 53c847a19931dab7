"""Telling without drawing it whether a figure on disk is the one that its numbers give."""

from pathlib import Path

from bci_bench.files import hash_values
from bci_bench.report.figures.plot import Plot


def with_checksum(svg: str) -> str:
    return f"{svg}<!-- checksum {hash_values(svg)[:16]} -->\n"


def intact_figure(folder: Path, plot: Plot) -> str:
    """Its text, or nothing if it is absent, was edited, or is of other numbers."""
    path = folder / plot.path
    text = path.read_bytes().decode(errors="replace") if path.is_file() else ""
    text = text.replace("\r\n", "\n")
    svg = text.rpartition("<!-- checksum ")[0]
    return text if svg.endswith(plot.seal) and text == with_checksum(svg) else ""
