"""The statistics of ways whose score is a mean over subjects: chance by nulls, and a bootstrap."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bci_bench.files import hash_values
from bci_bench.protocol import FloatArray
from bci_bench.scoring.intervals import Bounds, resampled_interval
from bci_bench.scoring.nulls import null_of_mean
from bci_bench.splits.split import TEST, SplitKey
from bci_bench.ways.summary import PEAK, Overall, Scores, Summary, against_chance, seeded
from bci_bench.ways.way import Way

if TYPE_CHECKING:
    from bci_bench.results.model import Result


class SplitStatistics(ABC):
    """Of one split of one subject. Indexing gives an array of its sheet."""

    degrees: int
    """Of freedom: the units that are resampled, less one."""
    order: str
    """A hash of the test labels. Scores on the same labels can share their luck."""

    def __init__(
        self, way: Way, result: Result, key: SplitKey, arrays: Mapping[str, np.ndarray]
    ) -> None:
        self.way, self.result, self.key, self._arrays = way, result, key, arrays

    def __getitem__(self, array: str) -> np.ndarray:
        return self._arrays[f"{self.key.name}/{array}"]

    def __contains__(self, array: str) -> bool:
        return f"{self.key.name}/{array}" in self._arrays

    def shared_rng(self) -> np.random.Generator:
        """Every row, and every split that tests on the same data, meets the same resamples."""
        return seeded("trials", self.result.subject, self.key.test_data)

    def own_rng(self) -> np.random.Generator:
        return seeded(self.result.subject, self.key.name)

    @abstractmethod
    def resampled(self, metrics: dict[str, float]) -> FloatArray:
        """The fair score on resamples of the test data."""

    def intervals(self, metrics: dict[str, float], resampled: FloatArray) -> dict[str, Bounds]:
        """By the ending of the score's name."""
        way = self.way
        ends = resampled_interval(metrics[way.fair], resampled, self.degrees, way.bounds)
        return {way.fair_ending: ends}

    def rates(self, metrics: dict[str, float]) -> dict[str, float]:
        """Further metrics, which are averaged over the headline's splits."""
        return {}


class ResampledWay(Way):
    statistics: ClassVar[type[SplitStatistics]]

    @property
    def tested(self) -> dict[str, str]:
        """The scores that have a chance level and a p-value, by the ending of those two names."""
        return {PEAK: self.score, self.fair_ending: self.fair}

    def interval(self, score: float, resampled: FloatArray, degrees: float) -> Bounds:
        """Of the fair score over all subjects."""
        return resampled_interval(score, resampled, degrees, self.bounds)

    @abstractmethod
    def completed(self, summary: Summary, splits: dict[str, Any], headline: list[Any]) -> Summary:
        """With all else that the board shows. It is given its own `statistics` of the splits."""

    def with_statistics(self, result: Result, scores: Scores) -> Summary:
        arrays = result.arrays
        splits = {s.name: self.statistics(self, result, s.key, arrays) for s in result.splits}
        headline = {split.name: splits[split.name] for split in result.headline_splits}
        orders = {name: split.order for name, split in splits.items()}
        nulls = {
            name: {score: split[array] for score, array in self.nulls.items() if array in split}
            for name, split in splits.items()
        }
        nulls[TEST] = {
            score: null_of_mean(
                [(orders[name], nulls[name][score]) for name in headline], seeded(result.subject)
            )
            for score in nulls[next(iter(headline))]
        }
        orders[TEST] = hash_values([orders[name] for name in headline])
        resampled = {name: split.resampled(scores[name]) for name, split in splits.items()}
        rates = {name: split.rates(scores[name]) for name, split in splits.items()}
        for name, split in splits.items():
            for ending, (low, high) in split.intervals(scores[name], resampled[name]).items():
                scores[name] |= {f"interval_low{ending}": low, f"interval_high{ending}": high}
            scores[name] |= rates[name]
        for rate in rates[next(iter(headline))]:
            scores[TEST][rate] = fmean(rates[name][rate] for name in headline)
        for name, metrics in scores.items():
            for ending, score in self.tested.items():
                metrics |= against_chance(metrics[score], nulls[name][score], ending)
        summary = Summary(
            scores,
            nulls,
            orders,
            resampled=np.mean([resampled[name] for name in headline], axis=0),
            degrees=sum({s.key.test_data: s.degrees for s in headline.values()}.values()),
        )
        return self.completed(summary, splits, list(headline.values()))

    def with_joint_statistics(
        self, results: Sequence[Result], summaries: Sequence[Summary], scores: Scores
    ) -> Overall:
        for split, metrics in scores.items():
            having = [summary for summary in summaries if split in summary.scores]
            for ending, score in self.tested.items():
                nulls = [(summary.orders[split], summary.nulls[split][score]) for summary in having]
                null = null_of_mean(nulls, seeded(split))
                metrics |= against_chance(metrics[score], null, ending)
        resampled = np.mean([summary.resampled for summary in summaries], axis=0)
        degrees = sum(summary.degrees for summary in summaries)
        low, high = self.interval(scores[TEST][self.fair], resampled, degrees)
        if high - low < 1e-9:
            # Where every trial is right, all resamples agree, so the subjects' intervals serve.
            names = [f"interval_{side}{self.fair_ending}" for side in ("low", "high")]
            ends = [
                [metrics[name] for name in names]
                for result, summary in zip(results, summaries, strict=True)
                for metrics in (summary.scores[s.name] for s in result.splits if not s.train_trials)
            ]
            low, high = np.mean(ends, axis=0).tolist()
        scores[TEST].update(trial_interval_low=low, trial_interval_high=high)
        return Overall(scores, resampled, degrees)
