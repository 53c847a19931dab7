"""The code that made a result, and how the installed code differs from it."""

import platform
from collections.abc import Iterable, Mapping
from functools import cache
from hashlib import sha256

from bci_bench import __version__
from bci_bench.files import PACKAGE, hash_values
from bci_bench.results.model import Provenance
from bci_bench.sandbox.libraries import library_version

SCORING = ("scoring", "ways", "tracks/rules.py")
SPLITTING = ("splits", "data/splits.py", "data/recording.py", "data/others.py")
_PARTS = {
    "referee": ("referee", "sandbox", "protocol.py", "imports.py", "torchaudio_fallback.py"),
    "scoring": SCORING,
    "splits": SPLITTING,
}
_US, _PYTHON = "bci-bench", "python"
_OF_THE_REFEREE = ("cloudpickle", "numpy", "scipy")
_version_here = cache(library_version)  # every record asks after the same few dozen


@cache
def hash_code(*patterns: str) -> str:
    """Of the package's files that match, whatever their line ends."""
    matches = [match for pattern in patterns for match in PACKAGE.glob(pattern)]
    paths = [path for match in matches for path in (match, *match.rglob("*")) if path.is_file()]
    contents = {
        path.relative_to(PACKAGE).as_posix(): path.read_bytes().replace(b"\r\n", b"\n")
        for path in paths
        if "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    return hash_values(sorted((name, sha256(text).hexdigest()) for name, text in contents.items()))


def code_with(blocks: Iterable[str]) -> dict[str, str]:
    """A hash of each part of our code that plays and scores, and of these files of blocks."""
    return {part: _hash_of(part) for part in (*_PARTS, *sorted(blocks))}


def packages_with(libraries: Mapping[str, str]) -> dict[str, str]:
    """The versions of bci-bench, Python and the referee's libraries, and these."""
    ours = {name: _version_here(name) for name in _OF_THE_REFEREE}
    found = dict(sorted((ours | dict(libraries)).items()))
    return {_US: __version__, _PYTHON: platform.python_version(), **found}


def other_versions(provenance: Provenance) -> list[str]:
    """Each version that made a result and is not the one installed."""
    found = []
    for name, then in provenance.packages.items():
        if name == _US:
            continue  # the content of our code says more than its number
        now = platform.python_version() if name == _PYTHON else _version_here(name)
        if now != then:
            shown = "Python" if name == _PYTHON else name
            found.append(f"{shown} {then or 'absent'} (here {now or 'absent'})")
    if parts := [part for part, then in provenance.code.items() if _hash_of(part) != then]:
        found.append(f"other code of {_US} {provenance.packages.get(_US)} ({', '.join(parts)})")
    return found


def _hash_of(part: str) -> str:
    if part in _PARTS:
        return hash_code(*_PARTS[part])[:16]
    is_a_block = part in _block_files()  # the name comes from a record, so it may be anything
    return hash_code(part)[:16] if is_a_block else ""


@cache
def _block_files() -> set[str]:
    return {path.relative_to(PACKAGE).as_posix() for path in PACKAGE.glob("blocks/**/*.py")}
