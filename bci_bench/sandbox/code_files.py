"""The files of a folder of code: which count, their hashes, and a copy that holds no others."""

import hashlib
import os
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from bci_bench.errors import InputError
from bci_bench.files import hash_file, hash_values, stamp, write_file

_LEFT_OUT = ("__pycache__", ".git", ".DS_Store", ".ipynb_checkpoints")
_REMEMBERED_FROM_BYTES = 2**23
_BLOCK_BYTES = 2**20
# A file may change again within its file system's tick, and keep its stamp.
_SETTLED_SECONDS = 2.0
_digests: dict[str, str] = {}


def files_in(folder: Path) -> Iterator[Path]:
    """Regular files, and links, which are not followed."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name in _LEFT_OUT:
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from files_in(Path(entry))
        elif entry.is_symlink() or entry.is_file():
            yield Path(entry)


def digest_of_content(content: bytes) -> str:
    """SHA-256, of text as if its lines ended in LF, since git and editors change them."""
    is_text = b"\0" not in content
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if is_text else content).hexdigest()


def _read_digest(path: Path) -> str:
    """`digest_of_content` of a file that may not fit in memory."""
    as_text = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            while block.endswith(b"\r") and (following := file.read(1)):
                block += following
            if b"\0" in block:
                return hash_file(path)
            as_text.update(block.replace(b"\r\n", b"\n"))
    return as_text.hexdigest()


def digest(path: Path) -> str:
    """Of a file's content. A large one is read again only when it may have changed."""
    size, _, changed = known_by = stamp(path)
    if time.time() - max(known_by[1], changed) / 1e9 < _SETTLED_SECONDS:
        return _read_digest(path)
    key = hash_values("LF", path.absolute(), path.stat().st_ino, known_by)
    if key not in _digests:
        is_large = size >= _REMEMBERED_FROM_BYTES
        _digests[key] = _remembered(path, key) if is_large else _read_digest(path)
    return _digests[key]


def _remembered(path: Path, key: str) -> str:
    note = user_cache() / "bci-bench" / "hashes" / hash_values(path.absolute())
    with suppress(OSError, ValueError):
        noted_key, sha256 = note.read_text().split()
        if noted_key == key:
            return sha256
    sha256 = _read_digest(path)
    with suppress(OSError):
        write_file(note, f"{key} {sha256}")
    return sha256


def user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def digest_of_entry(path: Path, folder: Path) -> str:
    """A link counts by where in the folder it leads, so that nothing outside is ever read."""
    if not path.is_symlink():
        return digest(path)
    real, root = Path(os.path.realpath(path)), folder.resolve()
    return hash_values("link", real.relative_to(root).as_posix() if root in real.parents else "")


def copy_hashed(folder: Path, files: Mapping[str, str], hidden: Iterable[Path], to: Path) -> None:
    """Copy the files that were hashed, less any that are `hidden` and links that lead out."""
    root = folder.resolve()
    secrets = {path for path in map(Path.resolve, hidden) if root in path.parents}
    to.mkdir()
    for name, sha256 in files.items():
        source, copy = root / name, to / name
        real = Path(os.path.realpath(source))
        if root not in real.parents or secrets & {real, *real.parents, *source.parents}:
            continue
        copy.parent.mkdir(parents=True, exist_ok=True)
        if source.is_symlink():
            copy.symlink_to(to / real.relative_to(root))
        else:
            shutil.copyfile(source, copy)
        if digest_of_entry(source, root) != sha256:
            raise InputError(f"{folder / name} changed just as it was to be run. Run again.")
