"""The key of `[data]` that would find cues which are not where a track looks for them."""

import os
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from bci_bench.data.readers.contents import Contents
from bci_bench.data.readers.event_table import looks_like_event_table
from bci_bench.data.readers.marker_fields import guess_class_from
from bci_bench.data.sources.patterns import Found, every_file, find_recordings
from bci_bench.errors import InputError
from bci_bench.tracks.sources import FilesSource
from bci_bench.tracks.writing import toml_entry

_MOST_NEIGHBOURS = 200


def cure_for_no_cues(
    root: Path,
    source: FilesSource,
    files: Sequence[Found],
    first: Contents,
    wanted: Collection[str],
) -> str:
    """Empty where the markers that the files do have are the better advice."""
    fields = guess_class_from(first, wanted)
    if fields:
        joined = ' A marker is then their values, as in "start/left".' if fields[1:] else ""
        return (
            f"Their markers are JSON. Name the field of the class under [data], as in "
            f"{class_from_entry(fields)}.{joined}"
        )
    if source.events or source.has_class_in_name:
        return ""
    pattern = _pattern_with_class(root, source.pattern, files, wanted)
    if pattern:
        return f"Their names hold the class. Write {toml_entry('pattern', pattern)} under [data]."
    events = guess_events(root, files)
    if events:
        return f"Another file seems to list cues. Add {toml_entry('events', events)} under [data]."
    return ""


def class_from_entry(fields: list[str]) -> str:
    return toml_entry("class_from", fields if fields[1:] else fields[0])


def guess_events(root: Path, files: Sequence[Found]) -> str:
    """A pattern that gives each recording a table of events of its own, from those nearby."""
    first, recordings = files[0], {found.path for found in files}
    folder = first.path.parent
    near = [*sorted(folder.glob("*.*")), *sorted(folder.glob("*/*.*"))]
    near += sorted(folder.glob("../*/*.*")) if folder != root else []
    others = [path for path in near if path not in recordings][:_MOST_NEIGHBOURS]
    for path in sorted(others, key=lambda path: not path.name.startswith(first.path.stem)):
        name = Path(os.path.relpath(path, root)).as_posix()
        name = os.path.normpath(path.absolute()) if name.startswith("../../") else name
        for pattern in _with_fields(name.replace("{", "{{").replace("}", "}}"), first.fields):
            tables = {found.beside(root, pattern) for found in files}
            if len(tables) == len(files) and all(t and looks_like_event_table(t) for t in tables):
                return pattern
    return ""


def _with_fields(name: str, fields: dict[str, str]) -> list[str]:
    """Each way to put all the fields where their text stands. Two may have the same text."""
    texts = "|".join(map(re.escape, sorted(set(fields.values()), key=len, reverse=True)))
    pieces = re.split(f"(?<![0-9])({texts})(?![0-9])", name) if fields else [name]
    ways = [pieces[0]]
    for text, literal in zip(pieces[1::2], pieces[2::2], strict=True):
        choices = [*(f"{{{field}}}" for field in fields if fields[field] == text), text]
        ways = [way + choice + literal for way in ways[:_MOST_NEIGHBOURS] for choice in choices]
    return [way for way in ways if all(f"{{{field}}}" in way for field in fields)]


def _pattern_with_class(
    root: Path, pattern: str, files: Sequence[Found], wanted: Collection[str]
) -> str:
    """The track's pattern, with `{class}` in the field whose text holds the markers."""
    markers = "|".join(map(re.escape, sorted(wanted, key=len, reverse=True)))
    if any(marker.isdecimal() for marker in wanted):
        return ""  # files are numbered for other reasons
    for field in files[0].fields:
        texts = (found.fields[field] for found in files)
        splits = (re.split(f"({markers})", text, maxsplit=1) for text in texts)
        parts = next((split for split in splits if split[1:]), None)
        if not parts:
            continue
        rest = [re.sub("[0-9]+(?=[^0-9]*$)", "{trial}", part) for part in parts[::2]]
        better = pattern.replace(f"{{{field}}}", "{class}".join(rest))
        better = better if "{trial}" in better else better.replace("{run}", "{trial}")
        with suppress(InputError):
            subjects = find_recordings(root, better).values()
            named = {found.fields["class"] for runs in subjects for found in every_file(runs)}
            if len(named.intersection(wanted)) > 1:
                return better
    return ""
