"""Writing a track's folder."""

from dataclasses import replace
from pathlib import Path

from bci_bench.board.inputs import TrackResults
from bci_bench.board.ranking import Board, make_board
from bci_bench.report.figures.plot import draw_all
from bci_bench.report.output import remove_others, write_together
from bci_bench.report.site.hidden import public_board, without_source
from bci_bench.report.site.index import publish_index
from bci_bench.report.site.public_copy import board_seal
from bci_bench.report.site.views import board_views
from bci_bench.report.terminal import board_text, wrap

# Records hold every guess and the hashes of the test files, and logs all that an entry printed.
_KEPT_OUT_OF_GIT = "/stored/\n/logs/\n/sweeps/\n/board.txt\n"


def publish_track(
    results: TrackResults, folder: Path, workers: int = 1, private: Path | None = None
) -> None:
    """Write the tables, pages and figures of one track, and remove those of rows that are gone.

    board.txt always holds the whole board. A hidden track's whole pages go to `private`.
    """
    track, whole = results.track, make_board(results)
    shown = whole if track.shows_source else make_board(without_source(results))
    files = {"board.txt": board_text(whole)}
    if track.hidden:
        shown = public_board(shown)
        files[".gitignore"] = _KEPT_OUT_OF_GIT
        files["board.txt"] += f"\n{_note_to_organiser(private)}\n"
    elif (
        ignored := folder / ".gitignore"
    ).is_file() and ignored.read_bytes() == _KEPT_OUT_OF_GIT.encode():
        ignored.unlink()
    _write_board(shown, folder, workers, files)
    if track.hidden and private:
        opened = {"hidden": False, "show_source": True, "title": f"Private: {track.title}"}
        for_organiser = replace(results, track=track.model_copy(update=opened))
        _write_board(replace(whole, results=for_organiser), private, workers, {})
        publish_index(private.parent)


def _note_to_organiser(private: Path | None) -> str:
    note = wrap("The test is hidden, so keep this text to yourself. Share it by bci-bench publish.")
    if not private:
        return note
    page = private / "index.html"
    if page.is_relative_to(Path.cwd()):
        page = page.relative_to(Path.cwd())
    return f"{note}\nYour own pages, with all the evidence: {page}"


def _write_board(board: Board, folder: Path, workers: int, others: dict[str, str]) -> None:
    files, plots = board_views(board)
    files["index.html"] += board_seal(files["leaderboard.md"]) + "\n"
    files |= others
    files |= draw_all(plots, folder, workers)
    write_together(folder, files)
    remove_others(folder, "submissions/*.html", files)
    remove_others(folder, "figures/*.svg", files)
