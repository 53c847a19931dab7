"""Everything that is drawn of one board: its pages, tables and figures."""

from dataclasses import replace

from bci_bench.board.ranking import Board
from bci_bench.report import notices
from bci_bench.report.figures.plot import Plot
from bci_bench.report.links import page_of
from bci_bench.report.render import render
from bci_bench.report.scores_csv import ranking_csv, scores_csv
from bci_bench.report.site.gallery import track_plots
from bci_bench.report.site.hidden import HIDDEN, NO_SOURCE
from bci_bench.report.site.index import SUMMARY_FILE, summarise_track
from bci_bench.report.site.submission_page import submission_page
from bci_bench.report.tables import board as all_tables
from bci_bench.report.tables import hidden as public_tables
from bci_bench.report.tables.provenance import out_of_date_table, provenance_table


def board_views(board: Board) -> tuple[dict[str, str], list[Plot]]:
    """The text of each file by its path in the board's folder, and the figures that they show.

    They depend on `board` alone: not on data, records, the track's file or the clock.
    """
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
    files = {
        "scores.csv": scores_csv(board.rows, track.way.score),
        "ranking.csv": ranking_csv(board),
        "index.html": render("track.html", **context),
        "leaderboard.md": render("leaderboard.md", **context),
        "leaderboard.tex": render("leaderboard.tex", **context),
        SUMMARY_FILE: summarise_track(board).model_dump_json(indent=2) + "\n",
    }
    for row in board.rows:
        files[page_of(row)], row_plots = submission_page(board, row)
        plots += row_plots
    return files, plots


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
