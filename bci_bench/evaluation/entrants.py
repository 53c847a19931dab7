"""The submissions that a track knows by name, and those that a plain run of it plays."""

import re
from contextlib import suppress
from pathlib import Path
from stat import S_ISDIR, S_ISREG

from bci_bench.errors import InputError
from bci_bench.sandbox import pipeline_files
from bci_bench.sandbox.declarations import storable
from bci_bench.sandbox.submission import (
    MAIN_FILE,
    Submission,
    lying_in,
    name_of,
    read_submission,
    registered,
)
from bci_bench.tracks.schema import Track

# The organiser's own notes, and what git, Python and file managers leave.
_NO_ENTRY = re.compile(
    r"readme(\.md|\.txt)?|\.git\w*|__pycache__|\.ipynb_checkpoints|\.ds_store|thumbs\.db", re.I
)
_MOST_NAME_BYTES = 250  # file systems allow 255, and a listing adds ".json"


def known_to(track: Track) -> dict[str, Path]:
    """An entrant wins over a shipped submission of its name."""
    return registered() | entries(track)


def played_by_default(track: Track) -> list[Submission]:
    """Every entry gets a row, even one that cannot be played, so that its entrant learns why."""
    if track.entrants_folder:
        return [read_submission(path) for path in entries(track).values()]
    submissions = map(read_submission, registered().values())
    return [submission for submission in submissions if track.kind in submission.kinds]


def require_entrants_folder(track: Track) -> None:
    if (folder := track.entrants_folder) and not folder.is_dir():
        raise InputError(
            f"There is no folder {folder}. Make it, or correct entrants in {track.reference}: "
            "it starts from the track file's folder."
        )


def passed_over(track: Track) -> list[str]:
    """A line for each thing in the entrants' folder that gets no row."""
    played, lines = entries(track), []
    for path in _contents(track):
        if path in played.values() or _NO_ENTRY.fullmatch(path.name):
            continue
        if not (fault := _fault(path)):
            twin = played.get(name_of(path))
            fault = f"shares its name with {twin.name if twin else 'a link or a special file'}"
        lines.append(f"In {track.entrants}, {path.name} {fault}. It is passed over.")
    return lines


def is_passed_over(track: Track, path: Path) -> bool:
    """Whether it lies in the entrants' folder, and must not even be read."""
    folder = track.entrants_folder
    return folder is not None and path.parent.resolve() == folder.resolve() and bool(_danger(path))


def entries(track: Track) -> dict[str, Path]:
    """A folder counts even without its main file."""
    if not track.entrants_folder:
        return {}
    folders = {path.name: path for path in _contents(track) if path.is_dir()}
    found = folders | lying_in(track.entrants_folder)
    return {name: path for name, path in sorted(found.items()) if not _fault(path)}


def _fault(path: Path) -> str:
    """Why it can have no row."""
    if danger := _danger(path):
        return danger
    if path.name.startswith(("_", ".")):
        return f"has a name that begins with '{path.name[0]}'"
    if path.is_file() and path.suffix not in (".py", *pipeline_files.SUFFIXES):
        return f"is no .py or .yml file, and no folder with {MAIN_FILE}"
    if path.name != storable(path.name):
        return "has a name that is not Unicode"
    if len(name_of(path).encode()) > _MOST_NAME_BYTES:
        return f"has a name of more than {_MOST_NAME_BYTES} bytes"
    return ""


def _danger(path: Path) -> str:
    if path.is_symlink():
        return "is a link, which could lead to private files"
    with suppress(OSError):  # what cannot be opened gets a row that says so
        mode = (path / MAIN_FILE if path.is_dir() else path).stat().st_mode
        if not (S_ISREG(mode) or S_ISDIR(mode)):
            return "is or holds a pipe or a device, which could be read for ever"
    return ""


def _contents(track: Track) -> list[Path]:
    folder = track.entrants_folder
    return sorted(folder.absolute().glob("*")) if folder else []
