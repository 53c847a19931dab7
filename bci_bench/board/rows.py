"""One submission over all subjects of a board: its scores, or why it has none."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import get_args

import numpy as np

from bci_bench.board.inputs import TrackResults
from bci_bench.board.pooling import Pooled, pool_split
from bci_bench.board.summary import (
    BEFORE_CUE,
    EARLY,
    PEAK,
    TEST,
    Course,
    Scores,
    Summary,
    against_chance,
    course_times,
    fair_ending,
    seeded,
    summarise,
)
from bci_bench.board.warnings import BEFORE_CUE_P, EARLY_P, Alarm, above_chance
from bci_bench.names import natural_key
from bci_bench.protocol import FloatArray
from bci_bench.referee.verdict import Status
from bci_bench.results.model import Result, SubmissionInfo, mean_by_metric
from bci_bench.scoring.intervals import ALPHA, mean_interval
from bci_bench.scoring.nulls import null_of_mean
from bci_bench.scoring.time_blocks import auroc_interval
from bci_bench.tracks.schema import Track

NOT_RUN = "not run"
NOT_AUDITED = "not audited"
SUBJECT_MEAN = "auroc_subject_mean"
STATUS_ORDER = (*get_args(Status)[:-1], NOT_RUN, "ok")
_NEVER_AVERAGED = ("chance_level", "p_value", "interval_low", "interval_high")


@dataclass
class SubmissionRow:
    """`statuses` covers every subject of the board, and `summaries` those that are `ok`.

    The rest is empty unless all are. `roc` holds each event's pooled curve, (2, n_points), and
    `resampled` the fair score on resamples of the test data that every row shares.
    """

    name: str
    outside: bool
    results: dict[str, Result]
    statuses: dict[str, str]
    summaries: dict[str, Summary]
    overall: Scores = field(default_factory=dict)
    roc: dict[str, FloatArray] = field(default_factory=dict)
    resampled: FloatArray | None = None

    @property
    def info(self) -> SubmissionInfo:
        return next(iter(self.results.values())).submission

    @property
    def headline(self) -> dict[str, float]:
        return self.overall.get(TEST, {})

    @property
    def ranked(self) -> bool:
        return bool(self.overall) and not self.outside

    @property
    def failures(self) -> dict[str, list[str]]:
        """The subjects of each status but `ok`."""
        found = set(self.statuses.values()) - {"ok"}
        return {
            status: [subject for subject, its in self.statuses.items() if its == status]
            for status in sorted(found, key=STATUS_ORDER.index)
        }

    @property
    def marks(self) -> list[str]:
        """How far the score is backed. The weakest subject decides."""
        if self.outside:
            return [NOT_AUDITED]
        scored = [self.results[subject] for subject in self.summaries]
        marks = dict.fromkeys(mark for result in scored for mark in result.backing)
        proof = [mark for mark in ("sampled", "proved") if mark in marks][:1]
        others = [mark for mark in marks if mark not in ("sampled", "proved")]
        own = {
            "weak control": any(result.evidence.control_is_weak for result in scored),
            "uses EOG": self.info.uses_eog,
            "pretrained": self.info.pretrained_on,
            "other subjects": self.info.other_subjects and any(result.others for result in scored),
            "early": self.too_early,
        }
        return proof + others + [mark for mark, applies in own.items() if applies]

    @cached_property
    def before_cue(self) -> Alarm | None:
        return above_chance(self.summaries, BEFORE_CUE, BEFORE_CUE_P)

    @cached_property
    def too_early(self) -> Alarm | None:
        return above_chance(self.summaries, EARLY, EARLY_P)

    @property
    def is_above_chance(self) -> bool:
        return self.headline.get("p_value_held_out", self.headline["p_value"]) <= ALPHA

    @property
    def times_real_time(self) -> float | None:
        timings = [self.results[subject].timing for subject in self.summaries]
        compute = sum(timing.compute for timing in timings)
        return sum(timing.signal for timing in timings) / compute if compute else None

    @property
    def courses(self) -> list[FloatArray]:
        """Each subject's time course of the track's metric."""
        return [its.courses[TEST].values for its in self.summaries.values() if its.courses]

    @property
    def mean_course(self) -> FloatArray:
        return np.mean(self.courses, axis=0)

    @property
    def mean_information(self) -> FloatArray:
        return np.mean([its.information for its in self.summaries.values()], axis=0)

    @property
    def scores_so_far(self) -> Scores:
        """`overall`; or, if some subject is not `ok`, the means over those that are."""
        each = [summary.scores for summary in self.summaries.values()]
        return self.overall or {
            split: mean_metrics([its[split] for its in each if split in its])
            for split in {split for its in each for split in its}
        }

    def pair_courses(self, track: Track) -> dict[str, Course]:
        """Each session pair's time course, as the mean over the subjects that have it."""
        courses, times = {}, course_times(track)
        for split in sorted(self.overall.keys() - {TEST}, key=natural_key):
            each = [its.courses[split] for its in self.summaries.values() if split in its.courses]
            if each:
                mean = np.mean([course.values for course in each], axis=0)
                courses[split] = Course(mean, float(times[mean.argmax()]), float(mean.max()))
        return courses

    def by_subject(self, metric: str) -> dict[str, float]:
        return {subject: its.scores[TEST][metric] for subject, its in self.summaries.items()}


def make_rows(results: TrackResults) -> list[SubmissionRow]:
    """Submissions by name, and then the answers that were made elsewhere."""
    return [
        _make_row(name, group[name], results, outside)
        for outside, group in ((False, results.results), (True, results.outside))
        for name in sorted(group, key=lambda name: (natural_key(name), name))
        if any(
            subject in group[name] for subject in results.subjects if subject not in results.broken
        )
    ]


def mean_metrics(each: Sequence[dict[str, float]]) -> dict[str, float]:
    """Means of the metrics for which a mean has a meaning, and the sum of the trials."""
    means = mean_by_metric(each)
    if "trials" in means:
        means["trials"] = sum(metrics["trials"] for metrics in each)
    return {name: mean for name, mean in means.items() if not name.startswith(_NEVER_AVERAGED)}


def _make_row(
    name: str, stored: dict[str, Result], results: TrackResults, outside: bool
) -> SubmissionRow:
    own = {s: stored[s] for s in results.subjects if s in stored and s not in results.broken}
    statuses = dict.fromkeys(results.subjects, NOT_RUN) | dict.fromkeys(results.broken, "skipped")
    statuses |= {subject: result.verdict.status for subject, result in own.items()}
    summaries = {s: summarise(its, results.track) for s, its in own.items() if statuses[s] == "ok"}
    row = SubmissionRow(name, outside, own, statuses, summaries)
    if results.track.kind == "events":
        for subject, summary in summaries.items():
            _pool([own[subject]], summary.scores, tuple(results.track.outputs), "interval")
    if len(summaries) == len(statuses):
        _add_overall(row, results.track)
    return row


def _add_overall(row: SubmissionRow, track: Track) -> None:
    metric, summaries = track.score.metric, list(row.summaries.values())
    for split in dict.fromkeys(name for its in summaries for name in its.scores):
        having = [summary for summary in summaries if split in summary.scores]
        metrics = row.overall[split] = mean_metrics([its.scores[split] for its in having])
        for ending in {PEAK, fair_ending(track)}:
            if track.kind == "cued":
                nulls = [(its.orders[split], its.nulls[split][metric + ending]) for its in having]
                null = null_of_mean(nulls, seeded(split))
                metrics |= against_chance(metrics[metric + ending], null, ending)
            if len(having) > 1:
                values = np.array([its.scores[split][metric + ending] for its in having])
                low, high = mean_interval(values, seeded(split))
                metrics[f"interval_low{ending}"] = max(low, -1.0 if metric == "kappa" else 0.0)
                metrics[f"interval_high{ending}"] = min(high, 1.0)
    if track.kind == "cued":
        row.resampled = np.mean([its.resampled for its in summaries], axis=0)
        row.headline.update(_trial_interval(row.resampled, summaries))
        return
    for metrics in row.overall.values():
        metrics[SUBJECT_MEAN] = metrics[metric]
    pooled = _pool(list(row.results.values()), row.overall, tuple(track.outputs), "trial_interval")
    row.resampled = np.mean([its.resampled for its in pooled], axis=0)
    for event in track.outputs:
        if curves := [its.roc[event] for its in pooled if event in its.roc]:
            row.roc[event] = np.mean(curves, axis=0)


def _trial_interval(resampled: FloatArray, summaries: list[Summary]) -> dict[str, float]:
    """Where every trial is right, all resamples agree, and the subjects' own intervals serve."""
    low, high = np.quantile(resampled, [ALPHA / 2, 1 - ALPHA / 2])
    if low == high:
        ends = [
            (m["interval_low_held_out"], m["interval_high_held_out"])
            for its in summaries
            for m in its.scores.values()
            if "interval_low_held_out" in m
        ]
        low, high = np.mean(ends, axis=0)
    return {"trial_interval_low": float(low), "trial_interval_high": float(high)}


def _pool(
    results: list[Result], scores: Scores, events: Sequence[str], interval: str
) -> list[Pooled]:
    """Put the pooled metrics and their statistics in `scores`. Returns the headline's splits."""
    pooled = {
        name: pool_split(having, name, events)
        for name in scores
        if (having := [r for r in results if any(split.name == name for split in r.splits)])
    }
    headline = dict.fromkeys(split.name for result in results for split in result.headline_splits)
    parts = {name: [its] for name, its in pooled.items()} | {TEST: [pooled[s] for s in headline]}
    for name, each in parts.items():
        metrics = scores[name]
        metrics |= mean_by_metric(its.metrics for its in each)
        metrics |= against_chance(metrics["auroc"], np.mean([its.null for its in each], axis=0))
        resampled = np.mean([its.resampled for its in each], axis=0)
        ends = auroc_interval(metrics["auroc"], resampled, each[0].n_blocks)
        metrics[f"{interval}_low"], metrics[f"{interval}_high"] = ends
    return parts[TEST]
