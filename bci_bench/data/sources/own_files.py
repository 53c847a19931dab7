"""The user's own continuous or epoched recordings, found by a pattern."""

import os
from collections import Counter
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from bci_bench.data.assemble import Reading, chosen_runs
from bci_bench.data.interpreting.named_trials import (
    LONGEST_TRIAL_SECONDS,
    in_playing_order,
    with_class,
)
from bci_bench.data.interpreting.order import RunName, in_recording_order, trial_order
from bci_bench.data.marks import SHUFFLED_TRIALS
from bci_bench.data.readers.companions import files_of
from bci_bench.data.readers.contents import Contents
from bci_bench.data.recording import Subject
from bci_bench.data.sources.base import DataSource
from bci_bench.data.sources.patterns import Found, Runs, every_file, find_recordings
from bci_bench.errors import InputError, suggest
from bci_bench.names import natural_key, plain_name
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource
from bci_bench.tracks.writing import toml_entry

if TYPE_CHECKING:
    from bci_bench.data.interpreting.from_mne import MneReader

_WHERE_CUES_MAY_BE = (
    "They have no marker at all. If a second file lists the cues, name it under [data], as in "
    'events = "cues{session}.csv". If each file is one trial with its class in its name, write '
    'that in the pattern, as in pattern = "day{session}/{class}_{trial}.csv".'
)


class OwnFiles(DataSource):
    def __init__(self, track: Track, settings: FilesSource) -> None:
        super().__init__(track, track.folder)
        self.settings = settings

    def subjects(self) -> list[str]:
        return sorted(self._found, key=natural_key)

    def files(self, subject: str) -> list[Path]:
        chosen, settings = every_file(self._chosen(subject)), self.settings
        patterns = settings.labels, settings.events
        named = (found.beside(self.root, pattern) for found in chosen for pattern in patterns)
        beside = [path for path in named if path and path.is_file()]
        return list(
            dict.fromkeys([*(p for found in chosen for p in files_of(found.path)), *beside])
        )

    def load(self, subject: str) -> Subject:
        from bci_bench.data.interpreting.from_mne import MneReader

        settings, chosen = self.settings, self._chosen(subject)
        if settings.has_class_in_name:
            self._require_classes(self._found[subject])
        self._require_own_events(every_file(chosen))
        names = Counter(found.path.name for found in every_file(chosen))
        opened = {f.path: self._open(f, names[f.path.name] > 1) for f in every_file(chosen)}
        dates = {run: _first([opened[f.path] for f in files]) for run, files in chosen.items()}
        runs, notes = in_recording_order(dates, settings.sessions, settings.runs)
        if self.track.first_session_only:
            runs = [run for run in runs if run[0] == runs[0][0]]
        reader, readings = MneReader(self.track, settings), []
        for run in runs:
            files = [(found, opened.pop(found.path)) for found in chosen[run]]
            if settings.has_class_in_name:
                readings += self._read_trials(reader, run, files)
            else:
                [(found, contents)] = files
                readings += reader.read(contents, *run, found.beside(self.root, settings.labels))
        if reader.seen.isdisjoint(self.track.annotations):
            self._refuse_with_a_key(every_file(chosen), bool(reader.seen))
        loaded = reader.assemble(subject, readings)
        loaded = replace(loaded, notes=(*loaded.notes, *notes))
        if settings.has_class_in_name:
            return self._without_classes_in_notes(loaded, every_file(self._found[subject]))
        return loaded

    def _open(self, found: Found, by_its_path: bool = False) -> Contents:
        from bci_bench.data.readers.event_table import looks_like_event_table
        from bci_bench.data.readers.opening import open_with_cues

        settings = self.settings
        labels = found.beside(self.root, settings.labels)
        if labels and looks_like_event_table(labels):
            raise InputError(
                f"{labels.name} lists cues with their times, and labels is for classes alone. "
                f"Write {toml_entry('events', settings.labels)} in its place, under [data]."
            )
        contents = open_with_cues(found.path, settings, found.beside(self.root, settings.events))
        if by_its_path:
            return replace(contents, origin=os.path.relpath(found.path, self.root))
        return contents

    def _read_trials(
        self, reader: "MneReader", run: RunName, files: list[tuple[Found, Contents]]
    ) -> list[Reading]:
        """A run whose files are named for their classes."""
        numbers = [found.fields.get("trial", "") for found, _ in files]
        order = trial_order([contents.date for _, contents in files], numbers)
        read = []
        for found, contents in (files[index] for index in order or range(len(files))):
            read.append(reader.read(with_class(contents, self._marker(found)), *run))
            longest = LONGEST_TRIAL_SECONDS + self.track.score.window[1]
            if not contents.epoching and contents.n_samples > longest * contents.sfreq:
                reader.note("a file that is named for its class is one trial, however long it is")
        known = order is not None and not any(contents.epoching for _, contents in files)
        readings, shuffled = in_playing_order(read, known)
        if shuffled:
            reader.note(
                "the trials are played in a random order, as that of their files is unknown or "
                "follows their classes",
                SHUFFLED_TRIALS,
            )
        return readings

    def _marker(self, found: Found) -> str:
        """Empty if the class in its name is none of the outputs."""
        text = found.fields["class"]
        return next((n for n in (text, plain_name(text)) if n in self.track.annotations), "")

    def _require_own_events(self, files: list[Found]) -> None:
        tables = Counter(found.beside(self.root, self.settings.events) for found in files)
        for table, count in tables.items():
            if table and count > 1:
                raise InputError(
                    f"{table.name} would give the cues of {count} recordings. Put {{session}} or "
                    "{run} in events, under [data]."
                )

    def _require_classes(self, runs: Runs) -> None:
        if self.track.kind != "cued":
            raise InputError(
                "{class} makes each file a trial, whose start would give an event away. An event "
                "track needs the continuous recording."
            )
        named = {self._marker(found) or found.fields["class"] for found in every_file(runs)}
        for output, markers in self.track.outputs.items():
            if named.isdisjoint(markers):
                raise InputError(
                    f"'{output}' never occurs: no file has '{markers[0]}' for {{class}}. "
                    f"{suggest(markers[0], sorted(named))} Correct it under [outputs]."
                )

    def _without_classes_in_notes(self, subject: Subject, files: list[Found]) -> Subject:
        """A board shows the notes, and a file's name would tell the class of a numbered trial."""
        notes = list(subject.notes)
        for found in (found for found in files if "trial" in found.fields):
            for name in (os.path.relpath(found.path, self.root), found.path.name):
                masked = name.replace(found.fields["class"], "*")
                notes = [note.replace(name, masked) for note in notes]
        others = Counter(found.fields["class"] for found in files if not self._marker(found))
        notes += [
            f"{n} file(s) of '{name}' are of no output, and left out" for name, n in others.items()
        ]
        return replace(subject, notes=tuple(dict.fromkeys(notes)))

    def _refuse_with_a_key(self, files: list[Found], has_markers: bool) -> None:
        """Where no class is marked at all, the cues may lie elsewhere."""
        from bci_bench.data.sources.cue_keys import cure_for_no_cues

        wanted = self.track.annotations
        cure = cure_for_no_cues(self.root, self.settings, files, self._open(files[0]), wanted)
        if cure or not has_markers:
            raise InputError(
                f"None of [outputs] is marked in {files[0].path.name} or the subject's other "
                f"files. {cure or _WHERE_CUES_MAY_BE}"
            )

    def _chosen(self, subject: str) -> Runs:
        """With later sessions too where only the first is used: their dates say which that is."""
        found, split = self._found[subject], self.track.split
        if self.settings.has_class_in_name:
            found = {
                run: list(filter(self._marker, files)) or files for run, files in found.items()
            }
        runs = chosen_runs(self.track.model_copy(update={"first_session_only": False}), found)
        used, column = {*split.train, *split.test}, 0 if split.by == "session" else 1
        # A holdout leaves its other files unread: they may be private, or recorded later.
        if split.train and used <= {run[column] for run in runs}:
            runs = [run for run in runs if run[column] in used]
        return {run: found[run] for run in runs}

    @cached_property
    def _found(self) -> dict[str, Runs]:
        return find_recordings(self.root, self.settings.pattern, self.settings.events)


def _first(files: list[Contents]) -> datetime | None:
    dates = [contents.date for contents in files if contents.date]
    return min(dates, key=datetime.timestamp) if len(dates) == len(files) else None
