"""What the ways of scoring trials share: the labels and their order, early answers, statistics."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from statistics import fmean
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from bci_bench.files import hash_values
from bci_bench.protocol import BoolArray, FloatArray, IntArray
from bci_bench.scoring.chance import agreement_tail, lowest_convicting_kappa, null_peaks
from bci_bench.scoring.guesses import confusion_course, guess
from bci_bench.scoring.intervals import Bounds, resampled_interval
from bci_bench.scoring.metrics import ACCURACY, KAPPA
from bci_bench.scoring.nulls import null_of_mean
from bci_bench.splits.split import TEST, Fold, SplitKey
from bci_bench.ways.controls import Power, deal_trials, dealt
from bci_bench.ways.lazy_arrays import ArrayOrMaker, Arrays, LazyArrays, MetricsAndArrays
from bci_bench.ways.summary import (
    BEFORE_CUE,
    EARLY,
    INFORMATION,
    PEAK,
    Course,
    Curve,
    Early,
    Labelled,
    Overall,
    Scores,
    Summary,
    Training,
    against_chance,
    course_times,
    seeded,
)
from bci_bench.ways.trial_order import TrialOrder
from bci_bench.ways.way import Finding, Play, Sheet, Way

if TYPE_CHECKING:
    from bci_bench.results.model import Result
    from bci_bench.tracks.schema import TrackFile

WEAK_ABOVE_KAPPA = 0.6
_USUAL_TOO_EARLY = 0.5


def early_seconds(track: TrackFile) -> float:
    """How long after the cue a score is looked at, also where it marks no row."""
    return track.score.too_early or _USUAL_TOO_EARLY


def early_part(track: TrackFile, times: FloatArray) -> BoolArray:
    return (times >= 0) & (times < early_seconds(track))


class TrialSheet(Sheet):
    """All test trials pooled. guesses: (n_trials, n_times), through the window.

    It has each trial's `answers`, (n_times, n_outputs), or else the `kept` arrays of a record.
    """

    def __init__(self, way: Way, sfreq: float, folds: Sequence[Fold], guesses: IntArray) -> None:
        super().__init__(way, sfreq, folds)
        self.guesses, self.n_classes = guesses, len(self.track.outputs)
        self.window = self.track.score.offsets(sfreq)
        self.times = np.array(self.window) / sfreq
        self.labels = np.concatenate([run.labels for run in self.runs])
        self.clean = ~np.concatenate([run.artifacts for run in self.runs])
        self.clean_labels = self.labels[self.clean]
        self.confusions = confusion_course(guesses[self.clean], self.clean_labels, self.n_classes)
        self.answers: list[FloatArray] = []
        self.kept: Arrays = {}

    @classmethod
    def of_answers(
        cls, way: Way, sfreq: float, folds: Sequence[Fold], answers: Sequence[FloatArray]
    ) -> Self:
        window, runs = way.track.score.offsets(sfreq), (run for fold in folds for run in fold.test)
        by_trial = [
            scores[cue + window.start : cue + window.stop]
            for run, scores in zip(runs, answers, strict=True)
            for cue in run.cues
        ]
        sheet = cls(way, sfreq, folds, np.array(list(map(guess, by_trial)), np.int8))
        sheet.answers = by_trial
        return sheet

    @classmethod
    def of_kept(cls, way: Way, sfreq: float, folds: Sequence[Fold], kept: Arrays) -> Self:
        sheet = cls(way, sfreq, folds, kept["guesses"])
        sheet.kept = kept
        return sheet

    @cached_property
    def trials(self) -> TrialOrder:
        return TrialOrder(self.folds, paired=self.track.score.shuffle == "pairs")

    @cached_property
    def shuffled(self) -> IntArray:
        """(n_shuffles, n_clean_trials)"""
        return self.trials.shuffled_labels().astype(np.int8)

    @property
    @abstractmethod
    def proof_offsets(self) -> IntArray:
        """The samples, from each trial's cue, on which the scores rest: (n_trials, n_offsets)."""

    @property
    def proof_samples(self) -> list[IntArray]:
        by_run = np.split(self.proof_offsets, np.cumsum([len(run.cues) for run in self.runs])[:-1])
        pairs = zip(self.runs, by_run, strict=True)
        return [(run.cues[:, None] + offsets).ravel() for run, offsets in pairs]

    def control(self, play: Play, risk: float, rng: np.random.Generator) -> Finding:
        def deal() -> tuple[float, float]:
            answers = play(dealt(self.runs, self.window, rng))
            return self.of_answers(self.way, self.sfreq, self.folds, answers).against_luck()

        return deal_trials(deal, self.power(risk), risk)

    def against_luck(self) -> tuple[float, float]:
        """For the control: a bound on the chance of doing so well in random order, and how well."""
        survived = KAPPA.course(self.guesses, self.labels, self.n_classes).max()
        return agreement_tail(self.guesses, self.labels, self.n_classes), survived

    def power(self, risk: float) -> Power:
        lowest = lowest_convicting_kappa(self.labels, len(self.window), risk)
        return Power("peak kappa", len(self.labels), lowest, WEAK_ABOVE_KAPPA)

    @abstractmethod
    def own_summary(self) -> tuple[dict[str, float], dict[str, ArrayOrMaker]]: ...

    def summary(self) -> MetricsAndArrays:
        metrics, arrays = self.own_summary()
        metrics["trials"] = self.trials.n_distinct
        kappa = KAPPA.of_confusion(self.confusions)
        arrays |= {
            KAPPA.name: kappa,
            ACCURACY.name: ACCURACY.of_confusion(self.confusions),
            "times": self.times,
            "guesses": self.guesses,
            "labels": self.labels,
            "artifacts": ~self.clean,
            "folds": self.trials.folds,
            "training": np.mean([self._training(fold) for fold in self.folds], axis=0),
            "units": lambda: self.trials.units,
            "order": lambda: np.array([self.trials.order.pattern, self.trials.order.predictable]),
        }
        parts = {"before_cue": self.times < 0, "early": early_part(self.track, self.times)}
        for name, part in parts.items():
            if part.any():
                metrics[f"kappa_{name}"] = float(kappa[part].max())
                arrays[f"null_{name}"] = partial(self._null_of_part, part)
        if not self.track.score.too_early:
            metrics.pop(EARLY, None)
        return metrics, LazyArrays(arrays)

    def _training(self, fold: Fold) -> tuple[int, int, float]:
        minutes = sum(run.n_samples for run in fold.train) / self.sfreq / 60
        return sum(len(run.cues) for run in fold.train), fold.left_out, minutes

    def _null_of_part(self, part: BoolArray) -> FloatArray:
        return null_peaks(self.guesses[self.clean][:, part], self.shuffled, self.n_classes, KAPPA)


class TrialStatistics(ABC):
    """Of one split of one subject. Indexing gives an array of its sheet."""

    def __init__(
        self, way: TrialWay, result: Result, key: SplitKey, arrays: Mapping[str, np.ndarray]
    ) -> None:
        self.way, self.result, self.key, self._arrays = way, result, key, arrays
        self.n_classes, self.clean = len(way.track.outputs), ~self["artifacts"]
        self.labels, self.units = self["labels"][self.clean], self["units"]
        self.degrees = int(self.units.max())

    def __getitem__(self, array: str) -> np.ndarray:
        return self._arrays[f"{self.key.name}/{array}"]

    def __contains__(self, array: str) -> bool:
        return f"{self.key.name}/{array}" in self._arrays

    def shared_rng(self) -> np.random.Generator:
        """Every row, and every split that tests on these trials, meets the same resamples."""
        return seeded("trials", self.result.subject, self.key.test_data)

    def own_rng(self) -> np.random.Generator:
        return seeded(self.result.subject, self.key.name)

    @property
    def folds_left_out(self) -> int:
        return 0

    @property
    @abstractmethod
    def confusion(self) -> IntArray:
        """That behind the fair score, true by guessed."""

    @abstractmethod
    def resampled(self, metrics: dict[str, float]) -> FloatArray:
        """The fair score on resamples of the `units`."""

    @abstractmethod
    def intervals(self, metrics: dict[str, float], resampled: FloatArray) -> dict[str, Bounds]:
        """By the ending of the score's name."""

    def rates(self, metrics: dict[str, float]) -> dict[str, float]:
        """Further metrics, which are averaged over the headline's splits."""
        return {}


class TrialWay(Way):
    kind, resampled_over = "cued", "trials"
    chance_meaning = (
        "With shuffled labels the score passes the chance level one time in twenty, and reaches "
        "the observed one with probability p."
    )
    statistics: ClassVar[type[TrialStatistics]]

    @property
    def tested(self) -> dict[str, str]:
        """The scores that have a chance level and a p-value, by the ending of those two names."""
        return {PEAK: self.score, self.fair_ending: self.fair}

    def interval(self, score: float, resampled: FloatArray, degrees: float) -> Bounds:
        """Of the fair score over all subjects."""
        return resampled_interval(score, resampled, degrees, self.bounds)

    def with_statistics(self, result: Result, scores: Scores) -> Summary:
        arrays = result.arrays
        splits = {s.name: self.statistics(self, result, s.key, arrays) for s in result.splits}
        headline = {split.name: splits[split.name] for split in result.headline_splits}
        orders = {name: hash_values(split["labels"].tolist()) for name, split in splits.items()}
        named = self.nulls | {BEFORE_CUE: "null_before_cue", EARLY: "null_early"}
        nulls = {
            name: {score: split[array] for score, array in named.items() if array in split}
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
            if split.key.train_trials:
                scores[name]["train_minutes"] = float(split["training"][-1])
        for rate in rates[next(iter(headline))]:
            scores[TEST][rate] = fmean(rates[name][rate] for name in headline)
        for name, metrics in scores.items():
            for ending, score in self.tested.items():
                metrics |= against_chance(metrics[score], nulls[name][score], ending)
        counted = list(headline.values())
        groups = {name: [split] for name, split in splits.items()} | {TEST: counted}
        return Summary(
            scores,
            nulls,
            orders,
            courses={
                name: self._course(group, self.followed)
                for name, group in groups.items()
                if self.followed
            },
            confusion=np.sum([split.confusion for split in counted], axis=0),
            resampled=np.mean([resampled[name] for name in headline], axis=0),
            degrees=sum({split.key.test_data: split.degrees for split in counted}.values()),
            information=(
                self._course(counted, INFORMATION).values if INFORMATION in counted[0] else None
            ),
            early=self._early(counted) if EARLY in nulls[TEST] else None,
            patterns={str(split["order"][0]) for split in counted},
            predictable={str(split["order"][1]) for split in splits.values()} - {""},
            folds_left_out=sum(split.folds_left_out for split in splits.values()),
            training=self._training(splits, headline, scores),
            curves=self.curves(counted),
            labelled=self.labelled(counted),
        )

    def curves(self, splits: list[TrialStatistics]) -> dict[str, Curve]:
        """Those of its `charts`, from one subject's headline splits."""
        return {}

    def labelled(self, splits: list[TrialStatistics]) -> Labelled:
        return Labelled()

    def _training(
        self, splits: dict[str, TrialStatistics], headline: Collection[str], scores: Scores
    ) -> dict[int, Training]:
        """A size counts only if every split of the headline has it."""
        found = {}
        for size in (*self.track.split.train_trials, 0):
            names = [replace(splits[name].key, train_trials=size).name for name in headline]
            if all(name in splits for name in names):
                rows = [(*splits[name]["training"], scores[name][self.fair]) for name in names]
                found[size] = Training(*np.mean(rows, axis=0).tolist())
        return found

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

    def _course(self, splits: list[TrialStatistics], array: str) -> Course:
        times, values = splits[0]["times"], np.mean([split[array] for split in splits], axis=0)
        at = self.track.score.decision_index(splits[0].result.task.sfreq)
        at = int(values.argmax()) if at is None else at
        on_grid = np.interp(course_times(self.track), times, values)
        return Course(on_grid, float(times[at]), float(values[at]))

    def _early(self, splits: list[TrialStatistics]) -> Early:
        times = splits[0]["times"]
        part = early_part(self.track, times)
        accuracy = np.mean([split[ACCURACY.name][part] for split in splits], axis=0)
        return Early(
            kappa=fmean(split[KAPPA.name][part].max() for split in splits),
            accuracy=float(accuracy.max()),
            time=float(times[part][accuracy.argmax()]),
            is_silent=not any(np.ptp(split["guesses"][:, part], axis=0).any() for split in splits),
        )
