"""One table for a manuscript. Text is never scaled: names wrap, and a long table breaks."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase

from bci_bench.board.ranking import Board
from bci_bench.report.paper.escaping import escaped
from bci_bench.report.paper.table import (
    Column,
    Line,
    Score,
    common_marks,
    make_columns,
    make_lines,
    note,
)
from bci_bench.report.text import capitalised, count

# Widths are in em of the table's type. The page is that of LaTeX's `article`, which is narrow.
PAGE_WIDTH, HALF_PAGE_WIDTH, LEAST_WIDTH, LEAST_NAME_WIDTH, GAP = 37.0, 26.0, 22.0, 7.0, 1.0
LINES_ON_A_PAGE = 46


def latex_table(
    boards: Board | Sequence[Board],
    caption: str | None = None,
    label: str | None = None,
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
    layout = _Layout.of(columns, lines, has_tracks=len(boards) > 1)
    title = f"\\caption{{{caption}}}\\label{{{label}}}"
    is_long = layout.n_lines + len(caption) / 70 > LINES_ON_A_PAGE
    packages = "booktabs,longtable" if is_long else "booktabs"
    comments = [f"% Needs \\usepackage{{{packages}}}."]
    for board in boards:
        for row in board.unranked:
            failures = ", ".join(row.failures)
            comments.append(
                f"% No score: {escaped(f'{row.name} on {board.track.name}')} ({failures})."
            )
    table = _long_table(layout, title) if is_long else _floating_table(layout, title)
    return "\n".join([*comments, *table, ""])


@dataclass(frozen=True)
class _Layout:
    """Columns that do not fit side by side go on in a further panel, below.

    `shared` marks are those of every score of ours. The others have `letters`.
    """

    columns: list[Column]
    lines: list[Line]
    has_tracks: bool
    shared: list[str]
    letters: dict[str, str]

    @classmethod
    def of(cls, columns: list[Column], lines: list[Line], has_tracks: bool) -> "_Layout":
        ours = [score for line in lines if not line.is_published for score in line.scores.values()]
        shared = common_marks(ours) if len(lines) > 1 else []
        marks = dict.fromkeys(m for line in lines for s in line.scores.values() for m in s.marks)
        lettered = [mark for mark in marks if mark not in shared]
        letters = {m: ascii_lowercase[n % 26] * (1 + n // 26) for n, m in enumerate(lettered)}
        return cls(columns, lines, has_tracks, shared, letters)

    @property
    def column_width(self) -> float:
        widths = [
            0.53 * len(score.value + score.deviation + "".join(score.interval))
            + (1.0 if score.deviation else 1.2 * bool(score.interval))
            + 0.6 * len(set(score.marks) - set(line.marks))
            for line in self.lines
            for score in line.scores.values()
        ]
        return max([6.0, *widths])

    @property
    def panels(self) -> list[range]:
        most = max(1, int((PAGE_WIDTH - self._names_need(most=12)) / (self.column_width + GAP)))
        total = len(self.columns)
        size = math.ceil(total / math.ceil(total / most))
        return [range(first, min(first + size, total)) for first in range(0, total, size)]

    @property
    def name_width(self) -> float:
        return self._names_need(most=PAGE_WIDTH - self._scores_width)

    @property
    def width(self) -> float:
        return max(LEAST_WIDTH, self.name_width + self._scores_width)

    @property
    def n_lines(self) -> float:
        """About how many lines of text it takes."""
        rows = sum(
            math.ceil(self._length(line) / self.name_width)
            for panel in self.panels
            for line in self._lines_of(panel)
        )
        notes = sum(len(text) for text in self.notes()) / (2 * self.width)
        return rows + len(self.panels) * (6 if self.has_tracks else 3) + notes

    def heading(self, panel: range) -> str:
        cells = []
        for column in (self.columns[index] for index in panel):
            parts = [capitalised(column.heading)]
            if self.has_tracks:
                results = column.board.results
                parts = [
                    results.track.name,
                    column.heading,
                    count(len(results.subjects), "subject"),
                ]
            text = r"\\".join(escaped(part, breakable=True) for part in parts)
            cells.append(_box(text, self.column_width, "b"))
        return _row(["Method", *cells])

    def body(self) -> list[str]:
        """All below the first panel's heading."""
        rows = []
        for panel in self.panels:
            if panel.start:
                rows += [r"\midrule\addlinespace", self.heading(panel), r"\midrule"]
            lines = self._lines_of(panel)
            for before, line in zip([None, *lines], lines, strict=False):
                if line.is_published and not (before and before.is_published):
                    rows += [r"\midrule"] * bool(before) + [r"\textit{Published} \\*"]
                rows.append(_row([self._name(line), *(self._cell(line, n) for n in panel)]))
        return rows

    def notes(self) -> list[str]:
        notes = [
            f"\\textsuperscript{{{letter}}}\\,{escaped(note(mark))}"
            for mark, letter in self.letters.items()
        ]
        if self.shared:
            has_published = any(line.is_published for line in self.lines)
            whose = "All but the published rows" if has_published else "All rows"
            notes.insert(
                0, " ".join([f"\\textit{{{whose}.}}", *map(escaped, map(note, self.shared))])
            )
        return notes

    @property
    def _scores_width(self) -> float:
        return len(self.panels[0]) * (self.column_width + GAP)

    def _names_need(self, most: float) -> float:
        return min(most, max([LEAST_NAME_WIDTH, *map(self._length, self.lines)]))

    def _length(self, line: Line) -> float:
        letters = sum(0.8 if c.isupper() or c in "mw%&@#" else 0.5 for c in line.name)
        unknown = 4.5 * escaped(line.name).count("{[}U+")
        return letters + unknown + 0.7 * sum(mark in self.letters for mark in line.marks)

    def _lines_of(self, panel: range) -> list[Line]:
        return [line for line in self.lines if any(index in line.scores for index in panel)]

    def _name(self, line: Line) -> str:
        wraps = self._length(line) > self.name_width
        text = escaped(line.name, breakable=wraps) + self._superscript(line.marks)
        return _box(rf"\hangindent=1em {text}", self.name_width, "t") if wraps else text

    def _cell(self, line: Line, index: int) -> str:
        if index not in line.scores:
            return "--"
        score = line.scores[index]
        own = [mark for mark in score.marks if mark not in line.marks]
        return _score_text(score, list(self.columns[index].scores.values())) + self._superscript(
            own
        )

    def _superscript(self, marks: Sequence[str]) -> str:
        letters = sorted(self.letters[mark] for mark in marks if mark in self.letters)
        return f"\\textsuperscript{{{','.join(letters)}}}" if letters else ""


def _score_text(score: Score, column: Sequence[Score]) -> str:
    """Padded, so that the decimal points of a column stand in one line."""
    wholes = [other.value.partition(".")[0] for other in column]
    whole = score.value.partition(".")[0]
    padding = "0" * (max(len(w.lstrip("-")) for w in wholes) - len(whole.lstrip("-")))
    if any(w.startswith("-") for w in wholes) and not whole.startswith("-"):
        padding += "{-}"
    text = f"\\mathbf{{{score.value}}}" if score.rank == 1 else score.value
    if padding:
        text = f"\\phantom{{{padding}}}{text.replace('-', '{-}')}"
    if score.deviation:
        text += rf" \pm {score.deviation}"
    elif score.interval:
        text += rf"\ [{', '.join(score.interval)}]"
    return f"${text}$"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _box(text: str, width: float, aligned: str) -> str:
    return rf"\parbox[{aligned}]{{{width:.1f}em}}{{\raggedright {text}\strut}}"


def _notes(layout: _Layout) -> list[str]:
    notes = layout.notes()
    if not notes:
        return []
    start = rf"\parbox{{{layout.width:.1f}em}}{{\footnotesize\raggedright"
    return [start, *(rf"{text}\par" for text in notes), "}"]


def _floating_table(layout: _Layout, title: str) -> list[str]:
    kind = "table*" if layout.width > HALF_PAGE_WIDTH else "table"
    columns = rf"@{{\extracolsep{{\fill}}}}l{'l' * len(layout.panels[0])}@{{}}"
    return [
        rf"\begin{{{kind}}}[tp]",
        r"\centering",
        title,
        rf"\smallskip\small\setlength{{\tabcolsep}}{{{GAP / 2}em}}",
        rf"\begin{{tabular*}}{{{layout.width:.1f}em}}{{{columns}}}",
        r"\toprule",
        layout.heading(layout.panels[0]),
        r"\midrule",
        *layout.body(),
        r"\bottomrule",
        r"\end{tabular*}\par\smallskip",
        *_notes(layout),
        rf"\end{{{kind}}}",
    ]


def _long_table(layout: _Layout, title: str) -> list[str]:
    heading = [r"\toprule", layout.heading(layout.panels[0]), r"\midrule"]
    return [
        rf"\begingroup\small\setlength{{\tabcolsep}}{{{GAP / 2}em}}",
        rf"\begin{{longtable}}{{@{{}}l{'l' * len(layout.panels[0])}@{{}}}}",
        rf"{title} \\",
        *heading,
        r"\endfirsthead",
        # The first panel's heading would be wrong above the rest of a later one.
        *(heading if len(layout.panels) == 1 else heading[:1]),
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *layout.body(),
        r"\end{longtable}",
        r"\centering",
        *_notes(layout),
        r"\par\endgroup",
    ]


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
