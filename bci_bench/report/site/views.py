"""Everything that is drawn of one board: its pages, tables and figures."""

from dataclasses import replace

from bci_bench.board.differences import name_of
from bci_bench.board.ranking import Board
from bci_bench.report import notices
from bci_bench.report.figures.plot import Plot
from bci_bench.report.lead import yardsticks
from bci_bench.report.links import COMPARE_PAGE, page_of
from bci_bench.report.paper import comparisons_csv, courses_csv, latex_table
from bci_bench.report.render import render
from bci_bench.report.scores_csv import ranking_csv, scores_csv
from bci_bench.report.site.compare_page import compare_page
from bci_bench.report.site.gallery import track_plots
from bci_bench.report.site.hidden import HIDDEN, NO_SOURCE
from bci_bench.report.site.index import SUMMARY_FILE, summarise_track
from bci_bench.report.site.submission_page import submission_page
from bci_bench.report.tables import board as all_tables
from bci_bench.report.tables import hidden as public_tables
from bci_bench.report.tables.provenance import out_of_date_table, provenance_table

_TEXT = "leaderboard.md"
_DOWNLOADS = {
    "ranking.csv": "The ranks and the scores.",
    "scores.csv": "Every score of every subject.",
    "comparisons.csv": "Each row against the first, the best submission and the winner.",
    "courses.csv": "Each submission's mean time course.",
    _TEXT: "This page as text.",
    "leaderboard.tex": "One table, for a paper.",
}


def board_views(board: Board) -> tuple[dict[str, str], list[Plot]]:
    """The text of each file by its path in the board's folder, and the figures that they show.

    They depend on `board` alone: not on data, records, the track's file or the clock.
    """
    track = board.track
    tables = public_tables if track.hidden else all_tables
    opening = [*tables.opening_tables(board), out_of_date_table(board)]
    further = [*tables.further_tables(board), provenance_table(board)]
    plots = _plots(board)
    files = _data_files(board)
    if board.ranked and len(board.standings) > 1 and not track.hidden:
        files[COMPARE_PAGE] = compare_page(board)
    context = {
        "root": "",
        "board": board,
        "track": track,
        "simulated": board.results.simulated,
        "facts": _facts(board),
        "opening": [table for table in opening if table.rows],
        "further": [table for table in further if table.rows],
        "warnings": list((public_tables if track.hidden else notices).board_warnings(board)),
        "plots": tuple(plots),
        "can_compare": COMPARE_PAGE in files,
        "downloads": {name: what for name, what in _DOWNLOADS.items() if name in {*files, _TEXT}},
    }
    files |= {
        "index.html": render("track.html", **context),
        _TEXT: render("leaderboard.md", **context),
        SUMMARY_FILE: summarise_track(board).model_dump_json(indent=2) + "\n",
    }
    for row in board.rows:
        files[page_of(row)], row_plots = submission_page(board, row)
        plots += row_plots
    return files, plots


def _data_files(board: Board) -> dict[str, str]:
    files = {
        "scores.csv": scores_csv(board.rows, board.track.way.score),
        "ranking.csv": ranking_csv(board),
        "leaderboard.tex": latex_table(board),
    }
    if board.track.hidden:
        return files
    if len(board.standings) > 1:
        # All pairs would grow with the square of the rows.
        against = [name_of(holder) for holder in yardsticks(board)]
        files["comparisons.csv"] = comparisons_csv(board, against=against)
    if any(row.courses for row in board.ranked):
        files["courses.csv"] = courses_csv(board)
    return files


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
