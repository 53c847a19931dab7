"""Writing a track's folder."""

from dataclasses import replace
from pathlib import Path

from bci_bench.board.inputs import TrackResults
from bci_bench.board.ranking import Board, make_board
from bci_bench.report import notices
from bci_bench.report.figures.plot import Plot, draw_all
from bci_bench.report.links import page_of
from bci_bench.report.output import remove_others, write_together
from bci_bench.report.render import render
from bci_bench.report.scores_csv import ranking_csv, scores_csv
from bci_bench.report.site.gallery import track_plots
from bci_bench.report.site.hidden import HIDDEN, NO_SOURCE, public_board, without_source
from bci_bench.report.site.index import SUMMARY_FILE, publish_index, summarise_track
from bci_bench.report.site.public_copy import board_seal
from bci_bench.report.site.submission_page import submission_page
from bci_bench.report.tables import board as all_tables
from bci_bench.report.tables import hidden as public_tables
from bci_bench.report.tables.provenance import out_of_date_table, provenance_table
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
    track = board.track
    tables = public_tables if track.hidden else all_tables
    opening = [*tables.opening_tables(board), out_of_date_table(board)]
    further = [*tables.further_tables(board), provenance_table(board)]
    plots = _plots(board)
    used = {mark for row in board.ranked + board.outside for mark in row.marks}
    context = {
        "root": "",
        "board": board,
        "track": track,
        "simulated": board.results.simulated,
        "facts": _facts(board),
        "opening": [table for table in opening if table.rows],
        "further": [table for table in further if table.rows],
        "warnings": list((public_tables if track.hidden else notices).board_warnings(board)),
        "marks": [mark for mark in notices.MARKS if mark in used],
        "plots": tuple(plots),
    }
    leaderboard = render("leaderboard.md", **context)
    files = {
        "scores.csv": scores_csv(board.rows, track.way.score),
        "ranking.csv": ranking_csv(board),
        "index.html": render("track.html", **context) + board_seal(leaderboard) + "\n",
        "leaderboard.md": leaderboard,
        "leaderboard.tex": render("leaderboard.tex", **context),
        SUMMARY_FILE: summarise_track(board).model_dump_json(indent=2) + "\n",
        **others,
    }
    for row in board.rows:
        files[page_of(row)], row_plots = submission_page(board, row)
        plots += row_plots
    files |= draw_all(plots, folder, workers)
    write_together(folder, files)
    remove_others(folder, "submissions/*.html", files)
    remove_others(folder, "figures/*.svg", files)


def _plots(board: Board) -> list[Plot]:
    if board.track.hidden:
        return [replace(next(track_plots(board)), caption="")]  # the ranking, without intervals
    return list(track_plots(board))


def _facts(board: Board) -> dict[str, str]:
    track = board.track
    is_on_new_subjects = track.scheme.trains_on_others
    facts = {
        "Covers": notices.coverage(board),
        "Split": notices.describe_split(track),
        "Trained on": notices.describe_others(board.rows) if is_on_new_subjects else "",
        "Ranked by": notices.describe_score(track, board.is_ranked_by_peak),
        "Classes" if track.kind == "cued" else "Events": ", ".join(track.outputs),
        "Data": "" if board.results.simulated else track.credit,
        "Hidden": HIDDEN if track.hidden else "",
        "Source": "" if track.shows_source else NO_SOURCE,
    }
    return {heading: fact for heading, fact in facts.items() if fact}
