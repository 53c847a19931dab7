"""Telling from a file's own structure whether it is a recording, and whether it is all there."""

import json
import re
import struct
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

_STARTS = {
    "mat": (b"MATLAB",),
    "zip": (b"PK\x03\x04",),
    "edf": (b"0       ",),
    "bdf": (b"\xffBIOSEMI",),
    "gdf": (b"GDF ",),
    "fif": (b"\0\0\0\x64",),
    "rar": (b"Rar!",),
    "xdf": (b"XDF:",),
    "cnt": (b"Version", b"RIFF", b"RF64"),
    "json": (b"{", b"["),
}
_SUFFIXES = {"set": "mat", "npz": "zip", "tsv": "tsv"} | {name: name for name in _STARTS}
_MARKUP = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|!--|\?xml|html|head|body|meta|script)", re.I)
_GDF_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8, 279: 3, 535: 3}


def formats_named(name: str) -> tuple[str, ...]:
    """The format that a file's name promises, if any."""
    known = _SUFFIXES.get(Path(name).suffix.lower().lstrip("."))
    return (known,) if known else ()


def is_web_page(path: Path) -> bool:
    """Servers and proxies answer with a page, and status 200, where a recording should be."""
    return bool(_MARKUP.match(_start(path)))


def format_of(path: Path) -> str | None:
    start = _start(path)
    for name, starts in _STARTS.items():
        if start.startswith(starts):
            return name
    return "tsv" if re.match(rb"[^\0\n]*\t", start) else None


def is_whole(path: Path, formats: Sequence[str]) -> bool | None:
    """None if the file has none of these formats, or one that does not say how long it is."""
    if (name := format_of(path)) not in formats or name not in _CHECKS:
        return None
    try:
        with path.open("rb") as file:
            return _CHECKS[name](file, path.stat().st_size)
    except (ValueError, struct.error, zipfile.BadZipFile):
        return False


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def _at(file: BinaryIO, place: int, layout: str) -> tuple[int, ...]:
    file.seek(place)
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def _mat(file: BinaryIO, size: int) -> bool | None:
    header = file.read(128)
    if header.startswith(b"MATLAB 7.3"):
        # An HDF5 file, whose superblock gives its end.
        [version] = _at(file, 520, "B")
        return _at(file, 512 + {0: 40, 1: 44}.get(version, 28), "<Q")[0] <= size
    order, place = ">" if header.endswith(b"MI") else "<", 128
    while place < size:
        place += 8 + _at(file, place, f"{order}II")[1]
    return place == size > 128


def _zip(file: BinaryIO, size: int) -> bool | None:
    with zipfile.ZipFile(file) as archive:
        # A cut archive of archives ends in the directory of an inner one, which begins later.
        return min((member.header_offset for member in archive.infolist()), default=0) == 0


def _edf(file: BinaryIO, size: int) -> bool | None:
    header = file.read(256)
    n_records, n_channels = int(header[236:244]), int(header[252:256])
    file.seek(256 + 216 * n_channels)
    record = sum(int(file.read(8)) for _ in range(n_channels)) * (3 if header[0] == 255 else 2)
    return None if n_records < 0 else size >= int(header[184:192]) + n_records * record


def _gdf(file: BinaryIO, size: int) -> bool | None:
    version = float(file.read(8)[4:])
    end = _at(file, 184, "<q")[0] if version < 1.9 else 256 * _at(file, 184, "<H")[0]
    [n_records], [n_channels] = _at(file, 236, "<q"), _at(file, 252, "<H")
    counts = _at(file, 256 + 216 * n_channels, f"<{n_channels}I")
    kinds = _at(file, 256 + 220 * n_channels, f"<{n_channels}I")
    if n_records < 0 or not _GDF_WIDTHS.keys() >= set(kinds):
        return None
    end += n_records * sum(n * _GDF_WIDTHS[kind] for n, kind in zip(counts, kinds, strict=True))
    if size <= end:
        return None if size == end else False  # the table of events is optional
    first, second = _at(file, end, "<II")
    n_events = second if version < 1.94 else first >> 8
    return size >= end + 8 + n_events * (12 if first & 2 else 6)


def _fif(file: BinaryIO, size: int) -> bool | None:
    place = 0
    while place < size:
        _, _, length, following = _at(file, place, ">iiIi")
        place += 16 + length
        if following == -1:
            return place <= size
    return None if place == size else False


def _json(file: BinaryIO, size: int) -> bool | None:
    json.load(file)
    return True


_CHECKS: dict[str, Callable[[BinaryIO, int], bool | None]] = {
    "mat": _mat,
    "zip": _zip,
    "edf": _edf,
    "bdf": _edf,
    "gdf": _gdf,
    "fif": _fif,
    "json": _json,
}
