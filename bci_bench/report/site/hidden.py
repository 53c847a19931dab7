"""What of a board may leave the machine, above all if its test data or its code is private.

Each number computed from the test labels is one more question that an entrant may ask of them: a
time course answers hundreds. So the public board is built anew from the few things that may be
shown, and whatever a result gains later stays private by default.
"""

from collections.abc import Callable
from dataclasses import replace

from bci_bench.board.inputs import TrackResults
from bci_bench.board.ranking import Board
from bci_bench.board.rows import PREDICTABLE_ORDER, PublicRow, SubmissionRow
from bci_bench.data.card import DataCard
from bci_bench.report.text import without_folders
from bci_bench.results.model import Provenance, Result, SubmissionInfo, Verdict
from bci_bench.results.standing import NEVER_PLAYED
from bci_bench.sandbox.limits import NOT_SANDBOXED
from bci_bench.splits.split import TEST
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource
from bci_bench.ways.summary import Scores, Summary

DECIMALS = 3
_ALWAYS_RUN = ("bci-bench", "python", "numpy", "scipy")
HIDDEN = "The test data is private. This board shows verdicts and one score a subject, and no more."
NO_SOURCE = "The code of the submissions is not shown."
WITHHELD = "The message could hold test data, so only the organiser can read it"


def shareable(board: Board) -> Board:
    """All that is stored of a board, and so all that a site or a repository gets."""
    track = board.track
    if track.hidden:
        board = public_board(board)
    if not track.shows_source:
        board = _with_rows(board, lambda row: _with_results(row, _without_source))
    track = _without_files(track)
    board = _with_rows(
        board, lambda row: replace(_with_results(row, _without_folders), track=track)
    )
    whole = board.results
    results = replace(
        whole,
        track=track,
        command=without_folders(whole.command),
        broken=_cut(whole.broken),
        out_of_date=_cut(whole.out_of_date),
        cards={subject: _card_without_folders(card) for subject, card in whole.cards.items()},
    )
    return replace(board, results=results)


def with_labels(stored: Board, whole: Board) -> Board | None:
    """A stored board with what only the data gives. None if there is no such thing to show."""
    labelled = {
        (row.name, row.outside, subject): summary.labelled
        for row in whole.rows
        for subject, summary in row.summaries.items()
    }
    if stored.track.hidden or not any(any(vars(each).values()) for each in labelled.values()):
        return None

    def add(row: SubmissionRow) -> SubmissionRow:
        summaries = {
            subject: replace(summary, labelled=labelled[row.name, row.outside, subject])
            for subject, summary in row.summaries.items()
        }
        return replace(row, summaries=summaries)

    return _with_rows(stored, add)


def _with_rows(board: Board, change: Callable[[SubmissionRow], SubmissionRow]) -> Board:
    rows = {id(row): change(row) for row in board.rows}
    standings = [
        replace(
            placing,
            holder=rows.get(id(placing.holder), placing.holder),
            comparisons=[
                replace(each, other=rows.get(id(each.other), each.other))
                for each in placing.comparisons
            ],
        )
        for placing in board.standings
    ]
    results = replace(
        board.results,
        results={row.name: row.results for row in rows.values() if not row.outside},
        outside={row.name: row.results for row in rows.values() if row.outside},
    )
    return replace(board, results=results, rows=list(rows.values()), standings=standings)


def _with_results(row: SubmissionRow, change: Callable[[Result], Result]) -> SubmissionRow:
    return replace(row, results={subject: change(own) for subject, own in row.results.items()})


def _without_source(result: Result) -> Result:
    """Tracebacks quote the code, so they go too."""
    code = {"source": "", "sources": {}, "files": {}}
    changes: dict[str, SubmissionInfo | Verdict] = {
        "submission": result.submission.model_copy(update=code),
        "verdict": result.verdict.model_copy(update={"details": ""}),
    }
    return result.model_copy(update=changes)


def _without_folders(result: Result) -> Result:
    info, verdict, made = result.submission, result.verdict, result.provenance
    paths = _cut(info.model_dump(include={"path", "reference"}))
    words = _cut(verdict.model_dump(include={"reason", "advice", "details"}))
    warnings = list(map(without_folders, result.evidence.warnings))
    files = {without_folders(name): digest for name, digest in made.data_files.items()}
    changes = {
        "submission": info.model_copy(update=paths),
        "verdict": verdict.model_copy(update=words),
        "evidence": result.evidence.model_copy(update={"warnings": warnings}),
        "provenance": made.model_copy(update={"data_files": files}),
        "data_notes": list(map(without_folders, result.data_notes)),
        "command": without_folders(result.command),
    }
    return result.model_copy(update=changes)


def _card_without_folders(card: DataCard) -> DataCard:
    trials = {
        session: {without_folders(why): n for why, n in reasons.items()}
        for session, reasons in card.trials_left_out.items()
    }
    changes = {"channels_left_out": _cut(card.channels_left_out), "trials_left_out": trials}
    return card.model_copy(update=changes)


def _without_files(track: Track) -> Track:
    """The rest of `[data]` names files of this machine, or the seed of hidden labels."""
    paths = track.model_dump(include={"reference", "entrants", "published"})
    kept = track.data.model_dump(include={"source", "dataset", "prefiltered"})
    if isinstance(track.data, FilesSource):
        kept["pattern"] = "..."
    data = type(track.data).model_validate(kept)
    return track.model_copy(update={**_cut(paths), "data": data})


def _cut(texts: dict[str, str]) -> dict[str, str]:
    return {key: without_folders(text) for key, text in texts.items()}


def public_board(board: Board) -> Board:
    """The same ranks and verdicts, with the ranked score alone."""
    rows = {id(row): _public_row(board, row) for row in board.rows}
    standings = []
    for standing in board.standings:
        if row := rows.get(id(standing.holder)):
            standing = replace(standing, holder=row, score=row.headline[board.metric])
        standings.append(replace(standing, fair_rank=standing.rank, comparisons=[]))
    whole = board.results
    results = TrackResults(
        track=whole.track,
        subjects=whole.subjects,
        n_subjects_available=whole.n_subjects_available,
        results={row.name: row.results for row in rows.values() if not row.outside},
        outside={row.name: row.results for row in rows.values() if row.outside},
        simulated=whole.simulated,
        command=whole.command,
        broken=dict.fromkeys(whole.broken, WITHHELD),
        cards={subject: _public_card(card) for subject, card in whole.cards.items()},
        out_of_date={name: _public_reason(why) for name, why in whole.out_of_date.items()},
        other_versions=whole.other_versions,
        versions=whole.versions,
    )
    return Board(results, list(rows.values()), board.references, board.metric, standings)


def _public_row(board: Board, row: SubmissionRow) -> PublicRow:
    def score_alone(scores: Scores) -> Scores:
        return {TEST: {board.metric: round(scores[TEST][board.metric], DECIMALS)}} if scores else {}

    return PublicRow(
        track=row.track,
        name=row.name,
        outside=row.outside,
        results={s: _public_result(result, board.track) for s, result in row.results.items()},
        statuses=row.statuses,
        summaries={s: Summary(score_alone(found.scores)) for s, found in row.summaries.items()},
        overall=score_alone(row.overall),
        known_marks=[mark for mark in row.marks if mark != PREDICTABLE_ORDER],  # tells of labels
        known_above_chance=bool(row.overall) and row.is_above_chance,
    )


def _public_result(result: Result, track: Track) -> Result:
    """The seed and every hash of the data go: each lets a reader confirm a guess at the labels."""
    made = result.provenance
    provenance = Provenance(
        key="",
        seed=0,
        sandbox=made.sandbox,
        limits=made.limits,
        track_sha256="",
        data_sha256="",
        data_files={},
        # What else ran is up to the submission, which can choose by what it sees in a test.
        packages={name: made.packages[name] for name in _ALWAYS_RUN if name in made.packages},
        code={part: digest for part, digest in made.code.items() if not part.startswith("blocks/")},
        date=made.date,
    )
    return Result(
        track=result.track,
        subject=result.subject,
        submission=result.submission,
        task=result.task,
        provenance=provenance,
        verdict=_public_verdict(result, track),
        command="",
        others=result.others,
    )


def _public_verdict(result: Result, track: Track) -> Verdict:
    verdict, sandbox = result.verdict, result.provenance.sandbox
    # In folds, a training run is another one's test run. Without the sandbox, a fit
    # can read the test files, or what it wrote down in an earlier subject's test.
    saw_training_data_alone = (
        track.scheme.keeps_test_apart and sandbox != NOT_SANDBOXED and not verdict.during_test
    )
    if sandbox == NEVER_PLAYED or saw_training_data_alone:
        return verdict.model_copy(update={"trace": None})
    return Verdict(status=verdict.status, reason=WITHHELD)


def _public_reason(out_of_date: str) -> str:
    """Where a record's answers contradict it, the reason quotes its scores."""
    if "its answers give" in out_of_date:
        return "its stored scores are not what its answers give"
    return out_of_date


def _public_card(card: DataCard) -> DataCard:
    """Entrants are told the channels anyway. The counts of classes are labels."""
    return DataCard(
        sfreq=card.sfreq,
        channels=card.channels,
        eog=card.eog,
        channels_left_out=dict.fromkeys(card.channels_left_out, "not decoded"),
        trials={},
        trials_left_out={},
    )
