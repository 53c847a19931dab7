"""What changed between two results folders, as Markdown for a pull request."""

from collections.abc import Iterator
from pathlib import Path

from bci_bench.errors import InputError
from bci_bench.report.board_files import WrittenBoard, board_folders, read_board
from bci_bench.report.tables.table import Cell, Row, make_table, numeric, rank_range
from bci_bench.report.text import count, markdown, name_subjects, number
from bci_bench.results.describing import METRIC_RULE

NO_BOARD = WrittenBoard({}, {}, {}, {}, has_scores=True)


def diff_markdown(old: Path, new: Path) -> str:
    """A section for each board that differs. It needs neither data nor records."""
    before, after = board_folders(old), board_folders(new)
    if not (before or after):
        raise InputError(f"Neither {old} nor {new} holds a board. Make one with bci-bench run.")
    parts, unchanged = [], []
    for name in dict.fromkeys([*after, *before]):
        if name not in after:
            changes = ["This board is gone."]
        elif name not in before:
            changes = ["This board is new.", *_row_changes(NO_BOARD, read_board(after[name]))]
        else:
            changes = list(_changes(read_board(before[name]), read_board(after[name])))
        if changes:
            parts += [f"## {markdown(name)}", *changes]
        else:
            unchanged.append(name)
    if unchanged:
        parts.append(f"No score, rank or verdict changed on {markdown(', '.join(unchanged))}.")
    return "\n\n".join(parts) + "\n"


def _changes(old: WrittenBoard, new: WrittenBoard) -> Iterator[str]:
    for obstacle in _obstacles(old, new):
        yield markdown(f"{obstacle}, so its scores do not compare.")
    yield from _row_changes(old, new)
    moved = [
        name
        for before, after in ((old.ours, new.ours), (old.published, new.published))
        for name in after
        if name in before
        and before[name].score == after[name].score
        and (before[name].rank, before[name].could_be) != (after[name].rank, after[name].could_be)
    ]
    if moved:
        yield f"Same score, but another rank or range of ranks: {count(len(moved), 'row')}."


def _obstacles(old: WrittenBoard, new: WrittenBoard) -> list[str]:
    found = []
    if old.subjects and new.subjects and old.subjects != new.subjects:
        found.append(f"It covers {name_subjects(new.subjects)}, not {name_subjects(old.subjects)}")
    if old.metrics and new.metrics and not old.metrics & new.metrics:
        now, before = (" or ".join(sorted(board.metrics)) for board in (new, old))
        found.append(f"It is ranked by {now}, not {before}")
    keys = (old.rules | new.rules).keys() - {METRIC_RULE} if old.rules and new.rules else set()
    if changed := sorted(key for key in keys if old.rules.get(key) != new.rules.get(key)):
        found.append(f"Its rules changed ({', '.join(changed)})")
    return found


def _row_changes(old: WrittenBoard, new: WrittenBoard) -> Iterator[str]:
    rows = [
        _row(name, change, old, new)
        for name in dict.fromkeys([*new.names, *old.names])
        if (change := _change(name, old, new))
    ]
    for name in dict.fromkeys([*new.published, *old.published]):
        before, after = old.published.get(name), new.published.get(name)
        if old is not NO_BOARD and (before and before.score) != (after and after.score):
            cells = {
                "name": Cell(name),
                "change": Cell("published row"),
                "score": numeric(after.score if after else None),
                "before": Cell(number(before.score) if before else "absent"),
            }
            rows.append(Row(cells))
    if rows:
        order = ["name", "change", "score", "difference", "rank", "could be", "verdict", "before"]
        yield make_table("", rows, order=order).markdown()


def _change(name: str, old: WrittenBoard, new: WrittenBoard) -> str:
    """Empty if there is none, or if one side lacks the file that would show it."""
    before, after = old.ours.get(name), new.ours.get(name)
    if name not in old.names:
        return "new" if after or old.has_scores else "not ranked"
    if name not in new.names:
        return "gone or out of date" if before or new.has_scores else ""
    if before and after and before.score != after.score:
        if _obstacles(old, new):
            return "other score"
        return "better" if after.score > before.score else "worse"
    if bool(before) != bool(after):
        return "ranked" if after else "not ranked"
    if not (old.has_scores and new.has_scores):
        return ""
    if old.statuses.get(name) != new.statuses.get(name):
        return "other verdicts"
    was, now = old.values.get(name, {}), new.values.get(name, {})
    differing = sum(repr(was.get(key)) != repr(now.get(key)) for key in was.keys() | now.keys())
    return f"{count(differing, 'other value')} in scores.csv" if differing else ""


def _row(name: str, change: str, old: WrittenBoard, new: WrittenBoard) -> Row:
    before, after = old.ours.get(name), new.ours.get(name)
    cells = {"name": Cell(name), "change": Cell(change), "before": Cell(_verdicts(old, name))}
    if before:
        cells["before"] = Cell(f"{number(before.score)}, rank {before.rank}")
    if not after:
        return Row(cells | {"verdict": Cell(_verdicts(new, name))})
    cells |= {
        "score": numeric(after.score),
        "rank": Cell(f"{after.rank} of {len(new.ours) + len(new.published)}", after.rank),
        "could be": rank_range(after.could_be),
    }
    difference = after.score - before.score if before else 0
    if difference and not _obstacles(old, new):
        cells["difference"] = numeric(difference, 3 if abs(difference) >= 0.001 else 6, "+")
    return Row(cells)


def _verdicts(board: WrittenBoard, name: str) -> str:
    by_status: dict[str, list[str]] = {}
    for subject, status in board.statuses.get(name, {}).items():
        by_status.setdefault(status, []).append(subject)
    return "; ".join(f"{status} on {name_subjects(on)}" for status, on in by_status.items())
