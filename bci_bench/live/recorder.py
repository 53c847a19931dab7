"""Writing what a sitting hears as XDF. The file only grows, so a crash leaves it readable."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO
from xml.sax.saxutils import escape

import numpy as np

from bci_bench.errors import InputError
from bci_bench.live.streams import Marker, Stream, log
from bci_bench.printing import printable
from bci_bench.protocol import FloatArray

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER = 1, 2, 3, 4, 6
_EEG, _MARKERS = 1, 2


class Recorder:
    """One file holds one kind of stream and one clock. After a change, `name-2.xdf` goes on."""

    def __init__(self, path: Path) -> None:
        if path.suffix != ".xdf":
            raise InputError(f"A recording is XDF, so its name ends in .xdf, unlike {path}.")
        if path.exists():
            raise InputError(f"{path} is there already. Record under another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()  # so that a bad place shows before the sitting
        path.unlink()
        self.paths: list[Path] = []
        self._path, self._has_failed = path, False
        self._file: BinaryIO | None = None
        self._kind: object = None
        self._last_stamp = -np.inf

    def write(self, stream: Stream, signal: FloatArray, stamps: FloatArray, anew: bool) -> None:
        """signal: (n_channels, n). It is `anew` if it starts a run."""
        dtype = "<f4" if np.can_cast(signal.dtype, np.float32) else "<f8"
        kind = vars(stream), dtype
        if self._has_failed:
            return
        if kind != self._kind or (anew and stamps[0] < self._last_stamp):
            self.close()
            self._begin(stream, dtype, float(stamps[0]))
        self._kind, self._last_stamp = kind, stamps[-1]
        rows = np.empty(len(stamps), [("size", "u1"), ("stamp", "<f8"), ("x", dtype, len(signal))])
        rows["size"], rows["stamp"] = 8, stamps
        rows["x"] = signal.T.reshape(rows["x"].shape)
        self._chunk(_SAMPLES, struct.pack("<IBI", _EEG, 4, len(rows)) + rows.tobytes())

    def mark(self, markers: Sequence[Marker]) -> None:
        for marker in markers:
            name = marker.name.encode()
            head = struct.pack("<IBIBdBI", _MARKERS, 4, 1, 8, marker.stamp, 4, len(name))
            self._chunk(_SAMPLES, head + name)

    def close(self) -> None:
        for number in (_EEG, _MARKERS):
            self._chunk(_STREAM_FOOTER, struct.pack("<I", number) + _xml({"writer": "bci-bench"}))
        if self._file:
            self._file.close()
        self._file = None

    def _begin(self, stream: Stream, dtype: str, first_stamp: float) -> None:
        further = (self._path.with_stem(f"{self._path.stem}-{number}") for number in count(2))
        path = next(p for p in further if not p.exists()) if self._path.exists() else self._path
        if self.paths:
            log.warning("The stream or its clock has changed. The recording goes on in %s.", path)
        try:
            self._file = path.open("xb")
            self._file.write(b"XDF:")
        except OSError as error:
            self._give_up(error)
            return
        self.paths.append(path)
        date = datetime.now().astimezone().isoformat(timespec="seconds")
        self._chunk(_FILE_HEADER, _xml({"version": "1.0", "datetime": date}))
        channels = "".join(
            f"<channel>{_tags({'label': name, 'type': kind, 'unit': unit})}</channel>"
            for name, kind, unit in zip(stream.ch_names, stream.ch_types, stream.units, strict=True)
        )
        form = "float32" if dtype == "<f4" else "double64"
        keys = ("name", "type", "channel_count", "nominal_srate", "channel_format")
        for number, values, described in (
            (_EEG, (stream.name, "EEG", len(stream.ch_names), stream.sfreq, form), channels),
            (_MARKERS, ("markers", "Markers", 1, 0, "string"), ""),
        ):
            fields = dict(zip(keys, values, strict=True))
            header = _xml(fields, f"<desc><channels>{described}</channels></desc>")
            self._chunk(_STREAM_HEADER, struct.pack("<I", number) + header)
            # The stamps are on this machine's clock already.
            self._chunk(_CLOCK_OFFSET, struct.pack("<Idd", number, first_stamp, 0.0))

    def _chunk(self, tag: int, content: bytes) -> None:
        if self._file:
            try:
                self._file.write(struct.pack("<BIH", 4, len(content) + 2, tag) + content)
                self._file.flush()
            except OSError as error:
                self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        log.warning("The recording has stopped: %s. The decoder goes on.", error.strerror)
        if self._file:
            with suppress(OSError):
                self._file.close()
        self._file, self._has_failed = None, True


def _tags(fields: dict[str, object]) -> str:
    return "".join(f"<{key}>{escape(printable(value))}</{key}>" for key, value in fields.items())


def _xml(fields: dict[str, object], more: str = "") -> bytes:
    return f'<?xml version="1.0"?><info>{_tags(fields)}{more}</info>'.encode()
