"""Having MOABB fetch a subject, and learning which files a load will open."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from bci_bench.data.moabb.disk import files_within
from bci_bench.data.moabb.supply import Supply
from bci_bench.data.sources.base import MissingFiles
from bci_bench.errors import InputError
from bci_bench.tracks.moabb_table import KnownSet


def fetch_subject(dataset: Any, known: KnownSet | None, subject: int, supply: Supply) -> list[Path]:
    """The files and folders that MOABB names. `supply` knows what else it asked for."""
    supply.nemar_id = known.nemar if known else dataset.nemar_id or ""
    try:
        return _paths_among(_ask(dataset, known, subject))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # offline, many sets go on to rename or unpack what is missing
        if supply.failure:
            raise supply.failure from None
        if supply.missing:
            raise MissingFiles(_under_final_name(supply.missing, error)) from None
        raise InputError(
            f"MOABB cannot fetch subject {subject} into {supply.root} ({error}). Check that "
            "the folder can be written and has room, or give another with --data."
        ) from error


def expanded(paths: list[Path]) -> list[Path]:
    return [file for path in paths for file in (files_within(path) if path.is_dir() else [path])]


def _ask(dataset: Any, known: KnownSet | None, subject: int) -> object:
    if known is None:
        reported = dataset.data_path(subject)
        # Only a load shows whether an unknown set fetches more. The real one names any damage.
        with suppress(Exception):
            dataset.get_data([subject])
        return reported
    if known.fetch_sessions:
        return [dataset.data_path(subject, session=number) for number in known.fetch_sessions]
    reported = dataset.data_path(known.fetch_as.get(subject, subject))
    return [reported, getattr(dataset, known.fetch_also)() if known.fetch_also else None]


def _under_final_name(missing: list[Path], error: BaseException | None) -> list[Path]:
    """A failed renaming says what the download would have been called."""
    while error:
        if isinstance(error, FileNotFoundError) and error.filename2:
            # A zip is looked for under its first name, and only its content under the last.
            final = Path(error.filename2)
            return missing if final.suffix == ".zip" else [*missing[:-1], final]
        error = error.__context__
    return missing


def _paths_among(reported: object) -> list[Path]:
    """`data_path` returns paths in lists of any depth, and sometimes other things."""
    if isinstance(reported, list | tuple):
        return [path for item in reported for path in _paths_among(item)]
    exists = isinstance(reported, str | os.PathLike) and Path(reported).exists()
    return [Path(reported)] if exists else []  # type: ignore[arg-type]
