"""Downloads that are verified, retried, and never leave half a file behind."""

import os
import time
from functools import cache
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

import requests

from bci_bench.data.sources.base import PROGRESS_PREFIX
from bci_bench.errors import InputError
from bci_bench.files import hash_file, replacing

ATTEMPTS = 3
PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 60
MIRROR_VARIABLE = "BCI_BENCH_MIRROR"
_PHYSIONET_FOLDER = "eegmmidb/1.0.0/"


class _WrongContent(Exception):
    pass


def known_checksum(path: Path) -> str | None:
    """The published SHA-256 of a file. Only PhysioNet has them, and MNE ships its list."""
    _, found, name = path.as_posix().partition(_PHYSIONET_FOLDER)
    return _physionet_checksums().get(name) if found else None


@cache
def _physionet_checksums() -> dict[str, str]:
    lines = (files("mne") / "data" / "eegbci_checksums.txt").read_text().splitlines()
    return dict(line.split() for line in lines if line)


def is_web_page(path: Path) -> bool:
    """Servers and proxies answer with a page, and status 200, where a recording should be."""
    with path.open("rb") as file:
        start = file.read(256).lower().lstrip(b"\xef\xbb\xbf \t\r\n")
    return start.startswith((b"<!doctype html", b"<html", b"<head", b"<body"))


def download(url: str, target: Path) -> None:
    if mirror := os.environ.get(MIRROR_VARIABLE):
        url = mirror.rstrip("/") + urlsplit(url).path
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with replacing(target) as partial:
                _stream(url, partial, target.name)
                _verify(partial, known_checksum(target))
            return
        except (requests.RequestException, _WrongContent) as error:
            response = getattr(error, "response", None)
            refused = response is not None and response.status_code in (401, 403, 404, 410)
            if refused or attempt == ATTEMPTS:
                raise InputError(
                    f"Cannot download {url}: {error}. Try again later, set {MIRROR_VARIABLE}, "
                    f"or save the file yourself as {target}."
                ) from None
            time.sleep(PAUSE_SECONDS * attempt)


def _stream(url: str, partial: Path, name: str) -> None:
    with requests.get(url, stream=True, timeout=TIMEOUT_SECONDS) as response:
        response.raise_for_status()
        size = response.headers.get("Content-Length", "")
        total = f" of {int(size) / 1e6:.1f}" if size.isdecimal() else ""
        with partial.open("wb") as file:
            for block in response.iter_content(2**21):
                file.write(block)
                print(f"{PROGRESS_PREFIX}{name}, {file.tell() / 1e6:.1f}{total} MB", flush=True)


def _verify(partial: Path, checksum: str | None) -> None:
    if not partial.stat().st_size:
        raise _WrongContent("the server sent nothing")
    if is_web_page(partial):
        raise _WrongContent("the server sent a web page instead of the recording")
    if checksum and hash_file(partial) != checksum:
        raise _WrongContent("its checksum is not the published one")
