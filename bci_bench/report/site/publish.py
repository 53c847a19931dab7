"""Writing a track's folder: its numbers, and the views of them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bci_bench.board.inputs import TrackResults
from bci_bench.board.numbers import NUMBERS_FILE, numbers_text, parse_numbers
from bci_bench.board.ranking import Board, make_board
from bci_bench.files import from_here
from bci_bench.report.figures.plot import Plot, draw_all
from bci_bench.report.links import COMPARE_PAGE
from bci_bench.report.output import remove_others, write_together
from bci_bench.report.site.hidden import shareable, with_labels
from bci_bench.report.site.ignoring import GITIGNORE, ignore_file, private_paths
from bci_bench.report.site.index import publish_index
from bci_bench.report.site.views import board_views
from bci_bench.report.terminal import board_text, wrap

VARYING_FILES = (
    "submissions/*.html",
    "figures/*.svg",
    COMPARE_PAGE,
    "comparisons.csv",
    "courses.csv",
)
"""Which of these a board has depends on its rows, and on whether it is hidden."""


def publish_track(
    results: TrackResults,
    folder: Path,
    workers: int = 1,
    private: Path | None = None,
    records: Mapping[str, str] | None = None,
) -> None:
    """Store a board's numbers, draw its files from them, and remove those of rows that are gone.

    board.txt always holds the whole board. A hidden track's whole pages go to `private`.
    """
    track, whole = results.track, make_board(results)
    numbers = numbers_text(shareable(whole), records or {})
    files, plots, showing_labels = local_views(parse_numbers(numbers).board, whole)
    files = {NUMBERS_FILE: numbers, "board.txt": board_text(whole), **files}
    if track.hidden:
        files["board.txt"] += f"\n{_note_to_organiser(private)}\n"
    # First, so that no killed run leaves labels for git to take.
    ignore_file(folder / GITIGNORE, [*private_paths(track), *showing_labels], keeping=True)
    write_views(folder, files, plots, workers)
    ignore_file(folder / GITIGNORE, [*private_paths(track), *showing_labels])
    if track.hidden and private:
        opened = {"hidden": False, "show_source": True, "title": f"Private: {track.title}"}
        own = replace(whole, results=replace(results, track=track.model_copy(update=opened)))
        write_views(private, *board_views(own), workers)
        publish_index(private.parent)


def local_views(stored: Board, whole: Board) -> tuple[dict[str, str], list[Plot], list[str]]:
    """The views where the data is, which may show labels; and the paths of those that do."""
    files, plots = board_views(stored)
    labelled = with_labels(stored, whole)
    if not labelled:
        return files, plots, []
    own_files, own_plots = board_views(labelled)
    seals = {plot.seal for plot in plots}
    differing = [path for path, text in own_files.items() if files.get(path) != text]
    return own_files, own_plots, differing + [p.path for p in own_plots if p.seal not in seals]


def write_views(
    folder: Path, files: dict[str, str], plots: list[Plot], workers: int, drawn: Path | None = None
) -> None:
    """Figures that are intact in `drawn`, by default the folder itself, are not drawn again."""
    files = files | draw_all(plots, drawn or folder, workers)
    write_together(folder, files)
    for pattern in VARYING_FILES:
        remove_others(folder, pattern, files)


def _note_to_organiser(private: Path | None) -> str:
    note = wrap("The test is hidden, so keep this text to yourself. Share it by bci-bench publish.")
    if not private:
        return note
    page = from_here(private / "index.html")
    return f"{note}\nYour own pages, with all the evidence: {page}"
