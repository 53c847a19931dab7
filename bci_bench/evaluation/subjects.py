"""The subjects that a request names, and the others that a submission may learn from."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bci_bench.data.others import Shape, choose_others, group_of, needs_others
from bci_bench.data.recording import Subject
from bci_bench.data.sources import open_source
from bci_bench.data.sources.base import DataSource
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request, choose_subjects
from bci_bench.referee.evaluator import Others
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.schema import Track

_log = logging.getLogger(__name__)
_READING = threading.RLock()  # while MOABB reads, the environment and the sockets are changed


class Subjects(ABC):
    """`names` are tested, and others are drawn from the `pool`. Subclasses say where they lie."""

    def __init__(self, source: DataSource, names: list[str], pool: list[str]) -> None:
        self.source, self.track, self.names, self.pool = source, source.track, names, pool
        self._lent: dict[tuple[str, str], Subject] = {}

    @abstractmethod
    def load(self, name: str) -> Subject:
        """It is refused unless the track's splits can be made of it."""

    @abstractmethod
    def digest(self, name: str) -> str:
        """What is known of the subject's data, for a seed to be derived from."""

    @abstractmethod
    def hidden_from(self, submission: Submission) -> list[Path]:
        """The places that it may not read."""

    @abstractmethod
    def _choose_others(self, subject: Subject, with_eog: bool) -> tuple[str, ...]: ...

    def __iter__(self) -> Iterator[Subject]:
        return map(self.load, self.names)

    def pool_for(self, submission: Submission) -> list[str]:
        """Empty if it learns from no other subject."""
        return self.pool if needs_others(self.track, submission.other_subjects) else []

    def others_of(self, subject: Subject, submission: Submission) -> Others:
        """Those of the subject before are kept, since most serve again."""
        if not self.pool_for(submission):
            return Others((subject.name,))
        keys = [(n, self.digest(n)) for n in self._choose_others(subject, submission.uses_eog)]
        self._lent = {key: self._lent[key] for key in keys if key in self._lent}
        self._lent = {key: self._lent.get(key) or self.load(key[0]) for key in keys}
        return Others(group_of(self.track, subject.name, self.pool), list(self._lent.values()))

    def let_go(self) -> None:
        self._lent = {}


class SourceSubjects(Subjects):
    """Read straight from their source, for work that stores no result.

    With none named they are all, or only the first. `others` lists the pool, by default all that
    can be had; None makes it the tested subjects. Each is read only when it is considered.
    """

    def __init__(
        self,
        track: Track,
        request: Request,
        first_by_default: bool = False,
        others: str | None = "",
    ) -> None:
        source = open_source(track, request.data_folder, request.insecure)
        available = source.subjects()
        names = choose_subjects(request.subjects, available, track.name)
        names = names[:1] if first_by_default and not request.subjects else names
        pool = names if others is None else choose_subjects(others, available, track.name)
        super().__init__(source, names, pool)
        self._offline, self._takes_any = request.offline, others is not None and not others.strip()
        self._is_narrowed = False
        self._shapes: dict[tuple[str, bool], Shape | None] = {}
        files = [path for name in names for path in self._fetch(name)]
        self._hidden = [request.data_folder, request.results_folder, *files]

    def read(self, name: str) -> Subject:
        """Whether or not it can be split."""
        try:
            with _READING:
                return self.source.load(name)
        except InputError as error:
            raise InputError(f"Subject {name}: {error}") from None

    def load(self, name: str) -> Subject:
        subject = self.read(name)
        make_splits(self.track, subject)
        return subject

    def digest(self, name: str) -> str:
        return self.track.fingerprint

    def hidden_from(self, submission: Submission) -> list[Path]:
        hidden = list(self._hidden)
        for name in self.source.subjects() if self.pool_for(submission) else ():
            with suppress(InputError):
                hidden += self.source.files(name) or []
        return hidden

    def pool_for(self, submission: Submission) -> list[str]:
        if super().pool_for(submission) and self._offline and self._takes_any:
            self._keep_those_on_disk()
        return super().pool_for(submission)

    def _choose_others(self, subject: Subject, with_eog: bool) -> tuple[str, ...]:
        self._shapes[subject.name, with_eog] = Shape.of(subject, with_eog)
        try:
            return choose_others(
                self.track, subject.name, self.pool, lambda name: self._shape(name, with_eog)
            )
        except InputError as error:
            if self._offline or not self._takes_any:
                raise
            _log.warning("%s\nGoing on with the other subjects that are on disk.", error)
            self._offline = True
            self._keep_those_on_disk()
            return self._choose_others(subject, with_eog)

    def _fetch(self, name: str) -> list[Path]:
        with _READING:
            return self.source.fetch(name, self._offline)

    def _keep_those_on_disk(self) -> None:
        if not self._is_narrowed:
            self.pool, self._is_narrowed = list(filter(self._is_on_disk, self.pool)), True

    def _is_on_disk(self, name: str) -> bool:
        try:
            self._fetch(name)
        except InputError:
            return False
        return True

    def _shape(self, name: str, with_eog: bool) -> Shape | None:
        """None for a broken subject, which is passed over as on a board."""
        if (name, with_eog) not in self._shapes:
            self._fetch(name)
            self._shapes[name, with_eog] = None
            try:
                other = self._lent[name, self.digest(name)] = self.load(name)
            except InputError as error:
                cause = str(error).removeprefix(f"Subject {name}: ")
                _log.warning("Subject %s is passed over: %s", name, cause)
            else:
                self._shapes[name, with_eog] = Shape.of(other, with_eog)
        return self._shapes[name, with_eog]
