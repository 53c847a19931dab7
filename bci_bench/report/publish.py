"""Writing a track's folder, and the index of all tracks."""

from pathlib import Path

from bci_bench.report import notices
from bci_bench.report.board import make_board
from bci_bench.report.board_tables import board_tables
from bci_bench.report.inputs import TrackResults
from bci_bench.report.output import write_together
from bci_bench.report.render import render
from bci_bench.report.scores_csv import scores_csv
from bci_bench.report.terminal import board_text


def publish_track(results: TrackResults, folder: Path, workers: int = 1) -> None:
    """Write the tables, pages and figures of one track."""
    board = make_board(results)
    markdown = render(
        "leaderboard.md",
        board=board,
        track=board.track,
        simulated=results.simulated,
        facts={"Covers": notices.coverage(board), "Score": notices.describe_score(board)},
        tables=board_tables(board),
        warnings=notices.board_warnings(board),
        marks=[],
    )
    files = {
        "scores.csv": scores_csv(board.entries, board.metric),
        "leaderboard.md": markdown,
        "board.txt": board_text(board),
    }
    write_together(folder, files)


def publish_index(results_dir: Path) -> None:
    """Link every track that has a board in `results_dir`."""
