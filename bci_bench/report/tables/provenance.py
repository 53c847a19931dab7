"""What made each row of a board, and which rows are out of date."""

from collections import Counter
from collections.abc import Iterable, Iterator

from bci_bench.board.ranking import Board
from bci_bench.board.rows import SubmissionRow
from bci_bench.report.tables.table import Cell, Row, Table, make_table
from bci_bench.report.text import capitalised, sentence, without_folders
from bci_bench.results.model import Result

HASH_DIGITS = 12
MOST_FILES_LISTED, MOST_ROWS_NAMED = 12, 3
_NAMED_APART = {"bci-bench": "bci-bench", "python": "Python"}
_BLOCKS, _OTHER = "blocks", "other versions"
_ORDER = (
    *_NAMED_APART.values(),
    "our code",
    _BLOCKS,
    "libraries",
    _OTHER,
    "sandbox",
    "limits",
    "date",
)


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    """Pairs of a heading and a value."""
    made = result.provenance
    for name, version in made.packages.items():
        if name in _NAMED_APART:
            yield _NAMED_APART[name], version
        else:
            yield "libraries", f"{name} {version or 'absent'}"
    for part, digest in made.code.items():
        heading = _BLOCKS if part.startswith("blocks/") else "our code"
        yield heading, f"{part.removeprefix('blocks/')} {digest[:HASH_DIGITS]}"
    yield "sandbox", made.sandbox
    yield "limits", f"{made.limits.seconds:g} s for a fit or a pass, {made.limits.memory:,} MB"
    if made.date:
        yield "date", made.date


def row_provenance(board: Board, row: SubmissionRow) -> dict[str, str]:
    """Where subjects differ, as after an upgrade, every value is listed."""
    results, info = row.results.values(), row.info
    facts: dict[str, list[str]] = {
        "settings": [info.settings],
        "SHA-256 of the submission": [info.sha256],
        "its files": [f"{name} {digest[:HASH_DIGITS]}" for name, digest in info.files.items()],
        "SHA-256 of the rules": [result.provenance.track_sha256 for result in results],
        **{heading: [] for heading in _ORDER},
    }
    for heading, value in (fact for result in results for fact in _facts(result)):
        if not (row.outside and heading in ("sandbox", "limits")):
            facts[heading].append(value)
    if not row.outside:
        facts[_OTHER] = [board.results.other_versions.get(row.name, "")]
    return {
        heading if heading == "bci-bench" else capitalised(heading): _joined(values)
        for heading, values in facts.items()
        if any(values)
    }


def provenance_table(board: Board) -> Table:
    """Each value stands once, with the rows that it holds for."""
    rows = [row for row in board.rows if not row.outside]
    holders: dict[tuple[str, str], dict[str, None]] = {}
    for row in rows:
        for fact in (fact for result in row.results.values() for fact in _facts(result)):
            holders.setdefault(fact, {})[row.name] = None
        if words := board.results.other_versions.get(row.name):
            holders.setdefault((_OTHER, words), {})[row.name] = None
    n_versions = Counter((heading, value.partition(" ")[0]) for heading, value in holders)
    lines: dict[tuple[str, str], list[str]] = {}
    for (heading, value), names in sorted(holders.items(), key=lambda item: item[0][1]):
        whose = _name_rows(list(names), rows)
        # Each row's page lists its own blocks and libraries. Here only a difference needs names.
        is_agreed = n_versions[heading, value.partition(" ")[0]] == 1
        is_long = min(len(names), len(rows) - len(names)) > MOST_ROWS_NAMED
        if is_agreed and (heading == _BLOCKS or (heading == "libraries" and is_long)):
            whose = "those that use them"
        lines.setdefault((heading, whose), []).append(value)
    in_order = sorted(lines, key=lambda line: (_ORDER.index(line[0]), line[1] != "every row"))
    cells = [(heading, _joined(lines[heading, whose]), whose) for heading, whose in in_order]
    if rows:
        hashes = (f"{row.name} {row.info.sha256[:HASH_DIGITS]}" for row in rows)
        cells += [("submissions", _joined(hashes), ""), *_data_lines(rows)]
    headings = "what", "version or hash", "of"
    table = (Row(dict(zip(headings, map(Cell, line), strict=True))) for line in cells)
    note = f"Hashes are the first {HASH_DIGITS} digits of SHA-256."
    meaning = "A thing that the scores rest on, its version or hash, and the rows that used it."
    return make_table("What made each row", table, note, other_columns=meaning)


def _data_lines(rows: list[SubmissionRow]) -> Iterator[tuple[str, str, str]]:
    made = [(s, result.provenance) for row in rows for s, result in row.results.items()]
    data = [f"subject {s} {by.data_sha256[:HASH_DIGITS]}" for s, by in made if by.data_sha256]
    if data:
        yield "data, as read", _joined(data), "every row"
    files = {
        f"{without_folders(name)} {digest[:HASH_DIGITS]}": None
        for _, by in made
        for name, digest in by.data_files.items()
    }
    if 0 < len(files) <= MOST_FILES_LISTED:
        yield "data files", _joined(files), "every row"


def _name_rows(names: list[str], rows: list[SubmissionRow]) -> str:
    others = [row.name for row in rows if row.name not in names]
    if not others:
        return "every row"
    return ", ".join(names) if len(names) <= len(others) else f"all but {', '.join(others)}"


def _joined(values: Iterable[str]) -> str:
    return ", ".join(filter(None, dict.fromkeys(values)))


def out_of_date_table(board: Board) -> Table:
    by_reason: dict[str, list[str]] = {}
    for name, reason in board.results.out_of_date.items():
        by_reason.setdefault(without_folders(reason), []).append(name)
    rows = (
        Row({"rows": Cell(", ".join(names)), "why": Cell(sentence(capitalised(why)))}, "unranked")
        for why, names in by_reason.items()
    )
    note = "These have stored results that are out of date. A run that names them plays them again."
    meaning = "The submissions, and what has changed since they were scored."
    return make_table("Out of date", rows, note, n_labels=0, other_columns=meaning)
