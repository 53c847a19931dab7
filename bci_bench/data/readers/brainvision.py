"""BrainVision: a header that names its signal's file and its markers' file."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import mne

from bci_bench.data.readers.companions import MAX_HEADER_BYTES, named_in_header
from bci_bench.data.readers.contents import Contents
from bci_bench.data.readers.mne_objects import ANNOTATIONS, listed, open_raw
from bci_bench.errors import InputError
from bci_bench.files import read_bytes

_FILTER_IN_HISTORY = re.compile(rb"history path:.*?/([^/\r\n]*filter[^/\r\n]*)", re.IGNORECASE)
_SEGMENT_DATE = re.compile(rb"^Mk[0-9]+=New Segment,.*,([0-9]{14})[0-9]{6}\s*$", re.MULTILINE)


def open_brainvision(path: Path) -> Contents:
    signal, markers = _part(path, "DataFile", ".eeg"), _part(path, "MarkerFile", ".vmrk")
    # MNE would read the markers' file as UTF-8 to find the date, whatever its code page.
    overrides = {"data_fname": str(signal.absolute()), "marker_fname": False}
    contents = open_raw(path, mne.io.read_raw_brainvision, overrides=overrides)
    steps = _FILTER_IN_HISTORY.findall(read_bytes(path, MAX_HEADER_BYTES))
    filters = [*contents.filters, *(f'the step "{step.decode("latin-1")}"' for step in steps)]
    if not markers.is_file():
        return replace(contents, filters=filters, notes=[f"{markers.name} is missing"])
    date = _date(markers)
    found = mne.read_annotations(markers, contents.sfreq)
    return replace(contents, annotations={ANNOTATIONS: listed(found)}, date=date, filters=filters)


def _date(markers: Path) -> datetime | None:
    match = _SEGMENT_DATE.search(read_bytes(markers, MAX_HEADER_BYTES))
    try:
        return datetime.strptime(match[1].decode(), "%Y%m%d%H%M%S") if match else None
    except ValueError:  # zeros stand for no date
        return None


def _part(header: Path, key: str, suffix: str) -> Path:
    """The file that this line of the header names. Renaming or copying leaves that line behind."""
    own = header.with_suffix(suffix)
    named = named_in_header(header).get(key, own)
    if not named.is_file() and key == "MarkerFile":
        return own if own.is_file() else named
    if not named.is_file():
        cure = f"to {key}={own.name}" if own.is_file() else "or put that file beside it"
        raise InputError(
            f"{header.name} says {key}={named.name}, and there is no such file. The header is "
            f"plain text: correct that line {cure}."
        )
    if named.stem != own.stem and own.is_file() and not own.samefile(named):
        raise InputError(
            f"{header.name} says {key}={named.name}, though {own.name} lies beside it. The header "
            f"is plain text: correct that line to {key}={own.name}, or move {own.name} away."
        )
    return named
