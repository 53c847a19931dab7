"""The tables of a track's board."""

from collections.abc import Iterator
from dataclasses import replace

from bci_bench.board.ranking import METRIC_NAMES, Board, Standing
from bci_bench.board.references import Reference, printed_decimals
from bci_bench.board.rows import SUBJECT_MEAN, SubmissionRow, mean_metrics
from bci_bench.board.summary import TEST, session_pair
from bci_bench.names import natural_key
from bci_bench.report.links import page_of
from bci_bench.report.notices import failures
from bci_bench.report.tables.table import (
    Cell,
    Row,
    Table,
    interval,
    make_table,
    numeric,
    probability,
)
from bci_bench.report.tables.table import speed as speed_cell
from bci_bench.report.text import name_subjects, number, without_folders

RANK, NAME, COULD_BE, BACKING = "rank", "name", "could be", "backing"


def score_cells(board: Board, metrics: dict[str, float]) -> dict[str, Cell]:
    """The columns that the board and a submission's table of subjects share."""
    get = metrics.get
    cells = {board.metric_name: numeric(get(board.metric))}
    if board.track.kind == "events":
        return cells | {
            "mean of subjects": numeric(get(SUBJECT_MEAN)),
            "95% interval": interval(metrics),
            "day-to-day loss": numeric(get("session_loss")),
            "average precision": numeric(get("average_precision")),
            "false per min": numeric(get("false_detections_per_minute"), 1),
            "delay (s)": numeric(get("detection_delay"), 2),
        }
    return cells | {
        "95% interval": interval(metrics),
        "chance level": numeric(get("chance_level")),
        "p": probability(get("p_value")),
        "day-to-day loss": numeric(get("session_loss")),
        **{METRIC_NAMES[m]: numeric(get(m)) for m in ("kappa", "kappa_all_trials", "accuracy")},
        "peak (s)": numeric(get("peak_time"), 2),
        "bits per min": numeric(get("bits_per_minute"), 1),
    }


def shaded(board: Board, value: float | None, decimals: int = 2) -> Cell:
    """Darker from a guess's score up to a perfect one."""
    if value is None:
        return Cell()
    floor = guess_score(board)
    return Cell(number(value, decimals), value, shade=max(0, (value - floor) / (1 - floor)))


def guess_score(board: Board) -> float:
    return {"kappa": 0, "accuracy": 1 / len(board.track.outputs), "auroc": 0.5}[board.metric]


def name_cell(holder: SubmissionRow | Reference) -> Cell:
    if isinstance(holder, Reference):
        return Cell(holder.row.name)
    return Cell(holder.name, link=page_of(holder), detail=holder.info.summary)


def backing_cell(holder: SubmissionRow | Reference) -> Cell:
    if isinstance(holder, SubmissionRow):
        return Cell(", ".join(holder.marks), tags=tuple(holder.marks))
    return Cell(f"published, {holder.row.standing}", tags=("published", holder.row.standing))


def published_cell(reference: Reference) -> Cell:
    """With the source's own decimals, unless it is our mean of some subjects."""
    if reference.score is None or reference.is_subset:
        return numeric(reference.score)
    return numeric(reference.score, printed_decimals(reference.score))


def row_kind(holder: SubmissionRow | Reference) -> str:
    return "published" if isinstance(holder, Reference) else "ours" if holder.ranked else "unranked"


def ranking_table(board: Board) -> Table:
    note = ""
    if any(board.comparisons.values()):
        note = (
            "Beside each rank are those that it could be, given paired tests over subjects. "
            "A range from 1 means that no row is shown to be better."
        )
        if not all(board.comparisons.values()):
            note += " Rows without subjects' values cannot be tested, so their order stays open."
    order = [RANK, NAME, COULD_BE, *score_cells(board, {}), "x real time", BACKING]
    rows = (_ranking_row(board, row) for row in board.standings)
    return make_table("Ranking", rows, note, order=order, n_labels=2)


def _ranking_row(board: Board, row: Standing) -> Row:
    holder = row.holder
    cells = {RANK: numeric(row.rank, 0), NAME: name_cell(holder), BACKING: backing_cell(holder)}
    if ranks := board.possible_ranks(row):
        cells[COULD_BE] = Cell("-".join(map(str, dict.fromkeys(ranks))), sum(ranks) / 2)
    if isinstance(holder, SubmissionRow):
        cells |= score_cells(board, holder.headline)
        cells["x real time"] = speed_cell(holder.times_real_time)
    else:
        cells[board.metric_name] = published_cell(holder)
    return Row(cells, row_kind(holder))


def unranked_table(board: Board) -> Table:
    rows = (
        Row(
            {
                NAME: name_cell(entry),
                "status": Cell(failure.status, tags=(failure.status,)),
                "on": Cell(name_subjects(failure.subjects)),
                "reason": Cell(without_folders(failure.reason)),
            },
            "unranked",
        )
        for entry in board.unranked
        for failure in failures(entry)
    )
    return make_table("Not ranked", rows, "A submission is ranked only if every subject is ok.")


def outside_table(board: Board) -> Table:
    rows = (
        Row(
            {
                NAME: name_cell(entry),
                **score_cells(board, entry.headline),
                "on": Cell(name_subjects(list(entry.summaries)) if entry.summaries else ""),
                BACKING: backing_cell(entry),
            },
            "unranked",
        )
        for entry in board.outside
    )
    note = "These are not audited and never ranked: nothing shows that they are causal."
    return make_table("Answers made elsewhere", rows, note)


def _labelled(board: Board) -> Iterator[tuple[SubmissionRow | Reference, dict[str, Cell]]]:
    """Ranked rows, then all the others that have some score."""
    for row in board.standings:
        name = replace(name_cell(row.holder), detail="")
        cell = (
            published_cell(row.holder) if isinstance(row.holder, Reference) else numeric(row.score)
        )
        yield row.holder, {RANK: numeric(row.rank, 0), NAME: name, board.metric_name: cell}
    for entry in board.unranked + board.outside:
        if entry.summaries:
            why = "not audited" if entry.outside else "not ranked"
            score = {board.metric_name: numeric(entry.headline.get(board.metric))}
            yield entry, {NAME: Cell(f"{entry.name} ({why})", link=page_of(entry)), **score}


def subject_cells(board: Board, holder: SubmissionRow | Reference) -> dict[str, Cell]:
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
    note = f"Each subject's own {board.metric_name}."
    order = [RANK, NAME, board.metric_name]
    return make_table("Subject by subject", rows, note, order=order, n_labels=2)


def event_heading(event: str) -> str:
    """An event may have the name of another column."""
    taken = (RANK, NAME, "AUROC", "subject", "ours", "theirs", "difference", "source", "reason")
    return f"{event} (event)" if event in taken else event


def events_table(board: Board) -> Table:
    holders = list(_labelled(board))
    for ref in board.references:
        if ref.apart:
            name = Cell(f"{ref.row.name} ({ref.apart})")
            holders.append((ref, {NAME: name, board.metric_name: published_cell(ref)}))
    rows = []
    for holder, labels in holders:
        if values := event_scores(board, holder):
            cells = {event_heading(e): shaded(board, value, 3) for e, value in values.items()}
            rows.append(Row(labels | cells, row_kind(holder)))
    order = [RANK, NAME, board.metric_name, *map(event_heading, board.track.outputs)]
    note = "AUROC over the samples of all subjects together."
    return make_table("Event by event", rows, note, order=order, n_labels=2)


def event_scores(board: Board, holder: SubmissionRow | Reference) -> dict[str, float]:
    if isinstance(holder, Reference):
        return holder.events if board.track.kind == "events" else {}
    scores = holder.headline
    return {e: scores[f"auroc:{e}"] for e in board.track.outputs if f"auroc:{e}" in scores}


def reproductions_table(board: Board, entries: list[SubmissionRow]) -> Table:
    rows = [
        _reproduction_row(board, entry, reference, reference.score)
        for entry in entries
        for reference in board.references
        if entry.ranked and reference.row.name in entry.info.reproduces
        if reference.score is not None
    ]
    note = "Ours less the published value, on the trials that the source scored."
    return make_table("Reproductions", rows, note)


def _reproduction_row(
    board: Board, entry: SubmissionRow, reference: Reference, theirs: float
) -> Row:
    ours, subjects = entry.headline[reference.metric], entry.by_subject(reference.metric)
    events = event_scores(board, entry)
    apart = f" ({reference.apart})" if reference.apart else ""
    cells = {
        NAME: Cell(entry.name, link=page_of(entry)),
        "published row": Cell(reference.row.name + apart),
        "held against": Cell(METRIC_NAMES[reference.metric]),
        "ours": numeric(ours),
        "theirs": published_cell(reference),
        "difference": numeric(ours - theirs, sign="+"),
    }
    for subject, value in reference.subjects.items():
        cells[f"S{subject}"] = numeric(subjects[subject] - value, 2, "+")
    for event, value in reference.events.items():
        if event in events:
            cells[event_heading(event)] = numeric(events[event] - value, sign="+")
    return Row(cells, "ours")


def beats_table(board: Board) -> Table:
    rows = []
    n_published = len(board.standings) - len(board.ranked)
    for entry in board.ranked:
        if (beaten := board.beaten(entry)) and (standing := board.standing(entry)):
            tests = [c for c in board.comparisons[standing] if c.second.holder is beaten[0]]
            told_apart = "not tested" if not tests else "yes" if tests[0].direction > 0 else "no"
            cells = {
                NAME: Cell(entry.name, link=page_of(entry)),
                "beats": Cell(f"{len(beaten)} of {n_published}", len(beaten)),
                "the best of them": Cell(beaten[0].row.name),
                "told apart from it": Cell(told_apart),
            }
            rows.append(Row(cells, "ours"))
    both = "on clean trials and on all trials, " if board.metric == "kappa" else ""
    note = f"A row beats a published one if it is higher {both}by more than the source's rounding."
    return make_table("Against the published rows", rows, note)


def published_table(board: Board, apart: bool) -> Table:
    rows = (
        Row(
            {
                NAME: name_cell(ref),
                "published mean": numeric(ref.row.mean, printed_decimals(ref.row.mean)),
                "on these subjects": numeric(ref.score if ref.is_subset else None),
                "why apart": Cell(ref.apart),
                "trials": Cell(ref.row.trials),
                "protocol": Cell(ref.row.protocol),
                "source": Cell(ref.row.source),
            },
            "published",
        )
        for ref in board.references
        if bool(ref.apart) == apart
    )
    if apart:
        return make_table("Published, shown apart", rows, "These are never ranked.")
    return make_table("Sources of the ranked published rows", rows)


def session_table(board: Board, entry: SubmissionRow) -> Table:
    """Train by test, as the mean over the subjects that are `ok`."""
    each = [summary.scores for summary in entry.summaries.values()]
    scores = entry.overall or {
        split: mean_metrics(its[split] for its in each if split in its)
        for split in {split for its in each for split in its}
    }
    pairs = {session_pair(split): its for split, its in scores.items() if split != TEST}
    sessions = sorted({session for pair in pairs for session in pair}, key=natural_key)
    rows = []
    for train in sessions:
        cells = {"trained on": Cell(f"session {train}")}
        for test in sessions:
            if metrics := pairs.get((train, test)):
                cell = shaded(board, metrics[board.metric], 3)
                loss = metrics.get("session_loss")
                remark = "within" if train == test else loss is not None and f"loss {number(loss)}"
                text = f"{cell.text} ({remark})" if remark else cell.text
                cells[f"tested on {test}"] = replace(cell, text=text)
        rows += [Row(cells)] if len(cells) > 1 else []
    note = f"{board.metric_name[0].upper()}{board.metric_name[1:]}"
    if entry.summaries:
        note += f" of {name_subjects(list(entry.summaries))}."
    if "session_loss" in scores.get(TEST, {}):
        note += f" Mean loss from day to day: {number(scores[TEST]['session_loss'])}."
    order = ["trained on", *(f"tested on {session}" for session in sessions)]
    return make_table(f"Session to session: {entry.name}", rows, note, order=order, grid=True)


def board_tables(board: Board) -> list[Table]:
    """Every table that has rows, in the order of the page."""
    tables = [
        ranking_table(board),
        unranked_table(board),
        outside_table(board),
        events_table(board),
        subjects_table(board),
        beats_table(board),
        reproductions_table(board, board.ranked),
        *(session_table(board, entry) for entry in board.ranked),
        published_table(board, apart=True),
        published_table(board, apart=False),
    ]
    return [table for table in tables if table.rows]
