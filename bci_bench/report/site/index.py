"""The index of a results folder: a card for each track, and the submissions across tracks."""

from contextlib import suppress
from pathlib import Path
from statistics import fmean
from urllib.parse import quote

from pydantic import BaseModel, Field, ValidationError

from bci_bench.board.meta_analysis import SubjectScores
from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.files import write_file
from bci_bench.names import natural_key
from bci_bench.protocol import Kind
from bci_bench.report import notices
from bci_bench.report.lead import doubts, lead_sentence, title_of, winner
from bci_bench.report.links import page_of
from bci_bench.report.render import render
from bci_bench.report.site.folder import boards_in
from bci_bench.report.tables.cells import published_cell
from bci_bench.report.tables.meta_analysis import meta_analysis_table
from bci_bench.report.tables.table import Cell, Row, Table, make_table
from bci_bench.report.text import number
from bci_bench.tracks.benchmark import benchmark_entries

SUMMARY_FILE = "summary.json"


class Place(BaseModel):
    """Where a submission stands on one track. Without a rank, `remark` is its worst status.

    `subjects` holds the scores that enter the meta-analysis.
    """

    name: str
    page: str
    rank: int | None = None
    score: float | None = None
    remark: str = ""
    subjects: dict[str, float] = Field(default_factory=dict)


class Winner(BaseModel):
    """`score` is as printed, and empty if it cannot stand beside ours."""

    title: str
    name: str
    score: str


class TrackSummary(BaseModel):
    """What the index says of a track. `leaders` are our best rows, with their scores.

    `lead` is a sentence on the first of them, and `doubts` are the leaders' marks that bear on it.
    """

    title: str
    description: str
    simulated: bool
    kind: Kind = "cued"
    coverage: str
    metric: str
    n_ranked: int
    n_unranked: int
    n_published: int
    leaders: list[tuple[str, float]]
    places: list[Place] = Field(default_factory=list)
    winner: Winner | None = None
    lead: str = ""
    doubts: dict[str, list[str]] = Field(default_factory=dict)


def publish_index(results_dir: Path, manual: str = "") -> None:
    """Link every track that has a board in `results_dir`, real data first, and any manual."""
    tracks: dict[str, TrackSummary] = {}
    for name, board in boards_in(results_dir):
        if isinstance(board, Board):
            tracks[name] = summarise_track(board)
        else:
            with suppress(ValidationError):  # someone else's file
                tracks[name] = TrackSummary.model_validate(board)
    order = sorted(tracks.items(), key=lambda item: (item[1].simulated, natural_key(item[0])))
    alike: dict[str, list[tuple[str, TrackSummary]]] = {}
    for name, summary in order:
        kind = "cued" if summary.kind == "cued" else "event"
        if summary.simulated:
            kind = f"simulated {kind}"
        alike.setdefault(f"Across {kind} tracks", []).append((name, summary))
    across = [_across_tracks(title, group) for title, group in alike.items() if len(group) > 1]
    across += _meta_analyses(order)
    page = render("index.html", tracks=order, across=across, manual=manual, simulated=False)
    write_file(results_dir / "index.html", page)


def _meta_analyses(tracks: list[tuple[str, TrackSummary]]) -> list[Table]:
    """One for each table of MOABB's benchmark. Two tables share people, so they never combine."""
    groups: dict[str, dict[str, SubjectScores]] = {}
    for name, summary in tracks:
        scores = {place.name: place.subjects for place in summary.places if place.subjects}
        if (entry := benchmark_entries().get(name)) and len(scores) > 1:
            title = f"Meta-analysis: {entry.table.title}"
            if summary.simulated:
                title += " (simulated)"
            groups.setdefault(title, {})[f"{entry.set_name}, {summary.coverage}"] = scores
    return [meta_analysis_table(title, sets) for title, sets in groups.items()]


def _across_tracks(title: str, tracks: list[tuple[str, TrackSummary]]) -> Table:
    cells: dict[str, dict[str, Cell]] = {}
    for track, summary in tracks:
        for place in summary.places:
            text, shade = place.remark, None
            if place.rank is not None:
                remark = f", {place.remark}" if place.remark else ""
                text = f"{number(place.score)} (#{place.rank}{remark})"
                shade = 0.7 * (1 - (place.rank - 1) / (summary.n_ranked + summary.n_published))
            link = f"{quote(track)}/{place.page}"
            cells.setdefault(place.name, {})[track] = Cell(text, place.score, link, shade)
    shades = {name: [c.shade for c in row.values() if c.shade] for name, row in cells.items()}
    names = sorted(cells, key=lambda name: -fmean(shades[name] or [0]))
    # The heading has a slash, which no track's name can have.
    rows = [Row({"submission / track": Cell(name), **cells[name]}) for name in names]
    note = (
        "Each board's own score and rank, best ranks first. Scores compare down a column, not "
        "along a row: tracks differ in metric, subjects and difficulty."
    )
    order = ["submission / track", *(name for name, _ in tracks)]
    meaning = (
        "A submission's score and rank on one board, or why it has none. Each leads to the row's "
        "page, which explains its marks."
    )
    return make_table(title, rows, note, order=order, other_columns=meaning)


def summarise_track(board: Board) -> TrackSummary:
    ranked = board.ranked
    leaders = [row for row in ranked if row.is_above_chance][:3]
    return TrackSummary(
        title=board.track.title,
        description=board.track.description,
        kind=board.track.kind,
        simulated=board.results.simulated,
        coverage=notices.coverage(board),
        metric=notices.score_name(board),
        n_ranked=len(ranked),
        n_unranked=len(board.unranked),
        n_published=len(board.standings) - len(ranked),
        leaders=[(row.name, round(row.headline[board.metric], 6)) for row in leaders],
        places=[_place(board, row) for row in ranked + board.unranked],
        winner=_winner(board),
        lead=lead_sentence(board),
        doubts={row.name: doubts(row) for row in leaders if doubts(row)},
    )


def _winner(board: Board) -> Winner | None:
    best = winner(board)
    if not best:
        return None
    score = "" if best.apart else published_cell(best).text
    return Winner(title=title_of(best), name=best.row.name, score=score)


def _enters_meta_analysis(board: Board, row: SubmissionRow) -> bool:
    # A user's file may have the name of a built-in track, but not its reference.
    is_benchmark = board.track.reference in benchmark_entries()
    return is_benchmark and not row.is_tuned and len(board.results.subjects) > 1


def _place(board: Board, row: SubmissionRow) -> Place:
    place = Place(name=row.name, page=page_of(row))
    if standing := board.standing(row):
        place.rank, place.score = standing.rank, round(standing.score, 6)
        if standing.is_set_apart:
            place.remark = "at chance"
        else:
            place.remark = ", ".join(doubts(row))
        if _enters_meta_analysis(board, row):
            scores = row.by_subject(board.metric)
            place.subjects = {subject: round(score, 12) for subject, score in scores.items()}
    else:
        place.remark = next(iter(row.failures))
    return place
