"""How many versions of each row have been scored on a test set, on any track of a results folder.

`stored/.versions/<test>/` has an empty file `<row>/<hash>` for each version, and a list of the
runs that were tested. Names follow from content, so copying folders together merges them.
"""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from bci_bench.data.recording import Subject
from bci_bench.data.splits import make_splits
from bci_bench.files import hash_values, write_file
from bci_bench.results.model import Result
from bci_bench.tracks.schema import Track

FOLDER = "stored/.versions"
_RUNS = ".runs.txt"
_DIGITS = 16


def note_version(track_folder: Path, result: Result, subject: Subject, track: Track) -> None:
    """Remember a board's result. A version that got no score does not count."""
    test = _test_folder(track_folder, result)
    if not _tested_runs(test):
        lines = sorted(_name_tested_runs(track, subject, result))
        write_file(test / _RUNS, "".join(f"{line}\n" for line in lines))
    if result.verdict.status == "ok":
        write_file(test / result.submission.name / _version(result), "")


def count_versions(
    track_folder: Path, results: Mapping[str, Mapping[str, Result]]
) -> dict[str, int]:
    """By row. Two test sets are the same here if they share a run."""
    own = {_test_folder(track_folder, r) for row in results.values() for r in row.values()}
    everywhere = {test: _tested_runs(test) for test in track_folder.parent.glob(f"*/{FOLDER}/*")}
    known = {name for test in own for run in _tested_runs(test) for name in run}
    all_runs = [run for runs in everywhere.values() for run in runs]
    while further := {name for run in all_runs if run & known for name in run} - known:
        known |= further
    tests = [test for test, runs in everywhere.items() if any(run & known for run in runs)]
    counts = {}
    for name, row in results.items():
        versions = {path.name for test in tests for path in (test / name).glob("[!.]*")}
        current = {_version(result) for result in row.values() if result.verdict.status == "ok"}
        counts[name] = len(versions | current)
    return counts


def _version(result: Result) -> str:
    return result.submission.sha256[:_DIGITS]


def _test_folder(track_folder: Path, result: Result) -> Path:
    made = result.provenance
    key = hash_values(made.track_sha256, made.data_sha256, result.subject)
    return track_folder / FOLDER / key[:_DIGITS]


def _tested_runs(test: Path) -> list[set[str]]:
    """The names of each."""
    path = test / _RUNS
    text = path.read_bytes().decode(errors="replace") if path.is_file() else ""
    return [set(line.split()) for line in text.splitlines()]


def _name_tested_runs(track: Track, subject: Subject, result: Result) -> Iterator[str]:
    """A line for each, with two names: by its signal, and by its files, however they are read."""
    tested = {(run.session, run.run) for split in make_splits(track, subject) for run in split.test}
    files = sorted(result.provenance.data_files.values())
    signals = {name: hashlib.sha256() for name in tested}
    for run in subject.without_eog().recordings:
        if (run.session, run.run) in tested:
            signals[run.session, run.run].update(np.ascontiguousarray(run.signal).data)
    for name, signal in signals.items():
        by_files = hash_values(files, subject.name, name) if files else ""
        yield f"{signal.hexdigest()[:_DIGITS]} {by_files[:_DIGITS]}".strip()
