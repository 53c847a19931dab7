"""Scores that others have published for a track."""

import csv
import io
import math
import re
from dataclasses import dataclass
from difflib import get_close_matches

from bci_bench.errors import InputError, suggest
from bci_bench.files import decode_text, read_bytes
from bci_bench.names import plain_name
from bci_bench.tracks.schema import Track

STANDINGS = ("entry", "same rules", "other rules")
MAX_PUBLISHED_BYTES = 2**20
_REQUIRED = ("contributor", "method", "standing", "mean")
_OPTIONAL = ("trials", "protocol", "source")


@dataclass(frozen=True)
class PublishedRow:
    """`subjects` and `events` hold only the values that the source gives."""

    contributor: str
    method: str
    standing: str
    trials: str
    mean: float
    subjects: dict[str, float]
    events: dict[str, float]
    protocol: str
    source: str

    @property
    def name(self) -> str:
        """As a submission's `REPRODUCES` names it."""
        return f"{self.contributor}: {self.method}"


def published_rows(track: Track) -> list[PublishedRow]:
    if not track.published:
        return []
    path = track.folder / track.published
    return parse_published(read_bytes(path, MAX_PUBLISHED_BYTES), path, tuple(track.outputs))


def parse_published(content: bytes, origin: object, outputs: tuple[str, ...]) -> list[PublishedRow]:
    text = decode_text(content, origin).lstrip("\n")
    text = re.sub(r"\Asep=.\n", "", text)
    delimiter = max(",;\t|", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{origin}, line {reader.line_num}: {error}. Check its quotes.") from None
    lines = [(number, cells) for number, cells in lines if any(cells)]
    header = [cell.lower() for cell in lines[0][1]] if lines else []
    _check_header(header, origin, outputs)
    rows = []
    for number, cells in lines[1:]:
        where = f"{origin}, line {number}"
        named = len(header) - header.count("")
        if len(cells) < named or any(cells[len(header) :]):
            raise InputError(f"{where} has {len(cells)} cells, not {named}. Check its commas.")
        rows.append(_parse_row(dict(zip(header, cells, strict=False)), where, outputs))
    return rows


def _is_subject(column: str) -> bool:
    return re.fullmatch("s[0-9]+", column) is not None


def _check_header(header: list[str], origin: object, outputs: tuple[str, ...]) -> None:
    if missing := [column for column in _REQUIRED if column not in header]:
        raise InputError(f"{origin}: the first line must name the columns {', '.join(missing)}.")
    known = [*_REQUIRED, *_OPTIONAL, *(output.lower() for output in outputs)]
    for column in filter(None, header):
        if column not in known and not _is_subject(column) and get_close_matches(column, known):
            raise InputError(f"{origin}: unknown column '{column}'. {suggest(column, known)}")
        if header.count(column) > 1:
            raise InputError(f"{origin}: the column '{column}' stands twice. Remove one.")


def _parse_row(cells: dict[str, str], where: str, outputs: tuple[str, ...]) -> PublishedRow:
    def score(column: str) -> float:
        try:
            value = float(cells[column].replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            value = math.nan
        if not -1 <= value <= 1:
            raise InputError(f"{where}: {column} is '{cells[column]}'. Give a number, -1 to 1.")
        return value

    standing = " ".join(cells["standing"].lower().split())
    if standing not in STANDINGS:
        raise InputError(f"{where}: no standing '{standing}'. {suggest(standing, STANDINGS)}")
    return PublishedRow(
        contributor=cells["contributor"],
        method=cells["method"],
        standing=standing,
        trials=cells.get("trials", "").lower(),
        mean=score("mean"),
        subjects={plain_name(c[1:]): score(c) for c in cells if _is_subject(c) and cells[c]},
        events={name: score(name.lower()) for name in outputs if cells.get(name.lower())},
        protocol=cells.get("protocol", ""),
        source=cells.get("source", ""),
    )
