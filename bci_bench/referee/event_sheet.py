"""The scores of one split of an event track."""

from collections.abc import Sequence
from statistics import fmean
from typing import Self

import numpy as np

from bci_bench.data.folds import Fold
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.referee.lazy_arrays import Arrays, MetricsAndArrays
from bci_bench.scoring.auroc import auroc_between_events, rank
from bci_bench.scoring.detection import detect_half, episodes
from bci_bench.tracks.schema import Track

AUROC_AGREEMENT = 1e-4


class EventSheet:
    """All test samples joined, lead-ins left out."""

    proof_offsets: IntArray = np.zeros((0, 0), np.int64)

    def __init__(
        self, track: Track, sfreq: float, folds: Sequence[Fold], scores: FloatArray
    ) -> None:
        runs = [run for fold in folds for run in fold.test]
        self.events, self.sfreq = tuple(track.outputs), sfreq
        self.folds, self.scores = folds, scores
        self.targets = np.concatenate([run.targets[run.lead_in :] for run in runs])
        self._joins = np.cumsum([run.n_samples - run.lead_in for run in runs])[:-1]
        rankings = map(rank, self.scores.T, self.targets.T)
        self._rankings = {column: ranking for column, ranking in enumerate(rankings) if ranking}

    @classmethod
    def of_answers(
        cls, track: Track, sfreq: float, folds: Sequence[Fold], answers: Sequence[FloatArray]
    ) -> Self:
        pairs = zip([run for fold in folds for run in fold.test], answers, strict=True)
        scored = [scores[run.lead_in :] for run, scores in pairs]
        return cls(track, sfreq, folds, np.concatenate(scored))

    @classmethod
    def of_kept(cls, track: Track, sfreq: float, folds: Sequence[Fold], kept: Arrays) -> Self:
        columns = [kept[f"scores_{column}"] for column in range(len(track.outputs))]
        return cls(track, sfreq, folds, np.column_stack(columns))

    @property
    def score(self) -> float:
        return fmean(ranking.auroc for ranking in self._rankings.values())

    def confirm(self, played: Self) -> bool:
        return abs(self.score - played.score) <= AUROC_AGREEMENT

    def summary(self) -> MetricsAndArrays:
        by_metric: dict[str, dict[str, float]] = {}
        for column, ranking in self._rankings.items():
            parts = (
                np.split(whole[:, column], self._joins) for whole in (self.scores, self.targets)
            )
            detection = detect_half(list(zip(*parts, strict=True)), self.sfreq)
            for metric, value in {
                "auroc": ranking.auroc,
                "average_precision": ranking.average_precision,
                "false_detections_per_minute": detection.false_per_minute,
                "detection_delay": detection.delay,
            }.items():
                by_metric.setdefault(metric, {})[self.events[column]] = value
        metrics = {}
        for metric, values in by_metric.items():
            metrics[metric] = fmean(values.values())
            metrics |= {f"{metric}:{event}": value for event, value in values.items()}
        if (between := auroc_between_events(self.scores, self.targets)) is not None:
            metrics["auroc_between_events"] = between
        onsets = (len(episodes(column)) for column in self.targets.T)
        metrics["trials"] = sum(onsets)
        arrays: dict[str, np.ndarray] = {}
        for column in range(len(self.events)):
            arrays[f"scores_{column}"] = self.scores[:, column]
            arrays[f"targets_{column}"] = self.targets[:, column]
        return metrics, arrays
