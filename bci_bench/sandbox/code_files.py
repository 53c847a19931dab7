"""The files of a folder of code: which count, their hashes, and a copy that holds no others."""

import os
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from bci_bench.errors import InputError
from bci_bench.files import hash_file, hash_values, stamp, write_file

_LEFT_OUT = ("__pycache__", ".git")
_REMEMBERED_FROM_BYTES = 2**23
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


def digest(path: Path) -> str:
    """A file's SHA-256. A large one is read again only when it may have changed."""
    size, _, changed = known_by = stamp(path)
    if time.time() - max(known_by[1], changed) / 1e9 < _SETTLED_SECONDS:
        return hash_file(path)
    key = hash_values(path.absolute(), path.stat().st_ino, known_by)
    if key not in _digests:
        is_large = size >= _REMEMBERED_FROM_BYTES
        _digests[key] = _remembered(path, key) if is_large else hash_file(path)
    return _digests[key]


def _remembered(path: Path, key: str) -> str:
    note = user_cache() / "bci-bench" / "hashes" / hash_values(path.absolute())
    with suppress(OSError, ValueError):
        noted_key, sha256 = note.read_text().split()
        if noted_key == key:
            return sha256
    sha256 = hash_file(path)
    with suppress(OSError):
        write_file(note, f"{key} {sha256}")
    return sha256


def user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def digest_of_entry(path: Path) -> str:
    """A link counts by where it points, so that nothing outside the folder is ever read."""
    return hash_values("link", path.readlink()) if path.is_symlink() else digest(path)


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
        if digest_of_entry(source) != sha256:
            raise InputError(f"{folder / name} changed just as it was to be run. Run again.")
