"""Guesses over time: every metric's course through the trial, its peak and its held-out score."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from bci_bench.protocol import BoolArray, FloatArray, IntArray
from bci_bench.scoring.chance import null_peaks
from bci_bench.scoring.guesses import confusion, guess, peak_index
from bci_bench.scoring.held_out import N_BLOCKS, held_out_times, null_held_out
from bci_bench.scoring.information import Information, null_information
from bci_bench.scoring.intervals import Bounds, trial_interval
from bci_bench.scoring.itr import bits_per_trial, transfer_rate
from bci_bench.scoring.metrics import ACCURACY, KAPPA, METRICS, Metric
from bci_bench.scoring.paired_trials import draw_units, resampled_held_out
from bci_bench.splits.split import Fold
from bci_bench.ways.lazy_arrays import ArrayOrMaker, Arrays
from bci_bench.ways.summary import HELD_OUT, INFORMATION, PEAK
from bci_bench.ways.trials import TrialSheet, TrialStatistics, TrialWay
from bci_bench.ways.way import CHECK_THE_MODEL, Column, Way

ALL_TRIALS = "_all_trials"
OF_THE_METRIC = ("peak_time", "decision_time")
"""The scores that depend on which metric the track names."""
FAR_BELOW_KAPPA = -0.2
SWAPPED = "Are the classes swapped? Labels count from 0, and columns follow task.outputs."
# A record keeps the proved time points of these in two arrays, and of any other in one of its own.
_IN_PEAK_INDICES = (KAPPA.name, KAPPA.name + ALL_TRIALS, ACCURACY.name)
_IN_HELD_OUT_INDICES = (KAPPA.name, ACCURACY.name)


class GuessSheet(TrialSheet):
    """`peaks` gives each course's scored time point, and `held_out` each block's, by metric."""

    KEPT: ClassVar[tuple[str, ...]] = (
        "guesses",
        "peak_indices",
        "held_out_indices",
        "proved_",
        "mutual_information",
        "peak_margins",
        "null_information",
    )
    way: "GuessesOverTime"

    def __init__(self, way: Way, sfreq: float, folds: Sequence[Fold], guesses: IntArray) -> None:
        super().__init__(way, sfreq, folds, guesses)
        self.decision = self.track.score.decision_index(sfreq)
        self.courses: dict[str, FloatArray] = {}
        for name, metric in METRICS.items():
            self.courses[name] = metric.of_confusion(self.confusions)
            if metric.with_marked:
                self.courses[name + ALL_TRIALS] = metric.course(
                    guesses, self.labels, self.n_classes
                )
        self.peaks = {
            name: peak_index(course) if self.decision is None else self.decision
            for name, course in self.courses.items()
        }
        self._unproved: list[str] = []

    @classmethod
    def of_kept(cls, way: Way, sfreq: float, folds: Sequence[Fold], kept: Arrays) -> Self:
        sheet = super().of_kept(way, sfreq, folds, kept)
        if sheet.decision is None:
            sheet._take_proved_times()
        return sheet

    def _take_proved_times(self) -> None:
        """A metric that is newer than the record chooses its own, which may be unproved."""
        kept = self.kept
        peaks = dict(zip(_IN_PEAK_INDICES, kept["peak_indices"].tolist(), strict=True))
        peaks |= {n: int(kept[f"proved_{n}"]) for n in self.peaks if f"proved_{n}" in kept}
        held_out = dict(zip(_IN_HELD_OUT_INDICES, kept["held_out_indices"], strict=True))
        held_out |= {n: kept[a] for n in METRICS if (a := f"proved_{n}{HELD_OUT}") in kept}
        proved = np.array([*(np.full(N_BLOCKS, at) for at in peaks.values()), *held_out.values()])
        self.peaks |= peaks
        self.held_out = {n: held_out[n] if n in held_out else self._held_out_of(n) for n in METRICS}
        needed = self.peaks | {name + HELD_OUT: times for name, times in self.held_out.items()}
        self._unproved = [name for name, at in needed.items() if not (proved == at).any(0).all()]

    @cached_property
    def held_out(self) -> dict[str, IntArray]:
        return {name: self._held_out_of(name) for name in METRICS}

    def _held_out_of(self, name: str) -> IntArray:
        if self.decision is not None:
            return np.full(N_BLOCKS, self.decision)
        clean = self.guesses[self.clean], self.clean_labels, self.trials.blocks
        return held_out_times(*clean, self.n_classes, METRICS[name])

    @property
    def score(self) -> float:
        return float(self.courses[self.way.score][self.peaks[self.way.score]])

    @property
    def proof_offsets(self) -> IntArray:
        # A marked trial is cut like its neighbour, so that the cuts do not tell of the mark.
        blocks = self.trials.blocks[np.maximum(self.clean.cumsum() - 1, 0)]
        columns = [np.full(len(blocks), at) for at in self.peaks.values()]
        columns += [times[blocks] for times in self.held_out.values()]
        return np.column_stack(columns) + self.window.start

    def confirm(self, played: Self) -> bool:
        """It takes over the times that were proved."""
        self.peaks, self.held_out = played.peaks, played.held_out
        return self._scores() == played._scores()

    def own_summary(self) -> tuple[dict[str, float], dict[str, ArrayOrMaker]]:
        followed = self.way.metric.name
        at, times = self.peaks[followed], self.times[self.held_out[followed]]
        metrics = self._scores() | {
            "peak_time": float(self.times[at]),
            "decision_time": float(times[self.trials.blocks].mean()),
        }
        arrays: dict[str, ArrayOrMaker] = {
            **self.courses,
            **self._proved_times(),
            "unproved": np.array(self._unproved, str),
            "confusion": self.confusions[at],
            "held_out_times": times,
            "held_out_guesses": self._held_out_guesses(followed),
            "blocks": self.trials.blocks,
            "null_peaks": lambda: self.null_peaks,
            "null_held_out": self._null_held_out,
        }
        if self.n_classes == 2:
            information = self._information()
            metrics |= information.metrics(self.clean_labels)
            arrays[INFORMATION] = information.course
            arrays["peak_margins"] = information.peak_margins
            arrays["null_information"] = self._null_information
        return metrics, arrays

    def _proved_times(self) -> dict[str, np.ndarray]:
        peaks, held_out = dict(self.peaks), dict(self.held_out)
        return {
            "peak_indices": np.array([peaks.pop(name) for name in _IN_PEAK_INDICES]),
            "held_out_indices": np.array([held_out.pop(name) for name in _IN_HELD_OUT_INDICES]),
            **{f"proved_{name}": np.array(at) for name, at in peaks.items()},
            **{f"proved_{name}{HELD_OUT}": times for name, times in held_out.items()},
        }

    def _scores(self) -> dict[str, float]:
        scores = {name: float(self.courses[name][at]) for name, at in self.peaks.items()}
        for name, metric in METRICS.items():
            counts = confusion(self._held_out_guesses(name), self.clean_labels, self.n_classes)
            scores[name + HELD_OUT] = float(metric.of_confusion(counts))
        return scores

    def _held_out_guesses(self, name: str) -> IntArray:
        return self.guesses[np.flatnonzero(self.clean), self.held_out[name][self.trials.blocks]]

    @cached_property
    def null_peaks(self) -> FloatArray:
        guesses = self.guesses[self.clean]
        scored = guesses if self.decision is None else guesses[:, [self.decision]]
        return null_peaks(scored, self.shuffled, self.n_classes, self.way.metric)

    def _null_held_out(self) -> FloatArray:
        if self.decision is not None:
            return self.null_peaks
        guesses, blocks = self.guesses[self.clean], self.trials.blocks
        return null_held_out(guesses, self.shuffled, blocks, self.n_classes, self.way.metric)

    def _margins(self) -> FloatArray:
        halves = [scores[:, 1] / 2 - scores[:, 0] / 2 for scores in self.answers]
        return np.array(halves)[self.clean]

    def _information(self) -> Information:
        if self.kept:
            return Information(self.kept[INFORMATION], self.kept["peak_margins"], self.times)
        return Information.of(self._margins(), self.clean_labels, self.times)

    def _null_information(self) -> FloatArray:
        if self.kept:
            return self.kept["null_information"]
        return null_information(self._margins(), self.shuffled)


class GuessStatistics(TrialStatistics):
    way: "GuessesOverTime"

    @cached_property
    def confusion(self) -> IntArray:
        return confusion(self["held_out_guesses"], self.labels, self.n_classes)

    def score_of(self, trials: BoolArray) -> float:
        counts = confusion(self["held_out_guesses"][trials], self.labels[trials], self.n_classes)
        return float(self.way.metric.of_confusion(counts))

    def resampled(self, metrics: dict[str, float]) -> FloatArray:
        guesses = self["guesses"][self.clean]
        at = self.way.track.score.decision_index(self.result.task.sfreq)
        weights = draw_units(self.degrees + 1, self.shared_rng())[:, self.units]
        trials = self["held_out_guesses"], self.labels, self["blocks"]
        choices = guesses if at is None else guesses[:, [at]]
        return resampled_held_out(choices, *trials, weights, self.n_classes, self.way.metric)

    def intervals(self, metrics: dict[str, float], resampled: FloatArray) -> dict[str, Bounds]:
        rng, metric = self.own_rng(), self.way.metric
        held_out = trial_interval(self.confusion, metric, rng, float(resampled.std()))
        peak = trial_interval(self["confusion"], metric, rng) if self.way.has_peak else held_out
        return {PEAK: peak, HELD_OUT: held_out}

    def rates(self, metrics: dict[str, float]) -> dict[str, float]:
        start, stop = self.way.track.score.window
        rates = {"transfer_rate": float(transfer_rate(self.confusion, metrics["decision_time"]))}
        for ending, counts in {PEAK: self["confusion"], HELD_OUT: self.confusion}.items():
            bits = float(bits_per_trial(metrics[ACCURACY.name + ending], self.n_classes))
            # Wolpaw's formula would reward always guessing the commoner class.
            if KAPPA.of_confusion(counts) <= 0:
                bits = 0.0
            rates[f"bits_per_trial{ending}"] = bits
            rates[f"bits_per_minute{ending}"] = bits * 60 / (stop - start)
        return rates


class GuessesOverTime(TrialWay):
    metric_names: ClassVar[tuple[str, ...]] = tuple(METRICS)
    keys = ("rank", "at", "too_early", "feedback")
    sheet = GuessSheet
    statistics = GuessStatistics
    decide, fair_ending = staticmethod(guess), HELD_OUT

    @property
    def metric(self) -> Metric:
        """The one whose time points give the confusion and the decision time."""
        return METRICS[self.score]

    @property
    def progress_heading(self) -> str:
        return self.metric.heading[0].upper() + self.metric.heading[1:]

    @property
    def has_peak(self) -> bool:
        return self.track.score.at is None

    @property
    def followed(self) -> str:
        return self.score

    @property
    def guesser(self) -> float:
        return self.metric.guesser(len(self.track.outputs))

    @property
    def bounds(self) -> Bounds:
        return self.metric.lowest, 1

    @property
    def is_share_right(self) -> bool:
        return self.metric.is_share_right

    def held_against(self, trials: str) -> str:
        return self.beating_scores[-1] if trials.startswith("all") else self.score

    @property
    def beating_scores(self) -> list[str]:
        return [self.score, self.score + ALL_TRIALS] if self.metric.with_marked else [self.score]

    @property
    def tested(self) -> dict[str, str]:
        has_information = len(self.track.outputs) == 2
        return super().tested | ({"_information": INFORMATION} if has_information else {})

    @property
    def nulls(self) -> dict[str, str]:
        own = {
            self.score: "null_peaks",
            self.fair: "null_held_out",
            INFORMATION: "null_information",
        }
        return super().nulls | own

    def doubts(self, metrics: dict[str, float], arrays: Arrays) -> list[str]:
        guesses = arrays["guesses"]
        if (guesses == guesses[0]).all():
            # Until its window is full a decoder gives zeros, so time alone may move the guess.
            last = list(self.track.outputs)[guesses[0, -1]]
            never = f"Its guess never changes from trial to trial: each ends on '{last}'."
            return [f"{never} {CHECK_THE_MODEL}"]
        after_cue = arrays[KAPPA.name][arrays["times"] >= min(0, arrays["times"][-1])]
        is_low = after_cue.min() < min(FAR_BELOW_KAPPA, -after_cue.max())
        if is_low and after_cue.min() < -arrays["null_peaks"].max():
            return [f"Its guesses are far below chance. {SWAPPED}"]
        return []

    def name_of(self, score: str) -> str:
        """Without saying at what time it is read."""
        metric = METRICS[score.removesuffix(ALL_TRIALS)]
        return f"{metric.heading}, all trials" if score.endswith(ALL_TRIALS) else metric.heading

    def heading(self, score: str) -> str:
        """With one decision a trial there is no peak, and nothing to hold out."""
        name = self.name_of(score.removesuffix(HELD_OUT))
        if not self.has_peak:
            return name
        return f"held-out {name}" if score.endswith(HELD_OUT) else f"peak {name}"

    def describe(self, by_peak: bool, averaged: str) -> str:
        name, (start, stop) = self.name_of(self.score), self.track.score.window
        trials = f"on trials without an artifact mark, averaged over {averaged}subjects"
        if not self.has_peak:
            when = f"{self.track.score.at:g} s after the cue"
            return f"{name[0].upper()}{name[1:]} of one decision a trial, {when}, {trials}."
        span = f"from {start:g} to {stop:g} s after the cue"
        if by_peak:
            return f"Peak {name} {span}, {trials}."
        return (
            f"Held-out {name}: each fifth of the trials is read at the time, {span}, "
            f"that is best for the other four; {trials}."
        )

    def columns(self) -> list[Column]:
        held_out = _HELD_OUT_MEANING if self.has_peak else ""
        columns = [
            Column(name + HELD_OUT, self.heading(name + HELD_OUT), metric.meaning + held_out)
            for name, metric in METRICS.items()
        ]
        columns.sort(key=lambda column: column.metric != self.fair)
        if self.has_peak:
            columns += [
                Column("decision_time", "decision (s)", _DECISION_MEANING, 2),
                Column(self.score, self.heading(self.score), _PEAK_MEANING),
                Column("chance_level", "peak's chance level", "Luck passes it one time in twenty."),
                Column("peak_time", "peak (s)", "The time of the peak, from the cue.", 2),
            ]
        marked = [name + ALL_TRIALS for name, metric in METRICS.items() if metric.with_marked]
        columns += [Column(name, self.heading(name), _MARKED_MEANING) for name in marked]
        return [*columns, *self.shared_columns(), *_OF_INFORMATION]


_HELD_OUT_MEANING = (
    " Each fifth of the trials is read at the time that is best for the other four, so luck does "
    "not raise it on average. Each metric chooses its own times."
)
_PEAK_MEANING = "The best of many times, chosen on the test labels, so luck raises it."
_DECISION_MEANING = "The mean time from the cue at which the held-out score was read."
_MARKED_MEANING = "It also counts the trials with an artifact mark."
_OF_INFORMATION = (
    Column(
        "transfer_rate",
        "bits per min",
        "Wolpaw's information transfer rate at the held-out balanced accuracy. A trial lasts until "
        "the decision, and then a pause of 1 s.",
        1,
    ),
    Column(
        INFORMATION,
        "MI (bits)",
        "The peak of BioSig's mutual information. Its causality is sampled, not proved.",
    ),
    Column(
        "chance_level_information",
        "MI's chance level",
        "Luck raises a peak, and passes this one time in twenty.",
    ),
    Column(
        "mutual_information_steepness",
        "MI per s",
        "The most mutual information for each second since the cue, from 1 s on.",
    ),
)
