"""A track, its subjects and what is to run on them: where results lie, and which are current."""

from functools import cached_property, lru_cache
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, PrivateAttr

from bci_bench.board.inputs import SweepPoint
from bci_bench.contests.fingerprints import Fingerprints
from bci_bench.data.cache import Record, SubjectCache
from bci_bench.data.others import Company, Shape, choose_company, needs_others
from bci_bench.data.sources import open_source
from bci_bench.data.sources.base import DataSource
from bci_bench.errors import InputError
from bci_bench.files import hash_values, stamp
from bci_bench.results.model import Provenance, Result
from bci_bench.results.store import load_result
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.packages import packages_behind
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.schema import Track

WORK_FOLDER = ".work"


class Variant(BaseModel, frozen=True):
    """A submission with its settings. In a sweep, `point` names them."""

    name: str
    path: Path
    reference: str
    settings: str = ""
    point: str = ""
    label: str = ""

    @property
    def folder(self) -> str:
        """Of its results, from the track's folder."""
        return f"sweeps/{self.name}/stored/{self.point}" if self.point else f"stored/{self.name}"


class Contest(BaseModel):
    """A board to be made, or a sweep, whose `track` is then the development track.

    `output` is where its report goes, and `command_words` repeat it. A sweep has one of `points`
    for each variant, and a `note` on which data it uses.
    """

    purpose: Literal["board", "sweep"]
    track: Track
    subjects: list[str]
    n_subjects_available: int
    variants: list[Variant]
    registered: dict[str, Path]
    data_folder: Path
    results_folder: Path
    output: Path
    code: Fingerprints
    limits: Limits
    offline: bool
    insecure: bool
    data_option: list[str]
    command_words: list[str]
    points: list[SweepPoint] = Field(default_factory=list)
    note: str = ""
    _records: dict[str, Record | None] = PrivateAttr(default_factory=dict)

    @property
    def folder(self) -> Path:
        return self.results_folder / self.track.name

    @property
    def work(self) -> Path:
        return self.results_folder / WORK_FOLDER / ("sweeps" if self.purpose == "sweep" else "")

    @cached_property
    def source(self) -> DataSource:
        return open_source(self.track, self.data_folder, self.insecure)

    @cached_property
    def cache(self) -> SubjectCache:
        folder = self.work / "prepared" / self.track.name
        return SubjectCache(self.source, folder, self.code.prepare)

    def fetch_note(self, subject: str) -> Path:
        """The output of the rule `fetch`."""
        return self.work / "fetched" / self.track.name / f"{subject}.json"

    def record(self, subject: str) -> Record | None:
        """None unless it is prepared, or known to be broken. It is kept until `look_again`."""
        records = self._records  # another thread may look again meanwhile
        if subject not in records:
            records[subject] = self.cache.current(subject)
        return records[subject]

    def look_again(self) -> None:
        self._records = {}

    def usable(self, subject: str) -> Record | None:
        return record if (record := self.record(subject)) and not record.problem else None

    def broken(self) -> dict[str, str]:
        """Each broken subject's problem. All being broken is an error."""
        broken = {s: its.problem for s in self.subjects if (its := self.record(s)) and its.problem}
        if len(broken) == len(self.subjects):
            first = {problem: subject for subject, problem in reversed(broken.items())}
            lines = [f"  subject {s}: {problem}" for problem, s in list(first.items())[::-1][:3]]
            raise InputError("\n".join([f"No subject of {self.track.name} can be used.", *lines]))
        return broken

    def company(self, subject: str, with_eog: bool) -> Company:
        def shape_of(name: str) -> Shape | None:
            record = self.usable(name)
            return Shape.of(record.layout, with_eog) if record and record.layout else None

        return choose_company(self.track, subject, self.subjects, shape_of)

    def company_for(self, subject: str, submission: Submission | None) -> Company:
        if submission and needs_others(self.track, submission.other_subjects):
            return self.company(subject, submission.uses_eog)
        return Company((subject,))

    def submission_hash(self, submission: Submission, settings: str) -> str:
        refusal = submission.refusal(self.track.kind)
        return hash_values(
            submission.sha256, packages_behind(submission), settings, refusal and refusal.reason
        )

    def key(self, subject: str, submission: Submission | None, settings: str = "") -> str:
        """Covers all that decides a result. Answers made elsewhere have no submission."""
        company = self.company_for(subject, submission)
        records = map(self.record, (subject, *company.others))
        data = self.track.fingerprint, [its and (its.digest, its.files) for its in records]
        if submission is None:
            return hash_values(data, self.code.score)
        code = self.code.evaluate, self.submission_hash(submission, settings)
        return hash_values(data, company.tested, code)

    def provenance(
        self, subject: str, submission: Submission | None, settings: str, seed: int, sandbox: str
    ) -> Provenance:
        record = self.record(subject)
        assert record
        return Provenance(
            key=self.key(subject, submission, settings),
            seed=seed,
            sandbox=sandbox,
            limits=self.limits,
            track_sha256=self.track.fingerprint,
            data_sha256=record.digest,
            data_files=record.files,
            packages=packages_behind(submission),
        )

    def result_files(self) -> list[Path]:
        return [self.folder / v.folder / f"{s}.json" for v in self.variants for s in self.subjects]

    def stored(self, folder: str, subject: str) -> Result | None:
        """The result in one of the track's folders, current or not."""
        paths = [self.folder / folder / f"{subject}.{suffix}" for suffix in ("json", "npz")]
        stamps = tuple(stamp(path) for path in paths if path.is_file())
        return _load_once(self.folder / folder, subject, stamps)

    def is_done(self, variant: Variant, submission: Submission, subject: str) -> bool:
        """Whether running it again would only give its stored result."""
        result = self.stored(variant.folder, subject)
        if not (result and self.usable(subject)):
            return False
        if result.provenance.key != self.key(subject, submission, variant.settings):
            return False
        return not result.verdict.transient and _holds_under(result, self.limits)


@lru_cache(maxsize=4096)
def _load_once(folder: Path, subject: str, _stamps: object) -> Result | None:
    """Three rules ask after each result, and opening one hashes its arrays."""
    return load_result(folder, subject)


def _holds_under(result: Result, limits: Limits) -> bool:
    before, now = result.provenance.limits.model_dump(), limits.model_dump()
    if result.verdict.status in ("crashed", "timed_out", "invalid_output"):
        return before == now
    return all(now[limit] >= before[limit] for limit in now)
