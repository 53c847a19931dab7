"""The jobs of one run. Content hashes decide which are due; receipts tell Snakemake so."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from bci_bench.data.sources.base import MissingFiles
from bci_bench.files import hash_values, remove_partial_files, write_file
from bci_bench.pipeline.contest import WORK_FOLDER, Contest
from bci_bench.pipeline.reporting import Gathered, require_own_folder
from bci_bench.pipeline.request import Request
from bci_bench.sandbox.submission import read_submission
from bci_bench.tracks.moabb_source import MoabbSource

PLAN_FILE = "plan.json"
MOST_SUBJECTS_A_JOB = 20

Rule = Literal["fetch", "prepare", "evaluate", "report"]


class Job(BaseModel):
    """`name` is safe in a path and a shell. `needs` are receipts. A job is `due`, or done."""

    rule: Rule
    name: str
    contest: int
    due: bool
    subjects: list[str] = Field(default_factory=list)
    entry: int = 0
    needs: list[str] = Field(default_factory=list)

    @property
    def receipt(self) -> str:
        """From the work folder, as the rules name it."""
        return f"done/{self.rule}/{self.name}"

    @property
    def log(self) -> str:
        return f"logs/{self.rule}/{self.name}.log"


class Plan(BaseModel):
    work: Path
    contests: list[Contest]
    jobs: list[Job]
    offline: bool
    force: tuple[str, ...]

    @property
    def due(self) -> list[Job]:
        return [job for job in self.jobs if job.due]

    def job(self, rule: str, name: str) -> Job:
        return next(job for job in self.jobs if (job.rule, job.name) == (rule, name))

    def write(self) -> None:
        """Leave a receipt for each job that is done and none for the others."""
        for folder in (self.work, *(contest.output for contest in self.contests)):
            remove_partial_files(folder)
        for job in self.jobs:
            if job.due:
                for stale in (job.receipt, job.log):
                    (self.work / stale).unlink(missing_ok=True)
            else:
                write_file(self.work / job.receipt, "")
        write_file(self.work / PLAN_FILE, self.model_dump_json())


def read_plan(work: Path) -> Plan:
    return Plan.model_validate_json((work / PLAN_FILE).read_bytes())


def make_plan(request: Request, contests: list[Contest], cores: int) -> Plan:
    """Hold the results folder's lock."""
    jobs = [
        job
        for number, contest in enumerate(contests)
        for job in _Planner(request, contest, number, cores).jobs()
    ]
    work = request.results_folder / WORK_FOLDER
    return Plan(
        work=work, contests=contests, jobs=jobs, offline=request.offline, force=request.force
    )


class _Planner:
    def __init__(self, request: Request, contest: Contest, number: int, cores: int) -> None:
        self.request, self.contest, self.number, self.cores = request, contest, number, cores
        self.name = _safe(contest.track.name) + ("-sweep" if contest.purpose == "sweep" else "")
        require_own_folder(contest)
        for subject in contest.subjects:
            contest.cache.forget_failure(subject)
        self.records = {} if "prepare" in request.force else contest.records()
        contest.require_a_usable_subject(self.records)

    def jobs(self) -> list[Job]:
        unprepared = [name for name in self.contest.subjects if name not in self.records]
        unfetched = self._unfetched(unprepared)
        fetch = self._job("fetch", self.name, unfetched, [])
        prepare = [
            self._job("prepare", f"{self.name}.batch{number}", batch, [fetch])
            for number, batch in self._batches(unprepared, self.cores)
        ]
        evaluate = list(self._evaluations(prepare))
        report = self._job("report", self.name, [], prepare + evaluate)
        report.due = (
            any(job.due for job in prepare + evaluate)
            or "report" in self.request.force
            or not (self.contest.results_folder / WORK_FOLDER / "boards" / self.name).is_dir()
            or not Gathered(self.contest).is_published()
        )
        return [fetch, *prepare, *evaluate, report]

    def _unfetched(self, subjects: list[str]) -> list[str]:
        if not isinstance(self.contest.track.data, MoabbSource):
            return []
        listed = {subject: self.contest.source.files(subject) for subject in subjects}
        missing = {s: [p for p in paths or [] if not p.is_file()] for s, paths in listed.items()}
        if self.request.offline and any(missing.values()):
            raise MissingFiles([path for paths in missing.values() for path in paths])
        return [subject for subject in subjects if listed[subject] is None or missing[subject]]

    def _evaluations(self, prepare: list[Job]) -> Iterator[Job]:
        waiting = [self._waiting(number) for number in range(len(self.contest.entries))]
        # Starting a job costs seconds of imports, so entries share the cores before subjects do.
        n_batches = math.ceil(self.cores / max(1, sum(map(bool, waiting))))
        for number, (entry, subjects) in enumerate(zip(self.contest.entries, waiting, strict=True)):
            for part, batch in self._batches(subjects, n_batches):
                needs = [job for job in prepare if not job.due or set(job.subjects) & set(batch)]
                job = self._job(
                    "evaluate", f"{self.name}.{_safe(entry.name)}.batch{part}", batch, needs
                )
                job.entry = number
                yield job

    def _waiting(self, number: int) -> list[str]:
        entry = self.contest.entries[number]
        submission, forced = read_submission(entry.path), "evaluate" in self.request.force
        return [
            subject
            for subject in self.contest.subjects
            if not (record := self.records.get(subject))
            or (
                not record.problem
                and (forced or not self.contest.is_done(entry, submission, subject, record))
            )
        ]

    def _batches(self, subjects: list[str], wanted: int) -> Iterator[tuple[int, list[str]]]:
        """At least one, though it be empty, so that the workflow always has its whole shape."""
        size = 1 if self.request.cluster else MOST_SUBJECTS_A_JOB
        count = max(1, min(len(subjects), wanted * math.ceil(len(subjects) / size / wanted)))
        edges = [math.ceil(len(subjects) * part / count) for part in range(count + 1)]
        return enumerate((subjects[start:stop] for start, stop in pairwise(edges)), start=1)

    def _job(self, rule: Rule, name: str, subjects: list[str], needs: Sequence[Job]) -> Job:
        return Job(
            rule=rule,
            name=name,
            contest=self.number,
            due=bool(subjects),
            subjects=subjects,
            needs=[job.receipt for job in needs],
        )


def _safe(name: str) -> str:
    safe = re.sub(r"[^A-Za-z0-9_-]|^-", "_", name)[:60]
    return safe if safe == name else f"{safe}-{hash_values(name)[:6]}"
