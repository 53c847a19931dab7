"""Everything that MOABB asks of the network or of an archive, done by us instead."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests

from bci_bench.data.downloads.download import OtherFile, alone_in, download
from bci_bench.data.downloads.hosts import HostDown, Hosts, Refused, address, host_of
from bci_bench.data.downloads.ledger import Ledger
from bci_bench.data.downloads.news import news
from bci_bench.data.downloads.wholeness import formats_named
from bci_bench.data.marks import UNVERIFIED_DOWNLOAD
from bci_bench.data.moabb.disk import files_within
from bci_bench.data.moabb.nemar import Deposit
from bci_bench.errors import InputError

RAR_PROGRAMS = ("unrar", "unar", "7z")


class NeedsNetwork(InputError):
    def __init__(self, what: object) -> None:
        super().__init__(
            f"MOABB wants {what}, and the network may not be used here. Run once without "
            "--offline, or point --data at the folder that has the set."
        )


class Supply:
    """Serves one call of MOABB. Without `hosts` it is offline, and only notes what is `missing`.

    `formats` are those that a download may have if its name gives none. If the track has
    `listed` its files, no others are fetched. `nemar_id` names the set's copy at NEMAR.
    """

    def __init__(
        self,
        root: Path,
        hosts: Hosts | None = None,
        formats: Sequence[str] = (),
        listed: Sequence[Path] = (),
    ) -> None:
        self.root, self.hosts, self.formats, self.listed = root, hosts, formats, listed
        self.ledger = Ledger(root)
        self.nemar_id = ""
        self.asked: list[Path] = []
        self.missing: list[Path] = []
        # Some loaders swallow what is raised, and fail later for no clear reason.
        self.failure: InputError | None = None
        self._marks: set[str] = set()
        self._before: set[Path] | None = None
        self._replies = ExitStack()

    def retrieve(
        self,
        url: str,
        known_hash: str | None,
        fname: str,
        path: str,
        processor: Callable[[str, str, None], object] | None = None,
        **_: object,
    ) -> str:
        """Stands in for `pooch.retrieve`."""
        target = Path(path, fname)
        if self.listed and target not in self.listed:
            return str(target)
        self.asked.append(target)
        if not target.is_file():
            self._from_nemar(target, hosts=None)
        if self.hosts and target.is_file():
            self._note_origin(self.ledger.marks(target), fresh=False)
        elif self.hosts:
            checksum = known_hash if known_hash and not known_hash.endswith(":") else None
            earlier = self.failure
            try:
                self._download(url, target, formats_named(fname) or self.formats, checksum)
            except (Refused, HostDown):
                if not self._from_nemar(target, self.hosts):
                    raise
                self.failure = earlier
                self._note_origin(self.ledger.marks(target), fresh=True)
        elif not target.is_file():
            self.missing.append(target)
        if processor and target.is_file():
            processor(str(target), "download", None)
        return str(target)

    def request(self, method: str, url: str, **given: Any) -> requests.Response:
        """Stands in for `requests`, by which loaders get lists of files, files and their parts."""
        url = str(requests.Request(method, url, params=given.get("params")).prepare().url)
        headers = given.get("headers") or {}
        if "Range" in headers or method.upper() == "HEAD":
            if not self.hosts:
                raise NeedsNetwork(url)
            response = self.hosts.ask(address(url), headers, method)
            unverified = host_of(address(url)) in self.hosts.unverified
            self._note_origin({UNVERIFIED_DOWNLOAD} if unverified else set(), fresh=True)
            return response
        is_list, kept = not given.get("stream"), self.ledger.reply(url)
        response = requests.Response()
        response.url, response.status_code = url, 200
        try:
            if is_list and not kept.is_file():
                self._download(url, kept, ["json"])
            elif not is_list:
                kept = kept.with_suffix(".file")
                self._download(url, kept, formats_named(urlsplit(url).path) or self.formats)
        except Refused as error:
            if is_list or error.status != 404:
                raise
            self.failure, response.status_code = None, 404  # the loader knows if it can do without
            return response
        if not is_list:  # only once it is closed, as Windows cannot delete an open file
            self._replies.callback(kept.unlink, missing_ok=True)
        response.raw = self._replies.enter_context(kept.open("rb"))
        return response

    def unpack(self, extract: Callable[[Path], object], path: str | Path) -> None:
        """Have `extract` fill a folder whole or not at all, as MOABB takes half for the whole."""
        folder = _as_within(self.root, Path(path))
        if folder is None:
            extract(Path(path))
            return
        top = self.root / folder.relative_to(self.root).parts[0]
        top.mkdir(parents=True, exist_ok=True)
        staging = top / ".unpacking"
        news.info("unpacking into %s", folder)
        with alone_in(top):
            shutil.rmtree(staging, ignore_errors=True)
            try:
                extract(staging)
                moves = {
                    file: folder / file.relative_to(staging)
                    for file in staging.rglob("*")
                    if file.is_file()
                }
                self.ledger.record_unpacked({to: file.stat().st_size for file, to in moves.items()})
                for file, to in moves.items():
                    to.parent.mkdir(parents=True, exist_ok=True)
                    shutil.move(file, to)
            finally:
                shutil.rmtree(staging, ignore_errors=True)

    def settle(self) -> None:
        """What was renamed or unpacked in this call is as trustworthy as what it came from."""
        self._replies.close()
        if self._before is not None:
            self.ledger.record(self._on_disk() - self._before, self._marks)

    def _from_nemar(self, target: Path, hosts: Hosts | None) -> bool:
        if not self.nemar_id:
            return False
        deposit = Deposit(self.root, self.nemar_id, hosts)
        try:
            return deposit.provide(deposit.named([target]))
        except OtherFile as error:
            self.failure = error
            raise
        except (Refused, HostDown):
            return False

    def _download(
        self, url: str, target: Path, formats: Sequence[str], checksum: str | None = None
    ) -> None:
        try:
            if not self.hosts:
                raise NeedsNetwork(url)
            if "rar" in formats and not any(map(shutil.which, RAR_PROGRAMS)):
                raise InputError(
                    "This set comes as a RAR archive, and no program here opens those. Install one "
                    "with: sudo apt install unar (on a Mac: brew install unar)"
                )
            marks = download(self.hosts, url, target, formats, checksum)
        except InputError as error:
            self.failure = error
            raise
        self._note_origin(marks, fresh=True)
        self.ledger.record([target], marks)

    def _note_origin(self, marks: set[str], fresh: bool) -> None:
        self._marks |= marks
        if self._before is None and (marks or (fresh and self.ledger.has_marks)):
            self._before = self._on_disk()

    def _on_disk(self) -> set[Path]:
        return {path for top in self.root.glob("MNE-*") for path in files_within(top)}


def _as_within(root: Path, folder: Path) -> Path | None:
    """The folder spelt from `root`, though MOABB may have resolved its links."""
    for top in root.glob("MNE-*"):
        if folder.resolve().is_relative_to(top.resolve()):
            return top / folder.resolve().relative_to(top.resolve())
    return None
