"""Views of a board for a manuscript: one LaTeX table, and comparisons and time courses as CSV."""

from bci_bench.report.paper.csv_files import comparisons_csv, courses_csv
from bci_bench.report.paper.latex import latex_table

__all__ = ["comparisons_csv", "courses_csv", "latex_table"]
