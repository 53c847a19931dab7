"""The index's comparison of submissions over the sets of one table of MOABB's benchmark."""

from bci_bench.board.meta_analysis import Effect, SubjectScores, meta_analysis
from bci_bench.report.tables.table import Cell, Row, Table, make_table
from bci_bench.report.text import number, p_value

# It has a slash, which no submission's name can have.
_CORNER = "row / column"


def meta_analysis_table(title: str, sets: dict[str, SubjectScores]) -> Table:
    effects = meta_analysis(list(sets.values()))
    cells: dict[str, dict[str, Cell]] = {}
    for (first, second), effect in effects.items():
        cells.setdefault(first, {})[second] = _cell(effect, len(sets))

    def n_above(name: str) -> int:
        return sum((cell.value or 0) > 0 for cell in cells[name].values())

    names = sorted(cells, key=lambda name: (-n_above(name), name))
    note = (
        f"Over {'; '.join(sets)}. A cell gives the standardised mean difference of the row's "
        "subjects less the column's, and the one-sided p that the row is better. A star marks a p "
        "that is below 0.05 after Bonferroni's correction for all cells. A submission counts only "
        "on tracks where it is ranked and was not tuned on the test data."
    )
    rows = [Row({_CORNER: Cell(name), **cells[name]}) for name in names]
    meaning = "Two submissions, compared over all the sets. Above 0, the row's is the better."
    return make_table(title, rows, note, order=[_CORNER, *names], grid=True, other_columns=meaning)


def _cell(effect: Effect, n_sets: int) -> Cell:
    size = "undefined" if effect.size is None else number(effect.size, 2, "+")
    remarks = [f"p {p_value(effect.p_value)}"]
    if effect.n_sets < n_sets:
        remarks.append(f"{effect.n_sets} of {n_sets} sets")
    text = f"{size} ({', '.join(remarks)})"
    if effect.is_significant:
        return Cell(f"{text} *", effect.size, shade=0.6)
    return Cell(text, effect.size)
