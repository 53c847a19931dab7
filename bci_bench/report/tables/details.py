"""A board in full: every score, by subject, by event and by session."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from bci_bench.board.comparing import Holder
from bci_bench.board.ranking import Board
from bci_bench.board.references import Reference
from bci_bench.board.rows import SubmissionRow
from bci_bench.names import natural_key
from bci_bench.report.links import page_of
from bci_bench.report.notices import score_name
from bci_bench.report.tables.cells import (
    NAME,
    RANK,
    event_heading,
    event_scores,
    name_cell,
    published_cell,
    row_kind,
    score_cell,
    score_cells,
    shaded,
)
from bci_bench.report.tables.table import (
    Cell,
    Row,
    Table,
    make_table,
    numeric,
    speed,
)
from bci_bench.report.text import capitalised, name_subjects, number
from bci_bench.splits.split import TEST
from bci_bench.ways.summary import Scores, Training


def all_scores_table(board: Board) -> Table:
    rows = []
    for standing in board.standings:
        if isinstance(row := standing.holder, SubmissionRow):
            labels = {RANK: numeric(standing.rank, 0), NAME: Cell(row.name, link=page_of(row))}
            rows.append(Row(labels | score_cells(board, row.headline), "ours"))
    return make_table("All scores", rows, board.track.way.caveat, n_labels=2)


def speed_table(board: Board) -> Table:
    rows = [
        Row(
            {
                NAME: Cell(row.name, link=page_of(row)),
                "x real time": speed(row.times_real_time),
                "short cuts": Cell(", ".join(row.short_cuts)),
            },
            "ours",
        )
        for row in board.ranked
    ]
    return make_table("Speed", rows)


def _labelled(board: Board) -> Iterator[tuple[Holder, dict[str, Cell]]]:
    """Ranked rows, then all the others that have some score."""
    for standing in board.standings:
        name = replace(name_cell(standing.holder), detail="")
        cell = score_cell(standing)
        yield (
            standing.holder,
            {RANK: numeric(standing.rank, 0), NAME: name, score_name(board): cell},
        )
    for row in board.unranked + board.outside:
        if row.summaries:
            why = "not audited" if row.outside else "not ranked"
            score = {score_name(board): numeric(row.headline.get(board.metric))}
            yield row, {NAME: Cell(f"{row.name} ({why})", link=page_of(row)), **score}


def subject_cells(board: Board, holder: Holder) -> dict[str, Cell]:
    if isinstance(holder, Reference):
        return {f"S{subject}": shaded(board, value) for subject, value in holder.subjects.items()}
    values = holder.by_subject(board.metric)
    return {
        f"S{subject}": shaded(board, values[subject]) if subject in values else Cell(status)
        for subject, status in holder.statuses.items()
    }


def subjects_table(board: Board) -> Table:
    rows = (
        Row(labels | cells, row_kind(holder))
        for holder, labels in _labelled(board)
        if (cells := subject_cells(board, holder))
    )
    return _wide("Subject by subject", board, rows, f"Each subject's own {score_name(board)}.")


def _wide(
    title: str, board: Board, rows: Iterable[Row], meaning: str, columns: Sequence[str] = ()
) -> Table:
    """The rank, the name and the score, and then columns that share a `meaning`."""
    order = [RANK, NAME, score_name(board), *columns]
    return make_table(title, rows, meaning, order=order, n_labels=2, other_columns=meaning)


def events_table(board: Board) -> Table:
    holders = list(_labelled(board))
    for ref in board.references:
        if ref.apart:
            name = Cell(f"{ref.row.name} ({ref.apart})")
            holders.append((ref, {NAME: name, score_name(board): published_cell(ref)}))
    rows = []
    for holder, labels in holders:
        if values := event_scores(board, holder):
            cells = {event_heading(e): shaded(board, value, 3) for e, value in values.items()}
            rows.append(Row(labels | cells, row_kind(holder)))
    way = board.track.way
    over = "over the samples of all subjects together" if way.pools_subjects else "over subjects"
    meaning = f"Each event's {way.heading(way.score)}, {over}."
    events = [event_heading(event) for event in board.track.outputs]
    return _wide("Event by event", board, rows, meaning, events)


def within_sessions_table(board: Board) -> Table:
    rows, fair = [], board.track.way.fair
    for holder, labels in _labelled(board):
        if isinstance(holder, SubmissionRow) and not holder.has_pairs:
            scores = holder.scores_so_far
            cells = {
                f"session {key.tested_on}": shaded(board, scores[key.name][fair], 3)
                for key in holder.session_splits
            }
            if len(cells) > 1:
                rows.append(Row(labels | cells, row_kind(holder)))
    note = f"Each session's {board.track.way.heading(fair)}, over the subjects that have it."
    return _wide("Session by session", board, rows, note)


def calibration_table(board: Board) -> Table:
    rows: list[Row] = []
    sizes: dict[str, Training] = {}
    for holder, labels in _labelled(board):
        if isinstance(holder, SubmissionRow) and holder.calibration:
            points = {f"{p.trials:.0f} trials, {p.minutes:.1f} min": p for p in holder.calibration}
            cells = {size: shaded(board, point.score, 3) for size, point in points.items()}
            rows.append(Row(labels | cells, row_kind(holder)))
            sizes |= points
    way = board.track.way
    note = (
        f"The {way.heading(way.fair)} after training on each subject's first trials, and at last "
        "on all. Minutes are of the training signal. A size is shown if every subject has it."
    )
    return _wide("Calibration", board, rows, note, sorted(sizes, key=lambda s: sizes[s].trials))


def session_table(board: Board, row: SubmissionRow) -> Table:
    """Train by test, as the mean over the subjects that are `ok`."""
    if not row.has_pairs:
        return make_table("", [])
    way, scores = board.track.way, row.scores_so_far
    note = f"{capitalised(way.heading(way.fair))} of {name_subjects(list(row.summaries))}."
    loss = scores[TEST].get(f"session_loss{way.fair_ending}")
    if loss is not None:
        note += f" Mean loss from day to day: {number(loss)}."
    return replace(session_grid(board, row, scores, f"Session to session: {row.name}"), note=note)


def session_grid(
    board: Board, row: SubmissionRow, scores: Scores, title: str, is_brief: bool = False
) -> Table:
    """Train by test, of one subject's `scores` or of their means. A brief one has no losses."""
    way = board.track.way
    keys = [key for key in row.session_splits if key.name in scores]
    pairs = {(key.trained_on, key.tested_on): scores[key.name] for key in keys}
    sessions = sorted({session for pair in pairs for session in pair}, key=natural_key)
    rows = []
    for train in sessions:
        cells = {"trained on": Cell(f"session {train}")}
        for test in sessions:
            if metrics := pairs.get((train, test)):
                cell = shaded(board, metrics[way.fair], 3)
                loss = metrics.get(f"session_loss{way.fair_ending}")
                remark = "within" if train == test else loss is not None and f"loss {number(loss)}"
                text = f"{cell.text} ({remark})" if remark and not is_brief else cell.text
                cells[f"tested on {test}"] = replace(cell, text=text)
        rows += [Row(cells)] if len(cells) > 1 else []
    meaning = (
        f"The {way.heading(way.fair)} on one session, after training on another. "
        "Within one session it is cross-validated. A loss is how far a pair falls below that."
    )
    order = ["trained on", *(f"tested on {session}" for session in sessions)]
    return make_table(title, rows, order=order, grid=True, other_columns=meaning)
