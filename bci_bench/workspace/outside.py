"""Scoring answers that were made elsewhere. Nothing vouches for them, so they are never ranked."""

from dataclasses import replace
from pathlib import Path

from bci_bench.board.rows import NOT_AUDITED, make_rows
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request
from bci_bench.files import hash_file
from bci_bench.referee.audit import Outcome
from bci_bench.referee.verdict import Verdict
from bci_bench.results.answers import AnswersFile, id_prefix, only_split
from bci_bench.results.describing import provenance_of, split_scores
from bci_bench.results.model import Result, SubmissionInfo
from bci_bench.results.standing import NEVER_PLAYED
from bci_bench.results.store import save_result
from bci_bench.ways.table import score_answers
from bci_bench.ways.way import Scored
from bci_bench.workspace.board_file import read_board_file, require_own_folder
from bci_bench.workspace.lineup import OUTSIDE_FOLDER, Lineup
from bci_bench.workspace.records import as_record, portable
from bci_bench.workspace.reporting import Gathered
from bci_bench.workspace.resolving import board_lineup


def score_file(
    lineup: Lineup, path: Path, answers: AnswersFile, offline: bool
) -> dict[str, dict[str, float]]:
    """Store and return the metrics of each subject of the lineup, and of "all"."""
    require_own_folder(lineup)
    name = path.stem.lstrip(".") or "answers"
    info = SubmissionInfo(
        name=name,
        summary=f"Answers from {path.name}",
        source="",
        path=portable(lineup, str(path)),
        reference=portable(lineup, str(path)),
        sha256=hash_file(path),
    )
    scored = [_score(lineup, info, answers, subject, offline) for subject in lineup.subjects]
    folder = lineup.folder / OUTSIDE_FOLDER / name
    for result, split in scored:
        save_result(folder, result, [split])
    for earlier in folder.iterdir():  # a file of the same name may have had more subjects
        if earlier.stem not in lineup.subjects:
            earlier.unlink()
    board = replace(Gathered(lineup).board(), results={})
    [row] = [row for row in make_rows(board) if row.name == name]
    return {subject: result.headline for subject, result in row.results.items()} | {
        "all": row.headline
    }


def republish(request: Request, lineup: Lineup) -> None:
    """Put the row on the board, whose subjects stay as they were."""
    available = lineup.source.subjects()
    board = read_board_file(lineup.folder)
    before = [subject for subject in board.subjects if subject in available] if board else []
    request = request.model_copy(update={"subjects": ",".join(before or lineup.subjects)})
    Gathered(board_lineup(request, lineup.track, [])).publish(workers=1)


def _score(
    lineup: Lineup, info: SubmissionInfo, answers: AnswersFile, name: str, offline: bool
) -> tuple[Result, Scored]:
    if problem := lineup.prepare(name, offline).problem:
        raise InputError(f"Subject {name}: {problem}")
    track, subject = lineup.track, lineup.load(name).without_eog()
    split = only_split(track, subject)
    given = [answers.of_run(id_prefix(subject, run), run.n_samples) for run in split.test]
    scored = Scored(split, *score_answers(track, subject.sfreq, split, given).summary())
    result = Result(
        track=track.name,
        subject=name,
        submission=info,
        task=subject.task(track),
        provenance=provenance_of(track, Outcome(), 0, NEVER_PLAYED, lineup.limits),
        verdict=Verdict(),
        command="",
        backing=[NOT_AUDITED],
        splits=split_scores([scored]),
        data_notes=list(subject.notes),
    )
    repeat = replace(lineup.repeat, verb="score", argument=info.reference, limits=None)
    return as_record(lineup, result, None, repeat), scored
