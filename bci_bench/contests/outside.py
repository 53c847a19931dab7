"""Scoring answers that were made elsewhere. Nothing vouches for them, so they are never ranked."""

from dataclasses import replace
from pathlib import Path

from bci_bench.board.rows import NOT_AUDITED, make_rows
from bci_bench.contests.contest import Contest
from bci_bench.contests.reporting import (
    OUTSIDE_FOLDER,
    Gathered,
    require_own_folder,
    subjects_last_published,
)
from bci_bench.contests.resolving import board_contest
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request, command_line
from bci_bench.files import hash_file
from bci_bench.referee.audit import Scored
from bci_bench.referee.scoresheet import score_answers
from bci_bench.referee.verdict import Verdict
from bci_bench.results.answers import AnswersFile, id_prefix, only_split
from bci_bench.results.describing import split_arrays, split_scores
from bci_bench.results.model import Result, SubmissionInfo
from bci_bench.results.store import save_result


def score_file(
    contest: Contest, path: Path, answers: AnswersFile, offline: bool
) -> dict[str, dict[str, float]]:
    """Store and return the metrics of each subject of the contest, and of "all"."""
    require_own_folder(contest)
    name = path.stem.lstrip(".") or "answers"
    info = SubmissionInfo(
        name=name,
        summary=f"Answers from {path.name}",
        source="",
        path=str(path.absolute()),
        reference=str(path),
        sha256=hash_file(path),
    )
    scored = [_score(contest, info, answers, subject, offline) for subject in contest.subjects]
    folder = contest.folder / OUTSIDE_FOLDER / name
    for result, split in scored:
        save_result(folder, result, split_arrays([split]))
    for earlier in folder.iterdir():  # a file of the same name may have had more subjects
        if earlier.stem not in contest.subjects:
            earlier.unlink()
    board = replace(Gathered(contest).board(), results={})
    [row] = [row for row in make_rows(board) if row.name == name]
    return {subject: its.headline for subject, its in row.results.items()} | {"all": row.headline}


def republish(request: Request, contest: Contest) -> None:
    """Put the row on the board, whose subjects stay as they were."""
    available = contest.source.subjects()
    before = [subject for subject in subjects_last_published(contest) if subject in available]
    request = request.model_copy(update={"subjects": ",".join(before or contest.subjects)})
    Gathered(board_contest(request, contest.track, [])).publish(workers=1)


def _score(
    contest: Contest, info: SubmissionInfo, answers: AnswersFile, name: str, offline: bool
) -> tuple[Result, Scored]:
    track, cache = contest.track, contest.cache
    problem = "" if cache.is_ready(name) else cache.fetch(name, offline)
    if (record := cache.prepare(name, download_problem=problem)).problem:
        raise InputError(f"Subject {name}: {record.problem}")
    subject = cache.load(name, record).without_eog()
    split = only_split(track, subject)
    given = [answers.of_run(id_prefix(subject, run), run.n_samples) for run in split.test]
    scored = Scored(split, *score_answers(track, subject.sfreq, split.test, given).summary())
    result = Result(
        track=track.name,
        subject=name,
        submission=info,
        task=subject.task(track),
        provenance=contest.provenance(name, None, settings="", seed=0, sandbox="not run"),
        verdict=Verdict(),
        command=command_line("score", info.reference, "--track", *contest.command_words),
        backing=[NOT_AUDITED],
        splits=split_scores([scored]),
        data_notes=list(subject.notes),
    )
    return result, scored
