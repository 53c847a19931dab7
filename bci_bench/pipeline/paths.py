"""Files as the rules spell them."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from bci_bench.files import hash_values, write_file
from bci_bench.workspace.lineup import WORK_FOLDER

# Snakemake takes braces for a wildcard, and an ending that repeats for an endless loop of rules.
_MISREAD = re.compile(r"\{|(.+)\1{19}$", re.DOTALL)


class Paths:
    """`typed` is the results folder as the user gave it, and `folder` where it is.

    Where Snakemake would misread one of the `names`, the rules get copies of their outputs, with
    a hash in that name's place.
    """

    def __init__(self, typed: Path, folder: Path, names: Iterable[str]) -> None:
        self._folder = folder
        self._aliases = {name: hash_values(name)[:16] for name in names if _MISREAD.search(name)}
        self._names = {alias: name for name, alias in self._aliases.items()}
        seen = typed / WORK_FOLDER / "mirror" if self._aliases else typed
        self.prefix = "" if seen == Path() else f"{seen.as_posix()}/"

    def meant(self, name: str) -> str:
        return self._names.get(name, name)

    def of(self, path: Path) -> str:
        return self.prefix + _renamed(path.relative_to(self._folder), self._aliases)

    def real(self, spelt: str) -> Path:
        return self._folder / _renamed(Path(spelt.removeprefix(self.prefix)), self._names)

    def mirror(self, outputs: Iterable[str]) -> None:
        for output in outputs if self._aliases else ():
            write_file(Path(output), self.real(output).read_bytes())


def _renamed(path: Path, names: Mapping[str, str]) -> str:
    """A name is a folder's, or a file's without its suffix."""
    parts = []
    for part in path.parts:
        stem, dot, suffix = part.rpartition(".")
        parts.append(names.get(part) or names.get(stem, stem) + dot + suffix)
    return "/".join(parts)
