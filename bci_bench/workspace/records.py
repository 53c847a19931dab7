"""Making a result into a record: it names its data, and no place on this machine."""

import os
from functools import partial
from pathlib import Path

from bci_bench.evaluation.repeating import Repeat
from bci_bench.files import hash_values
from bci_bench.report.text import without_folders
from bci_bench.results.model import Result
from bci_bench.sandbox.submission import Submission
from bci_bench.workspace.fingerprints import reader_versions
from bci_bench.workspace.lineup import Lineup


def portable(lineup: Lineup, word: str) -> str:
    """An absolute path as seen from the project's folder; any other word as it is."""
    if not Path(word).is_absolute():
        return word
    try:
        return Path(os.path.relpath(word, lineup.project)).as_posix()
    except ValueError:  # on another drive of Windows
        return Path(word).name


def as_record(
    lineup: Lineup, result: Result, submission: Submission | None, repeat: Repeat
) -> Result:
    data, prepared = lineup.data_now(result.subject, submission), lineup.usable(result.subject)
    info, made = result.submission, result.provenance
    inputs = info.sha256, info.settings, made.rules, data.data_sha256, data.others_sha256
    provenance = vars(data) | {
        "key": hash_values(*inputs),
        "data_files": prepared.files if prepared else {},
        "readers": reader_versions(),
    }
    verdict = result.verdict.model_dump(include={"reason", "advice", "details"})
    changes = {
        "provenance": made.model_copy(update=provenance),
        "verdict": result.verdict.model_copy(
            update={field: without_folders(text) for field, text in verdict.items()}
        ),
        "evidence": result.evidence.model_copy(
            update={"warnings": list(map(without_folders, result.evidence.warnings))}
        ),
        "data_notes": list(map(without_folders, result.data_notes)),
        "command": repeat.line(partial(portable, lineup)),
    }
    return result.model_copy(update=changes)
