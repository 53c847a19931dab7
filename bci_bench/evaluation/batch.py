"""Submissions on the subjects of one track or several, in this process or in a few others."""

import logging
import os
import pickle
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from unittest import mock

from joblib import Parallel, delayed

from bci_bench.board.inputs import TrackResults
from bci_bench.data.others import group_of
from bci_bench.data.recording import Subject
from bci_bench.errors import InputError
from bci_bench.evaluation.evaluating import Assignment, Judge
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.subjects import Subjects
from bci_bench.referee.audit import Procedure
from bci_bench.results.model import Result
from bci_bench.sandbox.environment import KEEP_FREED_MEMORY
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.own_modules import forget_own_modules, pickled_with_own_code
from bci_bench.sandbox.shared_state import SharedState
from bci_bench.sandbox.submission import Submission

_log = logging.getLogger(__name__)
# Calls share the process's random generators, its warning filters and its fork servers.
ONE_CALL_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Batch:
    """What to play on one track. `submissions` are by the name of their row."""

    submissions: dict[str, Submission]
    subjects: Subjects
    procedure: Procedure
    limits: Limits


@dataclass(frozen=True)
class _Job:
    """One process reads these subjects of a batch, and plays these rows' submissions on them."""

    batch: int
    subjects: tuple[str, ...]
    rows: list[str]


@dataclass(frozen=True)
class _Caller:
    """A worker serves one call after another, and these may have changed since it started."""

    process: int
    folder: Path
    import_path: list[str]


@dataclass
class _Done:
    """A job's results with their rows' names, and the problem of each broken subject."""

    batch: int
    results: list[tuple[str, Result]] = field(default_factory=list)
    broken: dict[str, str] = field(default_factory=dict)


def run_batches(batches: Sequence[Batch], cores: int) -> list[TrackResults]:
    """They share the cores, and one count of the progress."""
    if cores < 1:
        raise InputError(f"cores={cores} can do no work. Give 1 or more.")
    with ONE_CALL_AT_A_TIME:
        finished = list(_job_by_job(batches, cores))
    gathered = [
        _gathered(batch, [done for done in finished if done.batch == number])
        for number, batch in enumerate(batches)
    ]
    # One track whose data is broken must not cost the others their results.
    if all(len(results.broken) == len(results.subjects) for results in gathered):
        raise InputError(gathered[0].broken[gathered[0].subjects[0]])
    return gathered


def _gathered(batch: Batch, finished: list[_Done]) -> TrackResults:
    names, source = batch.subjects.names, batch.subjects.source
    results: dict[str, dict[str, Result]] = {name: {} for name in batch.submissions}
    broken: dict[str, str] = {}
    for done in finished:
        broken |= done.broken
        for name, result in done.results:
            results[name][result.subject] = result
    return TrackResults(
        track=source.track,
        subjects=tuple(names),
        n_subjects_available=max(len(source.subjects()), source.n_subjects_published),
        results=results,
        simulated=source.simulated,
        command="",
        broken=broken,
    )


def _jobs(batches: Sequence[Batch], cores: int) -> list[_Job]:
    """Subjects that are held out together share a fit, so one job takes them all.

    Where the last groups would leave cores idle, their submissions are shared out.
    """
    whole = []
    for number, batch in enumerate(batches):
        track, names = batch.subjects.track, batch.subjects.names
        groups = dict.fromkeys(group_of(track, name, names) for name in names)
        whole += [_Job(number, group, list(batch.submissions)) for group in groups]
    n_last = len(whole) % cores
    jobs = whole[: len(whole) - n_last]
    for job in whole[len(jobs) :]:
        n_shares = min(cores // n_last, len(job.rows))
        jobs += [_Job(job.batch, job.subjects, job.rows[at::n_shares]) for at in range(n_shares)]
    return jobs


def _job_by_job(batches: Sequence[Batch], cores: int) -> Iterator[_Done]:
    jobs = _jobs(batches, cores)
    n_workers = min(cores, len(jobs))
    packed = _packed(batches) if n_workers > 1 else None
    with ProgressLine(total=len(jobs)) as progress:
        if packed:
            progress(f"evaluating on {n_workers} cores")
            caller = _Caller(os.getpid(), Path.cwd(), list(sys.path))
            workers = Parallel(n_workers, backend="loky", return_as="generator", batch_size=1)
            with mock.patch.dict(os.environ, {**KEEP_FREED_MEMORY, **os.environ}):
                finished = workers(delayed(_do_in_worker)(packed, job, caller) for job in jobs)
        else:
            finished = (_do(batches[job.batch], job, progress) for job in jobs)
        for number, done in enumerate(finished, 1):
            progress.count(number, len(jobs))
            yield done


def _packed(batches: Sequence[Batch]) -> bytes | None:
    """With each function as it would be played here: today's code, and no trace of earlier fits."""
    functions = [s.build for batch in batches for s in batch.submissions.values() if s.build]
    state = SharedState(*functions)
    with state.watched(), state.set_aside():
        try:
            return pickled_with_own_code(batches)
        except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
            _log.warning("Using one core, as a function cannot be sent to a worker: %s", error)
            return None


def _do_in_worker(packed: bytes, job: _Job, caller: _Caller) -> _Done:
    if os.getpid() != caller.process:  # joblib stays in a process that may have no children
        sys.path[:] = caller.import_path
        os.chdir(caller.folder)
        forget_own_modules()
    return _do(pickle.loads(packed)[job.batch], job, None)


def _do(batch: Batch, job: _Job, progress: ProgressLine | None) -> _Done:
    def titled(row: str, subject: str) -> nullcontext[ProgressLine | None]:
        if progress:
            progress.title = f"{row}, subject {subject}" if row else f"subject {subject}"
            progress("starting" if row else "reading")
        return nullcontext(progress)

    done = _Done(job.batch)
    loaded: list[Subject] = []
    for name in job.subjects:
        titled("", name)
        try:
            loaded.append(batch.subjects.load(name))
        except InputError as error:
            done.broken[name] = str(error)
    for row in job.rows:
        work = Assignment(batch.submissions[row], batch.subjects, batch.procedure, batch.limits)
        with Judge() as judge:
            played = judge.play(work, loaded, partial(titled, row))
            done.results += [(row, _without_signal(evaluation.result)) for evaluation in played]
    return done


def _without_signal(result: Result) -> Result:
    """Arrays that are yet to be worked out hold on to the subject's recordings."""
    return result.model_copy(update={"derive_arrays": partial(dict, result.derive_arrays())})
