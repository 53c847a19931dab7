"""Downloads that resume, and are kept only if they are whole and what was asked for."""

import glob
import os
import re
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import requests
from filelock import FileLock
from pydantic import BaseModel

from bci_bench.data.downloads.checksums import (
    WAY_ON,
    has_checksum,
    ignores_checksums,
    known_checksum,
)
from bci_bench.data.downloads.hosts import MIRROR_VARIABLE, Hosts, Refused, address, host_of
from bci_bench.data.downloads.news import news
from bci_bench.data.downloads.wholeness import format_of, is_web_page, is_whole
from bci_bench.data.marks import UNVERIFIED_DOWNLOAD, WRONG_CHECKSUM
from bci_bench.files import hash_file, hash_values

ATTEMPTS = 3
PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 30
WORTH_RESUMING_BYTES = 2**20
_BLOCK_BYTES = 2**14
_PROGRESS_BYTES = 2**21


class OtherFile(Refused):
    """The host holds a file that is whole, but has not the published checksum."""


class _CutOff(Exception):
    """What has arrived may be the file's start."""


class _WrongContent(Exception):
    """What has arrived is of no use."""


def patient_hosts(insecure: bool) -> Hosts:
    return Hosts(insecure, ATTEMPTS, PAUSE_SECONDS, TIMEOUT_SECONDS)


def download(
    hosts: Hosts, url: str, target: Path, formats: Sequence[str] = (), checksum: str | None = None
) -> set[str]:
    """Save a file, which must have one of `formats` if any are given.

    Returns the marks that it earned on its way.
    """
    transfer = _Transfer(hosts, address(url), target, formats, checksum or known_checksum(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    with alone_in(target.parent):
        if target.is_file():  # another run has just fetched it
            return set()
        try:
            transfer.complete()
        except OtherFile:
            transfer.discard()
            raise
        except (Refused, _CutOff, _WrongContent) as error:
            message = (
                f"Cannot download {transfer.url}: {error}. Try again later, set {MIRROR_VARIABLE}, "
                f"or save the file yourself as {target}."
            )
            raise Refused(message, getattr(error, "status", 0)) from None
        finally:
            if transfer.size < WORTH_RESUMING_BYTES:
                transfer.discard()
    earned = {UNVERIFIED_DOWNLOAD: transfer.origin.unverified, WRONG_CHECKSUM: transfer.is_other}
    return set(filter(earned.get, earned))


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Keep other runs from writing the same partial files."""
    if sys.platform == "win32":  # where a folder itself cannot be locked
        with FileLock(folder / ".lock"):
            yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


class _Origin(BaseModel):
    """Which version of a file the bytes so far belong to, and how they came."""

    validator: str = ""
    total: int | None = None
    unverified: bool = False
    compressed: bool = False


class _Transfer:
    """One file on its way. A hidden file holds what has arrived, and another its origin."""

    def __init__(
        self, hosts: Hosts, url: str, target: Path, formats: Sequence[str], checksum: str | None
    ) -> None:
        self.hosts, self.url, self.target = hosts, url, target
        self.formats, self.checksum = formats, checksum
        # Only a run that goes past bad certificates resumes what such a run began.
        key = hash_values(url, hosts.insecure)[:12]
        self.partial = target.with_name(f".{target.name}.{key}.part")
        self.record = self.partial.with_suffix(".origin")
        self.origin = _Origin()
        self.is_other = False
        self._rejected: set[str] = set()

    @property
    def size(self) -> int:
        return self.partial.stat().st_size if self.partial.exists() else 0

    def discard(self) -> None:
        self.partial.unlink(missing_ok=True)
        self.record.unlink(missing_ok=True)

    def complete(self) -> None:
        """Attempts that get further than any before do not count as failures."""
        try:
            self.origin = _Origin.model_validate_json(self.record.read_bytes())
        except (FileNotFoundError, ValueError):
            self.discard()
        failed, furthest = 0, self.size
        while True:
            try:
                self._check(has_length=self._receive())
                break
            except (_CutOff, _WrongContent) as error:
                if isinstance(error, _WrongContent):
                    self.discard()
                if not 0 < furthest < self.size:
                    failed += 1
                furthest = max(furthest, self.size)
                if failed == ATTEMPTS:
                    if "timed out" in str(error):
                        self.hosts.give_up(host_of(self.url), "falls silent in the midst of a file")
                    raise
                time.sleep(PAUSE_SECONDS * failed)
        self.partial.replace(self.target)
        for suffix in ("part", "origin"):
            for leftover in self.target.parent.glob(f".{glob.escape(self.target.name)}.*.{suffix}"):
                leftover.unlink()

    def _receive(self) -> bool:
        """Fetch the rest of the file. Returns whether the server said where it ends."""
        start, headers = self.size, {}
        # A range of a compressed reply counts compressed bytes, so it cannot be resumed.
        if start and not self.origin.compressed:
            headers["Range"] = f"bytes={start}-"
            if self.origin.validator:
                headers["If-Range"] = self.origin.validator
        with self.hosts.ask(self.url, headers) as response:
            first, total = _extent(response)
            if response.status_code == 416 and start and total in (None, start):
                return True
            if response.status_code == 416 or first not in (0, start):
                raise _WrongContent("the server sent another part than the one asked for")
            compressed = _is_compressed(response)
            if compressed and response.status_code == 206:
                raise _WrongContent("the server sent a part of the file in compressed form")
            if first and self.origin.total not in (None, total):
                raise _WrongContent("the file changed on the server")
            if not first:
                self.origin = _Origin(
                    validator=_validator(response), total=total, compressed=compressed
                )
            self.origin.unverified |= host_of(self.url) in self.hosts.unverified
            self.record.write_text(self.origin.model_dump_json())
            self._write(response, first, total)
        if total is not None and self.size < total:
            raise _CutOff("the reply was cut off")
        # A second reply that ends at the same place shows that the first was not cut by chance.
        return total is not None or _marked_its_end(response) or self.size == start

    def _write(self, response: requests.Response, first: int, total: int | None) -> None:
        whole, shown = f" of {total / 1e6:.1f}" if total else "", -_PROGRESS_BYTES
        with self.partial.open("ab" if first else "wb") as file:
            try:
                for block in response.iter_content(_BLOCK_BYTES):
                    file.write(block)
                    if file.tell() >= shown + _PROGRESS_BYTES:
                        shown = file.tell()
                        news.info("%s, %.1f%s MB", self.target.name, shown / 1e6, whole)
            except requests.RequestException as error:
                stalled = " (timed out)" if "timed out" in str(error) else ""
                raise _CutOff(f"the reply was cut off{stalled}") from None

    def _check(self, has_length: bool) -> None:
        if not self.size:
            raise _WrongContent("the server sent nothing")
        if is_web_page(self.partial):
            raise _WrongContent("the server sent a web page instead of the recording")
        whole = is_whole(self.partial, self.formats)
        if whole is False and not has_length:
            raise _CutOff("the reply was cut off")
        if self.checksum and has_checksum(self.partial, self.checksum):
            return
        if self.formats and format_of(self.partial) not in self.formats:
            raise _WrongContent(f"the server sent no {' or '.join(self.formats)} file")
        if whole is False:
            raise _WrongContent("the file is cut off")
        if not has_length and not (whole and format_of(self.partial) in ("zip", "json")):
            # Other formats can end between two of their parts and still look whole.
            if not self._receive():
                raise _CutOff("the reply was cut off")
            self._check(has_length=True)
        elif self.checksum:
            self._judge_mismatch()

    def _judge_mismatch(self) -> None:
        """Damage on the way does not come out the same twice, so that is the host's own file."""
        content = hash_file(self.partial)
        if content not in self._rejected:
            self._rejected.add(content)
            raise _WrongContent("its checksum is not the published one")
        if not ignores_checksums():
            raise OtherFile(
                f"Cannot use {self.url}: its checksum is not the published one. It came the same "
                f"twice, so the host may have replaced the file. {WAY_ON}",
                0,
            )
        self.is_other = True


def _extent(response: requests.Response) -> tuple[int, int | None]:
    """Where in the file the reply begins, and the size of the whole file if it is given."""
    if response.status_code in (206, 416):
        found = re.search(r"(?:(\d+)-\d+|\*)/(\d+)?", response.headers.get("Content-Range", ""))
        first, total = found.groups() if found else (None, None)
        return int(first or -1), int(total) if total else None
    length = response.headers.get("Content-Length", "")
    return 0, int(length) if length.isdecimal() and not _is_compressed(response) else None


def _is_compressed(response: requests.Response) -> bool:
    return response.headers.get("Content-Encoding", "identity").lower() != "identity"


def _marked_its_end(response: requests.Response) -> bool:
    """For a whole file read to the end. Reading raises if the closing chunk does not come."""
    return response.status_code == 200 and (
        response.raw.chunked or response.raw.length_remaining == 0
    )


def _validator(response: requests.Response) -> str:
    """What `If-Range` takes: a strong tag, or a date."""
    tag = response.headers.get("ETag", "")
    return tag if tag.startswith('"') else response.headers.get("Last-Modified", "")
