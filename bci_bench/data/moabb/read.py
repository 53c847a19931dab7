"""Reading a subject through MOABB, and saying what is known to be amiss with it."""

import os
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from bci_bench.data.assemble import Reading, chosen_runs
from bci_bench.data.interpreting.from_mne import MneReader
from bci_bench.data.marks import MAYBE_PREFILTERED, UNCHECKED_SET
from bci_bench.data.moabb.disk import SubjectFiles
from bci_bench.data.moabb.numbering import not_found, numbered, require_none_skipped
from bci_bench.data.moabb.odd_cues import CONTRADICTED, drop_contradictions, odd_cue_notes
from bci_bench.data.moabb.runs import Sessions, corrected, sessions_of
from bci_bench.data.moabb.session import Session
from bci_bench.data.moabb.supply import Supply
from bci_bench.data.recording import Subject
from bci_bench.data.sources.base import MissingFiles
from bci_bench.errors import InputError
from bci_bench.protocol import BoolArray
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.schema import Track

_MISSING_PACKAGE = re.compile(r"(?:pip install|No module named|the module) '?([\w-]+)")


def read_subject(
    track: Track, dataset: Any, name: str, paths: list[Path], session: Session, supply: Supply
) -> Subject:
    settings = track.data
    assert isinstance(settings, MoabbSource)
    known, reader = settings.known, MneReader(track, settings)
    sessions, keys = _sessions(dataset, name, settings, paths, session, supply)
    places = numbered(keys, settings)
    marks = _marks_in_mat(paths, list(places)) if settings.artifacts_in_mat else {}
    selected = [place for place, (key, _) in places.items() if key in sessions]
    needs_one_class = track.kind == "cued" and "close cues" not in settings.overrule
    readings, contradicted = [], Counter[str]()
    for place in _in_time(chosen_runs(track, selected), dataset, settings):
        session_key, run_key = places[place]
        raw = sessions[session_key].pop(run_key)
        raw = corrected(raw, session_key, settings, track.annotations, dataset.interval[0])
        if needs_one_class and (n_dropped := drop_contradictions(raw, track)):
            contradicted[place[0]] += n_dropped
        read = reader.read_raw(raw, *place, f"run {place[1]} of session {place[0]}")
        if known and known.stitched:  # the trials of other classes are of no use alone
            read = [reading for reading in read if len(reading.recording.cues)]
        readings += [_with_marks(read[0], marks[place])] if marks else read
    if not readings:
        raise InputError("These runs have no trial of the classes under [outputs]. Name others.")
    subject = _checked(reader.assemble(name, readings), settings)

    unhashed = {p for p in session.opened if not p.is_relative_to(supply.ledger.folder)} - {*paths}
    notes = [
        *_notes_from_table(track, settings),
        *_unpublished_notes(settings, name, places, len(not_found(session.warned))),
        *odd_cue_notes(subject, contradicted, track),
        *(f"{path.name} was read, but its hash is not recorded" for path in sorted(unhashed)),
    ]
    left_out = dict(subject.trials_left_out)
    for day, count in contradicted.items():
        left_out[day] = left_out.get(day, {}) | {CONTRADICTED: count}
    found = {
        UNCHECKED_SET: not known,
        MAYBE_PREFILTERED: known and known.filtered == "maybe" and settings.prefiltered is None,
    }
    return replace(
        subject,
        notes=(*subject.notes, *notes),
        trials_left_out=left_out,
        marks=tuple(dict.fromkeys([*subject.marks, *filter(found.get, found)])),
    )


def _sessions(
    dataset: Any,
    name: str,
    settings: MoabbSource,
    paths: list[Path],
    session: Session,
    supply: Supply,
) -> tuple[Sessions, dict[str, list[str]]]:
    folder = Path(os.path.commonpath([path.parent for path in paths] or [supply.root]))
    top = supply.root.joinpath(*Path(os.path.relpath(folder, supply.root)).parts[:1])
    files = SubjectFiles(supply.root, settings.known, int(name)) if settings.known else None

    def require_all_read() -> None:
        n_unpublished = files.n_unpublished(len(not_found(session.warned))) if files else 0
        require_none_skipped(session.warned, n_unpublished, paths, (files and files.own) or top)

    try:
        sessions, keys = sessions_of(dataset, int(name))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the parsers raise all kinds on a damaged file
        require_all_read()
        if package := _MISSING_PACKAGE.search(str(error)):
            raise InputError(
                f"{settings.dataset} is read by the package {package[1]}, which is not installed. "
                f"Install it with: pip install {package[1]}"
            ) from None
        if supply.missing and isinstance(error, OSError):
            raise MissingFiles(supply.missing) from None
        place = session.opened[-1] if session.opened else f"the files in {folder}"
        raise InputError(
            f"MOABB cannot read {place}, which may be cut off or damaged ({error}). Delete it, "
            "and run again to download afresh."
        ) from error
    require_all_read()
    if keys and not sessions:
        raise InputError(
            f"The options under [data] select none of the sessions that MOABB calls "
            f"{', '.join(keys)}. Use sessions under [data], which counts from 1."
        )
    if not keys or settings.expect.sessions not in (None, len(keys)):
        raise InputError(
            f"The files hold {len(keys)} sessions, not {settings.expect.sessions or 'any'}. "
            f"Delete {' and '.join(map(str, paths[:3]))}, and run again to download afresh."
        )
    return sessions, keys


def _unpublished_notes(
    settings: MoabbSource, name: str, places: Collection[tuple[str, str]], n_not_found: int
) -> list[str]:
    if not (n_not_found and settings.known):
        return []
    absent = [place for place in settings.known.absent_runs(int(name)) if place not in places]
    if len(absent) != n_not_found:
        return [f"{n_not_found} recording(s) that MOABB looks for are not in the published archive"]
    return [
        f"MOABB finds no run {run} of session {session} in the published files"
        for session, run in absent
    ]


def _in_time(
    places: list[tuple[str, str]], dataset: Any, settings: MoabbSource
) -> list[tuple[str, str]]:
    """The runs in the order of their recording, where MOABB groups them by task."""
    if not (settings.known and settings.known.run_order) or settings.run_names:
        return places
    times = [time for name in settings.known.run_order for time in getattr(dataset, name)]
    return sorted(places, key=lambda place: times[int(place[1]) - 1])


def _notes_from_table(track: Track, settings: MoabbSource) -> list[str]:
    if not (known := settings.known):
        return []
    notes = [known.note] if known.note else []
    notes += [f"run {run} is left out: {reason}" for run, reason in known.mislabelled.items()]
    if known.sorted_by_class:
        notes.append("the trials were published sorted by class, and are played in a mixed order")
    if apart := [name for name in known.recorded_apart if name in track.annotations]:
        notes.append(f"'{apart[0]}' was not mixed with the other classes, so drift may show it")
    if known.stitched and known.cue and (late := known.stitched[0] - known.cue) > 0:
        notes.append(f"the files hold no signal until {late:g} s after the cue")
    return notes + [
        f"the class that MOABB calls {wrong} is really {true}"
        for true, wrong in known.true_names.items()
        if wrong in track.annotations and list(track.outputs)[track.annotations[wrong]] == wrong
    ]


def _checked(subject: Subject, settings: MoabbSource) -> Subject:
    expect, n_eeg = settings.expect, subject.ch_types.count("eeg")
    # The track may exclude channels, and the reader leaves out dead ones.
    n_at_most = n_eeg + len(subject.channels_left_out)
    if subject.sfreq not in (expect.sfreq or [subject.sfreq]) or not (
        n_eeg <= (expect.channels or n_eeg) <= n_at_most
    ):
        raise InputError(
            f"The files hold {n_eeg} EEG channels at {subject.sfreq:g} Hz, which is not "
            f"{settings.dataset}. Delete them, and run again to download afresh."
        )
    if not expect.trials:
        return subject
    counts: Counter[str] = Counter()
    for recording in subject.recordings:
        counts[recording.session] += len(recording.cues)
    notes = [
        f"session {session} has {count} trials, unlike the published data set"
        for session, count in counts.items()
        if not expect.trials[0] <= count <= expect.trials[1]
    ]
    return replace(subject, notes=(*subject.notes, *notes))


def _marks_in_mat(
    paths: list[Path], runs: list[tuple[str, str]]
) -> dict[tuple[str, str], BoolArray]:
    """The experts' artifact marks of the Graz files, which MOABB drops."""
    marks = [
        np.atleast_1d(run.artifacts).astype(bool)
        for path in paths
        for run in np.atleast_1d(loadmat(path, struct_as_record=False, squeeze_me=True)["data"])
        if np.size(run.trial)
    ]
    return dict(zip(runs, marks, strict=True))


def _with_marks(reading: Reading, marks: BoolArray) -> Reading:
    if len(marks) != len(reading.recording.cues):
        raise InputError(
            f"{reading.origin} has {len(marks)} artifact marks for {len(reading.recording.cues)} "
            "trials of the track's classes. The file may be cut off: delete it and run again."
        )
    return replace(reading, recording=replace(reading.recording, artifacts=marks))
