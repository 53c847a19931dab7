"""What every source of recordings offers."""

from abc import ABC, abstractmethod
from pathlib import Path

from bci_bench.data.recording import Subject
from bci_bench.errors import InputError
from bci_bench.tracks.schema import Track

SIMULATED_MARKER = "SIMULATED.txt"
PROGRESS_PREFIX = "downloading: "


class MissingFiles(InputError):
    """Files are not on disk, and may not be downloaded."""

    def __init__(self, paths: list[Path]) -> None:
        listed = "".join(f"\n  {path}" for path in paths[:12])
        more = f"\n  and {len(paths) - 12} more" if len(paths) > 12 else ""
        super().__init__(
            f"These files are missing, and --offline forbids a download:{listed}{more}\n"
            "Drop --offline, point --data at the folder that has them, or narrow --subjects."
        )


class DataSource(ABC):
    """`root` is the folder that the names of its files start from."""

    n_subjects_published = 0
    """How many subjects the data set has, where `subjects` gives only those on disk."""

    def __init__(self, track: Track, root: Path) -> None:
        self.track, self.root = track, root
        self.insecure = False

    @property
    def simulated(self) -> bool:
        """A marker file in the folder says that its recordings only stand in for real ones."""
        return (self.root / SIMULATED_MARKER).exists()

    @abstractmethod
    def subjects(self) -> list[str]:
        """All subjects, in natural order."""

    @abstractmethod
    def files(self, subject: str) -> list[Path] | None:
        """Every file that a load of the subject opens; None if only `fetch` can tell."""

    def has_files(self, subject: str) -> bool:
        """Whether all of them are known to be on disk, so that there is nothing to fetch."""
        try:
            files = self.files(subject)
        except InputError:
            return False
        return files is not None and all(path.is_file() for path in files)

    def seems_on_disk(self, subject: str) -> bool:
        """Also true where there are files, and only `fetch` can tell if they are all."""
        return self.has_files(subject)

    def fetch(self, subject: str, offline: bool) -> list[Path]:
        """Make sure that the subject's files are on disk, and return them."""
        return self.files(subject) or []

    @abstractmethod
    def load(self, subject: str) -> Subject:
        """Read a subject from files that are on disk."""
