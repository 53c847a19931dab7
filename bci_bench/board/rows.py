"""One submission over all subjects of a board: its scores, or why it has none."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import get_args

import numpy as np

from bci_bench.board.cued_summary import tested_metrics
from bci_bench.board.inputs import TrackResults
from bci_bench.board.pooling import Pooled, pool_split
from bci_bench.board.summarising import summarise
from bci_bench.board.summary import (
    BEFORE_CUE,
    EARLY,
    HELD_OUT,
    PEAK,
    TEST,
    Course,
    Early,
    Scores,
    Summary,
    against_chance,
    course_times,
    fair_ending,
    seeded,
)
from bci_bench.board.warnings import BEFORE_CUE_P, EARLY_P, Alarm, above_chance
from bci_bench.names import natural_key
from bci_bench.protocol import FloatArray
from bci_bench.referee.verdict import Status
from bci_bench.results.model import Result, SubmissionInfo, mean_by_metric
from bci_bench.scoring.intervals import ALPHA, mean_interval, resampled_interval, within_range
from bci_bench.scoring.nulls import null_of_mean
from bci_bench.scoring.time_blocks import auroc_interval
from bci_bench.tracks.schema import Track

NOT_RUN = "not run"
NOT_AUDITED = "not audited"
PREDICTABLE_ORDER = "predictable order"
TOO_SLOW = "slower than real time"
TUNED = "tuned on test data"
SUBJECT_MEAN = "auroc_subject_mean"
STATUS_ORDER = (*get_args(Status)[:-1], NOT_RUN, "ok")
_NEVER_AVERAGED = ("chance_level", "p_value", "interval_low", "interval_high")


@dataclass
class SubmissionRow:
    """`statuses` covers every subject of the board, and `summaries` those that are `ok`.

    The rest is empty unless all are. `roc` holds each event's pooled curve, (2, n_points), and
    `resampled` the fair score on resamples of the test data that every row shares, with so many
    `degrees` of freedom.
    """

    name: str
    track: Track
    outside: bool
    results: dict[str, Result]
    statuses: dict[str, str]
    summaries: dict[str, Summary]
    overall: Scores = field(default_factory=dict)
    roc: dict[str, FloatArray] = field(default_factory=dict)
    resampled: FloatArray | None = None
    degrees: float = 0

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
            status: [subject for subject, own in self.statuses.items() if own == status]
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
            TUNED: self.is_tuned,
            PREDICTABLE_ORDER: any(summary.predictable for summary in self.summaries.values()),
            "early": self.too_early,
            TOO_SLOW: self.slow_subjects,
        }
        return proof + others + [mark for mark, applies in own.items() if applies]

    @cached_property
    def before_cue(self) -> Alarm | None:
        headlines = {subject: summary.scores[TEST] for subject, summary in self.summaries.items()}
        kappas = {s: scores[BEFORE_CUE] for s, scores in headlines.items() if BEFORE_CUE in scores}
        return above_chance(self.summaries, kappas, BEFORE_CUE, BEFORE_CUE_P)

    @property
    def early(self) -> dict[str, Early]:
        return {s: summary.early for s, summary in self.summaries.items() if summary.early}

    @cached_property
    def knows_early(self) -> Alarm | None:
        """Looked for on every cued track, though only one with `too_early` marks the row."""
        kappas = {subject: early.kappa for subject, early in self.early.items()}
        return above_chance(self.summaries, kappas, EARLY, EARLY_P)

    @property
    def too_early(self) -> Alarm | None:
        return self.knows_early if self.track.score.too_early else None

    @property
    def is_tuned(self) -> bool:
        return self.track.name in self.info.tuned_on

    @property
    def slow_subjects(self) -> list[str]:
        timings = {subject: self.results[subject].timing for subject in self.summaries}
        return [subject for subject, timing in timings.items() if timing.compute > timing.signal]

    @property
    def is_above_chance(self) -> bool:
        return self.headline.get("p_value_held_out", self.headline["p_value"]) <= ALPHA

    @property
    def times_real_time(self) -> float | None:
        timings = [self.results[subject].timing for subject in self.summaries]
        compute = sum(timing.compute for timing in timings)
        return sum(timing.signal for timing in timings) / compute if compute else None

    @property
    def short_cuts(self) -> list[str]:
        """The steps that ran as faster code of ours, which its speed owes something to."""
        timings = [self.results[subject].timing for subject in self.summaries]
        return sorted({step for timing in timings for step in timing.short_cuts})

    @property
    def courses(self) -> list[FloatArray]:
        """Each subject's time course of the track's metric, if it has one."""
        return [s.courses[TEST].values for s in self.summaries.values() if s.courses]

    @property
    def mean_course(self) -> FloatArray:
        return np.mean(self.courses, axis=0)

    @property
    def mean_information(self) -> FloatArray:
        courses = [summary.information for summary in self.summaries.values()]
        return np.mean([course for course in courses if course is not None], axis=0)

    @property
    def scores_so_far(self) -> Scores:
        """`overall`; or, if some subject is not `ok`, the means over those that are."""
        by_subject = [summary.scores for summary in self.summaries.values()]
        return self.overall or {
            split: mean_metrics([scores[split] for scores in by_subject if split in scores])
            for split in {split for scores in by_subject for split in scores}
        }

    def pair_courses(self, track: Track) -> dict[str, Course]:
        """Each session pair's time course, as the mean over the subjects that have it."""
        courses, times = {}, course_times(track)
        for split in sorted(self.overall.keys() - {TEST}, key=natural_key):
            if having := [s.courses[split] for s in self.summaries.values() if split in s.courses]:
                mean = np.mean([course.values for course in having], axis=0)
                courses[split] = Course(mean, float(times[mean.argmax()]), float(mean.max()))
        return courses

    def by_subject(self, metric: str) -> dict[str, float]:
        return {name: summary.scores[TEST][metric] for name, summary in self.summaries.items()}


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


def mean_metrics(by_subject: Sequence[dict[str, float]]) -> dict[str, float]:
    """Means of the metrics for which a mean has a meaning, and the sum of the trials."""
    means = mean_by_metric(by_subject)
    if "trials" in means:
        means["trials"] = sum(metrics["trials"] for metrics in by_subject)
    return {name: mean for name, mean in means.items() if not name.startswith(_NEVER_AVERAGED)}


def _make_row(
    name: str, stored: dict[str, Result], results: TrackResults, outside: bool
) -> SubmissionRow:
    track = results.track
    own = {s: stored[s] for s in results.subjects if s in stored and s not in results.broken}
    statuses = dict.fromkeys(results.subjects, NOT_RUN) | dict.fromkeys(results.broken, "skipped")
    statuses |= {subject: result.verdict.status for subject, result in own.items()}
    summaries = {s: summarise(result, track) for s, result in own.items() if statuses[s] == "ok"}
    row = SubmissionRow(name, track, outside, own, statuses, summaries)
    if track.kind == "events":
        for subject, summary in summaries.items():
            _pool([own[subject]], summary.scores, tuple(track.outputs), "interval")
    if len(summaries) == len(statuses):
        splits = dict.fromkeys(split for summary in summaries.values() for split in summary.scores)
        row.overall = {split: _over_subjects(row, split) for split in splits}
        (_add_trial_interval if track.kind == "cued" else _add_pooled)(row)
    return row


def _over_subjects(row: SubmissionRow, split: str) -> dict[str, float]:
    track, metric = row.track, row.track.score.metric
    having = [summary for summary in row.summaries.values() if split in summary.scores]
    metrics = mean_metrics([summary.scores[split] for summary in having])
    if track.kind == "cued":
        for ending, tested in tested_metrics(track).items():
            nulls = [(summary.orders[split], summary.nulls[split][tested]) for summary in having]
            metrics |= against_chance(metrics[tested], null_of_mean(nulls, seeded(split)), ending)
    if len(having) > 1:
        for ending in {PEAK, fair_ending(track)}:
            values = np.array([summary.scores[split][metric + ending] for summary in having])
            low, high = within_range(*mean_interval(values, seeded(split)), metric)
            metrics |= {f"interval_low{ending}": low, f"interval_high{ending}": high}
    return metrics


def _add_trial_interval(row: SubmissionRow) -> None:
    summaries, metric = row.summaries.values(), row.track.score.metric
    row.resampled = np.mean([summary.resampled for summary in summaries], axis=0)
    row.degrees = sum(summary.degrees for summary in summaries)
    score = row.headline[metric + HELD_OUT]
    if metric == "auroc":
        low, high = auroc_interval(score, row.resampled, row.degrees)
    else:
        low, high = resampled_interval(score, row.resampled, row.degrees, metric)
    if high - low < 1e-9:
        # Where every trial is right, all resamples agree, and the subjects' own intervals serve.
        ends = [
            (metrics["interval_low_held_out"], metrics["interval_high_held_out"])
            for summary in summaries
            for metrics in summary.scores.values()
            if "interval_low_held_out" in metrics
        ]
        low, high = np.mean(ends, axis=0).tolist()
    row.headline.update(trial_interval_low=low, trial_interval_high=high)


def _add_pooled(row: SubmissionRow) -> None:
    for metrics in row.overall.values():
        metrics[SUBJECT_MEAN] = metrics["auroc"]
    events = tuple(row.track.outputs)
    pools = _pool(list(row.results.values()), row.overall, events, "trial_interval")
    row.resampled = np.mean([pool.resampled for pool in pools], axis=0)
    row.degrees = pools[0].degrees
    for event in events:
        if curves := [pool.roc[event] for pool in pools if event in pool.roc]:
            row.roc[event] = np.mean(curves, axis=0)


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
    parts = {name: [pool] for name, pool in pooled.items()} | {TEST: [pooled[s] for s in headline]}
    for name, pools in parts.items():
        metrics = scores[name]
        metrics |= mean_by_metric(pool.metrics for pool in pools)
        metrics |= against_chance(metrics["auroc"], np.mean([pool.null for pool in pools], axis=0))
        resampled = np.mean([pool.resampled for pool in pools], axis=0)
        ends = auroc_interval(metrics["auroc"], resampled, pools[0].degrees)
        metrics[f"{interval}_low"], metrics[f"{interval}_high"] = ends
    return parts[TEST]
