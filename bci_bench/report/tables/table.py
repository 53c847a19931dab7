"""One form of table, which becomes HTML, Markdown or plain text."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tabulate import tabulate

from bci_bench.report import text


@dataclass(frozen=True)
class Cell:
    """`value` is what a column sorts by. The other fields show in HTML only.

    `link` starts from the track's folder, and `shade` runs from 0 to 1.
    """

    text: str = ""
    value: float | None = None
    link: str = ""
    shade: float | None = None
    tags: tuple[str, ...] = ()
    detail: str = ""


EMPTY = Cell()


@dataclass(frozen=True)
class Row:
    """`cells` are by column heading. `kind` is the row's class in HTML."""

    cells: dict[str, Cell]
    kind: str = ""


@dataclass(frozen=True)
class Table:
    """The first `n_labels` columns name the row. A `grid` is a matrix, which does not sort.

    `meanings` are those of its own columns; the legend knows the common ones. `other_columns` is
    the meaning of those that are named for the data, such as one for each subject.
    """

    title: str
    rows: list[Row]
    note: str = ""
    n_labels: int = 1
    grid: bool = False
    columns: list[str] = field(default_factory=list)
    meanings: dict[str, str] = field(default_factory=dict)
    other_columns: str = ""

    @property
    def numeric_columns(self) -> set[str]:
        return {c for row in self.rows for c, cell in row.cells.items() if cell.value is not None}

    def cells(self, row: Row) -> list[Cell]:
        return [row.cells.get(column, EMPTY) for column in self.columns]

    def pieces(self, n_columns: int) -> list["Table"]:
        """Narrower tables that each repeat the labels."""
        labels, rest = self.columns[: self.n_labels], self.columns[self.n_labels :]
        starts = range(0, max(len(rest), 1), n_columns)
        return [replace(self, columns=labels + rest[i : i + n_columns]) for i in starts]

    def markdown(self) -> str:
        return self._tabulate(text.markdown, tablefmt="pipe", headers="firstrow")

    def plain(self) -> str:
        # As a row like the others, the headings get no padding, which a terminal cannot spare.
        headings, *body = self._tabulate(text.one_line, tablefmt="plain").splitlines()
        return "\n".join([headings, "-" * max(map(len, [headings, *body])), *body])

    def _tabulate(self, escape: Callable[[str], str], **style: Any) -> str:
        body = [[escape(cell.text) for cell in self.cells(row)] for row in self.rows]
        numeric = self.numeric_columns
        align = ["right" if column in numeric else "left" for column in self.columns]
        lines = [list(map(escape, self.columns)), *body]
        return tabulate(lines, colalign=align, disable_numparse=True, **style)


def make_table(
    title: str,
    rows: Iterable[Row],
    note: str = "",
    *,
    order: Sequence[str] = (),
    n_labels: int = 1,
    grid: bool = False,
    meanings: dict[str, str] | None = None,
    other_columns: str = "",
) -> Table:
    """Columns come in `order`, then as the rows bring them. Empty ones are left out."""
    rows = list(rows)
    columns = dict.fromkeys([*order, *(column for row in rows for column in row.cells)])
    filled = [c for c in columns if any(row.cells.get(c, EMPTY).text for row in rows)]
    n_labels = sum(column in filled for column in list(columns)[:n_labels])
    return Table(title, rows, note, n_labels, grid, filled, meanings or {}, other_columns)


def numeric(value: float | None, decimals: int = 3, sign: str = "") -> Cell:
    return Cell(text.number(value, decimals, sign), value)


def probability(value: float | None) -> Cell:
    return Cell(text.p_value(value), value)


def interval(metrics: dict[str, float], pattern: str) -> Cell:
    """`pattern` gives the two ends' names, with "low" and "high" in its braces."""
    if pattern.format("low") not in metrics:
        return Cell()
    low, high = metrics[pattern.format("low")], metrics[pattern.format("high")]
    return Cell(f"{text.number(low, 2)} to {text.number(high, 2)}", low)


def speed(times_real_time: float | None) -> Cell:
    """Two significant digits, which is all that a timing deserves."""
    if times_real_time is None:
        return Cell()
    return Cell(f"{float(f'{times_real_time:.2g}'):,.10g}", times_real_time)


def rank_range(ranks: tuple[int, int]) -> Cell:
    """Such as "2-5", or "3" if the best rank is also the worst."""
    return Cell("-".join(map(str, dict.fromkeys(ranks))), sum(ranks) / 2)
