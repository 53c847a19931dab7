"""One submission over all subjects of a run: its scores, or why it has none."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from bci_bench.board.inputs import TrackResults
from bci_bench.board.pooling import pool_split
from bci_bench.board.summary import TEST, Scores, Summary, against_chance, seeded, summarise
from bci_bench.names import natural_key
from bci_bench.protocol import FloatArray
from bci_bench.referee.verdict import Status
from bci_bench.results.model import Result, SubmissionInfo, mean_by_metric
from bci_bench.scoring.intervals import mean_interval
from bci_bench.scoring.nulls import null_of_mean
from bci_bench.tracks.schema import Track

NOT_RUN = "not run"
NOT_AUDITED = "not audited"
SUBJECT_MEAN = "auroc_subject_mean"
STATUS_ORDER = (*get_args(Status)[:-1], NOT_RUN, "ok")
_NEVER_AVERAGED = ("chance_level", "p_value", "interval_low", "interval_high")


@dataclass(frozen=True)
class SubmissionRow:
    """`statuses` covers every subject of the run, and `summaries` those that are `ok`.

    `overall` is empty unless all are. `roc` holds each event's pooled curve, (2, n_points).
    """

    name: str
    outside: bool
    results: dict[str, Result]
    statuses: dict[str, str]
    summaries: dict[str, Summary]
    overall: Scores = field(default_factory=dict)
    roc: dict[str, FloatArray] = field(default_factory=dict)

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
        weak = any(result.evidence.control_is_weak for result in scored)
        return proof + others + ["weak control"] * weak + ["uses EOG"] * self.info.uses_eog

    @property
    def times_real_time(self) -> float | None:
        timings = [self.results[subject].timing for subject in self.summaries]
        compute = sum(timing.compute for timing in timings)
        return sum(timing.signal for timing in timings) / compute if compute else None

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


def mean_metrics(each: Iterable[dict[str, float]]) -> dict[str, float]:
    """Means of the metrics for which a mean has a meaning."""
    return {
        name: mean for name, mean in mean_by_metric(each).items() if name not in _NEVER_AVERAGED
    }


def _make_row(
    name: str, stored: dict[str, Result], results: TrackResults, outside: bool
) -> SubmissionRow:
    own = {s: stored[s] for s in results.subjects if s in stored and s not in results.broken}
    statuses = dict.fromkeys(results.subjects, NOT_RUN) | dict.fromkeys(results.broken, "skipped")
    statuses |= {subject: result.verdict.status for subject, result in own.items()}
    summaries = {s: summarise(its, results.track) for s, its in own.items() if statuses[s] == "ok"}
    entry = SubmissionRow(name, outside, own, statuses, summaries)
    if len(summaries) == len(statuses):
        _add_overall(entry, results.track)
    return entry


def _add_overall(entry: SubmissionRow, track: Track) -> None:
    metric = track.score.metric
    for split in dict.fromkeys(name for its in entry.summaries.values() for name in its.scores):
        having = [summary for summary in entry.summaries.values() if split in summary.scores]
        metrics = entry.overall[split] = mean_metrics(its.scores[split] for its in having)
        if track.kind == "cued":
            nulls = [(its.orders[split], its.nulls[split]) for its in having]
            metrics |= against_chance(metrics[metric], null_of_mean(nulls, seeded(split)))
        else:
            metrics[SUBJECT_MEAN] = metrics[metric]
        if len(having) > 1:
            values = np.array([its.scores[split][metric] for its in having])
            low, high = mean_interval(values, seeded(split))
            metrics["interval_low"] = max(low, -1.0 if metric == "kappa" else 0.0)
            metrics["interval_high"] = min(high, 1.0)
    if track.kind == "events":
        _add_pooled(entry, tuple(track.outputs))


def _add_pooled(entry: SubmissionRow, events: Sequence[str]) -> None:
    results = list(entry.results.values())
    headline = {split.name for result in results for split in result.headline_splits}
    pooled, curves = [], []
    for name in entry.overall:
        if having := [r for r in results if any(split.name == name for split in r.splits)]:
            metrics, roc = pool_split(having, name, events)
            entry.overall[name] |= metrics
            if name in headline:
                pooled.append(metrics)
                curves.append(roc)
    entry.overall[TEST] |= mean_metrics(pooled)
    for event in events:
        if its := [roc[event] for roc in curves if event in roc]:
            entry.roc[event] = np.mean(its, axis=0)
