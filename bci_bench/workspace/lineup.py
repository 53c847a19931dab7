"""A track, its subjects and what is to run on them: where results lie, and which are current."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, PrivateAttr

from bci_bench.board.inputs import SweepPoint
from bci_bench.data.cache import Prepared, SubjectCache
from bci_bench.data.others import Shape, choose_others, group_of, needs_others
from bci_bench.data.recording import Subject
from bci_bench.data.sources import open_source
from bci_bench.data.sources.base import DataSource
from bci_bench.errors import InputError
from bci_bench.evaluation.repeating import Repeat
from bci_bench.files import hash_values, stamp, write_file
from bci_bench.report.site.ignoring import GITIGNORE, ignore_file, private_paths
from bci_bench.results.describing import declared_marks, rules_of
from bci_bench.results.model import Result
from bci_bench.results.rescoring import Rescoring, filled_in
from bci_bench.results.standing import DataNow, Now, Standing, State, SubmissionNow, standing
from bci_bench.results.store import STORED, WORK_FOLDER, is_damaged, load_result, rescoring_of
from bci_bench.sandbox.launcher import sandbox_here
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import Submission, read_submission
from bci_bench.tracks.schema import Track
from bci_bench.workspace.fingerprints import Fingerprints

OUTSIDE_FOLDER = f"{STORED}/.outside"


def make_work_folder(results: Path) -> None:
    """It holds signals and test labels, so git passes it over whatever the project's rules."""
    write_file(results / WORK_FOLDER / GITIGNORE, "*\n")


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
        return f"sweeps/{self.name}/stored/{self.point}" if self.point else f"{STORED}/{self.name}"


@dataclass(frozen=True)
class Due:
    """An evaluation that a run would make. `seconds` is how long it took before."""

    variant: Variant
    subject: str
    reason: str
    seconds: float | None


class Lineup(BaseModel):
    """A board to be made, or a sweep, whose `track` is then the development track.

    `output` is where its report goes, and `repeat` makes it again. A sweep has one of `points`
    for each variant, and a `note` on which data it uses. Records name files from `project`.
    """

    purpose: Literal["board", "sweep"]
    track: Track
    subjects: list[str]
    n_subjects_available: int
    variants: list[Variant]
    registered: dict[str, Path]
    project: Path
    data_folder: Path
    results_folder: Path
    output: Path
    code: Fingerprints
    limits: Limits
    offline: bool
    insecure: bool
    repeat: Repeat
    points: list[SweepPoint] = Field(default_factory=list)
    note: str = ""
    _prepared: dict[str, Prepared | None] = PrivateAttr(default_factory=dict)
    _sources: dict[str, str] = PrivateAttr(default_factory=dict)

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

    def keep_out_of_git(self) -> None:
        """To be called before anything is written that could give test data away."""
        make_work_folder(self.results_folder)
        if private := private_paths(self.track):
            ignore_file(self.folder / GITIGNORE, private, keeping=True)

    def fetch_note(self, subject: str) -> Path:
        """The output of the rule `fetch`."""
        return self.work / "fetched" / self.track.name / f"{subject}.json"

    def prepared(self, subject: str) -> Prepared | None:
        """None unless it is prepared, or known to be broken. It is kept until `look_again`."""
        known = self._prepared  # another thread may look again meanwhile
        if subject not in known:
            known[subject] = self.cache.current(subject)
        return known[subject]

    def look_again(self) -> None:
        self._prepared, self._sources = {}, {}

    def usable(self, subject: str) -> Prepared | None:
        prepared = self.prepared(subject)
        return prepared if prepared and not prepared.problem else None

    def broken(self) -> dict[str, str]:
        """Each broken subject's problem. All being broken is an error."""
        looked_at = {subject: self.prepared(subject) for subject in self.subjects}
        broken = {
            name: found.problem for name, found in looked_at.items() if found and found.problem
        }
        if len(broken) == len(self.subjects):
            first = {problem: subject for subject, problem in reversed(broken.items())}
            lines = [f"  subject {s}: {problem}" for problem, s in list(first.items())[::-1][:3]]
            raise InputError("\n".join([f"No subject of {self.track.name} can be used.", *lines]))
        return broken

    def prepare(self, subject: str, offline: bool) -> Prepared:
        """Outside the workflow: fetch and read the subject, unless that is done."""
        make_work_folder(self.results_folder)
        problem = "" if self.cache.is_ready(subject) else self.cache.fetch(subject, offline)
        self._prepared[subject] = prepared = self.cache.prepare(subject, download_problem=problem)
        return prepared

    def load(self, subject: str) -> Subject:
        if not (prepared := self.usable(subject)):
            raise InputError(f"The data of subject {subject} changed during the run. Run it again.")
        return self.cache.load(subject, prepared)

    def others(self, subject: str, with_eog: bool) -> tuple[str, ...]:
        """Whom a decoder that learns from other subjects is given."""

        def shape_of(name: str) -> Shape | None:
            prepared = self.usable(name)
            return Shape.of(prepared.layout, with_eog) if prepared and prepared.layout else None

        return choose_others(self.track, subject, self.subjects, shape_of)

    def needs_others(self, submission: Submission | None) -> bool:
        return submission is not None and needs_others(self.track, submission.other_subjects)

    def data_now(self, subject: str, submission: Submission | None) -> DataNow:
        """The hashes of all the data that the submission would get for this subject."""
        concerned = self.subjects if self.needs_others(submission) else [subject]
        sources = hash_values([(name, self._source_hash(name)) for name in concerned])
        if not ((own := self.usable(subject)) and all(map(self.prepared, concerned))):
            return DataNow(sources)
        if not (submission and self.needs_others(submission)):
            return DataNow(sources, own.digest)
        others = {name: self.usable(name) for name in self.others(subject, submission.uses_eog)}
        digests = [(name, prepared and prepared.digest) for name, prepared in others.items()]
        tested = group_of(self.track, subject, self.subjects)
        return DataNow(sources, own.digest, hash_values(tested, digests))

    def _source_hash(self, subject: str) -> str:
        known = self._sources
        if subject not in known:
            known[subject] = self.cache.source_hash(subject)
        return known[subject]

    def stored(self, folder: str, subject: str) -> Result | None:
        """The result in one of the track's folders, whether or not it stands."""
        paths = [self.folder / folder / f"{subject}.{suffix}" for suffix in ("json", "npz")]
        stamps = tuple(stamp(path) for path in paths if path.is_file())
        return _load_once(self.folder / folder, subject, stamps)

    def standing(
        self, folder: str, subject: str, submission: Submission | None, settings: str = ""
    ) -> Standing:
        """Of the record in that folder. `submission` is None if its file is not in the project."""
        if not (result := self.stored(folder, subject)):
            if is_damaged(self.folder / folder, subject):
                reason = "its record is damaged, or its answers are not the ones that it names"
                return Standing(State.OUT_OF_DATE, reason, reason)
            return Standing(State.NOT_RUN, due="no result yet")
        submitted = None
        if folder.startswith(OUTSIDE_FOLDER):  # the answers in the record are all there is
            submitted = SubmissionNow(result.submission.sha256, "", "")
        elif submission:
            refusal = submission.refusal(**self.track.way.demands)
            submitted = SubmissionNow(
                submission.sha256,
                settings,
                refusal.reason if refusal else "",
                declared_marks(submission),
            )
        data = self.data_now(subject, submission)
        prepared = self.usable(subject)
        layout = prepared.layout if prepared else None
        now = Now(submitted, rules_of(self.track), data, self.limits, sandbox_here(), layout)

        def rescore() -> dict[str, dict[str, float]]:
            return self.rescoring(result).metrics()

        return standing(result, now, rescore if self.purpose == "board" else None)

    def rescoring(self, result: Result) -> Rescoring:
        track = self.track
        return rescoring_of(result, lambda name: (track, self.load(name)), track.score.metric)

    def filled_in(self, result: Result) -> Result:
        """A record that stands, with today's scores. That takes its answers, and the data."""
        can_score = result.arrays_path and all(map(self.usable, [result.subject, *result.others]))
        if self.purpose == "board" and can_score and result.verdict.status == "ok":
            return filled_in(result, self.rescoring(result), self.track)
        return result

    def is_done(self, variant: Variant, submission: Submission, subject: str) -> bool:
        """Whether a run has no reason to play it."""
        return not self.standing(variant.folder, subject, submission, variant.settings).due

    def due(self) -> list[Due]:
        """Broken subjects are not played, so they are left out."""
        found = []
        subjects = [s for s in self.subjects if self.usable(s) or not self.cache.is_ready(s)]
        for variant in {variant.folder: variant for variant in self.variants}.values():
            submission = read_submission(variant.path)
            for subject in subjects:
                if due := self.standing(variant.folder, subject, submission, variant.settings).due:
                    before = self.stored(variant.folder, subject)
                    found.append(Due(variant, subject, due, before.seconds if before else None))
        return found


@lru_cache(maxsize=4096)
def _load_once(folder: Path, subject: str, _stamps: object) -> Result | None:
    """Three rules ask after each result, and opening one hashes its arrays."""
    return load_result(folder, subject)
