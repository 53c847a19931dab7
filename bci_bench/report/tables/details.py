"""A board in full: every score, by subject, by event and by session."""

from collections.abc import Iterator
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
from bci_bench.ways.summary import Training


def all_scores_table(board: Board) -> Table:
    rows = []
    for standing in board.standings:
        if isinstance(row := standing.holder, SubmissionRow):
            labels = {RANK: numeric(standing.rank, 0), NAME: Cell(row.name, link=page_of(row))}
            rows.append(Row(labels | score_cells(board, row.headline), "ours"))
    notes = [board.track.way.caveat] if board.track.way.caveat else []
    if len(board.results.subjects) > 1:
        notes.append("The first interval is of these subjects, and the second of people like them.")
    return make_table("All scores", rows, " ".join(notes), n_labels=2)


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
    note = "Seconds of signal answered in one second on one core. It depends on the machine."
    if any(row.short_cuts for row in board.ranked):
        note += " A short cut is faster code of ours, which ran in place of one of the row's steps."
    return make_table("Speed", rows, note)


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
    note = f"Each subject's own {score_name(board)}."
    order = [RANK, NAME, score_name(board)]
    return make_table("Subject by subject", rows, note, order=order, n_labels=2)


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
    order = [RANK, NAME, score_name(board), *map(event_heading, board.track.outputs)]
    note = "AUROC over the samples of all subjects together."
    return make_table("Event by event", rows, note, order=order, n_labels=2)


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
    return make_table("Session by session", rows, note, order=[RANK, NAME], n_labels=2)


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
    order = [RANK, NAME, score_name(board), *sorted(sizes, key=lambda size: sizes[size].trials)]
    return make_table("Calibration", rows, note, order=order, n_labels=2)


def session_table(board: Board, row: SubmissionRow) -> Table:
    """Train by test, as the mean over the subjects that are `ok`."""
    if not row.has_pairs:
        return make_table("", [])
    fair, lost = board.track.way.fair, f"session_loss{board.track.way.fair_ending}"
    scores = row.scores_so_far
    pairs = {(key.trained_on, key.tested_on): scores[key.name] for key in row.session_splits}
    sessions = sorted({session for pair in pairs for session in pair}, key=natural_key)
    rows = []
    for train in sessions:
        cells = {"trained on": Cell(f"session {train}")}
        for test in sessions:
            if metrics := pairs.get((train, test)):
                cell = shaded(board, metrics[fair], 3)
                loss = metrics.get(lost)
                remark = "within" if train == test else loss is not None and f"loss {number(loss)}"
                text = f"{cell.text} ({remark})" if remark else cell.text
                cells[f"tested on {test}"] = replace(cell, text=text)
        rows += [Row(cells)] if len(cells) > 1 else []
    note = capitalised(board.track.way.heading(fair))
    if row.summaries:
        note += f" of {name_subjects(list(row.summaries))}."
    if lost in scores.get(TEST, {}):
        note += f" Mean loss from day to day: {number(scores[TEST][lost])}."
    order = ["trained on", *(f"tested on {session}" for session in sessions)]
    return make_table(f"Session to session: {row.name}", rows, note, order=order, grid=True)
