"""Writing a track's folder, and the index of all tracks."""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from bci_bench.board.inputs import TrackResults
from bci_bench.board.ranking import Board, make_board
from bci_bench.files import write_file
from bci_bench.names import natural_key
from bci_bench.report import notices
from bci_bench.report.figures.plot import draw_all
from bci_bench.report.links import page_of
from bci_bench.report.output import remove_others, write_together
from bci_bench.report.render import render
from bci_bench.report.scores_csv import scores_csv
from bci_bench.report.site.gallery import track_plots
from bci_bench.report.site.submission_page import submission_page
from bci_bench.report.tables.board import board_tables
from bci_bench.report.terminal import board_text

SUMMARY_FILE = "summary.json"


class TrackSummary(BaseModel):
    """What the index says of a track. `leaders` are our best rows, with their scores."""

    title: str
    description: str
    simulated: bool
    coverage: str
    metric: str
    n_ranked: int
    n_unranked: int
    n_published: int
    leaders: list[tuple[str, float]]


def publish_track(results: TrackResults, folder: Path, workers: int = 1) -> None:
    """Write the tables, pages and figures of one track, and remove those of rows that are gone."""
    board = make_board(results)
    plots = list(track_plots(board))
    used = {mark for entry in board.ranked + board.outside for mark in entry.marks}
    context = {
        "root": "",
        "board": board,
        "track": board.track,
        "simulated": results.simulated,
        "facts": _facts(board),
        "tables": board_tables(board),
        "warnings": notices.board_warnings(board),
        "marks": [mark for mark in notices.MARKS if mark in used],
        "plots": tuple(plots),
    }
    files = {
        "scores.csv": scores_csv(board.entries, board.metric),
        "index.html": render("track.html", **context),
        "leaderboard.md": render("leaderboard.md", **context),
        "leaderboard.tex": render("leaderboard.tex", **context),
        "board.txt": board_text(board),
        SUMMARY_FILE: _summarise(board).model_dump_json(indent=2) + "\n",
    }
    for entry in board.entries:
        files[page_of(entry)], its_plots = submission_page(board, entry)
        plots += its_plots
    files |= draw_all(plots, folder, workers)
    write_together(folder, files)
    remove_others(folder, "submissions/*.html", files)
    remove_others(folder, "figures/*.svg", files)


def publish_index(results_dir: Path) -> None:
    """Link every track that has a board in `results_dir`, real data first."""
    tracks: dict[str, TrackSummary] = {}
    for path in results_dir.glob(f"*/{SUMMARY_FILE}"):
        if path.with_name("index.html").is_file():
            try:
                tracks[path.parent.name] = TrackSummary.model_validate_json(path.read_bytes())
            except ValidationError:
                continue  # Someone else's file, or a damaged one that the track's next run mends.
    order = sorted(tracks.items(), key=lambda item: (item[1].simulated, natural_key(item[0])))
    write_file(results_dir / "index.html", render("index.html", tracks=order, simulated=False))


def _facts(board: Board) -> dict[str, str]:
    facts = {
        "Covers": notices.coverage(board),
        "Split": notices.describe_split(board.track),
        "Ranked by": notices.describe_score(board),
        "Classes" if board.track.kind == "cued" else "Events": ", ".join(board.track.outputs),
        "Data": "" if board.results.simulated else board.track.credit,
    }
    return {heading: fact for heading, fact in facts.items() if fact}


def _summarise(board: Board) -> TrackSummary:
    ranked = board.ranked
    return TrackSummary(
        title=board.track.title,
        description=board.track.description,
        simulated=board.results.simulated,
        coverage=notices.coverage(board),
        metric=board.metric_name,
        n_ranked=len(ranked),
        n_unranked=len(board.unranked),
        n_published=len(board.standings) - len(ranked),
        leaders=[(entry.name, round(entry.headline[board.metric], 6)) for entry in ranked[:3]],
    )
