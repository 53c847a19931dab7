"""What the sidecars of a BIDS recording add to its file."""

import json
import math
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from bci_bench.data.readers.companions import bids_sidecars
from bci_bench.data.readers.contents import Annotation, Channel, Contents, annotation
from bci_bench.data.readers.mne_objects import band_filters
from bci_bench.errors import InputError
from bci_bench.files import decode_text, read_bytes
from bci_bench.tracks.text_table import parse_text_table

MAX_SIDECAR_BYTES = 2**24
_KINDS = {"heog": "eog", "veog": "eog", "trig": "stim", "ref": "eeg"}
_NAMING_COLUMNS = ("trial_type", "value", "event_type", "stim_type")
_NOTHING = ("", "n/a")

Filled = dict[str, str]
"""A row's cells that hold something, by column."""


def with_sidecars(contents: Contents, path: Path) -> Contents:
    sidecars = bids_sidecars(path)
    if events := sidecars["events.tsv"]:
        if contents.epoching:
            raise InputError(
                f"{path.name} is cut into epochs, so the times in {events[0].name} cannot be "
                "placed in it. Give the continuous recording, or move that file away."
            )
        cues = [_event(row, where) for where, row in _rows(events[0], "onset")]
        contents = replace(contents, annotations={events[0].name: cues, **contents.annotations})
    for table in sidecars["channels.tsv"][:1]:
        contents = _with_channels(contents, table)
    for table in sidecars["scans.tsv"][:1]:
        contents = replace(contents, date=_date(table, path) or contents.date)
    software = [name for file in sidecars["eeg.json"] for name in _software_filters(file)]
    return replace(contents, filters=list(dict.fromkeys([*contents.filters, *software])))


def _rows(path: Path, required: str) -> list[tuple[str, Filled]]:
    table = parse_text_table(read_bytes(path, MAX_SIDECAR_BYTES), path.name, (required,))
    return [
        (where, {column: cell for column, cell in row.items() if cell.lower() not in _NOTHING})
        for where, row in table.rows
    ]


def _number(row: Filled, column: str) -> float:
    try:
        return float(row.get(column, "nan").replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return math.nan


def _event(row: Filled, where: str) -> Annotation:
    onset = _number(row, "onset") if "onset" in row else -math.inf
    if math.isnan(onset):
        raise InputError(f"{where}: onset is '{row['onset'][:40]}'. Give it in seconds.")
    names = [row[column] for column in _NAMING_COLUMNS if column in row] or ["n/a"]
    event = annotation(names[0], onset, _number(row, "duration"))
    others = [annotation(name, 0) for name in names[1:]]
    aliases = [spelling for other in others for spelling in (other.name, *other.aliases)]
    joined = [f"{names[0]}/{name}" for name in names[1:2]]  # as MNE-BIDS tells values apart
    return replace(event, aliases=(*event.aliases, *aliases, *joined))


def _with_channels(contents: Contents, path: Path) -> Contents:
    rows = [row for _, row in _rows(path, "name")]
    by_name = {row.get("name", "").lower(): row for row in rows}
    names = [channel.name.lower() for channel in contents.channels]
    strangers = [row for name, row in by_name.items() if name not in names]
    unlisted = [name for name in names if name not in by_name]
    if len(rows) == len(names):  # formats cut long names short, and labs rename in the sidecar
        by_name = {name: by_name.get(name, row) for name, row in zip(names, rows, strict=True)}
    elif strangers and unlisted:
        raise InputError(
            f"{path.name} lists '{strangers[0].get('name', '')}', which {contents.origin} lacks, "
            f"and not its channel '{unlisted[0]}'. Make the names agree."
        )
    described = [by_name.get(name, {}) for name in names]
    channels = list(map(_described, contents.channels, described))
    filters = list(contents.filters)
    for row in (row for row in described if row.get("type", "").lower() == "eeg"):
        edges = _number(row, "low_cutoff"), _number(row, "high_cutoff")
        filters += band_filters(*edges, contents.sfreq)
        filters += [f"a notch at {row['notch']} Hz"] if row.get("notch", "0").strip("0.") else []
    return replace(contents, channels=channels, filters=filters)


def _described(channel: Channel, row: Filled) -> Channel:
    kind = row.get("type", channel.kind).lower()
    bad = channel.bad or row.get("status", "").lower() == "bad"
    return replace(channel, kind=_KINDS.get(kind, kind), bad=bad)


def _date(scans: Path, recording: Path) -> datetime | None:
    for where, row in _rows(scans, "filename"):
        if Path(row.get("filename", "")).name == recording.name and "acq_time" in row:
            try:
                return datetime.fromisoformat(row["acq_time"])
            except ValueError:
                raise InputError(f"{where}: write acq_time as 2020-01-31T10:00:00.") from None
    return None


def _software_filters(path: Path) -> list[str]:
    try:
        filters = json.loads(decode_text(read_bytes(path, MAX_SIDECAR_BYTES), path.name))
        filters = filters.get("SoftwareFilters")
    except (ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{path.name} is no sound JSON object ({error}). Correct it.") from None
    names = list(filters) if isinstance(filters, dict) else [filters] if filters else []
    return [f'the software filter "{name}"' for name in names if name not in _NOTHING]
