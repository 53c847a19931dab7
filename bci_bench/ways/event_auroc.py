"""Event AUROC: at every sample, how well a score tells that its event is true."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Self

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.auroc import auroc_between_events, auroc_by_shift, rank
from bci_bench.scoring.detection import detect_half, episodes
from bci_bench.scoring.time_blocks import auroc_interval
from bci_bench.splits.split import TEST, Fold
from bci_bench.ways.controls import shift_signal
from bci_bench.ways.lazy_arrays import Arrays, MetricsAndArrays
from bci_bench.ways.pooling import Pooled, pool_split
from bci_bench.ways.summary import Overall, Scores, Summary, against_chance, mean_by_metric
from bci_bench.ways.way import CHECK_THE_MODEL, Column, Finding, Play, Sheet, Way

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording
    from bci_bench.results.model import Result

AUROC, SUBJECT_MEAN = "auroc", "auroc_subject_mean"
AGREEMENT, LOWEST_BAR, FAR_BELOW = 1e-4, 0.6, 0.35
AT_THRESHOLD = (
    "The threshold is chosen on the test labels, so that it finds half of the events, or as many "
    "as rise above the resting score. A live detector would have to choose it beforehand."
)


class EventSheet(Sheet):
    """All test samples joined, lead-ins left out."""

    KEPT = ("scores_",)

    def __init__(self, way: Way, sfreq: float, folds: Sequence[Fold], scores: FloatArray) -> None:
        super().__init__(way, sfreq, folds)
        self.events, self.scores = tuple(self.track.outputs), scores
        self.targets = np.concatenate([run.targets[run.lead_in :] for run in self.runs])
        self._joins = np.cumsum([run.n_samples - run.lead_in for run in self.runs])[:-1]
        rankings = map(rank, self.scores.T, self.targets.T)
        self._rankings = {column: ranking for column, ranking in enumerate(rankings) if ranking}

    @classmethod
    def of_answers(
        cls, way: Way, sfreq: float, folds: Sequence[Fold], answers: Sequence[FloatArray]
    ) -> Self:
        pairs = zip([run for fold in folds for run in fold.test], answers, strict=True)
        scored = [scores[run.lead_in :] for run, scores in pairs]
        return cls(way, sfreq, folds, np.concatenate(scored))

    @classmethod
    def of_kept(cls, way: Way, sfreq: float, folds: Sequence[Fold], kept: Arrays) -> Self:
        columns = [kept[f"scores_{column}"] for column in range(len(way.track.outputs))]
        return cls(way, sfreq, folds, np.column_stack(columns))

    @property
    def score(self) -> float:
        return fmean(ranking.auroc for ranking in self._rankings.values())

    @property
    def proof_samples(self) -> list[IntArray]:
        return [np.zeros(0, np.int64) for _ in self.runs]

    def confirm(self, played: Self) -> bool:
        return abs(self.score - played.score) <= AGREEMENT

    def control(self, play: Play, risk: float, rng: np.random.Generator) -> Finding:
        bar = max(LOWEST_BAR, (0.5 + self.score) / 2)

        def shifted(runs: list[Recording]) -> tuple[float, Callable[[], float]]:
            sheet = self.of_answers(self.way, self.sfreq, self.folds, play(runs))
            return sheet.score, lambda: (auroc_by_shift(sheet.scores, sheet.targets) >= bar).mean()

        return shift_signal(self.runs, shifted, "AUROC", (self.score, bar), risk, rng)

    def summary(self) -> MetricsAndArrays:
        by_metric: dict[str, dict[str, float]] = {}
        for column, ranking in self._rankings.items():
            parts = (
                np.split(whole[:, column], self._joins) for whole in (self.scores, self.targets)
            )
            detection = detect_half(list(zip(*parts, strict=True)), self.sfreq)
            for metric, value in {
                AUROC: ranking.auroc,
                "average_precision": ranking.average_precision,
                "detected_share": detection.found,
                "false_detections_per_minute": detection.false_per_minute,
                "detection_delay": detection.delay,
            }.items():
                if value is not None:
                    by_metric.setdefault(metric, {})[self.events[column]] = value
        metrics = {}
        for metric, values in by_metric.items():
            metrics[metric] = fmean(values.values())
            metrics |= {f"{metric}:{event}": value for event, value in values.items()}
        between = auroc_between_events(self.scores, self.targets)
        if between is not None:
            metrics["auroc_between_events"] = between
        metrics["trials"] = sum(len(episodes(column)) for column in self.targets.T)
        arrays: dict[str, np.ndarray] = {}
        for column in range(len(self.events)):
            arrays[f"scores_{column}"] = self.scores[:, column]
            arrays[f"targets_{column}"] = self.targets[:, column]
        return metrics, arrays


class EventAuroc(Way):
    kind, metric_names, sheet = "events", (AUROC,), EventSheet
    proves_scores, pools_subjects, resampled_over = False, True, "stretches of time"
    caveat = f"Found, false per min and delay are at one threshold. {AT_THRESHOLD}"
    chance_meaning = (
        "With each subject's events shifted in time, the score passes the chance level one time "
        "in twenty, and reaches the observed one with probability p."
    )

    @property
    def guesser(self) -> float:
        return 0.5

    def doubts(self, metrics: dict[str, float], arrays: Arrays) -> list[str]:
        columns = range(len(self.track.outputs))
        if all(np.ptp(arrays[f"scores_{column}"]) == 0 for column in columns):
            return [f"Its answer never changes. {CHECK_THE_MODEL}"]
        if metrics[AUROC] < FAR_BELOW:
            return ["Its AUROC is far below chance. A higher score must mean that the event is on."]
        return []

    def with_statistics(self, result: Result, scores: Scores) -> Summary:
        self._pool([result], scores, "interval")
        return Summary(scores)

    def with_joint_statistics(
        self, results: Sequence[Result], summaries: Sequence[Summary], scores: Scores
    ) -> Overall:
        for metrics in scores.values():
            metrics[SUBJECT_MEAN] = metrics[AUROC]
        pools, roc = self._pool(results, scores, "trial_interval"), {}
        for event in self.track.outputs:
            curves = [pool.roc[event] for pool in pools if event in pool.roc]
            if curves:
                roc[event] = np.mean(curves, axis=0)
        return Overall(scores, np.mean([p.resampled for p in pools], axis=0), pools[0].degrees, roc)

    def _pool(self, results: Sequence[Result], scores: Scores, interval: str) -> list[Pooled]:
        """Put the pooled metrics and their statistics in `scores`. Returns the headline's."""
        pooled = {}
        for key in dict.fromkeys(split.key for result in results for split in result.splits):
            having = [r for r in results if any(split.name == key.name for split in r.splits)]
            pooled[key.name] = pool_split(having, key, tuple(self.track.outputs))
        headline = dict.fromkeys(s.name for result in results for s in result.headline_splits)
        parts = {name: [pool] for name, pool in pooled.items()}
        parts[TEST] = [pooled[name] for name in headline]
        for name, pools in parts.items():
            metrics = scores[name]
            metrics |= mean_by_metric(pool.metrics for pool in pools)
            metrics |= against_chance(metrics[AUROC], np.mean([p.null for p in pools], axis=0))
            resampled = np.mean([pool.resampled for pool in pools], axis=0)
            ends = auroc_interval(metrics[AUROC], resampled, pools[0].degrees)
            metrics[f"{interval}_low"], metrics[f"{interval}_high"] = ends
        return parts[TEST]

    def heading(self, score: str) -> str:
        return "AUROC"

    def describe(self, by_peak: bool, averaged: str) -> str:
        return f"AUROC of each event over all subjects' samples, averaged over {averaged}events."

    def columns(self) -> list[Column]:
        return list(_COLUMNS)


_COLUMNS = (
    Column(
        AUROC,
        "AUROC",
        "The chance that a sample where the event is true scores higher than one where it is not. "
        "It pools the subjects' samples. Guessing gives 0.5.",
    ),
    Column(
        SUBJECT_MEAN,
        "mean of subjects",
        "The mean of the subjects' own AUROCs. The tests over subjects are of this, not of the "
        "pooled score.",
    ),
    Column(
        "auroc_between_events",
        "between events",
        "The AUROC of telling one event from another that excludes it. It is 0.5 for a row that "
        "sees only that something happens.",
        leads=True,
    ),
    Column(
        "average_precision",
        "average precision",
        "The mean, over the true samples, of the precision at that sample's score.",
    ),
    Column("detected_share", "found", f"The share of the events. {AT_THRESHOLD}", 2),
    Column(
        "false_detections_per_minute",
        "false per min",
        f"Detections while the event is not true, with a rest of 1 s after each. {AT_THRESHOLD}",
        1,
    ),
    Column(
        "detection_delay",
        "delay (s)",
        f"The median time from an event's start to its detection. {AT_THRESHOLD}",
        2,
    ),
)
