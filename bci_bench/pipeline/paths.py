"""Files as the rules spell them."""

from collections.abc import Iterable
from pathlib import Path

from bci_bench.files import write_file
from bci_bench.workspace.lineup import WORK_FOLDER

_ESCAPES = {"{": "%7B", "}": "%7D"}


class Paths:
    """`typed` is the results folder as the user gave it, and `folder` where it is.

    Snakemake takes any braces in a path for a wildcard. So where one of the `names` has some, the
    rules get copies of their outputs, under names without.
    """

    def __init__(self, typed: Path, folder: Path, names: Iterable[str]) -> None:
        self._folder, self._is_mirrored = folder, any("{" in name for name in names)
        seen = typed / WORK_FOLDER / "mirror" if self._is_mirrored else typed
        self.prefix = "" if seen == Path() else f"{seen.as_posix()}/"

    def spelt(self, name: str) -> str:
        return name.translate(str.maketrans(_ESCAPES)) if self._is_mirrored else name

    def meant(self, name: str) -> str:
        for brace, escape in _ESCAPES.items() if self._is_mirrored else ():
            name = name.replace(escape, brace)
        return name

    def of(self, path: Path) -> str:
        return self.prefix + self.spelt(path.relative_to(self._folder).as_posix())

    def real(self, spelt: str) -> Path:
        return self._folder / self.meant(spelt.removeprefix(self.prefix))

    def mirror(self, outputs: Iterable[str]) -> None:
        for output in outputs if self._is_mirrored else ():
            write_file(Path(output), self.real(output).read_bytes())
