"""Scores that others have published for a track."""

import math
import re
from dataclasses import dataclass
from difflib import get_close_matches

from bci_bench.errors import InputError, suggest
from bci_bench.files import read_bytes
from bci_bench.names import plain_name
from bci_bench.tracks.schema import Track
from bci_bench.tracks.text_table import parse_text_table

STANDINGS = ("entry", "same rules", "other rules")
MAX_PUBLISHED_BYTES = 2**20
_REQUIRED = ("contributor", "method", "standing", "mean")
_OPTIONAL = ("trials", "protocol", "warning", "source")


@dataclass(frozen=True)
class PublishedRow:
    """`subjects` and `events` hold only what the source gives; `decimals` are its mean's.

    A row with a `warning` is never ranked, and its `protocol` begins with that.
    """

    contributor: str
    method: str
    standing: str
    trials: str
    mean: float
    decimals: int
    subjects: dict[str, float]
    events: dict[str, float]
    protocol: str
    source: str
    warning: str = ""

    @property
    def name(self) -> str:
        """As a submission's `REPRODUCES` names it."""
        return f"{self.contributor}: {self.method}"


def published_rows(track: Track) -> list[PublishedRow]:
    if not track.published:
        return []
    path = track.folder / track.published
    content = read_bytes(path, MAX_PUBLISHED_BYTES)
    outputs, most = tuple(track.outputs), track.way.most_published
    return parse_published(content, path, outputs, track.published_where, most)


def parse_published(
    content: bytes,
    origin: object,
    outputs: tuple[str, ...],
    only: dict[str, str] | None = None,
    most: float = 1,
) -> list[PublishedRow]:
    """`only` keeps the rows that have these values in these columns."""
    wanted = {column.lower(): value for column, value in (only or {}).items()}
    table = parse_text_table(content, origin, (*_REQUIRED, *wanted))
    _check_header([column for column in table.header if column not in wanted], origin, outputs)
    rows = [
        _parse_row(cells, where, outputs, most)
        for where, cells in table.rows
        if all(_plain(cells[column]) == _plain(value) for column, value in wanted.items())
    ]
    if wanted and not rows:
        values = " and ".join(f"{column} = '{value}'" for column, value in wanted.items())
        raise InputError(f"{origin} has no row with {values}. Correct published_where.")
    return rows


def _plain(text: str) -> str:
    return " ".join(text.lower().split())


def _is_subject(column: str) -> bool:
    return re.fullmatch("s[0-9]+", column) is not None


def _check_header(header: list[str], origin: object, outputs: tuple[str, ...]) -> None:
    known = [*_REQUIRED, *_OPTIONAL, *(output.lower() for output in outputs)]
    for column in filter(None, header):
        if column not in known and not _is_subject(column) and get_close_matches(column, known):
            raise InputError(f"{origin}: unknown column '{column}'. {suggest(column, known)}")


def _parse_row(
    cells: dict[str, str], where: str, outputs: tuple[str, ...], most: float
) -> PublishedRow:
    def score(column: str) -> float:
        try:
            value = float(cells[column].replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            value = math.nan
        if not -1 <= value <= most:
            raise InputError(
                f"{where}: {column} is '{cells[column]}'. Give a number, -1 to {most:g}."
            )
        return value

    standing = _plain(cells["standing"])
    if standing not in STANDINGS:
        raise InputError(f"{where}: no standing '{standing}'. {suggest(standing, STANDINGS)}")
    warning, protocol = cells.get("warning", ""), cells.get("protocol", "")
    return PublishedRow(
        contributor=cells["contributor"],
        method=cells["method"],
        standing="other rules" if warning else standing,
        trials=cells.get("trials", "").lower(),
        mean=score("mean"),
        decimals=max(2, len(re.sub(r"^[^.,]*[.,]?", "", cells["mean"]))),
        subjects={plain_name(c[1:]): score(c) for c in cells if _is_subject(c) and cells[c]},
        events={name: score(name.lower()) for name in outputs if cells.get(name.lower())},
        protocol=f"No yardstick: {warning}. {protocol}".strip() if warning else protocol,
        warning=warning,
        source=cells.get("source", ""),
    )
