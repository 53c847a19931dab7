"""The installed code that a submission stands on.

A plain release from an index is known by its version. Other code can change and keep its version,
so it is known by its content too: an editable install, a build from a folder, a wheel file or a
repository, a module with no distribution, or a release whose files were edited.
"""

import base64
import csv
import platform
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from bci_bench.files import hash_values
from bci_bench.sandbox.code_files import digest, files_in
from bci_bench.sandbox.declarations import top_of
from bci_bench.sandbox.submission import Submission, package_name

READERS = ("numpy", "scipy", "mne", "moabb")
MODELS = ("bci-bench", "numpy", "scipy", "mne", "scikit-learn", "pyriemann", "cloudpickle")
# Known without the slow listing of every distribution. Our own code has its fingerprints.
_HARNESS = {name: name for name in (*MODELS[1:], *READERS) if name.isidentifier()}
_HARNESS["sklearn"] = "scikit-learn"
_IMPORT = re.compile(
    rb"^[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import|import[ \t]+([\w., \t]+))", re.M
)


@dataclass(frozen=True)
class Code:
    """What one top-level import leads to: a package's folders, or a module's file."""

    name: str
    places: tuple[Path, ...]
    distributions: tuple[str, ...]
    is_release: bool

    def overlaps(self, path: Path) -> bool:
        theirs, places = path.resolve(), [place.resolve() for place in self.places]
        return any(place.is_relative_to(theirs) or theirs.is_relative_to(place) for place in places)

    def files(self) -> Iterator[tuple[str, Path]]:
        for place in self.places:
            for path in files_in(place) if place.is_dir() else [place]:
                if path.is_file():
                    yield path.relative_to(place.parent).as_posix(), path


def versions(packages: Iterable[str]) -> dict[str, str]:
    """Python's version, and those of the packages that are installed."""
    found = {package: version for package in packages if (version := _version(package))}
    return {"python": platform.python_version(), **found}


def packages_behind(submission: Submission | None) -> dict[str, str]:
    """Versions of the harness's libraries, and of whatever else the submission stands on."""
    behind = code_behind(submission)
    named = [*(submission.packages if submission else ())]
    named += [name for code in behind for name in code.distributions]
    found = versions([*MODELS, *READERS, *sorted(filter(None, named))])
    for code in behind:
        if not code.is_release:
            content = hash_values([(name, digest(path)) for name, path in code.files()])
            for name in code.distributions or (code.name,):
                found[name] = f"{found.get(name, '0')}+code.{content[:16]}"
    return found


def code_behind(submission: Submission | None) -> list[Code]:
    """The harness's libraries, what the submission names, and the unreleased code behind that."""
    required = submission.packages if submission else []
    waiting = {*_HARNESS, *required, *map(top_of, submission.imports if submission else ())}
    waiting |= set(_unreleased_dependencies(frozenset(waiting)))
    seen, found = {*sys.stdlib_module_names, "", "__main__", "bci_bench"}, []
    while waiting := waiting - seen:
        seen.add(name := waiting.pop())
        if (code := _locate(name)) and (name in required or not _is_just_here(code)):
            found.append(code)
            waiting |= set() if code.is_release else _imports_of(code)
    return sorted(found, key=lambda code: code.name)


def _locate(name: str) -> Code | None:
    spec = None
    with suppress(ImportError, ValueError):
        spec = find_spec(name)
    if not spec:
        return None
    places = tuple(map(Path, spec.submodule_search_locations or [spec.origin or ""]))
    if not spec.has_location:
        # Any bare folder on the path imports, be it full of data. Only an installed one is code.
        places = tuple(place for place in places if place.parent in library_folders())
    if not places:
        return None
    providers = _providers(name)
    return Code(name, places, providers, _is_release(name, places, providers))


def _is_just_here(code: Code) -> bool:
    """Importable only because Python was started in this folder."""
    here = Path.cwd()
    return code.places[0].parent == here and [Path(p).absolute() for p in sys.path].count(here) < 2


def _imports_of(code: Code) -> set[str]:
    lines = [
        b"".join(groups).decode()
        for name, path in code.files()
        if name.endswith(".py")
        for groups in _IMPORT.findall(path.read_bytes())
    ]
    return {top_of(words[0]) for line in lines for p in line.split(",") if (words := p.split())}


def library_folders() -> tuple[Path, ...]:
    """The folders on Python's path that packages are installed in, through a .pth file too."""
    return _library_folders(tuple(sys.path))


@cache
def _library_folders(path: tuple[str, ...]) -> tuple[Path, ...]:
    return tuple(Path(entry) for entry in path if entry and any(Path(entry).glob("*.dist-info")))


@cache
def _is_release(name: str, places: tuple[Path, ...], providers: tuple[str, ...]) -> bool:
    distributions = [metadata.distribution(provider) for provider in providers]
    if not distributions or any(each.read_text("direct_url.json") for each in distributions):
        return False
    homes = {Path(str(each.locate_file(""))) for each in distributions}
    if any(place.parent not in homes for place in places):
        return False
    return name in _HARNESS or all(map(_is_as_installed, distributions))


def _is_as_installed(distribution: metadata.Distribution) -> bool:
    """Only a module that is newer than the installer's record is read."""
    lines = (distribution.read_text("RECORD") or "").splitlines()
    home = Path(str(distribution.locate_file("")))
    try:
        record = min((row.split(",")[0] for row in lines if ".dist-info/RECORD," in row), key=len)
        installed = (home / record).stat().st_mtime_ns
        for name, recorded, *_ in csv.reader(line for line in lines if ".py," in line):
            if (home / name).stat().st_mtime_ns >= installed:
                found = base64.urlsafe_b64encode(bytes.fromhex(digest(home / name)))
                if recorded != f"sha256={found.decode().rstrip('=')}":
                    return False
    except (OSError, ValueError):
        return False
    return True


@cache
def _unreleased_dependencies(names: frozenset[str]) -> list[str]:
    """The imports of whatever these depend on, however indirectly, that came from no index."""
    marks = [mark for home in library_folders() for mark in home.glob("*/direct_url.json")]
    direct = {_plain(mark.parent.name.partition("-")[0]) for mark in marks} - {"bci_bench"}
    if not direct:
        return []
    waiting, seen = {_plain(each) for name in names for each in _providers(name)}, {"bci_bench"}
    while waiting := waiting - seen:
        seen.add(name := waiting.pop())
        with suppress(metadata.PackageNotFoundError):
            needs = metadata.requires(name) or ()
            waiting |= {_plain(package_name(need)) for need in needs if "extra ==" not in need}
    if not (direct := direct & seen):
        return []
    tops = _all_providers(tuple(sys.path)).items()
    return [*direct, *(top for top, its in tops if direct & set(map(_plain, its)))]


def _plain(distribution: str) -> str:
    return re.sub(r"[-_.]+", "_", distribution).lower()


def _providers(name: str) -> tuple[str, ...]:
    """The distributions behind an import. Listing them all is slow, so it comes last."""
    if _version(known := _HARNESS.get(name, name)):
        return (known,)
    if name in sys.stdlib_module_names or name in ("", "bci_bench"):
        return ()
    return tuple(sorted(set(_all_providers(tuple(sys.path)).get(name, ()))))


@cache
def _all_providers(path: tuple[str, ...]) -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


@cache
def _version(package: str) -> str:
    try:
        return metadata.version(package) if package else ""
    except metadata.PackageNotFoundError:
        return ""
