"""Our rows beside the published ones."""

from bci_bench.board.comparing import Comparison
from bci_bench.board.ranking import Board
from bci_bench.board.references import Reference
from bci_bench.board.rows import SubmissionRow
from bci_bench.report.links import page_of
from bci_bench.report.tables.cells import (
    NAME,
    event_heading,
    event_scores,
    name_cell,
    published_cell,
)
from bci_bench.report.tables.table import (
    Cell,
    Row,
    Table,
    make_table,
    numeric,
)
from bci_bench.report.text import number, p_value

_OF_REPRODUCTIONS = {
    "published row": "The published result whose method the submission builds again.",
    "held against": "Our kind of score that matches the source's.",
    "ours": "The score of our reproduction.",
    "theirs": "The published score.",
    "difference": "Ours less the published value.",
    "95% interval": "Of the mean difference, from its spread over subjects.",
}
_OF_BEATING = {
    "also held out": "Whether the held-out score, which luck does not raise, beats them as well.",
    "the best of them": "The best published row that it beats.",
    "told apart from it": "Whether that lead is more than luck. The p is the t-test's over "
    "subjects, or for one subject the most that McNemar's could be. It has Holm's correction for "
    "the row's comparisons with all the others.",
}
_OF_SOURCES = {
    "published mean": "As the source prints it, over all of its subjects.",
    "on these subjects": "The mean of the source's values for this board's subjects.",
    "why apart": "Why it cannot be ranked with our rows.",
    "trials": "Which trials the source scored: those without an artifact mark, or all.",
    "protocol": "How the source trained and tested.",
    "source": "Where the figure was published.",
}


def reproductions_table(board: Board, submissions: list[SubmissionRow]) -> Table:
    rules_differ = bool(board.track.differences)
    rows = [
        _reproduction_row(board, row, reference)
        for row in submissions
        for reference in board.references
        if row.ranked and reference.row.name in row.info.reproduces
        if rules_differ or reference.score is not None
    ]
    note = "Ours less the published value, on the trials that the source scored."
    if rules_differ:
        note = (
            "The difference is ours less the published value. It estimates what the change from "
            "their rules to ours cost, and also holds luck and any change in the libraries."
        )
    return make_table(
        "Reproductions",
        rows,
        note,
        meanings=_OF_REPRODUCTIONS,
        other_columns="Ours less the published value, for one subject or event.",
    )


def _our_name(row: SubmissionRow) -> Cell:
    return Cell(f"{row.name} (tuned on test data)" if row.is_tuned else row.name, link=page_of(row))


def _reproduction_row(board: Board, row: SubmissionRow, reference: Reference) -> Row:
    ours, subjects = row.headline[reference.metric], row.by_subject(reference.metric)
    events = event_scores(board, row)
    apart = f" ({reference.apart})" if reference.apart else ""
    cells = {
        NAME: _our_name(row),
        "published row": Cell(reference.row.name + apart),
        "held against": Cell(board.track.way.heading(reference.metric)),
        "ours": numeric(ours),
        "theirs": published_cell(reference),
    }
    if reference.score is None:
        cells["difference"] = Cell(f"needs all {board.results.n_subjects_available} subjects")
    else:
        cells["difference"] = numeric(ours - reference.score, sign="+")
    if board.track.differences and (ends := reference.difference_interval(subjects)):
        cells["95% interval"] = Cell(" to ".join(number(end, 3, "+") for end in ends), ends[0])
    for subject, value in reference.subjects.items():
        cells[f"S{subject}"] = numeric(subjects[subject] - value, 2, "+")
    for event, value in reference.events.items():
        if event in events:
            cells[event_heading(event)] = numeric(events[event] - value, sign="+")
    return Row(cells, "ours")


def beats_table(board: Board) -> Table:
    rows = []
    n_published = len(board.standings) - len(board.ranked)
    for row in board.ranked:
        if (beaten := board.beaten(row)) and (standing := board.standing(row)):
            [test] = [test for test in standing.comparisons if test.other is beaten[0]]
            on_both = board.beaten(row, held_out=True)
            cells = {
                NAME: _our_name(row),
                "beats": Cell(f"{len(beaten)} of {n_published}", len(beaten)),
                "the best of them": Cell(beaten[0].row.name),
                "told apart from it": Cell(_told_apart(test)),
            }
            if board.track.way.has_peak:
                holds = "yes" if on_both == beaten else f"for {len(on_both)}" if on_both else "no"
                cells["also held out"] = Cell(holds)
            rows.append(Row(cells, "ours"))
    both = "on clean trials and on all trials, " if len(board.track.way.beating_scores) > 1 else ""
    note = (
        f"A row beats a published one if the score that ranks is higher {both}by more "
        "than the source's rounding."
    )
    order = [NAME, "beats", "also held out"]
    meanings = _OF_BEATING | {"beats": note}
    return make_table("Against the published rows", rows, order=order, meanings=meanings)


def _told_apart(test: Comparison) -> str:
    if test.finding is None:
        return "not tested"
    return f"{'yes' if test.finding > 0 else 'no'} (corrected p {p_value(test.corrected[-1])})"


def p_bounds(test: Comparison) -> str:
    return " to ".join(dict.fromkeys(map(p_value, test.p_bounds or ())))


def published_table(board: Board, apart: bool) -> Table:
    rows = (
        Row(
            {
                NAME: name_cell(ref),
                "published mean": numeric(ref.row.mean, ref.row.decimals),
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
        return make_table(
            "Published, shown apart", rows, "These are never ranked.", meanings=_OF_SOURCES
        )
    return make_table("Sources of the ranked published rows", rows, meanings=_OF_SOURCES)
