"""The board of one track: who stands where, and which rows can be told apart."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from bci_bench.board.inputs import TrackResults
from bci_bench.board.references import Reference, make_references
from bci_bench.board.rows import SubmissionRow, make_rows
from bci_bench.scoring.comparisons import Paired, compare, holm
from bci_bench.scoring.intervals import ALPHA
from bci_bench.tracks.schema import Track

METRIC_NAMES = {
    "kappa": "kappa",
    "kappa_all_trials": "kappa, all trials",
    "accuracy": "accuracy",
    "auroc": "AUROC",
}


@dataclass(frozen=True, eq=False)
class Standing:
    """A ranked row: a submission of ours, or a published one."""

    rank: int
    name: str
    score: float
    holder: SubmissionRow | Reference


@dataclass(frozen=True)
class Comparison:
    """`first` less `second`, on `metric`.

    `corrected` holds the permutation, Wilcoxon and t p-values after Holm's correction over all
    pairs of the board.
    """

    first: Standing
    second: Standing
    metric: str
    test: Paired
    corrected: tuple[float, ...]

    @property
    def direction(self) -> int:
        """1 if `first` is better, -1 if worse, 0 if the two cannot be told apart.

        The t-test decides: with nine subjects the other two cannot go below 0.004, which no
        correction for a full board would leave significant.
        """
        return int(np.sign(self.test.difference)) if self.corrected[-1] <= ALPHA else 0

    def turned(self) -> "Comparison":
        test = replace(
            self.test,
            difference=-self.test.difference,
            effect_size=self.test.effect_size and -self.test.effect_size,
            wins=self.test.losses,
            losses=self.test.wins,
        )
        return replace(self, first=self.second, second=self.first, test=test)


@dataclass(frozen=True)
class Board:
    """`comparisons` holds, for each row, its tests against the others in the order of rank."""

    results: TrackResults
    entries: list[SubmissionRow]
    references: list[Reference]
    standings: list[Standing]
    comparisons: dict[Standing, list[Comparison]]

    @property
    def track(self) -> Track:
        return self.results.track

    @property
    def metric(self) -> str:
        return self.track.score.metric

    @property
    def metric_name(self) -> str:
        return METRIC_NAMES[self.metric]

    @property
    def ranked(self) -> list[SubmissionRow]:
        return [row.holder for row in self.standings if isinstance(row.holder, SubmissionRow)]

    @property
    def unranked(self) -> list[SubmissionRow]:
        return [entry for entry in self.entries if not entry.ranked and not entry.outside]

    @property
    def outside(self) -> list[SubmissionRow]:
        return [entry for entry in self.entries if entry.outside]

    def standing(self, entry: SubmissionRow) -> Standing | None:
        return next((row for row in self.standings if row.holder is entry), None)

    def possible_ranks(self, row: Standing) -> tuple[int, int] | None:
        """The best and the worst rank that the paired tests leave open."""
        directions = [comparison.direction for comparison in self.comparisons[row]]
        if not directions:
            return None
        best, worst = 1 + directions.count(-1), len(self.standings) - directions.count(1)
        return min(best, row.rank), max(worst, row.rank)

    def beaten(self, entry: SubmissionRow) -> list[Reference]:
        """The published rows that it beats, best first."""
        published = [row.holder for row in self.standings if isinstance(row.holder, Reference)]
        return [reference for reference in published if reference.is_beaten_by(entry, self.metric)]


def make_board(results: TrackResults) -> Board:
    entries, references = make_rows(results), make_references(results)
    metric = results.track.score.metric
    rows: list[tuple[float, str, SubmissionRow | Reference]] = [
        (ref.score, ref.row.name, ref)
        for ref in references
        if ref.score is not None and not ref.apart
    ]
    rows += [(entry.headline[metric], entry.name, entry) for entry in entries if entry.ranked]
    scores = [round(score, 6) for score, _, _ in rows]
    standings = [
        Standing(1 + sum(other > round(score, 6) for other in scores), name, score, holder)
        for score, name, holder in rows
    ]
    standings.sort(key=lambda row: row.rank)
    return Board(results, entries, references, standings, _compare_all(standings, metric))


def subject_scores(holder: SubmissionRow | Reference, metric: str) -> dict[str, float]:
    return holder.by_subject(metric) if isinstance(holder, SubmissionRow) else holder.subjects


def _compare_all(standings: list[Standing], metric: str) -> dict[Standing, list[Comparison]]:
    tested = []
    for pair in combinations(standings, 2):
        held = next((r.holder.metric for r in pair if isinstance(r.holder, Reference)), metric)
        first, second = (list(subject_scores(row.holder, held).values()) for row in pair)
        if len(first) == len(second) > 1:
            tested.append((pair, held, compare(np.array(first), np.array(second))))
    p_values = np.array([(t.p_permutation, t.p_wilcoxon, t.p_t) for _, _, t in tested])
    corrected = zip(*(holm(family).tolist() for family in p_values.T), strict=True)
    by_row: dict[Standing, list[Comparison]] = {row: [] for row in standings}
    for (pair, held, test), its in zip(tested, corrected, strict=True):
        comparison = Comparison(*pair, held, test, its)
        by_row[comparison.first].append(comparison)
        by_row[comparison.second].append(comparison.turned())
    return by_row
