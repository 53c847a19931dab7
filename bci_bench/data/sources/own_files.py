"""The user's own continuous or epoched recordings, found by a pattern."""

import glob
import os
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from string import Formatter

from bci_bench.data.assemble import chosen_runs
from bci_bench.data.interpreting.order import RunName, in_recording_order
from bci_bench.data.readers.companions import files_of
from bci_bench.data.recording import Subject
from bci_bench.data.sources.base import DataSource
from bci_bench.errors import InputError
from bci_bench.names import natural_key, plain_name
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource


@dataclass(frozen=True)
class Found:
    """A recording, and the text that each field of the pattern has in its name."""

    path: Path
    fields: dict[str, str]


class OwnFiles(DataSource):
    def __init__(self, track: Track, settings: FilesSource) -> None:
        super().__init__(track, track.folder)
        self.settings = settings

    def subjects(self) -> list[str]:
        return sorted(self._found, key=natural_key)

    def files(self, subject: str) -> list[Path]:
        chosen = self._chosen(subject).values()
        labels = [path for found in chosen if (path := self._labels(found)) and path.is_file()]
        return list(
            dict.fromkeys([*(p for found in chosen for p in files_of(found.path)), *labels])
        )

    def load(self, subject: str) -> Subject:
        from bci_bench.data.interpreting.from_mne import MneReader
        from bci_bench.data.readers.opening import open_recording

        settings, chosen = self.settings, self._chosen(subject)
        opened = {
            run: open_recording(found.path, settings.stream, settings.sfreq, settings.columns)
            for run, found in chosen.items()
        }
        dates = {run: contents.date for run, contents in opened.items()}
        runs, notes = in_recording_order(dates, settings.sessions, settings.runs)
        if self.track.first_session_only:
            runs = [run for run in runs if run[0] == runs[0][0]]
        names = [found.path.name for found in chosen.values()]
        reader, readings = MneReader(self.track, settings), []
        for run in runs:
            contents, path = opened.pop(run), chosen[run].path
            if names.count(path.name) > 1:
                contents = replace(contents, origin=os.path.relpath(path, self.root))
            readings += reader.read(contents, *run, self._labels(chosen[run]))
        loaded = reader.assemble(subject, readings)
        return replace(loaded, notes=(*loaded.notes, *notes))

    def _chosen(self, subject: str) -> dict[RunName, Found]:
        """With later sessions too where only the first is used: their dates say which that is."""
        found, split = self._found[subject], self.track.split
        runs = chosen_runs(self.track.model_copy(update={"first_session_only": False}), found)
        used, column = {*split.train, *split.test}, 0 if split.by == "session" else 1
        # A holdout leaves its other files unread: they may be private, or recorded later.
        if split.scheme == "holdout" and used <= {run[column] for run in runs}:
            runs = [run for run in runs if run[column] in used]
        return {run: found[run] for run in runs}

    def _labels(self, found: Found) -> Path | None:
        parts = Formatter().parse(self.settings.labels)
        name = "".join(
            literal + found.fields.get(field or "", "") for literal, field, _, _ in parts
        )
        return self.root / name if name else None

    @cached_property
    def _found(self) -> dict[str, dict[RunName, Found]]:
        return find_recordings(self.root, self.settings.pattern)


def find_recordings(root: Path, pattern: str) -> dict[str, dict[RunName, Found]]:
    """By subject, and then by session and run."""
    wildcard, expression = _translate(os.path.normpath(pattern))
    found: dict[str, dict[RunName, Found]] = {}
    for name in sorted(glob.glob(wildcard, root_dir=root)):  # noqa: PTH207 - may be absolute
        if match := expression.fullmatch(name):
            fields = {field: plain_name(text) for field, text in match.groupdict().items()}
            runs = found.setdefault(fields.get("subject", "1"), {})
            run = fields.get("session", "1"), fields.get("run", "1")
            if run in runs:
                raise InputError(f"{runs[run].path.name} and {name} are the same run. Remove one.")
            runs[run] = Found(root / name, match.groupdict())
    if not found:
        raise InputError(
            f"No file in {root} matches '{pattern}'. Correct the pattern under [data]; it starts "
            "from the track file's folder."
        )
    if reserved := found.keys() & {"all", "", ".", ".."}:
        raise InputError(f"A subject cannot be called '{min(reserved)}'. Rename its files.")
    return found


def _translate(pattern: str) -> tuple[str, re.Pattern[str]]:
    """A glob that finds candidates, and an expression that reads their fields."""
    wildcard, expression = "", ""
    for literal, field, _, _ in Formatter().parse(pattern):
        wildcard += glob.escape(literal)
        expression += re.escape(literal)
        if field:
            wildcard += "*"
            repeated = f"(?P<{field}>" in expression
            expression += f"(?P={field})" if repeated else rf"(?P<{field}>[^/\\]+?)"
    return wildcard, re.compile(expression)
