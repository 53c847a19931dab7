"""A track's prepared subjects: what is on disk, whether it is current, and making it so."""

import os
from functools import cache
from pathlib import Path

from pydantic import BaseModel, Field

from bci_bench.data.prepared import Damaged, Layout, load_subject, save_subject
from bci_bench.data.recording import Subject
from bci_bench.data.sources.base import DataSource, MissingFiles
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.files import hash_file, hash_values, stamp, write_file

Stamp = tuple[int, int, int]


class Record(BaseModel):
    """What became of preparing a subject. `files` and `stamps` are by name, from the source's root.

    A `problem` with `retry` set does not lie in the files' content, so each run tries again.
    """

    data_key: str
    track_key: str
    files: dict[str, str] = Field(default_factory=dict)
    stamps: dict[str, Stamp] = Field(default_factory=dict)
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

    def forget_failure(self, subject: str) -> None:
        if (record := self._stored(subject)) and record.retry:
            self._path(subject).unlink()

    def fetch(self, subject: str, offline: bool) -> None:
        try:
            self.source.fetch(subject, offline)
        except MissingFiles:
            raise
        except InputError as error:
            self._keep(subject, self._record(problem=str(error), retry=True))

    def prepare(self, subject: str, force: bool = False) -> Record:
        """Read the subject from its source unless that is done, and see that it can be split."""
        record = None if force else self._with_same_data(subject)
        if record and record.track_key == self._track_key:
            return record
        if not (record and record.layout):
            record = self._read(subject)
        if record.layout:
            record.track_key, record.problem = self._track_key, ""
            try:
                make_splits(self.source.track, self.load(subject, record))
            except InputError as error:
                record.problem = str(error)
        return self._keep(subject, record)

    def load(self, subject: str, record: Record) -> Subject:
        """A damaged copy is made again from the source."""
        assert record.layout
        try:
            return load_subject(record.layout, self.folder / subject)
        except Damaged:
            fresh = self._read(subject)
        if fresh.layout != record.layout:
            self._path(subject).unlink(missing_ok=True)
            raise InputError(f"The data of subject {subject} changed during the run. Run it again.")
        return load_subject(record.layout, self.folder / subject)

    def _read(self, subject: str) -> Record:
        try:
            paths = self._by_name(self.source.fetch(subject, offline=True))
            stamps = {name: stamp(path) for name, path in paths.items()}
            files = {name: _hash_once(path, stamps[name]) for name, path in paths.items()}
        except InputError as error:
            return self._record(problem=str(error), retry=True)
        except OSError as error:
            problem = f"Cannot read {error.filename}: {error.strerror}. Check the file."
            return self._record(problem=problem, retry=True)
        record = self._record(files=files, stamps=stamps)
        try:
            record.layout = save_subject(self.source.load(subject), self.folder / subject)
        except InputError as error:
            record.problem = str(error)
        return record

    def _with_same_data(self, subject: str) -> Record | None:
        record = self._stored(subject)
        if not record or record.data_key != self._data_key:
            return None
        if record.retry:
            return record
        try:
            listed = self.source.files(subject)
            known = {name: self.source.root / name for name in record.files}
            paths = known if listed is None else self._by_name(listed)
            stamps = {name: stamp(path) for name, path in paths.items()}
            if stamps == record.stamps:
                return record
            files = {name: _hash_once(path, stamps[name]) for name, path in paths.items()}
        except (InputError, OSError):
            return None
        if files != record.files:
            return None
        record.stamps = stamps  # touched or moved, but the same
        return self._keep(subject, record)

    def _by_name(self, paths: list[Path]) -> dict[str, Path]:
        return {Path(os.path.relpath(path, self.source.root)).as_posix(): path for path in paths}

    def _record(self, **fields: object) -> Record:
        keys = {"data_key": self._data_key, "track_key": self._track_key}
        return Record.model_validate(keys | fields)

    def _path(self, subject: str) -> Path:
        return self.folder / subject / "record.json"

    def _stored(self, subject: str) -> Record | None:
        try:
            return Record.model_validate_json(self._path(subject).read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    def _keep(self, subject: str, record: Record) -> Record:
        write_file(self._path(subject), record.model_dump_json())
        return record
