"""How a board's numbers name its records, and whether those on disk are still the same."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

from bci_bench.files import hash_file, hash_values
from bci_bench.results.store import STORED
from bci_bench.workspace.lineup import OUTSIDE_FOLDER

_DIGITS = 16


def record_hashes(folder: Path, subjects: Collection[str]) -> dict[str, str]:
    """Of every record of these subjects, whether or not it stands, by its path from `folder`."""
    paths = [
        path for top in (STORED, OUTSIDE_FOLDER) for path in folder.glob(f"{top}/[!.]*/*.json")
    ]
    return {
        path.relative_to(folder).as_posix(): _hash(path)[:_DIGITS]
        for path in paths
        if path.stem in subjects
    }


def changed_rows(named: Mapping[str, str], found: Mapping[str, str]) -> list[str]:
    """The rows that have a record which is new, gone or other than the numbers name."""
    paths = (path for path in {*named, *found} if named.get(path) != found.get(path))
    return sorted({PurePosixPath(path).parent.name for path in paths})


def _hash(path: Path) -> str:
    """Of the content, since git may change line ends."""
    try:
        return hash_values(json.loads(path.read_bytes()))
    except ValueError:
        return hash_file(path)
