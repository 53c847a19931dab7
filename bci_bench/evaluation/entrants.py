"""The submissions that a track knows by name, and those that a plain run of it plays."""

import re
from pathlib import Path

from bci_bench.errors import InputError, suggest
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


def suits(submission: Submission, track: Track) -> bool:
    return submission.suits(**track.way.demands, paradigm=track.paradigm_name)


def played_by_default(track: Track) -> list[Submission]:
    """An entry gets a row even if it cannot be played, so that its entrant learns why."""
    if track.entrants_folder:
        return [read_submission(path) for path in entries(track).values()]
    if track.submissions:
        listed = (path for name, path in registered().items() if name in track.submissions)
        return [read_submission(path) for path in listed]
    submissions = map(read_submission, registered().values())
    return [s for s in submissions if suits(s, track)]


def require_listed(track: Track) -> None:
    known = registered()
    for name in track.submissions:
        if name not in known:
            raise InputError(
                f"{track.reference} has '{name}' under submissions, and there is none of that "
                f"name, shipped or in ./submissions. {suggest(name, known)}"
            )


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
            fault = f"shares its name with {twin.name if twin else 'another'}"
        lines.append(f"In {track.entrants}, {path.name} {fault}. It is passed over.")
    return lines


def is_passed_over(track: Track, path: Path) -> bool:
    """For a row that was played before: whether its file must not even be read now."""
    folder = track.entrants_folder
    is_entry = folder is not None and path.parent.resolve() == folder.resolve()
    return (is_entry and path.is_symlink()) or not _has_a_plain_file(path)


def entries(track: Track) -> dict[str, Path]:
    found = lying_in(track.entrants_folder) if track.entrants_folder else {}
    return {name: path for name, path in found.items() if not _fault(path)}


def _fault(path: Path) -> str:
    """Why it can have no row."""
    if path.is_symlink():
        return "is a link, which could lead to private files"
    if path.name.startswith(("_", ".")):
        return f"has a name that begins with '{path.name[0]}'"
    is_code = path.is_dir() or path.suffix in (".py", *pipeline_files.SUFFIXES)
    if not (is_code and _has_a_plain_file(path)):
        return f"is no .py or .yml file, and no folder with a file {MAIN_FILE}"
    if path.name != storable(path.name):
        return "has a name that is not Unicode"
    if len(name_of(path).encode()) > _MOST_NAME_BYTES:
        return f"has a name of more than {_MOST_NAME_BYTES} bytes"
    return ""


def _has_a_plain_file(path: Path) -> bool:
    """An archive can also hold a pipe or a device, which would be read for ever."""
    try:
        return (path / MAIN_FILE if path.is_dir() else path).is_file()
    except PermissionError:
        return False


def _contents(track: Track) -> list[Path]:
    folder = track.entrants_folder
    return sorted(folder.absolute().glob("*")) if folder else []
