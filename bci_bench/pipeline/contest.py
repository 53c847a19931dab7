"""A track, its subjects and its entries: where their results lie, and which are current."""

from functools import cached_property
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from bci_bench.data.sources import open_source
from bci_bench.data.sources.base import DataSource
from bci_bench.errors import InputError
from bci_bench.files import hash_values
from bci_bench.pipeline.cache import Record, SubjectCache
from bci_bench.pipeline.fingerprints import Fingerprints
from bci_bench.results.model import Provenance, Result
from bci_bench.results.store import load_result
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.packages import packages_behind
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.schema import Track

WORK_FOLDER = ".work"


class Variant(BaseModel, frozen=True):
    """A submission with its settings. Its results lie in the folder `name`."""

    name: str
    path: Path
    reference: str
    settings: str = ""
    typed: dict[str, str] = Field(default_factory=dict)


class Contest(BaseModel):
    """A board, or a sweep, whose `track` is then the development track.

    `output` is where its report goes and `stored` where its results lie. `command_words` repeat
    it, and `note` says which data a sweep uses.
    """

    purpose: Literal["board", "sweep"]
    track: Track
    subjects: list[str]
    n_subjects_available: int
    entries: list[Variant]
    registered: dict[str, Path]
    data_folder: Path
    results_folder: Path
    output: Path
    stored: Path
    code: Fingerprints
    limits: Limits
    insecure: bool
    data_option: list[str]
    command_words: list[str] = Field(default_factory=list)
    note: str = ""

    @cached_property
    def source(self) -> DataSource:
        return open_source(self.track, self.data_folder, self.insecure)

    @cached_property
    def cache(self) -> SubjectCache:
        part = "whole" if self.purpose == "board" else "development"
        folder = self.results_folder / WORK_FOLDER / "prepared" / self.track.name / part
        return SubjectCache(self.source, folder, self.code.prepare)

    def records(self) -> dict[str, Record]:
        """Of the subjects that are prepared, or known to be broken."""
        return {name: record for name in self.subjects if (record := self.cache.current(name))}

    def require_a_usable_subject(self, records: dict[str, Record]) -> None:
        broken = {subject: record.problem for subject, record in records.items() if record.problem}
        if len(broken) == len(self.subjects):
            first = {problem: subject for subject, problem in reversed(broken.items())}
            lines = [f"  subject {s}: {problem}" for problem, s in list(first.items())[::-1][:3]]
            raise InputError("\n".join([f"No subject of {self.track.name} can be used.", *lines]))

    def key(self, record: Record, submission: Submission | None, settings: str = "") -> str:
        """Covers all that decides a result. Answers made elsewhere have no submission."""
        data = self.track.fingerprint, record.digest, record.files
        if submission is None:
            return hash_values(data, self.code.score)
        code = self.code.evaluate, submission.sha256, packages_behind(submission)
        refusal = submission.refusal(self.track.kind)
        return hash_values(data, code, settings, refusal and refusal.reason)

    def provenance(
        self, record: Record, submission: Submission | None, settings: str, seed: int, sandbox: str
    ) -> Provenance:
        return Provenance(
            key=self.key(record, submission, settings),
            seed=seed,
            sandbox=sandbox,
            limits=self.limits,
            track_sha256=self.track.fingerprint,
            data_sha256=record.digest,
            data_files=record.files,
            packages=packages_behind(submission),
        )

    def is_done(self, entry: Variant, submission: Submission, subject: str, record: Record) -> bool:
        """Whether running the entry again would only give its stored result."""
        result = load_result(self.stored / entry.name, subject)
        if not result or result.provenance.key != self.key(record, submission, entry.settings):
            return False
        return not result.verdict.transient and _holds_under(result, self.limits)


def _holds_under(result: Result, limits: Limits) -> bool:
    before, now = result.provenance.limits.model_dump(), limits.model_dump()
    if result.verdict.status in ("crashed", "timed_out", "invalid_output"):
        return before == now
    return all(now[limit] >= before[limit] for limit in now)
