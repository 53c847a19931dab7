"""What each mark and column means. A page's legend holds those that the page shows."""

import re
from dataclasses import dataclass, field

from bci_bench.board.ranking import Board
from bci_bench.board.rows import NOT_RUN
from bci_bench.report.gaze import EYES_ONLY, SEES_THE_EYES
from bci_bench.report.notices import MARKS, describe_score, describe_shuffles, score_name
from bci_bench.report.tables.table import Table
from bci_bench.report.text import capitalised, sentence

MOST_TERMS_LISTED = 6
TAGS = MARKS | {
    EYES_ONLY: f"a control, which {SEES_THE_EYES}",
    "published": "the score is copied from its source, and was not run here",
    "entry": "it took part in the competition",
    "same rules": "it was published later, under the competition's rules",
    "other rules": "it was made under other rules, and is never ranked",
    "simulated": "the data is simulated, and says nothing about real EEG",
    NOT_RUN: "there is no current result",
    "skipped": "it does not apply to this track or subject, or needs what was not installed",
    "crashed": "its code raised an error, or its process ended",
    "timed_out": "one fit or one pass took longer than the limit",
    "invalid_output": "an answer was not a finite number for each output",
    "not_repeatable": "the same signal gave other answers a second time",
    "ignores_signal": "it kept its score when the signal no longer fitted the labels",
    "looks_ahead": "an answer changed with signal that came after it",
    "chunk_dependent": "its answers changed with how the signal was cut into pieces",
}
_ANY_OTHER_STATUS = "The referee's verdict. The row's page gives the reason."
_COLUMNS = {
    "rank": "The place by the score that ranks. Equal scores share one.",
    "name": "A submission that was run here, or in italics a published result.",
    "authors": "As the submission names them.",
    "subject": "The person, by the data set's own number.",
    "could be": "The ranks that luck leaves open, with about 95% confidence. Our rows are compared "
    "on the same test data, so this speaks of these subjects, and not of new people. A published "
    "row is told apart only where its figures alone allow it.",
    "behind first": "The gap to the top row.",
    "held-out rank": "The rank with all our rows at their held-out scores. Published rows keep "
    "their peaks.",
    "versions": "How many versions of the row have been scored on this test set, on any track. "
    "The best of several is too high.",
    "marks": "How far the score can be trusted.",
    "95% interval": "Where the score would lie on more test data from these subjects.",
    "95% interval, new subjects": "Where the mean score of other people like these would lie.",
    "day-to-day loss": "Cross-validation within the test session, less the score after training "
    "on an earlier one.",
    "status": "The referee's verdict, where it is not ok.",
    "on": "The subjects of which this holds.",
    "reason": "What the referee found.",
    "x real time": "Seconds of signal answered in one second on one core. It depends on the "
    "machine.",
    "short cuts": "Faster code of ours, which ran in place of one of the row's steps.",
}


@dataclass
class Entry:
    anchor: str
    meaning: str
    is_tag: bool
    terms: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        if len(self.terms) > MOST_TERMS_LISTED:
            return f"{self.terms[0]} to {self.terms[-1]}"
        return ", ".join(self.terms)


class Legend:
    """A template asks it for the anchor of each term that it shows, and at last for the entries."""

    def __init__(self, board: Board | None = None) -> None:
        self._columns = _COLUMNS | (_of_scores(board) if board else {})
        self._entries: dict[str, Entry] = {}

    def column(self, table: Table, heading: str) -> str:
        meaning = table.meanings.get(heading) or self._columns.get(heading) or table.other_columns
        return self._anchor(heading, meaning, is_tag=False) if meaning else ""

    def tag(self, name: str) -> str:
        meaning = sentence(capitalised(TAGS.get(name, _ANY_OTHER_STATUS)))
        return self._anchor(name, meaning, is_tag=True)

    def add(self, table: Table) -> None:
        """All its terms, for a format without links."""
        for heading in table.columns:
            self.column(table, heading)
        for name in (tag for row in table.rows for cell in row.cells.values() for tag in cell.tags):
            self.tag(name)

    @property
    def entries(self) -> list[Entry]:
        """The marks first."""
        return sorted(self._entries.values(), key=lambda entry: not entry.is_tag)

    def _anchor(self, term: str, meaning: str, is_tag: bool) -> str:
        if meaning not in self._entries:
            anchor = anchor_of(term)
            if any(entry.anchor == anchor for entry in self._entries.values()):
                anchor += f".{len(self._entries)}"
            self._entries[meaning] = Entry(anchor, meaning, is_tag)
        entry = self._entries[meaning]
        if term not in entry.terms:
            entry.terms.append(term)
        return entry.anchor


def anchor_of(term: str) -> str:
    """That of the first meaning which a page gives the term."""
    return "about-" + re.sub("[^a-z0-9]+", "-", term.lower()).strip("-")


def _of_scores(board: Board) -> dict[str, str]:
    way = board.track.way
    meanings = {score_name(board): describe_score(board.track, board.is_ranked_by_peak)}
    meanings |= {column.heading: column.meaning for column in reversed(way.columns())}
    chance = f"{way.chance_meaning} {describe_shuffles(board)}".strip()
    return meanings | dict.fromkeys(("chance level", "p"), chance)
