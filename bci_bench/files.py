"""Reading text as people save it, writing files whole or not at all, and hashing."""

import codecs
import hashlib
import json
import os
import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bci_bench.errors import InputError

PACKAGE = Path(__file__).resolve().parent
PARTIAL_SUFFIX = ".partial"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Windows-1252 would read these as nonsense: another script's words, or damaged UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]")


def shipped(name: str) -> Path:
    """A folder that lies beside the package in a checkout, and inside it in a wheel."""
    bundled = PACKAGE / "bundled" / name
    return bundled if bundled.is_dir() else PACKAGE.parent / name


def decode_text(content: bytes, origin: object) -> str:
    """Text with plain newlines from Unicode, or from Western text in Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    for encoding in encodings or _unmarked_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")
    raise InputError(f"{origin} is not text in a known encoding. Save it as UTF-8.")


def _unmarked_encodings(content: bytes) -> Iterator[str]:
    yield "utf-8"
    if not _NOT_WESTERN.search(content):
        yield "cp1252"


def require_size(path: Path, limit: int) -> None:
    if path.stat().st_size > limit:
        raise InputError(
            f"{path} is larger than the limit of {limit / 2**20:,.0f} MB for such a file. "
            "Check that it is the file you meant."
        )


def read_bytes(path: Path, limit: int) -> bytes:
    """A user's file, refused unread if it has more than `limit` bytes."""
    try:
        require_size(path, limit)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write; it takes the place of `path` only if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        if error.errno and not error.filename:  # a write to an open file names none
            error.filename = os.fspath(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def remove_partial_files(folder: Path) -> None:
    """What `replacing` left behind when it was killed."""
    for leftover in folder.rglob(f".{'[0-9a-f]' * 12}{PARTIAL_SUFFIX}"):
        leftover.unlink(missing_ok=True)


def write_file(path: Path, content: str | bytes) -> None:
    """Write whole or not at all. A file that already has this content is left alone."""
    data = content.encode() if isinstance(content, str) else content
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        return
    with replacing(path) as partial:
        partial.write_bytes(data)


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_values(*values: object) -> str:
    """SHA-256 of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(values, default=os.fspath).encode()).hexdigest()


def stamp(path: Path) -> tuple[int, int, int]:
    """Changes whenever the file may have, and spares hashing it when it has not."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def from_here(path: Path) -> Path:
    """From the working folder, if it lies there."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def save_arrays(file: BinaryIO, arrays: Mapping[str, Any], packed: bool = False) -> None:
    """As an .npz file. NumPy 2.1 would store `allow_pickle` as one more array, so none is given."""
    (np.savez_compressed if packed else np.savez)(file, **arrays)
