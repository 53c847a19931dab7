"""The tables of one submission's page."""

from collections.abc import Iterator
from dataclasses import replace

from bci_bench.board.comparing import Comparison
from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.protocol import IntArray
from bci_bench.report.gaze import GAZE
from bci_bench.report.lead import yardsticks
from bci_bench.report.links import comparison_of
from bci_bench.report.tables.cells import event_heading, name_cell, row_kind, score_cells, shaded
from bci_bench.report.tables.details import session_grid
from bci_bench.report.tables.published import p_bounds
from bci_bench.report.tables.table import Cell, Row, Table, make_table, numeric, probability, speed
from bci_bench.report.text import capitalised, name_subjects, without_folders
from bci_bench.splits.split import TEST

_OF_COMPARISONS = {
    "other row": "The row that this submission is held against.",
    "difference": "This submission's score less the other row's. It leads to both, side by side.",
    "score": "The kind of score that is compared. A published row is met with its own kind.",
    "these subjects": "The finding of a paired bootstrap of the test data that both rows answered, "
    "corrected for this row's comparisons with all the others.",
    "new subjects": "The finding of a paired t-test over subjects.",
    "from its figures": "The finding of McNemar's test, wherever the two rows' errors may overlap.",
    "corrected p": "The p that gives the finding, after Holm's correction for this row's "
    "comparisons with all the others. Rows are told apart at 0.05 or less.",
    "effect size": "Cohen's d: the mean of the subjects' differences, over their spread.",
    "won-lost": "The subjects on which this submission is higher, and those on which it is lower.",
    "McNemar's p": "Before correction. Which trials the source got right is not published, so "
    "this is the least and the most that p could be.",
}
_FROM_FIGURES = "new subjects", "from its figures", "corrected p"
_OF_THE_AUDIT = {
    "answers proved": "How many answers were given before any later signal was sent. The others "
    "came in longer pieces of signal, and had to agree with a second pass that was cut elsewhere.",
    "flips forgiven": "Answers that differed between two passes by rounding alone.",
    "fit (s)": "The seconds that training took.",
    "control": "What it scored when the signal no longer fitted the labels. An honest decoder "
    "then falls to chance.",
}
_OF_THE_DATA = {
    "channels": "How many the submission was given.",
    "rate (Hz)": "Samples a second.",
    "audit seed": "It chose where the audit cut the signal. The same seed repeats the audit.",
    "learnt from": "The other subjects whose training runs it was given.",
    "data hash": "Of the recordings as they were read.",
    "files": "The files that they were read from, each with its hash.",
}


def scores_table(board: Board, row: SubmissionRow) -> Table:
    rows = []
    if row.overall and len(row.summaries) > 1:
        rows.append(Row({"subject": Cell("all"), **score_cells(board, row.headline)}, "total"))
    for subject, status in row.statuses.items():
        cells = {"status": Cell(status, tags=(status,))}
        if status == "ok":
            cells = score_cells(board, row.summaries[subject].scores[TEST])
        rows.append(Row({"subject": Cell(subject), **cells}))
    note = ""
    if board.track.way.pools_subjects and len(row.summaries) > 1:
        note = "For all, AUROC and average precision pool the samples; the rest are means."
    return make_table("Scores", rows, note, order=["subject", "status", *score_cells(board, {})])


def sessions_table(board: Board, row: SubmissionRow) -> Table:
    """Where each session is validated by itself."""
    way, rows = board.track.way, []
    for subject, summary in () if row.has_pairs else row.summaries.items():
        cells = {
            f"session {key.tested_on}": shaded(board, summary.scores[key.name][way.fair], 3)
            for key in row.session_splits
            if key.name in summary.scores
        }
        rows += [Row({"subject": Cell(subject), **cells})] if cells else []
    note = f"The {way.heading(way.fair)} of cross-validation within each session."
    return make_table("Sessions by subject", rows, note, other_columns=note)


def pair_tables(board: Board, row: SubmissionRow) -> list[Table]:
    """Each subject's train-by-test table, if the mean is of several."""
    heading = board.track.way.heading(board.track.way.fair)
    return [
        session_grid(board, row, summary.scores, f"Subject {subject}: {heading}", is_brief=True)
        for subject, summary in row.summaries.items()
        if row.has_pairs and len(row.summaries) > 1
    ]


def texts_table(row: SubmissionRow) -> Table:
    """Such as what a speller wrote. It gives labels away, so a stored board has none."""
    by_subject = {subject: summary.labelled.texts for subject, summary in row.summaries.items()}
    rows = (
        Row({"subject": Cell(subject), **{h: Cell(text) for h, text in texts.items()}}, "texts")
        for subject, texts in by_subject.items()
        if texts
    )
    meaning = "Of the test, in words. It is shown only where the recordings are."
    return make_table("The test, subject by subject", rows, other_columns=meaning)


def event_tables(board: Board, row: SubmissionRow) -> Iterator[Table]:
    if not board.track.way.pools_subjects:
        return
    rows = []
    for event in board.track.outputs:
        suffix = f":{event}"
        own = {m.removesuffix(suffix): v for m, v in row.headline.items() if m.endswith(suffix)}
        if own:
            rows.append(Row({"event": Cell(event), **score_cells(board, own)}))
    way = board.track.way
    meanings = {"event": "What is to be detected."}
    yield make_table("Event by event", rows, way.caveat, meanings=meanings)
    rows = []
    for subject, summary in row.summaries.items():
        values = {e: summary.scores[TEST].get(f"{way.score}:{e}") for e in board.track.outputs}
        cells = {event_heading(event): shaded(board, value, 3) for event, value in values.items()}
        rows.append(Row({"subject": Cell(subject), **cells}))
    name = way.heading(way.score)
    meaning = f"One subject's {name} for that event."
    yield make_table(f"{capitalised(name)} by subject and event", rows, other_columns=meaning)


def confusion_table(title: str, classes: list[str], counts: IntArray) -> Table:
    """counts: (n_classes, n_classes), true by guessed."""
    rows = []
    for name, guessed in zip(classes, counts, strict=True):
        cells = {
            f"guessed {guess}": replace(numeric(int(n), 0), shade=n / max(guessed.sum(), 1))
            for guess, n in zip(classes, guessed, strict=True)
        }
        rows.append(Row({"true class": Cell(name), **cells}))
    meaning = "How many trials of each true class were given each guess."
    return make_table(title, rows, grid=True, other_columns=meaning)


def confusion_tables(board: Board, row: SubmissionRow) -> list[Table]:
    """Summed over subjects, and then for each if there are several."""
    classes = list(board.track.outputs)
    confusions = {subject: summary.confusion for subject, summary in row.summaries.items()}
    by_subject = {subject: counts for subject, counts in confusions.items() if counts is not None}
    if not by_subject:
        return []
    first, *rest = by_subject.values()
    total = confusion_table("Confusion behind the score", classes, sum(rest, first))
    pairs = " and session pairs" if row.has_pairs else ""
    note = f"Trials without an artifact mark, summed over {name_subjects(list(by_subject))}{pairs}."
    singles = [confusion_table(f"Subject {s}", classes, counts) for s, counts in by_subject.items()]
    return [replace(total, note=note), *(singles if rest else [])]


def comparison_tables(board: Board, row: SubmissionRow) -> tuple[Table, Table]:
    """The findings, each beside the p that gave it; and apart from them, all the tests."""
    tests = _telling_comparisons(board, row)
    findings = make_table(
        "Against other rows",
        (_finding_row(board, row, test) for test in tests),
        "The best rows, and its neighbours in rank."
        if len(tests) < len(board.standings) - 1
        else "",
        order=["other row", "difference", "score", "these subjects", *_FROM_FIGURES],
        meanings=_OF_COMPARISONS,
    )
    every_test = make_table(
        "Each test, before and after correction",
        (_tests_row(test) for test in tests if test.corrected),
        meanings=_OF_COMPARISONS,
        other_columns="The two-sided p of a paired test over subjects, and the same after Holm's "
        "correction. The corrected t-test alone gives the finding.",
    )
    return findings, every_test


def _telling_comparisons(board: Board, row: SubmissionRow) -> list[Comparison]:
    """A few, or the site would grow with the square of its rows. compare.html has every pair."""
    standing = board.standing(row)
    if not standing:
        return []
    place = board.standings.index(standing)
    wanted = [*yardsticks(board), *board.holders[max(0, place - 1) : place + 2]]
    wanted += [other for other in board.ranked if other.name in GAZE]
    return [test for test in standing.comparisons if any(test.other is w for w in wanted)]


def _finding_row(board: Board, row: SubmissionRow, test: Comparison) -> Row:
    def worded(finding: int | None) -> Cell:
        return Cell("" if finding is None else ("worse", "not told apart", "better")[finding + 1])

    other = replace(name_cell(test.other), detail="")
    both = comparison_of(row.name, other.text)
    cells = {
        "other row": other,
        "difference": replace(numeric(test.difference, sign="+"), link=both),
        "score": Cell(board.track.way.heading(test.metric)),
        "these subjects": worded(test.on_trials),
        "from its figures" if test.p_bounds else "new subjects": worded(test.from_figures),
        "corrected p": probability(test.corrected[-1] if test.corrected else None),
    }
    if paired := test.over_subjects:
        cells["effect size"] = numeric(paired.effect_size, 2, "+")
        cells["won-lost"] = Cell(f"{paired.wins}-{paired.losses}", paired.wins - paired.losses)
    return Row(cells, row_kind(test.other))


def _tests_row(test: Comparison) -> Row:
    cells = {"other row": replace(name_cell(test.other), detail="")}
    if test.p_bounds:
        cells["McNemar's p"] = Cell(p_bounds(test), test.p_bounds[1])
        cells["corrected p"] = probability(test.corrected[-1])
    if paired := test.over_subjects:
        plain = paired.p_permutation, paired.p_wilcoxon, paired.p_t
        names = "permutation", "Wilcoxon", "t-test"
        for name, p, corrected in zip(names, plain, test.corrected, strict=True):
            cells |= {name: probability(p), f"{name}, corrected": probability(corrected)}
    return Row(cells, row_kind(test.other))


def audit_table(row: SubmissionRow) -> Table:
    rows = []
    for subject in () if row.outside else row.summaries:
        result = row.results[subject]
        evidence, timing = result.evidence, result.timing
        cells = {
            "subject": Cell(subject),
            "marks": Cell(", ".join(result.backing), tags=tuple(result.backing)),
            "answers proved": Cell(f"{evidence.proved_answers:,}", evidence.proved_answers),
            "flips forgiven": numeric(evidence.forgiven_flips or None, 0),
            "fit (s)": numeric(timing.fit, 1),
            "x real time": speed(timing.signal / timing.compute if timing.compute else None),
            "short cuts": Cell(", ".join(timing.short_cuts)),
            "control": Cell(without_folders(evidence.control)),
        }
        rows.append(Row(cells))
    note = "Causality was checked at random samples, not at every one that is scored."
    if "proved" in row.marks:
        note = "Every scored answer was given before any later signal was sent."
        if any(result.unproved for result in row.results.values()):
            note += " That leaves out the scores that were filled in later, from stored answers."
    return make_table("Audit evidence", rows, note, meanings=_OF_THE_AUDIT)


def data_table(row: SubmissionRow) -> Table:
    rows = []
    for subject, result in row.results.items():
        task, provenance = result.task, result.provenance
        files = [
            f"{without_folders(name)} {sha[:12]}" for name, sha in provenance.data_files.items()
        ]
        cells = {
            "subject": Cell(subject),
            "channels": numeric(len(task.ch_names), 0),
            "rate (Hz)": Cell(f"{task.sfreq:g}", task.sfreq),
            "audit seed": Cell("" if row.outside else str(provenance.seed)),
            "learnt from": Cell(name_subjects(result.others) if result.others else ""),
            "data hash": Cell(provenance.data_sha256[:12]),
            "files": Cell(", ".join(files)),
        }
        rows.append(Row(cells))
    return make_table(
        "Data", rows, "Hashes are the first 12 digits of SHA-256.", meanings=_OF_THE_DATA
    )
