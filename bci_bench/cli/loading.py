"""Subjects read straight from their source, for the commands that store no result."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from bci_bench.data.others import Shape, choose_company, needs_others
from bci_bench.data.recording import Subject
from bci_bench.data.sources import open_source
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request, choose_subjects
from bci_bench.referee.evaluator import Others
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.schema import Track

OtherSubjects = Annotated[
    str,
    typer.Option(
        "--others",
        help="Where it learns from other subjects: the board's, such as 1-6. "
        "Default: all that can be had.",
        show_default=False,
    ),
]


class Cohort:
    """The subjects that a command was asked for; with none named, all or only the first."""

    def __init__(self, track: Track, request: Request, first_by_default: bool = False) -> None:
        self.source = open_source(track, request.data_folder, request.insecure)
        self.names = choose_subjects(request.subjects, self.source.subjects(), track.name)
        if first_by_default and not request.subjects:
            self.names = self.names[:1]
        self.offline = request.offline
        files = [path for name in self.names for path in self.source.fetch(name, request.offline)]
        self.hidden: list[Path] = [request.data_folder, request.results_folder, *files]

    def load(self, name: str) -> Subject:
        try:
            return self.source.load(name)
        except InputError as error:
            raise InputError(f"Subject {name}: {error}") from None

    def __iter__(self) -> Iterator[Subject]:
        for name in self.names:
            subject = self.load(name)
            make_splits(self.source.track, subject)
            yield subject


class Lenders:
    """The other subjects that a submission may learn from, each read only when it is considered.

    `names` is empty if it learns from none. `hidden` are their files and the cohort's.
    """

    def __init__(self, cohort: Cohort, submission: Submission, wanted: str) -> None:
        self._source, self._offline = cohort.source, cohort.offline
        self._with_eog, self._are_named = submission.uses_eog, bool(wanted.strip())
        self._shapes: dict[str, Shape | None] = {}
        self._loaded: dict[str, Subject] = {}
        track = self._source.track
        names = choose_subjects(wanted, self._source.subjects(), track.name)
        self.names = names if needs_others(track, submission.other_subjects) else []
        self.hidden = list(cohort.hidden)
        for name in self.names:
            with suppress(InputError):
                self.hidden += self._source.files(name) or []
        if self._offline and not self._are_named:
            self._keep_those_on_disk()

    def to(self, subject: Subject) -> Others:
        if not self.names:
            return Others((subject.name,))
        self._shapes[subject.name] = Shape.of(subject, self._with_eog)
        try:
            company = choose_company(self._source.track, subject.name, self.names, self._shape)
        except InputError as error:
            if self._are_named or self._offline:
                raise
            typer.echo(f"{error}\nGoing on with the other subjects that are on disk.", err=True)
            self._offline = True
            self._keep_those_on_disk()
            return self.to(subject)
        kept, self._loaded = {n: s for n, s in self._loaded.items() if n in company.others}, {}
        self._loaded = {name: kept.get(name) or self._source.load(name) for name in company.others}
        return Others(company.tested, list(self._loaded.values()))

    def _keep_those_on_disk(self) -> None:
        self.names = [n for n in self.names if n in self._shapes or self._can_be_had_offline(n)]

    def _can_be_had_offline(self, name: str) -> bool:
        try:
            self._source.fetch(name, offline=True)
        except InputError:
            return False
        return True

    def _shape(self, name: str) -> Shape | None:
        """None for a broken subject, which is passed over as on a board."""
        if name not in self._shapes:
            self._source.fetch(name, self._offline)
            self._shapes[name] = None
            try:
                other = self._source.load(name)
                make_splits(self._source.track, other)
            except InputError as error:
                typer.echo(f"Subject {name} is passed over: {error}", err=True)
            else:
                self._loaded[name], self._shapes[name] = other, Shape.of(other, self._with_eog)
        return self._shapes[name]
