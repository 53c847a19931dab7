"""The board of one track: who stands where, and where else each could stand."""

from dataclasses import dataclass

from bci_bench.board.comparing import Comparison, Holder, compare_all
from bci_bench.board.inputs import TrackResults
from bci_bench.board.references import Reference, make_references
from bci_bench.board.rows import SubmissionRow, make_rows
from bci_bench.tracks.schema import Track


@dataclass(frozen=True, eq=False)
class Placing:
    """A ranked row: a submission of ours, or a published one.

    `could_be` is the best and the worst rank that its `comparisons` leave open. `fair_rank` is its
    place with our rows at their held-out scores.
    """

    rank: int
    name: str
    score: float
    holder: Holder
    could_be: tuple[int, int]
    fair_rank: int
    comparisons: list[Comparison]

    @property
    def is_set_apart(self) -> bool:
        return isinstance(self.holder, SubmissionRow) and not self.holder.is_above_chance


@dataclass(frozen=True)
class Board:
    """`metric` is the one that ranks it."""

    results: TrackResults
    rows: list[SubmissionRow]
    references: list[Reference]
    metric: str
    standings: list[Placing]

    @property
    def track(self) -> Track:
        return self.results.track

    @property
    def is_ranked_by_peak(self) -> bool:
        """Whether a held-out score stands beside the one that ranks."""
        return self.metric != self.track.way.fair and self.track.way.has_peak

    @property
    def holders(self) -> list[Holder]:
        return [standing.holder for standing in self.standings]

    @property
    def ranked(self) -> list[SubmissionRow]:
        return [row for row in self.holders if isinstance(row, SubmissionRow)]

    @property
    def unranked(self) -> list[SubmissionRow]:
        return [row for row in self.rows if not row.ranked and not row.outside]

    @property
    def outside(self) -> list[SubmissionRow]:
        return [row for row in self.rows if row.outside]

    def standing(self, row: SubmissionRow) -> Placing | None:
        return next((standing for standing in self.standings if standing.holder is row), None)

    def beaten(self, row: SubmissionRow, held_out: bool = False) -> list[Reference]:
        """The published rows that it beats by the competition's rule, best first.

        With `held_out`, those that its held-out score beats as well. Luck beats nobody.
        """
        if not row.is_above_chance:
            return []
        metrics = self.track.way.beating_scores
        if held_out:
            metrics.append(self.track.way.fair)
        lowest = min(row.headline[name] for name in metrics)
        published = [holder for holder in self.holders if isinstance(holder, Reference)]
        return [reference for reference in published if reference.is_beaten_by(lowest)]


def make_board(results: TrackResults) -> Board:
    track, rows = results.track, make_rows(results)
    references, fair = make_references(results), track.way.fair
    published = [(ref.score, ref) for ref in references if ref.score is not None and not ref.apart]
    rule = track.score.rank or ("peak" if published else "held-out")
    metric = track.way.score if rule == "peak" else fair
    scored: list[tuple[float, float, str, Holder]] = [
        (score, score, ref.row.name, ref) for score, ref in published
    ]
    scored += [
        (row.headline[metric], row.headline[fair], row.name, row) for row in rows if row.ranked
    ]
    scored.sort(key=lambda entry: -round(entry[0], 6))
    ranks, fair_ranks = (
        _ranks([entry[0] for entry in scored]),
        _ranks([entry[1] for entry in scored]),
    )
    standings = []
    for place, comparisons in enumerate(compare_all([entry[3] for entry in scored], results)):
        score, _, name, holder = scored[place]
        could_be = _could_be(ranks[place], ranks[:place] + ranks[place + 1 :], comparisons)
        standings.append(
            Placing(ranks[place], name, score, holder, could_be, fair_ranks[place], comparisons)
        )
    return Board(results, rows, references, metric, standings)


def _ranks(scores: list[float]) -> list[int]:
    return [1 + sum(round(other, 6) > round(score, 6) for other in scores) for score in scores]


def _could_be(rank: int, others: list[int], comparisons: list[Comparison]) -> tuple[int, int]:
    """A finding counts only if it agrees with the order, which may be by another score."""
    findings = [(other, test.finding) for other, test in zip(others, comparisons, strict=True)]
    above = sum(other < rank and finding == -1 for other, finding in findings)
    below = sum(other > rank and finding == 1 for other, finding in findings)
    return 1 + above, 1 + len(others) - below
