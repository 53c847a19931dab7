"""XDF, as LabRecorder writes it: one stream of EEG, and streams of markers on the same clock."""

import io
import logging
from datetime import datetime
from itertools import pairwise
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from bci_bench.data.readers.clock import Clock, timing
from bci_bench.data.readers.contents import (
    Annotation,
    Channel,
    Contents,
    annotation,
    require_within_limits,
    volts_per,
)
from bci_bench.errors import InputError, suggest
from bci_bench.files import require_size
from bci_bench.protocol import FloatArray

MAX_XDF_BYTES = 2**31
_LONGEST_DELAY_SECONDS = 1.0
_KINDS = dict.fromkeys(("", "exg", "signal", "unknown"), "eeg")
_KINDS |= dict.fromkeys(("trigger", "marker", "markers"), "stim")


def open_xdf(path: Path, name: str = "", sfreq: float | None = None) -> Contents:
    """`name` chooses among several streams of EEG, and `sfreq` overrules the stated rate."""
    require_size(path, MAX_XDF_BYTES)
    streams, header, notes = _load(path)
    eeg = _eeg_stream(streams, name, path.name)
    values, times = eeg["time_series"], eeg["time_stamps"]
    timed = timing(times, _stated_rate(eeg["info"]), sfreq, path.name)
    sfreq, joins = timed.sfreq, timed.joins
    clock = Clock(times, joins)
    channels = _channels(eeg["info"], values.shape[1])
    scales = np.array([volts_per(channel.unit) for channel in channels])
    markers: dict[str, list[Annotation]] = {}
    for stream in streams:
        if stream is not eeg and _holds_markers(stream["info"]):
            found = _markers(stream, clock.onsets(stream["time_stamps"], sfreq, path.name))
            markers.setdefault(_text(stream["info"], "name"), []).extend(found)
    filtering = _child(_child(eeg["info"], "desc"), "filtering")
    return Contents(
        path.name,
        sfreq,
        len(values),
        channels,
        lambda rows: values[:, rows].T * scales[rows, None],
        markers,
        gaps=[(join, join) for join in joins],
        filters=[f"a {kind} filter" for kind in filtering],
        date=_date(header),
        notes=[*notes, *timed.notes],
        marks=timed.marks,
        clock=clock,
    )


def _load(path: Path) -> tuple[list[dict[str, Any]], Any, list[str]]:
    """The streams, the header and notes. pyxdf skips what is damaged, and says so in its log."""
    content = path.read_bytes()
    whole = content[: _whole_chunks(content)]
    for stream in pyxdf.resolve_streams(io.BytesIO(whole)):
        if stream["type"] and stream["type"].lower() == "eeg":
            require_within_limits(path.name, stream["channel_count"], 0)
    log, complaints = logging.getLogger("pyxdf"), BufferingHandler(capacity=2**62)
    log.addHandler(complaints)
    try:
        streams, header = pyxdf.load_xdf(io.BytesIO(whole), dejitter_timestamps=False)
    finally:
        log.removeHandler(complaints)
    errors = [said.getMessage() for said in complaints.buffer if said.levelno >= logging.ERROR]
    if damage := [error for error in errors if "footer" not in error]:  # it holds no sample
        raise InputError(f"{path.name} is damaged ({damage[0][:120]}). Copy it again.")
    is_cut = errors or len(whole) < len(content)
    notes = [f"{path.name} is cut off, and read as far as it goes"] if is_cut else []
    return streams, header, notes


def _whole_chunks(content: bytes) -> int:
    """How many bytes stand before a chunk that is cut off. Each begins with its length."""
    start = len(b"XDF:")
    while start < len(content) and (n_bytes := content[start]) in (1, 4, 8):
        body = start + 1 + n_bytes
        end = body + int.from_bytes(content[start + 1 : body], "little")
        if end > len(content):
            return start
        start = end
    return len(content) if content[start:].strip(b"\0") else start  # a crash may leave zeros


def _eeg_stream(streams: list[dict[str, Any]], name: str, origin: str) -> dict[str, Any]:
    sampled = [s for s in streams if not _holds_markers(s["info"]) and len(s["time_stamps"]) > 1]
    names = [_text(stream["info"], "name") for stream in sampled]
    if name:
        found = [stream for stream in sampled if _text(stream["info"], "name") == name]
        if not found:
            raise InputError(f"{origin} has no stream of samples '{name}'. {suggest(name, names)}")
    else:
        found = [s for s in sampled if _text(s["info"], "type").lower() in ("eeg", "exg")]
    if len(found) != 1:
        raise InputError(
            f"{origin} has {len(found)} streams of the type EEG. Its streams of samples are: "
            f"{', '.join(names) or 'none'}. Name one under [data] as stream, or with --stream."
        )
    return found[0]


def _holds_markers(info: dict[str, Any]) -> bool:
    typed = _KINDS.get(_text(info, "type").lower()) == "stim"
    return not _stated_rate(info) or typed or _text(info, "channel_format") == "string"


def _stated_rate(info: dict[str, Any]) -> float:
    return float(_text(info, "nominal_srate") or 0)


def _markers(stream: dict[str, Any], onsets: FloatArray) -> list[Annotation]:
    values, times = [sample[0] for sample in stream["time_series"]], stream["time_stamps"]
    rate, steps = _stated_rate(stream["info"]), np.diff(times)
    if not (rate and len(steps) and np.median(steps) < 1.5 / rate):
        return list(map(annotation, values, onsets))
    # It sends as often as it states, like a trigger line: a value goes on until a change or pause.
    paused = steps > _LONGEST_DELAY_SECONDS + 1 / rate
    idle = ("", -1 if -1 in values else 0)
    changed = [before != after for before, after in pairwise(values)]
    return [
        annotation(values[start], onsets[start], held=times[end - 1] - times[start] + 1 / rate)
        for start, end in pairwise(np.flatnonzero(np.r_[True, paused | changed, True]))
        if values[start] not in idle
    ]


def _channels(info: dict[str, Any], count: int) -> list[Channel]:
    described = _child(_child(info, "desc"), "channels").get("channel", [])
    if len(described) != count:
        described = [{}] * count
    channels = []
    for number, node in enumerate(described, start=1):
        label, kind, unit = _text(node, "label"), _text(node, "type").lower(), _text(node, "unit")
        name, unnamed = label or f"Channel {number}", not (label or kind == "eeg")
        channels.append(Channel(name, _KINDS.get(kind, kind), unit, unnamed=unnamed))
    return channels


def _date(header: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(_text(_child(header, "info"), "datetime"))
    except ValueError:
        return None


def _child(node: Any, tag: str) -> Any:
    """pyxdf gives XML as dicts of lists, with None for what is empty."""
    child = node.get(tag) if isinstance(node, dict) else None
    child = child[0] if isinstance(child, list) and child else child
    return child or {}


def _text(node: Any, tag: str) -> str:
    text = _child(node, tag)
    return text.strip() if isinstance(text, str) else ""
