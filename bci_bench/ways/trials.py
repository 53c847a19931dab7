"""What the ways of scoring trials share: the labels and their order, early answers, statistics."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from statistics import fmean
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bci_bench.files import hash_values
from bci_bench.protocol import BoolArray, FloatArray, IntArray
from bci_bench.scoring.chance import agreement_tail, lowest_convicting_kappa, null_peaks
from bci_bench.scoring.guesses import confusion_course, guess
from bci_bench.scoring.metrics import ACCURACY, KAPPA
from bci_bench.splits.split import TEST, Fold, SplitKey
from bci_bench.ways.controls import Power, deal_trials, dealt
from bci_bench.ways.lazy_arrays import ArrayOrMaker, Arrays, LazyArrays, MetricsAndArrays
from bci_bench.ways.resampling import ResampledWay, SplitStatistics
from bci_bench.ways.summary import (
    BEFORE_CUE,
    EARLY,
    INFORMATION,
    Course,
    Curve,
    Early,
    Labelled,
    Scores,
    Summary,
    Training,
    course_times,
    mean_curve,
)
from bci_bench.ways.trial_order import TrialOrder
from bci_bench.ways.way import Chart, Column, Finding, Play, Sheet, Way

if TYPE_CHECKING:
    from bci_bench.results.model import Result
    from bci_bench.tracks.schema import TrackFile

WEAK_ABOVE_KAPPA = 0.6
TRIALS_OF_A_BIN = 20
FROM_LABELS = "accuracy_from_labels"
FORETOLD = "the order is not a random draw, so feedback tells something of the next label"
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
        return TrialOrder(self.folds, self.track.score.shuffle == "pairs", len(self.window))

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
            "order": self._order,
        }
        if self.track.score.feedback:
            sizes = [sum(len(run.cues) for run in fold.test) for fold in self.folds]
            arrays["numbers"] = np.concatenate(list(map(np.arange, sizes)))[self.clean]
            if self._from_labels is not None:
                metrics[FROM_LABELS] = self._from_labels
        parts = {"before_cue": self.times < 0, "early": early_part(self.track, self.times)}
        for name, part in parts.items():
            if part.any():
                metrics[f"kappa_{name}"] = float(kappa[part].max())
                arrays[f"null_{name}"] = partial(self._null_of_part, part)
        if not self.track.score.too_early:
            metrics.pop(EARLY, None)
        return metrics, LazyArrays(arrays)

    @cached_property
    def _from_labels(self) -> float | None:
        return self.trials.foreseen_with_labels(self.n_classes)

    def _order(self) -> np.ndarray:
        order = self.trials.order
        is_told = self.track.score.feedback and self._from_labels is not None
        return np.array([order.pattern, order.predictable or (FORETOLD if is_told else "")])

    def _training(self, fold: Fold) -> tuple[int, int, float]:
        minutes = sum(run.n_samples for run in fold.train) / self.sfreq / 60
        return sum(len(run.cues) for run in fold.train), fold.left_out, minutes

    def _null_of_part(self, part: BoolArray) -> FloatArray:
        return null_peaks(self.guesses[self.clean][:, part], self.shuffled, self.n_classes, KAPPA)


class TrialStatistics(SplitStatistics):
    """`labels` and `units` are of the clean trials."""

    def __init__(
        self, way: Way, result: Result, key: SplitKey, arrays: Mapping[str, np.ndarray]
    ) -> None:
        super().__init__(way, result, key, arrays)
        self.n_classes, self.clean = len(way.track.outputs), ~self["artifacts"]
        self.labels, self.units = self["labels"][self.clean], self["units"]
        self.degrees, self.order = int(self.units.max()), hash_values(self["labels"].tolist())

    @property
    def folds_left_out(self) -> int:
        return 0

    @property
    @abstractmethod
    def confusion(self) -> IntArray:
        """That behind the fair score, true by guessed."""

    @abstractmethod
    def score_of(self, trials: BoolArray) -> float:
        """The way's `progress_heading` on these of the clean trials."""

    def progress(self) -> Curve:
        """Against the trial's number in its fold, in bins."""
        numbers = self["numbers"]
        bins = numbers // TRIALS_OF_A_BIN
        if bins.max() and numbers.max() % TRIALS_OF_A_BIN < TRIALS_OF_A_BIN // 2:
            bins = np.minimum(bins, bins.max() - 1)
        members = [bins == number for number in np.unique(bins)]
        return Curve(*np.transpose([(numbers[m].mean() + 1, self.score_of(m)) for m in members]))


class TrialWay(ResampledWay):
    kind, resampled_over = "cued", "trials"
    chance_meaning = (
        "With shuffled labels the score passes the chance level one time in twenty, and reaches "
        "the observed one with probability p."
    )

    def check(self) -> None:
        super().check()
        if self.track.score.feedback and self.track.hidden:
            raise ValueError(
                "feedback tells the test labels to every submission, which can pass them on in its "
                "answers. Drop feedback or hidden."
            )

    @property
    def task_rules(self) -> dict[str, Any]:
        return {"at": self.track.score.at, "feedback": self.track.score.feedback}

    @property
    def nulls(self) -> dict[str, str]:
        return {BEFORE_CUE: "null_before_cue", EARLY: "null_early"}

    def completed(
        self, summary: Summary, splits: dict[str, TrialStatistics], headline: list[TrialStatistics]
    ) -> Summary:
        for name, split in splits.items():
            if split.key.train_trials:
                summary.scores[name]["train_minutes"] = float(split["training"][-1])
        groups = {name: [split] for name, split in splits.items()} | {TEST: headline}
        return replace(
            summary,
            courses={
                name: self._course(group, self.followed)
                for name, group in groups.items()
                if self.followed
            },
            confusion=np.sum([split.confusion for split in headline], axis=0),
            information=(
                self._course(headline, INFORMATION).values if INFORMATION in headline[0] else None
            ),
            early=self._early(headline) if EARLY in summary.nulls[TEST] else None,
            patterns={str(split["order"][0]) for split in headline},
            predictable={str(split["order"][1]) for split in splits.values()} - {""},
            folds_left_out=sum(split.folds_left_out for split in splits.values()),
            training=self._training(splits, [s.key.name for s in headline], summary.scores),
            curves=self.curves(headline),
            labelled=self.labelled(headline),
        )

    def curves(self, splits: list[TrialStatistics]) -> dict[str, Curve]:
        """Those of its `charts`, from one subject's headline splits."""
        if not self.track.score.feedback:
            return {}
        return {"progress": mean_curve([split.progress() for split in splits])}

    def charts(self) -> list[Chart]:
        if not self.track.score.feedback:
            return []
        caption = (
            f"Each point is of about {TRIALS_OF_A_BIN} test trials of each subject, in the order "
            "played. The decoder is told each trial's label afterwards."
        )
        title = "Learning from feedback"
        return [
            Chart("progress", title, caption, "Number of the test trial", self.progress_heading)
        ]

    @property
    @abstractmethod
    def progress_heading(self) -> str:
        """What is drawn against the trial's number."""

    def shared_columns(self) -> list[Column]:
        early = f"The peak of kappa within {self.track.score.too_early:g} s of the cue."
        counted = (
            "With feedback, a decoder that sees no EEG can count which labels are left, or repeat "
            "the last one. This is the accuracy that it would reach."
        )
        return [Column(EARLY, "early kappa", early), Column(FROM_LABELS, "labels alone", counted)]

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
