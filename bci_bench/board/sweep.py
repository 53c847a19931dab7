"""A sweep's points, as means over subjects."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import fmean

from bci_bench.board.inputs import SweepPoint, SweepResults
from bci_bench.board.rows import NOT_RUN, STATUS_ORDER
from bci_bench.results.model import Result


@dataclass(frozen=True)
class ScoredPoint:
    """The numbers exist only if every subject is `ok`; else `reason` is the worst verdict's.

    `validation` is the held-out score; `training` and `peak` are peaks, as papers give them.
    `warnings` tell of settings that did not run as typed.
    """

    point: SweepPoint
    status: str
    reason: str = ""
    training: float | None = None
    validation: float | None = None
    peak: float | None = None
    seconds: float | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class FinalScore:
    """A submission's `best` point on the test data, where it has had so many `versions`."""

    best: ScoredPoint
    results: dict[str, Result]
    versions: int

    @property
    def failure(self) -> Result | None:
        return _worst(self.results.values())

    @property
    def status(self) -> str:
        return self.failure.verdict.status if self.failure else "ok"


def _worst(results: Iterable[Result]) -> Result | None:
    failed = [result for result in results if result.verdict.status != "ok"]
    return min(failed, key=lambda result: STATUS_ORDER.index(result.verdict.status), default=None)


def score_points(results: SweepResults) -> list[ScoredPoint]:
    subjects = [subject for subject in results.subjects if subject not in results.broken]
    return [_score(point, by_subject, subjects, results) for point, by_subject in results.points]


def best_of(points: list[ScoredPoint]) -> ScoredPoint | None:
    """Of equal ones the first, but one that ran as typed before one that did not."""
    scored = [point for point in points if point.validation is not None]
    return max(scored, key=lambda p: (round(p.validation or 0, 9), not p.warnings), default=None)


def _score(
    point: SweepPoint, by_subject: dict[str, Result], subjects: list[str], results: SweepResults
) -> ScoredPoint:
    stored = [by_subject[subject] for subject in subjects if subject in by_subject]
    first = _worst(stored)
    if first:
        reason = f"subject {first.subject}: {first.verdict.reason}"
        return ScoredPoint(point, first.verdict.status, reason)
    if not stored or len(stored) < len(subjects):
        return ScoredPoint(point, NOT_RUN)
    metric = results.track.way.score
    return ScoredPoint(
        point,
        "ok",
        training=fmean(result.headline[f"training_{metric}"] for result in stored),
        validation=fmean(result.headline[results.track.way.fair] for result in stored),
        peak=fmean(result.headline[metric] for result in stored),
        seconds=fmean(result.timing.fit + result.timing.compute for result in stored),
        warnings=list(dict.fromkeys(w for result in stored for w in result.evidence.warnings)),
    )
