"""The submissions that a track knows by name, and those that a plain run of it plays."""

from pathlib import Path

from bci_bench.errors import InputError
from bci_bench.sandbox.submission import (
    MAIN_FILE,
    Submission,
    lying_in,
    name_of,
    read_submission,
    registered,
)
from bci_bench.tracks.schema import Track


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
    """A line for each thing in the entrants' folder that may be meant as an entry, and is none."""
    names, lines = set(entries(track)), []
    for path in _visible(track):
        if path.is_symlink():
            lines.append(f"{path.name} is a link, which could lead to private files")
        elif name_of(path) not in names and path.suffix.lower() not in (".md", ".txt"):
            lines.append(f"{path.name} is no .py or .yml file, and no folder with {MAIN_FILE}")
    return [f"In {track.entrants}, {line}. It is passed over." for line in lines]


def is_linked_entry(track: Track, path: Path) -> bool:
    folder = track.entrants_folder
    return folder is not None and path.is_symlink() and path.parent.resolve() == folder.resolve()


def entries(track: Track) -> dict[str, Path]:
    if not track.entrants_folder:
        return {}
    incomplete = {path.name: path for path in _visible(track) if path.is_dir()}
    found = incomplete | lying_in(track.entrants_folder)
    return {name: path for name, path in sorted(found.items()) if not path.is_symlink()}


def _visible(track: Track) -> list[Path]:
    folder = track.entrants_folder
    return sorted(folder.glob("[!._]*")) if folder else []
