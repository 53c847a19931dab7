"""Holding a board against its records, and the records against their own answers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bci_bench.board.numbers import NUMBERS_FILE, read_numbers
from bci_bench.board.ranking import make_board
from bci_bench.errors import InputError
from bci_bench.referee.progress import Listener
from bci_bench.report.site.hidden import shareable
from bci_bench.results.describing import describe_submission
from bci_bench.results.model import Result
from bci_bench.results.rescoring import contradictions
from bci_bench.results.standing import State
from bci_bench.sandbox.limits import NOT_SANDBOXED
from bci_bench.ways.table import kept_arrays
from bci_bench.workspace.board_file import stored_numbers
from bci_bench.workspace.comparing import earlier_differences, file_differences, number_differences
from bci_bench.workspace.judging import LineupJudge
from bci_bench.workspace.lineup import Lineup
from bci_bench.workspace.naming import changed_rows
from bci_bench.workspace.reporting import Gathered
from bci_bench.workspace.rows import StoredRow

REPLAY_TOLERANCE = 1e-6
_OF_THE_MACHINE = {NOT_SANDBOXED, State.OTHER_VERSIONS.value}


def differences(lineup: Lineup, replay: bool, listener: Listener) -> Iterator[str]:
    """Every way in which the folder's board is not what its answers and the data give."""
    for subject in lineup.subjects:
        listener(f"reading subject {subject}", None)
        lineup.prepare(subject, lineup.offline)
    _score_afresh(lineup, listener)
    gathered = Gathered(lineup)
    for subject, problem in gathered.broken.items():
        yield f"subject {subject} cannot be checked: {problem}"
    out_of_date = [row for row in gathered.rows if row.state == State.OUT_OF_DATE]
    for row in out_of_date:
        yield f"{row.name} is out of date: {row.reason(row.state)}"
    for row in gathered.rows:
        yield from _misquotations(lineup, row)
    if not out_of_date:  # or else every rank below theirs would differ too
        listener("making the board again", None)
        yield from _board_differences(gathered)
    if replay:
        with LineupJudge() as judge:
            for row in gathered.rows:
                yield from _replay(judge, lineup, row, listener)


def view_differences(folder: Path) -> Iterator[str]:
    """All that can be checked of a board without its records: its files against its numbers."""
    try:
        numbers = read_numbers(folder)
    except InputError as error:
        yield str(error)
    else:
        yield from file_differences(folder, numbers.board) if numbers else ()


def _board_differences(gathered: Gathered) -> Iterator[str]:
    folder = gathered.lineup.folder
    try:
        numbers = stored_numbers(folder)
    except InputError as error:
        yield str(error)
        return
    whole = make_board(gathered.board())
    if not numbers:
        yield from earlier_differences(folder, shareable(whole))
        return
    for name in changed_rows(numbers.records, gathered.records):
        yield f"{NUMBERS_FILE} was not made from the records of {name} that are here"
    found = list(number_differences(numbers.board, shareable(whole)))
    yield from found
    yield from file_differences(folder, numbers.board, None if found else whole)


def _misquotations(lineup: Lineup, row: StoredRow) -> Iterator[str]:
    """A row's page shows the record's copy of the submission."""
    if not (row.variant and row.submission):
        return
    true = describe_submission(row.submission, lineup.track, row.variant.settings)
    for key in ("name", "source", "sources", "files", "authors", "reproduces"):
        if any(getattr(own.submission, key) != getattr(true, key) for own in row.results.values()):
            yield f"{row.name}: its records do not give the {key} that its file has"


def _score_afresh(lineup: Lineup, listener: Listener) -> None:
    """The cache of scores is no evidence, so it is filled again."""
    for row in Gathered(lineup).rows:
        listener(f"scoring {row.name}", None)
        for result in row.results.values():
            if result.arrays_path:
                lineup.rescoring(result).afresh()


def _replay(
    judge: LineupJudge, lineup: Lineup, row: StoredRow, listener: Listener
) -> Iterator[str]:
    if not (row.variant and row.submission):
        return
    for subject, stored in row.results.items():
        listener(f"playing {row.name}, subject {subject}", None)
        lineup.limits = stored.provenance.limits
        again = judge.play_variant(lineup, row.variant, row.submission, subject)
        place, verdict = f"{row.name}, subject {subject}", again.result.verdict
        if verdict.status != stored.verdict.status:
            before = stored.verdict.status
            yield f"{place}: it was {before}, and is {verdict.status}. {verdict.reason}".strip()
            continue
        for mark in sorted(_marks(stored) ^ _marks(again.result)):
            yield f'{place}, played again: the mark "{mark}" is not as stored'
        metrics = {split.name: split.metrics for split in again.result.splits}
        for difference in contradictions(stored, metrics, tolerance=REPLAY_TOLERANCE):
            yield f"{place}, played again: {difference}"
        for scored in again.outcome.scored:
            for name, answers in kept_arrays(scored.arrays).items():
                # A record lacks the proved times of a metric that is newer than it.
                is_stored = f"{scored.split.name}/{name}" in stored.stored_arrays()
                if is_stored and not _are_alike(stored, scored.split.name, name, answers):
                    which = f"{name} on {scored.split.name}"
                    yield f"{place}, played again: its {which} are not the stored ones"


def _marks(result: Result) -> set[str]:
    """A score that was filled in later is sampled, though a new audit proves it."""
    marks = set(result.backing) - _OF_THE_MACHINE - {"proved", "sampled"}
    return marks | ({"weak control"} if result.evidence.control_is_weak else set())


def _are_alike(stored: Result, split: str, name: str, answers: np.ndarray) -> bool:
    kept = stored.array(split, name)
    return kept.shape == answers.shape and np.allclose(
        kept, answers, rtol=REPLAY_TOLERANCE, atol=REPLAY_TOLERANCE, equal_nan=True
    )
