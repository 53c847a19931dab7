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
from bci_bench.tracks.schema import Track

Stamp = tuple[int, int, int]
_CONTENT = {"sfreq", "ch_names", "ch_types", "marks", "runs", "signal_sha256", "labels_sha256"}
_HASHES = TypeAdapter(dict[str, tuple[Stamp, str]])


class Prepared(BaseModel):
    """What became of preparing a subject. `files` gives hashes, by name from the source's root.

    A `problem` with `retry` set does not lie in the files' content, so each run tries again.
    """

    data_key: str
    track: Track
    files: dict[str, str] = Field(default_factory=dict)
    card: DataCard | None = None
    layout: Layout | None = None
    problem: str = ""
    retry: bool = False

    @property
    def digest(self) -> str:
        """Of all that a decoder or a score depends on. Names of files and notes are not."""
        if not self.layout:
            return ""
        return hash_values(self.layout.model_dump(mode="json", include=_CONTENT))


@cache
def _hash_once(path: Path, _: Stamp) -> str:
    """Subjects may share one large archive."""
    return hash_file(path)


class SubjectCache:
    def __init__(self, source: DataSource, folder: Path, code: str) -> None:
        self.source, self.folder = source, folder
        self._data_key = hash_values(source.track.data_fingerprint, code)
        self._track_key = source.track.fingerprint

    def current(self, subject: str) -> Prepared | None:
        prepared = self._with_same_data(subject)
        return prepared if prepared and prepared.track.fingerprint == self._track_key else None

    def is_ready(self, subject: str) -> bool:
        """Whether preparing it again would change nothing."""
        return (prepared := self.current(subject)) is not None and not prepared.retry

    def source_hash(self, subject: str) -> str:
        """Of a subject's files and the way to read them. Empty unless all are on disk."""
        try:
            if prepared := self.current(subject):
                files = None if prepared.retry else prepared.files
            elif self.source.has_files(subject):
                files = self._hashes(subject, self.source.files(subject) or [])
            else:
                files = None
        except OSError:
            return ""
        return "" if files is None else hash_values(self._data_key, sorted(files.items()))

    def fetch(self, subject: str, offline: bool) -> str:
        """Download what is missing. Returns the problem, if that fails."""
        try:
            self.source.fetch(subject, offline)
        except MissingFiles:
            raise
        except InputError as error:
            return str(error)
        return ""

    def prepare(self, subject: str, force: bool = False, download_problem: str = "") -> Prepared:
        """Read the subject from its source unless that is done, and see that it can be split."""
        if download_problem:
            return self._keep(subject, self._prepared(problem=download_problem, retry=True))
        prepared = None if force else self._with_same_data(subject)
        if prepared and prepared.track.fingerprint == self._track_key and not prepared.retry:
            return prepared
        loaded = None
        if not (prepared and prepared.layout):
            prepared, loaded = self._read(subject)
        if prepared.layout:
            prepared.track, prepared.problem = self.source.track, ""
            try:
                loaded = loaded or self.load(subject, prepared)
                prepared.card = data_card(self.source.track, loaded)
                make_splits(self.source.track, loaded)
            except InputError as error:
                prepared.problem = str(error)
        return self._keep(subject, prepared)

    def load(self, subject: str, prepared: Prepared) -> Subject:
        """A damaged copy is made again from the source."""
        assert prepared.layout
        try:
            return load_subject(prepared.layout, self.folder / subject)
        except Damaged:
            fresh, _ = self._read(subject)
        if fresh.layout != prepared.layout:
            self.path(subject).unlink(missing_ok=True)
            raise InputError(f"The data of subject {subject} changed during the run. Run it again.")
        return load_subject(prepared.layout, self.folder / subject)

    def path(self, subject: str) -> Path:
        return self.folder / f"{subject}.json"

    def _read(self, subject: str) -> tuple[Prepared, Subject | None]:
        try:
            files = self._hashes(subject, self.source.fetch(subject, offline=True))
        except InputError as error:
            return self._prepared(problem=str(error), retry=True), None
        except OSError as error:
            problem = f"Cannot read {error.filename}: {error.strerror}. Check the file."
            return self._prepared(problem=problem, retry=True), None
        try:
            loaded = self.source.load(subject)
        except InputError as error:
            return self._prepared(files=files, problem=str(error)), None
        return self._prepared(
            files=files, layout=save_subject(loaded, self.folder / subject)
        ), loaded

    def _with_same_data(self, subject: str) -> Prepared | None:
        prepared = self._stored(subject)
        if not prepared or prepared.data_key != self._data_key:
            return None
        if prepared.retry:
            return prepared
        try:
            listed = self.source.files(subject)
            known = [self.source.root / name for name in prepared.files]
            files = self._hashes(subject, known if listed is None else listed)
        except (InputError, OSError):
            return None
        return prepared if files == prepared.files else None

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

    def _prepared(self, **fields: object) -> Prepared:
        keys = {"data_key": self._data_key, "track": self.source.track}
        return Prepared.model_validate(keys | fields)

    def _stored(self, subject: str) -> Prepared | None:
        try:
            return Prepared.model_validate_json(self.path(subject).read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    def _keep(self, subject: str, prepared: Prepared) -> Prepared:
        write_file(self.path(subject), prepared.model_dump_json())
        return prepared
