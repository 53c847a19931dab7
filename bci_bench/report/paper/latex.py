"""One table for a manuscript. Text is never scaled: names wrap, and a long table breaks."""

import re
from collections.abc import Sequence

from bci_bench.board.ranking import Board
from bci_bench.report.paper.escaping import escaped
from bci_bench.report.paper.layout import GAP, HALF_PAGE_WIDTH, Layout
from bci_bench.report.paper.table import Column, make_columns, make_lines
from bci_bench.report.text import capitalised, count

LINES_ON_A_PAGE = 38  # of an article in 12 pt
_SMALL = rf"\small\setlength{{\tabcolsep}}{{{GAP / 2}em}}"


def latex_table(
    boards: Board | Sequence[Board],
    caption: str | None = None,
    label: str | None = None,
    longtable: bool | None = None,
    remark: str = "",
) -> str:
    """`caption` is LaTeX, and replaces ours. `remark` is plain text, and is added to ours."""
    boards = [boards] if isinstance(boards, Board) else boards
    columns = make_columns(boards)
    lines = make_lines(columns, by_first_column=len(boards) == 1)
    if caption is None:
        caption = _caption(boards, columns, remark)
    if label is None:
        label = "tab:" + re.sub("[^A-Za-z0-9+]+", "-", "+".join(b.track.name for b in boards))
    layout = Layout.of(columns, lines, has_tracks=len(boards) > 1)
    title = f"\\caption{{{caption}}}\\label{{{label}}}"
    if longtable is None:
        longtable = layout.n_lines + len(caption) / 70 > LINES_ON_A_PAGE
    packages = "booktabs,longtable" if longtable else "booktabs"
    comments = [f"% Needs \\usepackage{{{packages}}}."]
    for board in boards:
        for row in board.unranked:
            failures = ", ".join(row.failures)
            comments.append(
                f"% No score: {escaped(f'{row.name} on {board.track.name}')} ({failures})."
            )
    table = _long_table(layout, title) if longtable else _floating_table(layout, title)
    return "\n".join([*comments, *table, ""])


def _notes(layout: Layout) -> list[str]:
    notes = layout.notes()
    if not notes:
        return []
    start = rf"\parbox{{{layout.width:.1f}em}}{{\footnotesize\raggedright"
    return [start, *(rf"{text}\par" for text in notes), "}"]


def _floating_table(layout: Layout, title: str) -> list[str]:
    kind = "table*" if layout.width > HALF_PAGE_WIDTH else "table"
    lines = [rf"\begin{{{kind}}}[tp]", r"\centering", title, rf"\smallskip{_SMALL}"]
    for panel in layout.panels:
        columns = rf"@{{\extracolsep{{\fill}}}}l{'l' * len(panel)}@{{}}"
        lines += [rf"\begin{{tabular*}}{{{layout.width:.1f}em}}{{{columns}}}"]
        lines += [*layout.heading(panel), *layout.body(panel), r"\bottomrule"]
        lines += [r"\end{tabular*}\par\smallskip"]
    return [*lines, *_notes(layout), rf"\end{{{kind}}}"]


def _long_table(layout: Layout, title: str) -> list[str]:
    """Each panel is a longtable, so that every page has the right heading. They share a number."""
    lines = [rf"\begingroup{_SMALL}"]
    for panel in layout.panels:
        lines += [r"\addtocounter{table}{-1}"] if panel.start else []
        lines += [rf"\begin{{longtable}}{{@{{}}l{'l' * len(panel)}@{{}}}}"]
        lines += [] if panel.start else [rf"{title} \\", *layout.heading(panel), r"\endfirsthead"]
        lines += [*layout.heading(panel), r"\endhead", r"\bottomrule", r"\endfoot"]
        lines += [*layout.body(panel), r"\end{longtable}"]
    return [*lines, r"\centering", *_notes(layout), r"\par\endgroup"]


def _caption(boards: Sequence[Board], columns: Sequence[Column], remark: str) -> str:
    first = boards[0]
    subjects = count(len(first.results.subjects), "subject")
    opening = f"{capitalised(columns[0].heading)} on {first.track.title} ({subjects})."
    sentences = [escaped(opening if len(boards) == 1 else f"Scores on {len(boards)} tracks.")]
    simulated = [board.track.name for board in boards if board.results.simulated]
    if simulated:
        which = "" if len(simulated) == len(boards) else f" of {', '.join(simulated)}"
        sentences.append(escaped(f"The data{which} are simulated."))
    sentences.append(escaped(remark))
    scores = [(column.board, score) for column in columns for score in column.scores.values()]
    if any(score.deviation for _, score in scores):
        sentences.append(r"Mean $\pm$ standard deviation over subjects.")
    units = dict.fromkeys(board.track.way.resampled_over for board, s in scores if s.interval)
    if units:
        sentences.append(escaped(f"Brackets hold the 95% interval over {' or '.join(units)}."))
    sentences.append(
        "The best score in each column is in bold." if scores else "Nothing is ranked."
    )
    return " ".join(filter(None, sentences))
