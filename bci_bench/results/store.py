"""Records on disk: a JSON file for each subject, and the submission's answers beside it."""

import json
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from bci_bench.data.cache import Prepared
from bci_bench.data.prepared import Damaged, load_subject
from bci_bench.data.recording import Subject
from bci_bench.errors import InputError
from bci_bench.files import hash_file, replacing, save_arrays, write_file
from bci_bench.results.describing import METRIC_RULE, changed_rules, rules_of
from bci_bench.results.model import FORMAT_VERSION, Result
from bci_bench.results.rescoring import Loader, Rescoring
from bci_bench.tracks.schema import Track
from bci_bench.ways.table import kept_arrays
from bci_bench.ways.way import Scored

STORED, WORK_FOLDER = "stored", ".work"
_FIRST_WITHOUT_LABELS = 3
_MOST_FLOAT_BYTES_PACKED = 2**16


def save_result(folder: Path, result: Result, scored: Sequence[Scored]) -> None:
    """The JSON goes last and names the answers' hash, so a kill in between leaves no false pair."""
    answers = {
        f"{part.split.name}/{name}": array
        for part in scored
        for name, array in kept_arrays(part.arrays).items()
    }
    arrays_path = folder / f"{result.subject}.npz"
    if answers:
        # Guesses shrink well; an event track's raw scores hardly at all.
        largest = max(answers.values(), key=lambda array: array.nbytes)
        is_raw = largest.dtype.kind == "f" and largest.nbytes > _MOST_FLOAT_BYTES_PACKED
        with replacing(arrays_path) as unfinished, unfinished.open("wb") as file:
            save_arrays(file, answers, packed=not is_raw)
        changes = {"arrays_sha256": hash_file(arrays_path), "arrays_path": arrays_path}
        result = result.model_copy(update=changes)
        rescoring_of(result).keep(scored)
    write_file(folder / f"{result.subject}.json", result.model_dump_json(indent=1) + "\n")
    if not answers:
        arrays_path.unlink(missing_ok=True)


def load_result(folder: Path, subject: str) -> Result | None:
    """Open a stored result of any format.

    Parameters
    ----------
    folder : pathlib.Path
        A submission's records, such as ``results/demo-cued/stored/fbcsp``.
    subject : str
        The subject's name, without leading zeros.

    Returns
    -------
    Result or None
        None if there is no result, if it is damaged, or if the subject's data was broken.
    """
    path = folder / f"{subject}.json"
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {content['format_version']}, from a newer bci-bench. "
                "Upgrade bci-bench, or give another folder with --results."
            )
        result = Result.model_validate(content)
        result.arrays_path = None
        if result.subject != subject:
            return None
        if result.arrays_sha256:
            result.arrays_path = path.with_suffix(".npz").absolute()
            if hash_file(result.arrays_path) != result.arrays_sha256:
                return None
            if result.format_version >= _FIRST_WITHOUT_LABELS:
                result.derive_arrays = lambda: rescoring_of(result).arrays()
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    return result


def is_damaged(folder: Path, subject: str) -> bool:
    """For a result that does not open: whether there was one, and no mere note of broken data."""
    try:
        return "not_run" not in json.loads((folder / f"{subject}.json").read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return False
    except (ValueError, TypeError):
        return True


def rescoring_of(result: Result, load: Loader | None = None, metric: str = "") -> Rescoring:
    """For a stored result. By default the metric is its own, and the labels are those prepared in
    its results folder.
    """
    assert result.arrays_path
    stored = next((up for up in result.arrays_path.parents[1:3] if up.name == STORED), None)
    if not stored:
        raise _not_prepared(result)
    work, track = stored.parent.parent / WORK_FOLDER, stored.parent.name
    cache = work / "scored" / track / result.arrays_path.relative_to(stored)
    load = load or partial(_load, result, work / "prepared" / track)
    return Rescoring(result, cache, load, metric or result.provenance.rules[METRIC_RULE])


def _load(result: Result, folder: Path, name: str) -> tuple[Track, Subject]:
    with suppress(OSError, ValueError, Damaged):
        prepared = Prepared.model_validate_json((folder / f"{name}.json").read_bytes())
        has_its_data = name != result.subject or prepared.digest == result.provenance.data_sha256
        changed = changed_rules(result.provenance.rules, rules_of(prepared.track))
        if prepared.layout and has_its_data and not changed:
            return prepared.track, load_subject(prepared.layout, folder / name)
    raise _not_prepared(result)


def _not_prepared(result: Result) -> InputError:
    return InputError(
        f"This array depends on the labels, and the data of subject {result.subject} is not "
        f"prepared in this results folder. Run bci-bench status {result.track} there first."
    )
