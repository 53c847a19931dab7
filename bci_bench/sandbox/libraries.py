"""Installed code: where it lies and which version it is, found without importing any of it.

A plain release from an index is known by its version. Other code can change and keep its version,
so it is known by its content too: an editable install, a build from a folder, a wheel file or a
repository, a module with no distribution, or a release whose files were edited.
"""

import base64
import csv
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name

from bci_bench.files import hash_file, hash_values
from bci_bench.sandbox.code_files import digest, files_in
from bci_bench.sandbox.declarations import top_of

_IMPORT = re.compile(
    rb"^[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import|import[ \t]+([\w., \t]+))", re.M
)
_TOP_IN_RECORD = re.compile(r"^(\w+)(?:/.*\.py|\.py|(?:\.[\w-]+)?\.(?:so|pyd)),", re.M)


@dataclass(frozen=True)
class Code:
    """What one top-level import leads to: a package's folders, or a module's file."""

    name: str
    places: tuple[Path, ...]

    @property
    def is_just_here(self) -> bool:
        """Importable only because Python was started in this folder."""
        here, entries = Path.cwd(), [Path(entry).absolute() for entry in sys.path]
        return self.places[0].parent == here and entries.count(here) < 2

    def overlaps(self, path: Path) -> bool:
        theirs, places = path.resolve(), [place.resolve() for place in self.places]
        return any(place.is_relative_to(theirs) or theirs.is_relative_to(place) for place in places)

    def files(self) -> Iterator[tuple[str, Path]]:
        for place in self.places:
            for path in files_in(place) if place.is_dir() else [place]:
                if path.is_file():
                    yield path.relative_to(place.parent).as_posix(), path

    def imports(self) -> set[str]:
        lines = [
            b"".join(groups).decode()
            for name, path in self.files()
            if name.endswith(".py")
            for groups in _IMPORT.findall(path.read_bytes())
        ]
        items = (item.split() for line in lines for item in line.split(","))
        return {top_of(words[0]) for words in items if words}


def library_version(name: str) -> str:
    """The version of a distribution, or of a module that has none; "" if it is absent.

    Code that is no plain release gets "+code." and a hash of its content. Nothing is imported.
    """
    if not _distribution(name) and (provided_by := providers(name)):
        return library_version(provided_by[0])
    version = release_of(name)
    if unreleased := [file for code in _unreleased_code(name) for file in code.files()]:
        content = hash_values([(relative, digest(path)) for relative, path in unreleased])
        return f"{version or '0'}+code.{content[:16]}"
    return version


@cache
def release_of(name: str) -> str:
    """The version that a distribution states; "" if there is none of this name."""
    distribution = _distribution(name)
    return distribution.version or "" if distribution else ""


def libraries_behind(names: Iterable[str]) -> list[str]:
    """The libraries with these import or distribution names, and all that they depend on."""
    waiting, found = set(names), set[str]()
    seen = {*sys.stdlib_module_names, "__main__", "bci_bench"}
    while waiting := waiting - seen:
        seen.add(name := waiting.pop())
        for library in set(providers(name)) - found - {"bci-bench"}:
            found.add(library)
            waiting |= set(_dependencies(library))
            waiting |= {top for code in _unreleased_code(library) for top in code.imports()}
        if not providers(name) and (code := locate(name)) and not code.is_just_here:
            found.add(name)
            waiting |= code.imports()
    return sorted(found)


def code_of(library: str) -> list[Code]:
    found = [code for name in _import_names(library) if (code := locate(name))]
    distribution = _distribution(library)
    if not distribution or distribution.read_text("direct_url.json"):
        return found
    # Some releases install a folder `tests`, which the project's own may hide.
    home, own = Path(str(distribution.locate_file(""))), library.replace("-", "_")
    return [code for code in found if code.name == own or home in (p.parent for p in code.places)]


def locate(name: str) -> Code | None:
    spec = None
    with suppress(ImportError, ValueError):
        spec = find_spec(name) if name.isidentifier() else None
    if not spec:
        return None
    places = tuple(map(Path, spec.submodule_search_locations or [spec.origin or ""]))
    if not spec.has_location:
        # Any bare folder on the path imports, be it full of data. Only an installed one is code.
        places = tuple(place for place in places if place.parent in library_folders())
    return Code(name, places) if places else None


def library_folders() -> tuple[Path, ...]:
    """The folders on Python's path that packages are installed in, through a .pth file too."""
    return _library_folders(tuple(sys.path))


@cache
def _library_folders(path: tuple[str, ...]) -> tuple[Path, ...]:
    return tuple(Path(entry) for entry in path if entry and any(Path(entry).glob("*.dist-info")))


def providers(name: str) -> tuple[str, ...]:
    """The distributions behind an import or distribution name. Listing all is slow, so is last."""
    for guess in (name, re.sub("^sk", "scikit-", name)):
        if _distribution(guess):
            return (canonicalize_name(guess),)
    return _all_providers(tuple(sys.path)).get(name, ()) if locate(name) else ()


@cache
def _all_providers(path: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    for library in sorted({canonicalize_name(d.name) for d in metadata.distributions() if d.name}):
        for name in _import_names(library):
            found[name] = (*found.get(name, ()), library)
    return found


@cache
def _distribution(name: str) -> metadata.Distribution | None:
    return next(iter(metadata.distributions(name=name)), None) if name[:1].isalnum() else None


@cache
def _import_names(library: str) -> list[str]:
    if not (distribution := _distribution(library)):
        return [library]
    names = set(_TOP_IN_RECORD.findall(distribution.read_text("RECORD") or ""))
    # An editable install lists no module of its own.
    names = {name for name in names if not name.startswith(("__editable__", "_editable"))}
    names = names or set((distribution.read_text("top_level.txt") or "").split())
    return sorted(names or {library.replace("-", "_")})


@cache
def _dependencies(library: str) -> list[str]:
    distribution, names = _distribution(library), []
    for text in (distribution and distribution.requires) or ():
        with suppress(InvalidRequirement):
            if "extra ==" not in text and applies(requirement := Requirement(text)):
                names.append(requirement.name)
    return names


def applies(requirement: Requirement) -> bool:
    return not requirement.marker or requirement.marker.evaluate({"extra": ""})


def _unreleased_code(library: str) -> list[Code]:
    distribution, everything = _distribution(library), code_of(library)
    if not distribution or distribution.read_text("direct_url.json"):
        return everything
    if not _is_as_installed(distribution):
        return everything
    # Something earlier on the path may stand in for the release.
    home, own = Path(str(distribution.locate_file(""))), library.replace("-", "_")
    return [code for code in everything if code.name == own and code.places[0].parent != home]


@cache
def _is_as_installed(distribution: metadata.Distribution) -> bool:
    """Only a module that is newer than the installer's record is read."""
    lines = (distribution.read_text("RECORD") or "").splitlines()
    if not lines:
        return True  # a system's package manager installed it
    home = Path(str(distribution.locate_file("")))
    try:
        record = min((row.split(",")[0] for row in lines if ".dist-info/RECORD," in row), key=len)
        installed = (home / record).stat().st_mtime_ns
        modules = (line for line in lines if ".py," in line and not line.startswith(".."))
        for name, recorded, *_ in csv.reader(modules):
            if os.stat(f"{home}/{name}").st_mtime_ns >= installed:  # noqa: PTH116 - for speed
                found = base64.urlsafe_b64encode(bytes.fromhex(hash_file(home / name)))
                if recorded != f"sha256={found.decode().rstrip('=')}":
                    return False
    except (OSError, ValueError):
        return False
    return True
