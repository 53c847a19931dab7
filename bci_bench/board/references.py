"""Published rows as they stand beside one board, which may cover only some subjects."""

from dataclasses import dataclass
from functools import cache
from statistics import fmean

import numpy as np

from bci_bench.board.inputs import TrackResults
from bci_bench.data.marks import (
    CUES_IN_THE_SIGNAL,
    LATE_BASELINE,
    MAYBE_PREFILTERED,
    PREFILTERED,
    SOME_RUNS,
)
from bci_bench.results.model import Result
from bci_bench.scoring.intervals import mean_interval
from bci_bench.tracks.catalog import built_in_tracks, load_track
from bci_bench.tracks.published import PublishedRow, published_rows

_UNFAIR_MARKS = (MAYBE_PREFILTERED, LATE_BASELINE, CUES_IN_THE_SIGNAL, SOME_RUNS)


@dataclass(frozen=True)
class Reference:
    """`score` is the row's on this board's subjects, or None if the source does not give that.

    `subjects` and `events` hold the values that can stand beside ours. `metric` is the one of
    ours that the row is held against. `apart` says why the row is not ranked, if it is not.
    """

    row: PublishedRow
    score: float | None
    subjects: dict[str, float]
    events: dict[str, float]
    metric: str
    apart: str
    is_subset: bool

    def is_beaten_by(self, score: float) -> bool:
        """By more than the published value may have been rounded."""
        if self.apart or self.score is None:
            return False
        decimals = self.row.decimals
        if self.is_subset:
            decimals = max(map(_printed_decimals, self.subjects.values()))
        return score > self.score + 10**-decimals / 2

    def difference_interval(self, ours: dict[str, float]) -> tuple[float, float] | None:
        """The 95% interval of the mean of `ours` less the published value, subject by subject."""
        if len(self.subjects) < 2:
            return None
        differences = np.array([ours[name] - theirs for name, theirs in self.subjects.items()])
        return mean_interval(differences, np.random.default_rng(0))


def _printed_decimals(value: float) -> int:
    """How many decimals a source gave, as far as its value shows."""
    return max(2, len(f"{value:f}".rstrip("0").partition(".")[2]))


def make_references(results: TrackResults) -> list[Reference]:
    if results.simulated:
        return []
    rows, ours = published_rows(results.track), set(results.subjects)
    whole = len(ours) >= results.n_subjects_available and all(set(r.subjects) <= ours for r in rows)
    return [_make_reference(row, results, whole) for row in rows]


def _make_reference(row: PublishedRow, results: TrackResults, whole: bool) -> Reference:
    track = results.track
    covered = all(subject in row.subjects for subject in results.subjects)
    subjects = {subject: row.subjects[subject] for subject in results.subjects} if covered else {}
    same_subjects = len(subjects) == len(row.subjects) if row.subjects else whole
    score = row.mean if same_subjects else None
    # Subjects' own AUROCs do not give their pooled one.
    if covered and not same_subjects and not track.way.pools_subjects:
        score = fmean(subjects.values())
    if score is not None and track.way.is_share_right:
        score = _as_counted(score, row.decimals, results)
    marks = {mark for result in _all_results(results) for mark in result.backing}
    apart = ""
    if row.standing == "other rules":
        apart = "other rules"
    elif track.data.prefiltered or PREFILTERED in marks:
        apart = "our data is prefiltered"
    elif unfair := [mark for mark in _UNFAIR_MARKS if mark in marks]:
        apart = f'our data is marked "{unfair[0]}"'
    elif score is None:
        apart = "no score for these subjects"
    return Reference(
        row=row,
        score=score,
        subjects=subjects,
        events=row.events if same_subjects and track.way.pools_subjects else {},
        metric=track.way.held_against(row.trials),
        apart=apart,
        is_subset=score is not None and not same_subjects,
    )


def _all_results(results: TrackResults) -> list[Result]:
    return [result for by_subject in results.results.values() for result in by_subject.values()]


def _as_counted(accuracy: float, decimals: int, results: TrackResults) -> float:
    """The share of one subject's trials that rounds to the published value, if just one does.

    Otherwise a row of ours with the same count would rank above or below it by rounding alone.
    """
    first = next((result.headline_splits for result in _all_results(results) if result.splits), [])
    if len(results.subjects) == len(first) == 1:
        n_trials = first[0].metrics["trials"]
        share = round(accuracy * n_trials) / n_trials
        if n_trials < 10**decimals and round(share, decimals) == accuracy:
            return share
    return accuracy


@cache
def names_on_built_in_tracks() -> set[str]:
    """A submission that names one of these has made no slip, though it plays on another track."""
    return {row.name for name in built_in_tracks() for row in published_rows(load_track(name))}
