"""Our numbers for MOABB's sessions and runs. A number does not change with what else is read."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from bci_bench.errors import InputError
from bci_bench.names import natural_key
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.moabb_table import KnownSet

# A session and a run.
Place = tuple[str, str]

# How MOABB's loaders begin the warning when they go on without a session or a run.
_NOT_FOUND = "Missing"
_SKIPPED = re.compile(
    rf"Failed to load|{_NOT_FOUND}|Could not filter|S\w+ dir\w* .*not found"
    r"|No (\.\w+ files|loadable|valid events|events (found )?in|StimulusCode)"
)


def numbered(keys: Mapping[str, Sequence[str]], settings: MoabbSource) -> dict[Place, Place]:
    """MOABB's keys for each run, under our names, in the order of time.

    `keys` has the runs of each session that the loader read, before any was deselected.
    """
    known, places = settings.known, {}
    numbers = _session_numbers(sorted(keys, key=natural_key), known)
    for session in sorted(keys, key=numbers.__getitem__):
        runs = sorted(keys[session], key=natural_key)
        if settings.run_names and len(set(settings.run_names)) != len(runs):
            raise InputError(f"A session has {len(runs)} runs. Give as many run_names.")
        names = settings.run_names or map(str, _counted(runs, known.first_run if known else None))
        for name, run in zip(names, runs, strict=True):
            if not (known and name in known.mislabelled):
                places[str(numbers[session]), name] = session, run
    return places


def _session_numbers(keys: list[str], known: KnownSet | None) -> dict[str, int]:
    if not (known and known.session_names):
        return dict(zip(keys, _counted(keys, known.first_session if known else None), strict=True))
    names = {key: key.lstrip("0123456789") for key in keys}
    counted = [
        name
        for name in known.session_names
        if name in names.values() or name not in known.extra_sessions
    ]
    return {key: counted.index(name) + 1 for key, name in names.items()}


def _counted(keys: list[str], first: int | None) -> list[int]:
    """From 1: by the number that begins each key if the `first` is known, else by position."""
    if first is None:
        return list(range(1, len(keys) + 1))
    return [natural_key(key)[0][1] - first + 1 for key in keys]


def not_found(warned: Sequence[str]) -> list[str]:
    """The warnings that a session's or a run's file is not there."""
    return [warning for warning in warned if warning.startswith(_NOT_FOUND)]


def require_none_skipped(
    warned: Sequence[str], n_unpublished: int, paths: Sequence[Path], folder: Path
) -> None:
    """Refuse if MOABB went on without more than the files that were never published."""
    skipped = list(filter(_SKIPPED.match, warned))
    if len(not_found(skipped)) <= n_unpublished:
        skipped = [warning for warning in skipped if not warning.startswith(_NOT_FOUND)]
    if skipped:
        said = "; ".join(skipped[:4])
        named = [path for path in paths if path.name in said]
        place = named[0] if len(named) == 1 else f"a file in {folder}"
        raise InputError(
            f"MOABB skips {place}, which is damaged or has gone ({said}). "
            f"Restore it, or delete {folder} and run again to download afresh."
        )
