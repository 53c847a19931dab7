"""Subjects read straight from their source, for work that stores no result."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bci_bench.data.others import Shape, choose_others, group_of, needs_others
from bci_bench.data.recording import Subject
from bci_bench.data.sources import open_source
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request, choose_subjects
from bci_bench.referee.evaluator import Others
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.schema import Track


class Subjects:
    """The subjects that a request names; with none named, all or only the first.

    `hidden` are the places that no submission may read.
    """

    def __init__(self, track: Track, request: Request, first_by_default: bool = False) -> None:
        self.track, self.offline = track, request.offline
        self.source = open_source(track, request.data_folder, request.insecure)
        self.names = choose_subjects(request.subjects, self.source.subjects(), track.name)
        if first_by_default and not request.subjects:
            self.names = self.names[:1]
        files = [path for name in self.names for path in self.source.fetch(name, request.offline)]
        self.hidden: list[Path] = [request.data_folder, request.results_folder, *files]

    def load(self, name: str) -> Subject:
        try:
            return self.source.load(name)
        except InputError as error:
            raise InputError(f"Subject {name}: {error}") from None

    def load_checked(self, name: str) -> Subject:
        """It is refused unless the track's splits can be made of it."""
        make_splits(self.track, subject := self.load(name))
        return subject

    def __iter__(self) -> Iterator[Subject]:
        return map(self.load_checked, self.names)


class OtherSubjects:
    """The other subjects that a submission may learn from, each read only when it is considered.

    `names` is empty if it learns from none. `hidden` are their files and the tested subjects'.
    """

    def __init__(self, tested: Subjects, submission: Submission, wanted: str) -> None:
        self._source, self._offline = tested.source, tested.offline
        self._with_eog, self._are_named = submission.uses_eog, bool(wanted.strip())
        self._shapes: dict[str, Shape | None] = {}
        self._loaded: dict[str, Subject] = {}
        names = choose_subjects(wanted, self._source.subjects(), tested.track.name)
        self.names = names if needs_others(tested.track, submission.other_subjects) else []
        self.hidden = list(tested.hidden)
        for name in self.names:
            with suppress(InputError):
                self.hidden += self._source.files(name) or []
        if self._offline and not self._are_named:
            self._keep_those_on_disk()

    def of(self, subject: Subject) -> Others:
        if not self.names:
            return Others((subject.name,))
        track = self._source.track
        self._shapes[subject.name] = Shape.of(subject, self._with_eog)
        try:
            chosen = choose_others(track, subject.name, self.names, self._shape)
        except InputError as error:
            if self._are_named or self._offline:
                raise
            print(f"{error}\nGoing on with the other subjects that are on disk.", file=sys.stderr)
            self._offline = True
            self._keep_those_on_disk()
            return self.of(subject)
        kept, self._loaded = {n: s for n, s in self._loaded.items() if n in chosen}, {}
        self._loaded = {name: kept.get(name) or self._source.load(name) for name in chosen}
        return Others(group_of(track, subject.name, self.names), list(self._loaded.values()))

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
                print(f"Subject {name} is passed over: {error}", file=sys.stderr)
            else:
                self._loaded[name], self._shapes[name] = other, Shape.of(other, self._with_eog)
        return self._shapes[name]
