"""A track's prepared subjects: what is on disk, whether it is current, and making it so."""

import os
from functools import cache
from pathlib import Path

from pydantic import BaseModel, Field, TypeAdapter

from bci_bench.data.card import DataCard, data_card
from bci_bench.data.prepared import Damaged, Layout, load_subject, save_subject
from bci_bench.data.recording import Subject
from bci_bench.data.sources.base import DataSource, MissingFiles
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.files import hash_file, hash_values, stamp, write_file

Stamp = tuple[int, int, int]
_HASHES = TypeAdapter(dict[str, tuple[Stamp, str]])


class Record(BaseModel):
    """What became of preparing a subject. `files` gives hashes, by name from the source's root.

    A `problem` with `retry` set does not lie in the files' content, so each run tries again.
    """

    data_key: str
    track_key: str
    files: dict[str, str] = Field(default_factory=dict)
    card: DataCard | None = None
    layout: Layout | None = None
    problem: str = ""
    retry: bool = False

    @property
    def digest(self) -> str:
        return self.layout.digest if self.layout else ""


@cache
def _hash_once(path: Path, _: Stamp) -> str:
    """Subjects may share one large archive."""
    return hash_file(path)


class SubjectCache:
    def __init__(self, source: DataSource, folder: Path, code: str) -> None:
        self.source, self.folder = source, folder
        self._data_key = hash_values(source.track.data_fingerprint, code)
        self._track_key = source.track.fingerprint

    def current(self, subject: str) -> Record | None:
        record = self._with_same_data(subject)
        return record if record and record.track_key == self._track_key else None

    def is_ready(self, subject: str) -> bool:
        """Whether preparing it again would change nothing."""
        return (record := self.current(subject)) is not None and not record.retry

    def fetch(self, subject: str, offline: bool) -> str:
        """Download what is missing. Returns the problem, if that fails."""
        try:
            self.source.fetch(subject, offline)
        except MissingFiles:
            raise
        except InputError as error:
            return str(error)
        return ""

    def prepare(self, subject: str, force: bool = False, download_problem: str = "") -> Record:
        """Read the subject from its source unless that is done, and see that it can be split."""
        if download_problem:
            return self._keep(subject, self._record(problem=download_problem, retry=True))
        record = None if force else self._with_same_data(subject)
        if record and record.track_key == self._track_key and not record.retry:
            return record
        loaded = None
        if not (record and record.layout):
            record, loaded = self._read(subject)
        if record.layout:
            record.track_key, record.problem = self._track_key, ""
            try:
                loaded = loaded or self.load(subject, record)
                record.card = data_card(self.source.track, loaded)
                make_splits(self.source.track, loaded)
            except InputError as error:
                record.problem = str(error)
        return self._keep(subject, record)

    def load(self, subject: str, record: Record) -> Subject:
        """A damaged copy is made again from the source."""
        assert record.layout
        try:
            return load_subject(record.layout, self.folder / subject)
        except Damaged:
            fresh, _ = self._read(subject)
        if fresh.layout != record.layout:
            self.path(subject).unlink(missing_ok=True)
            raise InputError(f"The data of subject {subject} changed during the run. Run it again.")
        return load_subject(record.layout, self.folder / subject)

    def path(self, subject: str) -> Path:
        return self.folder / f"{subject}.json"

    def _read(self, subject: str) -> tuple[Record, Subject | None]:
        try:
            files = self._hashes(subject, self.source.fetch(subject, offline=True))
        except InputError as error:
            return self._record(problem=str(error), retry=True), None
        except OSError as error:
            problem = f"Cannot read {error.filename}: {error.strerror}. Check the file."
            return self._record(problem=problem, retry=True), None
        try:
            loaded = self.source.load(subject)
        except InputError as error:
            return self._record(files=files, problem=str(error)), None
        return self._record(files=files, layout=save_subject(loaded, self.folder / subject)), loaded

    def _with_same_data(self, subject: str) -> Record | None:
        record = self._stored(subject)
        if not record or record.data_key != self._data_key:
            return None
        if record.retry:
            return record
        try:
            listed = self.source.files(subject)
            known = [self.source.root / name for name in record.files]
            files = self._hashes(subject, known if listed is None else listed)
        except (InputError, OSError):
            return None
        return record if files == record.files else None

    def _hashes(self, subject: str, paths: list[Path]) -> dict[str, str]:
        """By name. A file whose stamp is as it was last time is not read again."""
        memo = self.folder / subject / "hashes.json"
        try:
            known = _HASHES.validate_json(memo.read_bytes())
        except (FileNotFoundError, ValueError):
            known = {}
        found = {}
        for path in paths:
            name, now = Path(os.path.relpath(path, self.source.root)).as_posix(), stamp(path)
            is_known = name in known and known[name][0] == now
            found[name] = known[name] if is_known else (now, _hash_once(path, now))
        if found != known:
            write_file(memo, _HASHES.dump_json(found))
        return {name: sha256 for name, (_, sha256) in found.items()}

    def _record(self, **fields: object) -> Record:
        keys = {"data_key": self._data_key, "track_key": self._track_key}
        return Record.model_validate(keys | fields)

    def _stored(self, subject: str) -> Record | None:
        try:
            return Record.model_validate_json(self.path(subject).read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    def _keep(self, subject: str, record: Record) -> Record:
        write_file(self.path(subject), record.model_dump_json())
        return record
