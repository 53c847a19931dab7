"""numbers.json: all that a board shows, and the records that it was made from.

docs/results.md describes the format. A new field of a row or a summary is stored by itself.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_bench.board.comparing import Comparison, Holder
from bci_bench.board.inputs import TrackResults
from bci_bench.board.plain import as_columns, as_lines, from_plain, json_lines, to_plain
from bci_bench.board.ranking import Board, Placing
from bci_bench.board.rows import PublicRow, SubmissionRow
from bci_bench.errors import InputError
from bci_bench.files import read_bytes
from bci_bench.results.model import Result
from bci_bench.tracks.schema import Track
from bci_bench.ways.summary import Summary

NUMBERS_FILE, NUMBERS_FORMAT = "numbers.json", 1
MAX_BYTES = 2**30
NEVER_STORED = ("labelled", "orders", "nulls", "resampled")
"""The first two give labels away. The others are large, and the board's tests have used them."""
_INSIGHT_DIGITS = 5
_LINE_DEPTH = 5


@dataclass(frozen=True)
class Numbers:
    """`records` has a hash of each record by its path from the board's folder."""

    board: Board
    records: dict[str, str]


def numbers_text(board: Board, records: Mapping[str, str]) -> str:
    """Of a board as anyone may see it. Rows and references are named by their places."""
    places = {id(holder): place for place, holder in enumerate(_holders(board))}
    plain = {
        "format_version": NUMBERS_FORMAT,
        "records": dict(sorted(records.items())),
        "track": board.track.model_dump(mode="json", exclude_defaults=True, exclude={"folder"}),
        **to_plain(board, without=("results", "rows", "standings")),
        "results": to_plain(board.results, without=("track", "results", "outside")),
        "rows": [_plain_row(row) for row in board.rows],
        "standings": [_plain_placing(placing, places) for placing in board.standings],
    }
    return json_lines(plain, _LINE_DEPTH) + "\n"


def parse_numbers(text: str | bytes) -> Numbers:
    return _numbers(json.loads(text))


def _numbers(plain: dict[str, Any]) -> Numbers:
    track = Track.model_validate(plain["track"] | {"folder": Path()})
    rows = [_row(row, track) for row in plain["rows"]]
    results = from_plain(
        TrackResults,
        plain["results"],
        track=track,
        results={row.name: row.results for row in rows if not row.outside},
        outside={row.name: row.results for row in rows if row.outside},
    )
    board = from_plain(Board, plain, results=results, rows=rows, standings=[])
    holders = _holders(board)
    board.standings.extend(_placing(placing, holders) for placing in plain["standings"])
    return Numbers(board, dict(plain["records"]))


def read_numbers(folder: Path) -> Numbers | None:
    """None if the board has none, as one of an earlier release."""
    path = folder / NUMBERS_FILE
    if not path.is_file():
        return None
    content = read_bytes(path, MAX_BYTES)
    with _as_damage(path):
        plain = json.loads(content)
        version = plain["format_version"]
        if version <= NUMBERS_FORMAT:
            return _numbers(plain)
    raise InputError(f"{path} has format version {version}, from a newer bci-bench. Upgrade it.")


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{path} is damaged, perhaps by a merge. Restore it, or make the board again with "
            "bci-bench run."
        ) from None


def _holders(board: Board) -> list[Holder]:
    return [*board.rows, *board.references]


def _plain_row(row: SubmissionRow) -> dict[str, Any]:
    results = {subject: _plain_result(result) for subject, result in row.results.items()}
    return to_plain(row, without=("track", "results", "summaries", *NEVER_STORED)) | {
        "summaries": {s: to_plain(found, NEVER_STORED) for s, found in row.summaries.items()},
        "in_every_result": _take_common(list(results.values())),
        "results": results,
    }


def _row(plain: dict[str, Any], track: Track) -> SubmissionRow:
    common = plain["in_every_result"]
    results = {
        subject: Result.model_validate(own | {k: v | own.get(k, {}) for k, v in common.items()})
        for subject, own in plain["results"].items()
    }
    summaries = {s: from_plain(Summary, found) for s, found in plain["summaries"].items()}
    cls = PublicRow if track.hidden else SubmissionRow
    return from_plain(cls, plain, track=track, results=results, summaries=summaries)


def _plain_result(result: Result) -> dict[str, Any]:
    plain = result.model_dump(mode="json", exclude={"insights"})
    return plain | {"insights": _shortened(result.insights), "unproved": result.unproved}


def _shortened(value: Any) -> Any:
    """Insights are only drawn, and at full length would be most of the file."""
    if isinstance(value, dict):
        return {key: _shortened(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_shortened(item) for item in value]
    return float(f"{value:.{_INSIGHT_DIGITS}g}") if isinstance(value, float) else value


def _take_common(results: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Move out what all subjects share of each part, such as the submission and its source."""
    common: dict[str, dict[str, Any]] = {}
    for part in [name for name, value in results[0].items() if isinstance(value, dict)]:
        for key, value in list(results[0][part].items()):
            if all(result[part][key] == value for result in results):
                common.setdefault(part, {})[key] = value
                for result in results:
                    del result[part][key]
    return common


def _plain_placing(placing: Placing, places: dict[int, int]) -> dict[str, Any]:
    comparisons = [
        {"other": places[id(comparison.other)]} | to_plain(comparison, without=("other",))
        for comparison in placing.comparisons
    ]
    return to_plain(placing, without=("holder", "comparisons")) | {
        "holder": places[id(placing.holder)],
        "comparisons": as_columns(comparisons),
    }


def _placing(plain: dict[str, Any], holders: list[Holder]) -> Placing:
    comparisons = [
        from_plain(Comparison, line, other=holders[line["other"]])
        for line in as_lines(plain["comparisons"])
    ]
    return from_plain(Placing, plain, holder=holders[plain["holder"]], comparisons=comparisons)
