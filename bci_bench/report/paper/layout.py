"""Where a table's names, scores and marks stand, and how much room they take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from string import ascii_lowercase

from bci_bench.report.paper.escaping import escaped
from bci_bench.report.paper.table import Column, Line, Score, common_marks, note
from bci_bench.report.text import capitalised, count

# Widths are in em of the table's type. The page is that of LaTeX's `article`, which is narrow.
PAGE_WIDTH, HALF_PAGE_WIDTH, GAP = 35.5, 24.5, 1.0
LEAST_NAME_WIDTH, LEAST_WRAPPED_WIDTH, LEAST_SCORE_WIDTH = 4.0, 10.0, 6.0


@dataclass(frozen=True)
class Layout:
    """Columns that do not fit side by side go on in a further panel, below.

    `shared` marks are those of every score of ours. The others have `letters`.
    """

    columns: list[Column]
    lines: list[Line]
    has_tracks: bool
    shared: list[str]
    letters: dict[str, str]

    @classmethod
    def of(cls, columns: list[Column], lines: list[Line], has_tracks: bool) -> "Layout":
        ours = [score for line in lines if not line.is_published for score in line.scores.values()]
        shared = common_marks(ours) if len(lines) > 1 else []
        marks = dict.fromkeys(m for line in lines for s in line.scores.values() for m in s.marks)
        lettered = [mark for mark in marks if mark not in shared]
        letters = {m: ascii_lowercase[n % 26] * (1 + n // 26) for n, m in enumerate(lettered)}
        return cls(columns, lines, has_tracks, shared, letters)

    @cached_property
    def column_widths(self) -> list[float]:
        return [
            max([LEAST_SCORE_WIDTH, *(self._cell_width(line, n) for line in self._lines_of([n]))])
            for n in range(len(self.columns))
        ]

    @cached_property
    def panels(self) -> list[range]:
        """As few as fit, and about equally full."""
        room, total = PAGE_WIDTH - self._names_need(LEAST_WRAPPED_WIDTH), len(self.columns)
        for n_panels in range(1, total + 1):
            size = math.ceil(total / n_panels)
            panels = [range(first, min(first + size, total)) for first in range(0, total, size)]
            if max(map(self._scores_width, panels)) <= room:
                break
        return panels

    @cached_property
    def name_width(self) -> float:
        return self._names_need(PAGE_WIDTH - max(map(self._scores_width, self.panels)))

    @property
    def width(self) -> float:
        return max(HALF_PAGE_WIDTH, self.name_width + max(map(self._scores_width, self.panels)))

    @property
    def n_lines(self) -> float:
        """About how many lines of text it takes."""
        rows = sum(
            math.ceil(self._length(line) / self.name_width)
            for panel in self.panels
            for line in self._lines_of(panel)
        )
        notes = sum(math.ceil(len(text) / (2.4 * self.width)) for text in self.notes())
        return rows + len(self.panels) * (6 if self.has_tracks else 3) + 0.85 * notes

    def heading(self, panel: range) -> list[str]:
        cells = []
        for index in panel:
            column = self.columns[index]
            parts = [capitalised(column.heading)]
            if self.has_tracks:
                results = column.board.results
                parts = [
                    results.track.name,
                    column.heading,
                    count(len(results.subjects), "subject"),
                ]
            texts = [escaped(part, breakable=True) for part in parts]
            texts[0] += self._superscript(column.marks)
            cells.append(_box(r"\\".join(texts), self.column_widths[index], "b"))
        return [r"\toprule", _row(["Method", *cells]), r"\midrule"]

    def body(self, panel: range) -> list[str]:
        rows, lines = [], self._lines_of(panel)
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

    def _scores_width(self, panel: range) -> float:
        return sum(self.column_widths[index] + GAP for index in panel)

    def _cell_width(self, line: Line, index: int) -> float:
        score = line.scores[index]
        digits = _padding(score, self.columns[index]) + score.value + score.deviation
        digits = (digits + "".join(score.interval)).replace("{-}", "-")
        signs = 1.3 if score.deviation or score.interval else 0
        return (
            sum({".": 0.28, "-": 0.8}.get(digit, 0.53) for digit in digits)
            + signs
            + 0.65 * len(self._own_marks(line, index))
        )

    def _own_marks(self, line: Line, index: int) -> list[str]:
        elsewhere = [*line.marks, *self.columns[index].marks, *self.shared]
        return [mark for mark in line.scores[index].marks if mark not in elsewhere]

    def _names_need(self, most: float) -> float:
        return min(most, max([LEAST_NAME_WIDTH, *map(self._length, self.lines)]))

    def _length(self, line: Line) -> float:
        letters = sum(0.8 if c.isupper() or c in "mw%&@#" else 0.5 for c in line.name)
        unknown = 4.5 * escaped(line.name).count("{[}U+")
        return letters + unknown + 0.7 * sum(mark in self.letters for mark in line.marks)

    def _lines_of(self, panel: Sequence[int]) -> list[Line]:
        return [line for line in self.lines if any(index in line.scores for index in panel)]

    def _name(self, line: Line) -> str:
        wraps = self._length(line) > self.name_width
        text = escaped(line.name, breakable=wraps) + self._superscript(line.marks)
        return _box(rf"\hangindent=1em {text}", self.name_width, "t") if wraps else text

    def _cell(self, line: Line, index: int) -> str:
        if index not in line.scores:
            return "--"
        text = _score_text(line.scores[index], self.columns[index])
        return text + self._superscript(self._own_marks(line, index))

    def _superscript(self, marks: Sequence[str]) -> str:
        letters = sorted(self.letters[mark] for mark in marks if mark in self.letters)
        return f"\\textsuperscript{{{','.join(letters)}}}" if letters else ""


def _padding(score: Score, column: Column) -> str:
    """What must go before it, so that the decimal points of a column stand in one line."""
    wholes = [other.value.partition(".")[0] for other in column.scores.values()]
    whole = score.value.partition(".")[0]
    padding = "0" * (max(len(w.lstrip("-")) for w in wholes) - len(whole.lstrip("-")))
    return padding + "{-}" * (any(w.startswith("-") for w in wholes) and not whole.startswith("-"))


def _score_text(score: Score, column: Column) -> str:
    text, padding = score.value.replace("-", "{-}"), _padding(score, column)
    if score.rank == 1:
        text = rf"\mathbf{{{text}}}"
    if padding:
        text = rf"\phantom{{{padding}}}{text}"
    if score.deviation:
        text += rf" \pm {score.deviation}"
    elif score.interval:
        text += rf"\ [{', '.join(score.interval)}]"
    return f"${text}$"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _box(text: str, width: float, aligned: str) -> str:
    return rf"\parbox[{aligned}]{{{width:.1f}em}}{{\raggedright {text}\strut}}"
