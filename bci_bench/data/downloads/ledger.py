"""What a data folder remembers between runs, in its hidden folder `.bci-bench`."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from bci_bench.files import hash_file, hash_values, write_file

FOLDER = ".bci-bench"


class Ledger:
    def __init__(self, root: Path) -> None:
        self.root, self.folder = root, root / FOLDER
        self._unverified = self.folder / "unverified"

    @property
    def has_unverified(self) -> bool:
        return any(self._unverified.glob("*"))

    def is_unverified(self, path: Path) -> bool:
        """Whether this content came past a bad certificate, whatever the file is called now."""
        suspect = any(self._unverified.glob(f"{path.stat().st_size}-*"))
        return suspect and self._entry(path).exists()

    def record(self, paths: Iterable[Path], unverified: bool) -> None:
        """The same content from a verified host clears a file's name."""
        for path in paths:
            if unverified:
                write_file(self._entry(path), f"{path.name}\n")
            elif self.is_unverified(path):
                self._entry(path).unlink()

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

    def _entry(self, path: Path) -> Path:
        return self._unverified / f"{path.stat().st_size}-{hash_file(path)}"
