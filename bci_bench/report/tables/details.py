"""A board in full: every score, by subject, by event and by session."""

from collections.abc import Iterator
from dataclasses import replace

from bci_bench.board.comparing import Holder
from bci_bench.board.ranking import Board
from bci_bench.board.references import Reference
from bci_bench.board.rows import SubmissionRow
from bci_bench.board.summary import TEST, fair_ending, fair_metric, session_pair
from bci_bench.names import natural_key
from bci_bench.report.links import page_of
from bci_bench.report.notices import metric_name, score_name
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


def all_scores_table(board: Board) -> Table:
    rows = []
    for standing in board.standings:
        if isinstance(row := standing.holder, SubmissionRow):
            labels = {RANK: numeric(standing.rank, 0), NAME: Cell(row.name, link=page_of(row))}
            timed = {"x real time": speed(row.times_real_time)}
            rows.append(Row(labels | score_cells(board, row.headline) | timed, "ours"))
    note = "This interval is of the mean over subjects, so it speaks of new people like them."
    return make_table("All scores", rows, note * (len(board.results.subjects) > 1), n_labels=2)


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


def session_table(board: Board, row: SubmissionRow) -> Table:
    """Train by test, as the mean over the subjects that are `ok`."""
    fair, lost = fair_metric(board.track), f"session_loss{fair_ending(board.track)}"
    scores = row.scores_so_far
    pairs = {session_pair(split): its for split, its in scores.items() if split != TEST}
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
    note = capitalised(metric_name(board.track, fair))
    if row.summaries:
        note += f" of {name_subjects(list(row.summaries))}."
    if lost in scores.get(TEST, {}):
        note += f" Mean loss from day to day: {number(scores[TEST][lost])}."
    order = ["trained on", *(f"tested on {session}" for session in sessions)]
    return make_table(f"Session to session: {row.name}", rows, note, order=order, grid=True)
