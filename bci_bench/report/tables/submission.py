"""The tables of one submission's page."""

from collections.abc import Iterator
from dataclasses import replace

from bci_bench.board.comparing import Comparison
from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.protocol import IntArray
from bci_bench.report.tables.cells import event_heading, name_cell, row_kind, score_cells, shaded
from bci_bench.report.tables.published import p_bounds
from bci_bench.report.tables.table import Cell, Row, Table, make_table, numeric, speed
from bci_bench.report.text import name_subjects, p_value, without_folders
from bci_bench.splits.split import TEST


def scores_table(board: Board, row: SubmissionRow) -> Table:
    rows = []
    if row.overall and len(row.summaries) > 1:
        rows.append(Row({"subject": Cell("all"), **score_cells(board, row.headline)}, "total"))
    for subject, status in row.statuses.items():
        cells = {"status": Cell(status, tags=(status,))}
        if status == "ok":
            cells = score_cells(board, row.summaries[subject].scores[TEST])
        rows.append(Row({"subject": Cell(subject), **cells}))
    note = f'The "95% interval" is over the {board.track.way.resampled_over} of these subjects.'
    if board.track.way.pools_subjects:
        note += " For all, AUROC and average precision pool the samples; the rest are means."
    return make_table("Scores", rows, note, order=["subject", "status", *score_cells(board, {})])


def pairs_table(board: Board, row: SubmissionRow) -> Table:
    rows = []
    for subject, summary in row.summaries.items():
        pairs = {
            k.name: summary.scores[k.name] for k in row.session_splits if k.name in summary.scores
        }
        if cells := {
            split: shaded(board, scores[board.track.way.fair]) for split, scores in pairs.items()
        }:
            rows.append(Row({"subject": Cell(subject), **cells}))
    if not row.has_pairs:
        return make_table("Sessions by subject", rows, "Cross-validation within each session.")
    note = "The training session, then the test session."
    return make_table("Session pairs by subject", rows, note)


def event_tables(board: Board, row: SubmissionRow) -> Iterator[Table]:
    if not board.track.way.pools_subjects:
        return
    rows = []
    for event in board.track.outputs:
        suffix = f":{event}"
        own = {m.removesuffix(suffix): v for m, v in row.headline.items() if m.endswith(suffix)}
        if own:
            rows.append(Row({"event": Cell(event), **score_cells(board, own)}))
    yield make_table("Event by event", rows, board.track.way.caveat)
    rows = []
    for subject, summary in row.summaries.items():
        aurocs = {e: summary.scores[TEST].get(f"auroc:{e}") for e in board.track.outputs}
        cells = {event_heading(event): shaded(board, value, 3) for event, value in aurocs.items()}
        rows.append(Row({"subject": Cell(subject), **cells}))
    yield make_table("AUROC by subject and event", rows)


def confusion_table(title: str, classes: list[str], counts: IntArray) -> Table:
    """counts: (n_classes, n_classes), true by guessed."""
    rows = []
    for name, guessed in zip(classes, counts, strict=True):
        cells = {
            f"guessed {guess}": replace(numeric(int(n), 0), shade=n / max(guessed.sum(), 1))
            for guess, n in zip(classes, guessed, strict=True)
        }
        rows.append(Row({"true class": Cell(name), **cells}))
    return make_table(title, rows, grid=True)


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


def comparisons_table(board: Board, row: SubmissionRow) -> Table:
    standing = board.standing(row)
    rows = (_comparison_row(board, test) for test in (standing.comparisons if standing else []))
    note = "This submission less the other row. The finding on the trials speaks of these subjects."
    if len(board.results.subjects) > 1:
        note += (
            " The tests over subjects speak of new people: each p-value is two-sided and "
            "Holm-corrected for this row's comparisons, with the uncorrected one in brackets, and "
            "the t-test gives the finding."
        )
    order = ["other row", "difference", "on the trials", "from its figures", "over subjects"]
    return make_table("Against the other rows", rows, note, order=order)


def _comparison_row(board: Board, comparison: Comparison) -> Row:
    def worded(finding: int | None) -> Cell:
        return Cell("" if finding is None else ("worse", "not told apart", "better")[finding + 1])

    cells = {
        "other row": replace(name_cell(comparison.other), detail=""),
        "difference": numeric(comparison.difference, sign="+"),
        "on the trials": worded(comparison.on_trials),
    }
    if comparison.p_bounds:
        cells["from its figures"] = worded(comparison.from_figures)
        cells["McNemar's p"] = Cell(p_bounds(comparison), comparison.p_bounds[1])
    if test := comparison.over_subjects:
        cells["over subjects"] = worded(comparison.from_figures)
        cells["effect size"] = numeric(test.effect_size, 2, "+")
        cells["won-lost"] = Cell(f"{test.wins}-{test.losses}", test.wins - test.losses)
        plain = {"permutation": test.p_permutation, "Wilcoxon": test.p_wilcoxon, "t-test": test.p_t}
        for (name, p), corrected in zip(plain.items(), comparison.corrected, strict=True):
            cells[name] = Cell(f"{p_value(corrected)} ({p_value(p)})", p)
    cells["on"] = Cell(board.track.way.heading(comparison.metric))
    return Row(cells, row_kind(comparison.other))


def audit_table(row: SubmissionRow) -> Table:
    rows = []
    for subject in () if row.outside else row.summaries:
        result = row.results[subject]
        evidence, timing = result.evidence, result.timing
        proved = f"{evidence.proved_answers:,} of {evidence.answers:,}"
        cells = {
            "subject": Cell(subject),
            "backing": Cell(", ".join(result.backing), tags=tuple(result.backing)),
            "answers proved": Cell(proved, evidence.proved_answers),
            "flips forgiven": numeric(evidence.forgiven_flips or None, 0),
            "fit (s)": numeric(timing.fit, 1),
            "x real time": speed(timing.signal / timing.compute if timing.compute else None),
            "short cuts": Cell(", ".join(timing.short_cuts)),
            "control": Cell(without_folders(evidence.control)),
        }
        rows.append(Row(cells))
    note = "An answer is proved causal if it was given before any later signal was sent."
    return make_table("Audit evidence", rows, note)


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
    return make_table("Data", rows, "Hashes are the first 12 digits of SHA-256.")
