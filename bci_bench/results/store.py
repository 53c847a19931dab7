"""Results on disk: a JSON file for each subject, and its arrays beside it."""

import json
from pathlib import Path

import numpy as np

from bci_bench.errors import InputError
from bci_bench.files import hash_file, replacing, write_file
from bci_bench.results.model import FORMAT_VERSION, Result


def save_result(folder: Path, result: Result, arrays: dict[str, np.ndarray]) -> None:
    """The JSON goes last and names the arrays' hash, so a kill in between leaves no false pair."""
    arrays_path = folder / f"{result.subject}.npz"
    checksum = ""
    if arrays:
        # Guesses shrink well; an event track's raw scores hardly at all.
        save = np.savez_compressed if result.task.kind == "cued" else np.savez
        with replacing(arrays_path) as partial, partial.open("wb") as file:
            save(file, allow_pickle=False, **arrays)
        checksum = hash_file(arrays_path)
    stored = result.model_copy(update={"arrays_sha256": checksum})
    write_file(folder / f"{result.subject}.json", stored.model_dump_json(indent=1))
    if not arrays:
        arrays_path.unlink(missing_ok=True)


def load_result(folder: Path, subject: str) -> Result | None:
    """None if there is no result, or if it is damaged and must be made again."""
    path = folder / f"{subject}.json"
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {content['format_version']}, from a newer bci-bench. "
                "Upgrade bci-bench, or give another folder with --results."
            )
        result = Result.model_validate(content)
        if result.arrays_sha256:
            result.arrays_path = path.with_suffix(".npz")
            if hash_file(result.arrays_path) != result.arrays_sha256:
                return None
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    return result
