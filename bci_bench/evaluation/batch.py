"""Several submissions on several subjects, in this process or in a few others."""

import atexit
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from unittest import mock

from joblib import Parallel, delayed

from bci_bench.board.inputs import TrackResults
from bci_bench.data.others import group_of
from bci_bench.data.recording import Subject
from bci_bench.errors import InputError
from bci_bench.evaluation.evaluating import evaluate_subject
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.subjects import OtherSubjects, Subjects
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import Evaluator, derived_seed
from bci_bench.results.model import Result
from bci_bench.sandbox.launcher import ForkServers
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import Submission

# glibc then keeps one run's arrays for the next, instead of asking the system again.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**29)}


@dataclass(frozen=True)
class _Job:
    """One process reads these subjects, and plays these rows' submissions on them."""

    subjects: tuple[str, ...]
    rows: list[str]


@dataclass
class _Done:
    """A job's results with their rows' names, and the problem of each broken subject."""

    results: list[tuple[str, Result]] = field(default_factory=list)
    broken: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Batch:
    """`submissions` are by the name of their row. `others` lists whom they may learn from."""

    submissions: dict[str, Submission]
    subjects: Subjects
    others: str
    procedure: Procedure
    limits: Limits

    def run(self, cores: int) -> TrackResults:
        if cores < 1:
            raise InputError(f"cores={cores} can do no work. Give 1 or more.")
        names, source = self.subjects.names, self.subjects.source
        results: dict[str, dict[str, Result]] = {name: {} for name in self.submissions}
        broken: dict[str, str] = {}
        for done in self._job_by_job(cores):
            broken |= done.broken
            for name, result in done.results:
                results[name][result.subject] = result
        if len(broken) == len(names):
            raise InputError(broken[names[0]])
        return TrackResults(
            track=source.track,
            subjects=tuple(names),
            n_subjects_available=max(len(source.subjects()), source.n_subjects_published),
            results=results,
            simulated=source.simulated,
            command="",
            broken=broken,
        )

    def _jobs(self, cores: int) -> list[_Job]:
        """Subjects that are held out together share a fit, so one job takes them all.

        Where the last groups would leave cores idle, their submissions are shared out.
        """
        track, names, rows = self.subjects.track, self.subjects.names, list(self.submissions)
        groups = list(dict.fromkeys(group_of(track, name, names) for name in names))
        n_last = len(groups) % cores
        jobs = [_Job(group, rows) for group in groups[: len(groups) - n_last]]
        for group in groups[len(jobs) :]:
            n_shares = min(cores // n_last, len(rows))
            jobs += [_Job(group, rows[share::n_shares]) for share in range(n_shares)]
        return jobs

    def _job_by_job(self, cores: int) -> Iterator[_Done]:
        jobs = self._jobs(cores)
        with ProgressLine(total=len(jobs)) as progress:
            if (n_workers := min(cores, len(jobs))) == 1:
                finished = (self._evaluate(job, progress) for job in jobs)
            else:
                progress(f"evaluating on {n_workers} cores")
                workers = Parallel(n_workers, return_as="generator", batch_size=1)
                with mock.patch.dict(os.environ, {**_KEEP_FREED_MEMORY, **os.environ}):
                    finished = workers(delayed(self._evaluate)(job, None) for job in jobs)
            for number, done in enumerate(finished, 1):
                progress.count(number, len(jobs))
                yield done

    def _evaluate(self, job: _Job, progress: ProgressLine | None) -> _Done:
        done, track = _Done(), self.subjects.track
        loaded: list[Subject] = []
        for name in job.subjects:
            if progress:
                progress.title = f"subject {name}"
                progress("reading")
            try:
                loaded.append(self.subjects.load_checked(name))
            except InputError as error:
                done.broken[name] = str(error)
        for name in job.rows:
            submission = self.submissions[name]
            others = OtherSubjects(self.subjects, submission, self.others)
            seed = derived_seed(track.fingerprint, submission)
            with Evaluator(submission, track, self.limits, others.hidden, _servers()) as evaluator:
                for subject in loaded:
                    if progress:
                        progress.title = f"{name}, subject {subject.name}"
                    evaluation = evaluate_subject(
                        evaluator, subject, others.of(subject), self.procedure, seed, "", progress
                    )
                    done.results.append((name, _without_signal(evaluation.result)))
        return done


def _without_signal(result: Result) -> Result:
    """Arrays that are yet to be worked out hold on to the subject's recordings."""
    return result.model_copy(update={"derive_arrays": partial(dict, result.derive_arrays())})


@cache
def _servers() -> ForkServers:
    """They start when a file is first played, and spare later calls the imports."""
    servers = ForkServers()
    atexit.register(servers.close)
    return servers
