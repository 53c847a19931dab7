"""What an entrant gets: the training recordings, a track file for them, and how to start."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bci_bench import __version__
from bci_bench.data.marks import refuse_unless_overruled
from bci_bench.data.recording import Subject
from bci_bench.data.sources.base import SIMULATED_MARKER
from bci_bench.data.sources.own_files import OwnFiles
from bci_bench.data.sources.patterns import find_recordings
from bci_bench.data.splits import make_splits
from bci_bench.errors import DISK_FULL, InputError
from bci_bench.evaluation.request import limits_of
from bci_bench.files import hash_file, write_file
from bci_bench.names import natural_key
from bci_bench.report import notices
from bci_bench.report.render import render
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.development import ValidationRule, development_track, hides_test_data
from bci_bench.tracks.rules import SplitRule
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource
from bci_bench.tracks.writing import toml_entry, toml_text

RECORDINGS = "recordings"
# BIDS lets sessions share these, and they hold no signal and no label.
_HARMLESS = ("eeg.json", "channels.tsv", "scans.tsv")


def require_test_data_to_hold_back(track: Track) -> None:
    if not hides_test_data(track):
        raise InputError(
            f"{track.name} is split by {track.split.scheme}, which tests on all of its data, so "
            'nothing can be held back from a kit. Use scheme = "holdout" under [split].'
        )
    if not isinstance(track.data, FilesSource):
        raise InputError(
            f"Anyone with a track file for the source '{track.data.source}' can get its test data "
            "too, so nothing can be held back from a kit. A kit needs your own recordings, with "
            f'source = "files". To practise on this track: bci-bench check NAME {track.reference}'
        )


def make_kit(track: Track, subjects: Sequence[str], to: Path) -> list[str]:
    """Write the kit whole or not at all. Returns the names of the files copied into it."""
    require_test_data_to_hold_back(track)
    if to.exists() and (not to.is_dir() or any(to.iterdir())):
        raise InputError(
            f"{to} is not an empty folder, and all that lies in a kit goes to the entrants. "
            "Remove it, or give another with --to."
        )
    files = _training_files(track, subjects)
    with _filling(to) as kit:
        _write(track, subjects, files, kit)
        _require_same_training_data(track, load_track(str(kit / f"{track.name}.toml")), subjects)
    copies = filter(Path.is_file, (to / RECORDINGS).rglob("*"))
    return sorted((path.relative_to(to).as_posix() for path in copies), key=natural_key)


@contextmanager
def _filling(folder: Path) -> Iterator[Path]:
    """A scratch folder inside it, since it may be a disk of its own. Its content then moves up."""
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with TemporaryDirectory(dir=folder.absolute(), prefix=".kit-") as scratch:
            yield Path(scratch)
            for path in list(Path(scratch).iterdir()):
                path.rename(folder / path.name)
    except BaseException as error:
        if is_new:
            shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError) and error.errno in DISK_FULL:
            raise OSError(error.errno, error.strerror, os.fspath(folder)) from None
        raise


def _source(track: Track) -> OwnFiles:
    assert isinstance(track.data, FilesSource)
    return OwnFiles(track, track.data)


def _load_training_data(track: Track, subject: str) -> Subject:
    try:
        return _source(development_track(track, ValidationRule())).load(subject)
    except InputError as error:
        raise InputError(f"Subject {subject}: {error}") from None


def _training_files(track: Track, subjects: Sequence[str]) -> list[Path]:
    """The test data need not have been recorded yet. Where it has, no file may serve both."""
    assert isinstance(track.data, FilesSource)
    found, by = find_recordings(track.folder, track.data.pattern, track.data.events), track.split.by
    given: list[Path] = []
    held: list[Path] = []
    for subject, runs in found.items():
        present = {session if by == "session" else run for session, run in runs}
        training = set()
        if subject in subjects:
            training = {getattr(run, by) for run in _load_training_data(track, subject).recordings}
            if track.split.train and present >= set(track.split.test):
                make_splits(track, _source(track).load(subject))  # refuses copied test signal
        given += _files(track, subject, training)
        held += _files(track, subject, present - training) if training else []
    _refuse_shared_files(track.data, given, held)
    return list(dict.fromkeys(given))


def _files(track: Track, subject: str, names: set[str]) -> list[Path]:
    """Of the sessions with these names; or of the runs, if the track is split by run."""
    if not names:
        return []
    data = track.data.model_copy(update={f"{track.split.by}s": tuple(sorted(names))})
    only = track.model_copy(update={"data": data, "split": SplitRule(scheme="k-fold")})
    return [_absolute(path) for path in _source(only).files(subject)]


def _refuse_shared_files(source: FilesSource, given: Iterable[Path], held: Iterable[Path]) -> None:
    secret = {path: path.stat().st_size for path in held if not path.name.endswith(_HARMLESS)}
    for path in given:
        size = path.stat().st_size
        for twin in (other for other in secret if size and secret[other] == size):
            if twin == path:
                raise InputError(
                    f"{path} belongs to the training data and to the data that is held back, so a "
                    "kit would give that away. Give each recording its own files."
                )
            if hash_file(twin) == hash_file(path):
                message = (
                    f"The training file {path} is a copy of {twin}, which is held back, so a kit "
                    "would give that away. Give each recording its own order of cues."
                )
                refuse_unless_overruled(source, "copies", message)


def _absolute(path: Path) -> Path:
    return Path(os.path.normpath(path))


def _write(track: Track, subjects: Sequence[str], files: list[Path], kit: Path) -> None:
    source = _source(track)
    patterns = {
        key: _absolute(track.folder / pattern)
        for key in ("pattern", "labels", "events")
        if (pattern := getattr(track.data, key))
    }
    root = Path(os.path.commonpath([path.parent for path in (*files, *patterns.values())]))
    for path in files:
        copy = kit / RECORDINGS / path.relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    if source.simulated:
        write_file(kit / SIMULATED_MARKER, notices.SIMULATED + "\n")
    moved = {key: Path(RECORDINGS, p.relative_to(root)).as_posix() for key, p in patterns.items()}
    write_file(kit / f"{track.name}.toml", "\n".join(_toml(_practice_track(track, moved))) + "\n")
    page = render(
        "kit.md",
        track=track,
        split=notices.describe_split(track),
        limits=limits_of(track),
        version=__version__,
        subject=subjects[0],
        simulated=source.simulated,
    )
    write_file(kit / "README.md", page)


def _practice_track(track: Track, patterns: dict[str, str]) -> dict[str, Any]:
    """The keys of the development track, as `check` and `sweep` would split it."""
    practice = development_track(track, ValidationRule())
    kept = {"title", "kind", "description", "credit", "data", "outputs", "split", "score", "limits"}
    kept |= {"paradigm", "frequencies", "speller"}
    keys = practice.model_dump(mode="json", include=kept, exclude_defaults=True)
    keys["title"] += " (training data)"
    keys["data"] |= patterns
    if not track.split.train:
        keys["data"].pop("sessions", None)  # the list may name those that are held back
    return keys


def _toml(keys: dict[str, Any]) -> Iterator[str]:
    tables = {name: table for name, table in keys.items() if isinstance(table, dict)}
    yield from (toml_entry(key, value) for key, value in keys.items() if key not in tables)
    for name, table in tables.items():
        yield f"\n[{name}]"
        for key, value in table.items():
            if isinstance(value, dict):
                pairs = (f"{toml_text(old)} = {toml_text(new)}" for old, new in value.items())
                yield f"{key} = {{ {', '.join(pairs)} }}"
            else:
                yield toml_entry(key, value)


def _require_same_training_data(track: Track, kit: Track, subjects: Sequence[str]) -> None:
    """An entrant must get just what `check` reads for the organiser."""
    for subject in subjects:
        ours, theirs = _load_training_data(track, subject), _source(kit).load(subject)
        if len(ours.recordings) != len(theirs.recordings) or not all(
            np.array_equal(getattr(original, array), getattr(copy, array))
            for original, copy in zip(ours.recordings, theirs.recordings, strict=True)
            for array in ("signal", "cues", "labels", "targets")
        ):
            raise InputError(
                f"The copies of subject {subject}'s files do not give the same training data. "
                "Keep each recording's files together in one folder, and try again."
            )
