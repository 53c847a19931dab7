"""A MOABB set's files in the data folder: where they lie, and whether any have gone."""

import re
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from bci_bench.data.downloads.checksums import (
    WAY_ON,
    has_checksum,
    ignores_checksums,
    known_checksum,
)
from bci_bench.data.downloads.ledger import Ledger
from bci_bench.data.downloads.wholeness import formats_named, is_web_page, is_whole
from bci_bench.data.marks import WRONG_CHECKSUM
from bci_bench.errors import InputError
from bci_bench.tracks.moabb_table import KnownSet

# Hosts have moved, and MOABB names its folders after their addresses: (today, earlier).
_OLDER_PLACES = (
    ("MNE-bnci-data/~bci/database/", "MNE-bnci-data/database/data-sets/"),
    ("MNE-eegbci-data/files/eegmmidb/1.0.0/", "MNE-eegbci-data/physiobank/database/eegmmidb/"),
    ("-data/gigadb-datasets/live/pub/", "-data/gigadb/pub/"),
)
_LARGEST_COUNT = 99  # a larger number in a name is a date or an id


def where_it_lies(path: Path) -> Path:
    """The path, or the place where an older MOABB left that file."""
    places = [path, *(Path(path.as_posix().replace(now, then)) for now, then in _OLDER_PLACES)]
    return next(filter(Path.is_file, places), path)


def files_within(folder: Path, pattern: str = "**/*") -> list[Path]:
    found = (path for path in folder.glob(pattern) if path.is_file())
    return sorted(path for path in found if _is_content(path.relative_to(folder).as_posix()))


def _is_content(name: str) -> bool:
    return not re.search(r"(^|/)(\.|__MACOSX/)|\.lock$", name)


class SubjectFiles:
    """The files that the table's patterns give a subject."""

    def __init__(self, root: Path, known: KnownSet, subject: int) -> None:
        self.root, self.known, self.absent = root, known, known.absent_runs(subject)
        code = known.codes[subject - 1] if subject <= len(known.codes) else ""
        self._fields = {"subject": subject, "code": code, "pair": (subject + 1) // 2}
        self.needed = [pattern.format(**self._fields) for pattern in known.files]
        self.optional = [pattern.format(**self._fields) for pattern in known.also_files]

    def unmatched(self) -> list[Path]:
        return [self.root / name for name in self.needed if not files_within(self.root, name)]

    def remove_empty_folders(self) -> None:
        """Some loaders make one before they unpack into it, and later take it for the files."""
        for pattern, name in zip(self.known.files, self.needed, strict=True):
            if "{" in Path(pattern).parent.name and not files_within(self.root, name):
                for folder in self.root.glob(str(Path(name).parent)):
                    with suppress(OSError):
                        folder.rmdir()

    def found(self) -> list[Path]:
        patterns = self.needed + self.optional
        return sorted({path for pattern in patterns for path in files_within(self.root, pattern)})

    @property
    def own(self) -> Path | None:
        """The folder that has all of this subject's files and no other's, if there is one."""
        found = re.match(r"[^{]*\{[^/]*", self.known.files[0]) if self.known.files else None
        name = found[0].format(**self._fields) if found else ""
        has_all = all(pattern.startswith(f"{name}/") for pattern in self.needed)
        return self.root / name if name and has_all and (self.root / name).is_dir() else None

    def n_unpublished(self, n_not_found: int) -> int:
        """How many of the recordings that MOABB does not find were never there to be found."""
        unpacked = self.unpacked()
        is_as_published = unpacked and all(path.is_file() for path in unpacked)
        # Only then do the other sessions keep their numbers.
        if is_as_published and self.known.first_session is not None:
            return n_not_found
        return len(self.absent)

    def unpacked(self) -> dict[Path, int]:
        """Those that came out of an archive in our hands, with their sizes then."""
        return {
            self.root / name: size
            for pattern in self.needed
            for name, size in Ledger(self.root).unpacked(pattern.partition("/")[0]).items()
            if matches(name, pattern) and _is_content(name)
        }

    def require_all(self) -> None:
        """MOABB reads whichever sessions and runs it finds, and would number them anew."""
        self._refuse([path for path in self.unpacked() if not path.is_file()] + self.unmatched())
        self.require_no_gaps()

    def require_no_gaps(self) -> None:
        if not self.unpacked():  # a gap that the archive has too was published so
            self._refuse(self._gaps())

    def _refuse(self, missing: list[Path]) -> None:
        if missing:
            folder = self.own or self.root / missing[0].relative_to(self.root).parts[0]
            raise InputError(
                f"{missing[0]} is missing, and MOABB would go on without it. Restore it, or "
                f"delete {folder} and run again to download afresh."
            )

    def _gaps(self) -> list[Path]:
        names = [path.relative_to(self.root).as_posix() for path in self.found()]
        gaps = []
        unpublished = {int(session) for session, _ in self.absent}
        for pattern, of_runs in ((self.known.session_number, False), (self.known.run_number, True)):
            series: dict[str, dict[int, re.Match[str]]] = {}
            for match in filter(None, (re.search(pattern, name) for name in names if pattern)):
                before = match.string[: match.start(1)] if of_runs else ""
                series.setdefault(before, {})[int(match[1])] = match
            for numbered in series.values():
                last = max(numbered)
                absent = set(range(1, last)) - set(numbered) if last <= _LARGEST_COUNT else set()
                if not of_runs:
                    absent -= unpublished
                gaps += [self.root / _renumbered(numbered[last], n) for n in sorted(absent)]
        return gaps


def _renumbered(match: re.Match[str], number: int) -> str:
    """The name of the file or folder that holds the matched number, with another in its place."""
    before, after = match.string[: match.start(1)], match.string[match.end(1) :]
    width = len(match[1]) if match[1].startswith("0") else 1
    return f"{before}{number:0{width}d}{after.partition('/')[0]}"


def matches(name: str, pattern: str) -> bool:
    """As `Path.glob` would, for a file that may be gone."""
    if "**" not in pattern and name.count("/") != pattern.count("/"):
        return False
    before, deep, after = pattern.partition("**/")
    return fnmatchcase(name, before + after) or (
        bool(deep) and fnmatchcase(name, f"{before}*/{after}".replace("**/", "*"))
    )


def require_sound(
    paths: list[Path], as_published: dict[Path, int], ledger: Ledger, simulated: bool
) -> dict[Path, set[str]]:
    """Some readers take what is left of a cut file without a word. Returns each file's marks."""
    cure = "Delete it, and run again to download it afresh."
    marks = {path: ledger.marks(path) for path in paths}
    for path in paths:
        if as_published.get(path) == path.stat().st_size:
            continue
        if is_web_page(path) and path.suffix not in (".html", ".xml"):
            raise InputError(f"{path} is a web page, not a recording. {cure}")
        if is_whole(path, formats_named(path.name)) is False:
            raise InputError(f"{path} is cut off or damaged. {cure}")
        checksum = None if simulated or WRONG_CHECKSUM in marks[path] else known_checksum(path)
        if checksum and not has_checksum(path, checksum):
            if not ignores_checksums():
                raise InputError(f"{path} does not have the published checksum. {cure} {WAY_ON}")
            marks[path].add(WRONG_CHECKSUM)
    return marks
