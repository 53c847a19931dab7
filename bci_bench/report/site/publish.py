"""Writing a track's folder."""

from pathlib import Path

from bci_bench.board.inputs import TrackResults
from bci_bench.board.ranking import Board, make_board
from bci_bench.report import notices
from bci_bench.report.figures.plot import draw_all
from bci_bench.report.links import page_of
from bci_bench.report.output import remove_others, write_together
from bci_bench.report.render import render
from bci_bench.report.scores_csv import ranking_csv, scores_csv
from bci_bench.report.site.gallery import track_plots
from bci_bench.report.site.index import SUMMARY_FILE, summarise_track
from bci_bench.report.site.submission_page import submission_page
from bci_bench.report.tables.board import further_tables, opening_tables
from bci_bench.report.terminal import board_text


def publish_track(results: TrackResults, folder: Path, workers: int = 1) -> None:
    """Write the tables, pages and figures of one track, and remove those of rows that are gone."""
    board = make_board(results)
    plots = list(track_plots(board))
    used = {mark for row in board.ranked + board.outside for mark in row.marks}
    context = {
        "root": "",
        "board": board,
        "track": board.track,
        "simulated": results.simulated,
        "facts": _facts(board),
        "opening": opening_tables(board),
        "further": further_tables(board),
        "warnings": notices.board_warnings(board),
        "marks": [mark for mark in notices.MARKS if mark in used],
        "plots": tuple(plots),
    }
    files = {
        "scores.csv": scores_csv(board.rows, board.track.score.metric),
        "ranking.csv": ranking_csv(board),
        "index.html": render("track.html", **context),
        "leaderboard.md": render("leaderboard.md", **context),
        "leaderboard.tex": render("leaderboard.tex", **context),
        "board.txt": board_text(board),
        SUMMARY_FILE: summarise_track(board).model_dump_json(indent=2) + "\n",
    }
    for row in board.rows:
        files[page_of(row)], its_plots = submission_page(board, row)
        plots += its_plots
    files |= draw_all(plots, folder, workers)
    write_together(folder, files)
    remove_others(folder, "submissions/*.html", files)
    remove_others(folder, "figures/*.svg", files)


def _facts(board: Board) -> dict[str, str]:
    facts = {
        "Covers": notices.coverage(board),
        "Split": notices.describe_split(board.track),
        "Trained on": notices.describe_others(board.rows)
        * (board.track.split.scheme == "new-subjects"),
        "Ranked by": notices.describe_score(board),
        "Classes" if board.track.kind == "cued" else "Events": ", ".join(board.track.outputs),
        "Data": "" if board.results.simulated else board.track.credit,
    }
    return {heading: fact for heading, fact in facts.items() if fact}
