"""What a data folder remembers between runs, in its hidden folder `.bci-bench`."""

import json
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from bci_bench.data.marks import UNVERIFIED_DOWNLOAD, WRONG_CHECKSUM
from bci_bench.files import hash_file, hash_values, write_file

FOLDER = ".bci-bench"
_FOLDER_OF_MARK = {UNVERIFIED_DOWNLOAD: "unverified", WRONG_CHECKSUM: "wrong-checksum"}


class Ledger:
    def __init__(self, root: Path) -> None:
        self.root, self.folder = root, root / FOLDER
        self._marked = {mark: self.folder / name for mark, name in _FOLDER_OF_MARK.items()}

    @property
    def has_marks(self) -> bool:
        return any(any(folder.glob("*")) for folder in self._marked.values())

    def marks(self, path: Path) -> set[str]:
        """Those that this content earned in its download, whatever the file is called now."""
        return {
            mark
            for mark, folder in self._marked.items()
            if any(folder.glob(f"{path.stat().st_size}-*")) and self._entry(mark, path).exists()
        }

    def record(self, paths: Iterable[Path], marks: Collection[str]) -> None:
        """A mark is cleared when the same content comes without it."""
        for path in paths:
            for mark in self.marks(path).difference(marks):
                self._entry(mark, path).unlink()
            for mark in marks:
                write_file(self._entry(mark, path), f"{path.name}\n")

    def record_unpacked(self, sizes: Mapping[Path, int]) -> None:
        named = {path.relative_to(self.root).as_posix(): size for path, size in sizes.items()}
        for top in {name.partition("/")[0] for name in named}:
            path = self.folder / "unpacked" / top / f"{hash_values(sorted(named))[:16]}.json"
            write_file(path, json.dumps(named))

    def unpacked(self, top: str) -> dict[str, int]:
        """The size of each file that an archive put in the folders that `top` matches, by name."""
        sizes: dict[str, int] = {}
        for path in sorted(self.folder.glob(f"unpacked/{top}/*.json")):
            try:
                sizes |= json.loads(path.read_bytes())
            except (ValueError, TypeError):
                continue  # the files are then checked as if someone else had unpacked them
        return sizes

    def reply(self, url: str) -> Path:
        """Where a server's list of files is kept, so that a load needs no network."""
        return self.folder / "replies" / f"{hash_values(url)[:16]}.json"

    def _entry(self, mark: str, path: Path) -> Path:
        return self._marked[mark] / f"{path.stat().st_size}-{hash_file(path)}"
