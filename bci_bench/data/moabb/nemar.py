"""NEMAR's copy of a set's original files, which is all that MOABB's own `download()` fetches.

A deposit copies one folder of a data folder, and lists each file's size and checksum. Its files
are kept where MOABB keeps them, and linked to where its loaders look.
"""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from pydantic import BaseModel, ValidationError, field_validator

from bci_bench.data.downloads.checksums import has_checksum
from bci_bench.data.downloads.download import download
from bci_bench.data.downloads.hosts import Hosts, Refused
from bci_bench.data.downloads.ledger import Ledger
from bci_bench.data.downloads.news import news
from bci_bench.data.moabb.disk import matches
from bci_bench.errors import InputError
from bci_bench.files import replacing

NEMAR = "https://data.nemar.org"
_LIST = "sourcedata_provenance.json"


def _is_plain(name: str) -> bool:
    """Whether the name stays within the folder that it starts from, on every system."""
    return not re.search(r"^/|[\\:]|(^|/)\.\.(/|$)", name)


class Entry(BaseModel):
    file: str
    bytes: int | None = None
    sha256: str = ""

    @field_validator("file")
    @classmethod
    def _stays_within(cls, name: str) -> str:
        if not _is_plain(name):
            raise ValueError("it leads out of the deposit")
        return name


class _Contents(BaseModel):
    upstream_cache_root: str = ""
    files: list[Entry] = []

    @property
    def folder(self) -> str:
        """The folder that was copied, from the data folder on; empty if that is not said."""
        found = re.search(r"(?:^|/)(MNE-.*)", self.upstream_cache_root)
        return found[1].rstrip("/") if found and _is_plain(found[1]) else ""


class _Index(BaseModel):
    latest: str


class Deposit:
    """Without `hosts`, only what is on disk is used."""

    def __init__(self, root: Path, nemar_id: str, hosts: Hosts | None = None) -> None:
        self.root, self.id, self.hosts = root, nemar_id, hosts
        self.store, self.ledger = root / "NEMAR" / nemar_id / "sourcedata", Ledger(root)
        self._address = ""

    def named(self, targets: Sequence[Path]) -> dict[Path, Entry]:
        """The entry for each of these files, by the longest end of its path; all or none."""
        entries, found = {entry.file: entry for entry in self._contents().files}, {}
        for target in targets:
            ends = ("/".join(target.parts[first:]) for first in range(1, len(target.parts)))
            if not (entry := next(filter(None, map(entries.get, ends)), None)):
                return {}
            found[target] = entry
        return found

    def matching(self, needed: Sequence[str], optional: Sequence[str]) -> dict[Path, Entry]:
        """The entries that match the table's patterns, by their places. Each needed one must."""
        contents = self._contents()
        if not contents.folder:
            return {}
        entries = {str(PurePosixPath(contents.folder, e.file)): e for e in contents.files}
        if not all(any(matches(name, pattern) for name in entries) for pattern in needed):
            return {}
        return {
            self.root / name: entry
            for name, entry in entries.items()
            if any(matches(name, pattern) for pattern in (*needed, *optional))
        }

    def seems_to_hold(self, wanted: Mapping[Path, Entry]) -> bool:
        return bool(wanted) and all(map(self._has_its_size, wanted.values()))

    def provide(self, wanted: Mapping[Path, Entry]) -> bool:
        """Put all of these files in their places, or none: MOABB takes a part for the whole."""
        absent = {place: entry for place, entry in wanted.items() if not place.is_file()}
        if not absent or not (self.hosts or self.seems_to_hold(absent)):
            return False
        if not all(map(self._is_sound_or_fetched, absent.values())):
            return False
        try:
            # First, so that an interrupted linking shows as files that have gone.
            self.ledger.record_unpacked(
                {place: (self.store / entry.file).stat().st_size for place, entry in absent.items()}
            )
            for place, entry in absent.items():
                _link(self.store / entry.file, place)
        except OSError as error:
            raise InputError(
                f"Cannot put the files of {self.store} where MOABB reads them: {error}. Check "
                "that the data folder can be written and has room."
            ) from None
        return True

    def _contents(self) -> _Contents:
        path = self.store / _LIST
        if self.hosts and not path.is_file():
            self._fetch_list(self.hosts.refused_deposits)
        try:
            return _Contents.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            return _Contents()

    def _fetch_list(self, refused: dict[str, Refused]) -> None:
        """Some deposits have none, and would be asked for it again with each file."""
        if self.id in refused:
            raise refused[self.id]
        try:
            self._fetch(_LIST, ["json"])
        except Refused as refusal:
            refused[self.id] = refusal
            raise

    def _has_its_size(self, entry: Entry) -> bool:
        path = self.store / entry.file
        return path.is_file() and entry.bytes in (None, path.stat().st_size)

    def _is_sound_or_fetched(self, entry: Entry) -> bool:
        path = self.store / entry.file
        if self._has_its_size(entry) and (not entry.sha256 or has_checksum(path, entry.sha256)):
            return True
        if self.hosts:
            path.unlink(missing_ok=True)
            self._fetch(entry.file, [], entry.sha256)
        return bool(self.hosts)

    def _fetch(self, name: str, formats: Sequence[str], checksum: str = "") -> None:
        assert self.hosts
        url, target = f"{self._latest()}/sourcedata/{quote(name)}", self.store / name
        self.ledger.record([target], download(self.hosts, url, target, formats, checksum or None))

    def _latest(self) -> str:
        """The address of the deposit's latest version."""
        assert self.hosts
        if not self._address:
            news.info("trying NEMAR's copy, %s", self.id)
            url = f"{NEMAR}/{self.id}/"
            kept = self.ledger.reply(url)
            download(self.hosts, url, kept, ["json"])
            try:
                version = _Index.model_validate_json(kept.read_bytes()).latest
            except ValidationError:
                raise Refused(f"{url} names no published version.", 0) from None
            finally:
                kept.unlink()
            self._address = f"{url}v{quote(version.removeprefix('v'), safe='')}"
        return self._address


def _link(source: Path, place: Path) -> None:
    """A hard link takes no room. Not every file system has them."""
    place.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, place)
    except OSError:
        with replacing(place) as partial:
            shutil.copyfile(source, partial)
