"""The statistics of one subject on a cued track."""

from collections.abc import Mapping
from statistics import fmean

import numpy as np

from bci_bench.board.summary import (
    BEFORE_CUE,
    EARLY,
    HELD_OUT,
    INFORMATION,
    PEAK,
    TEST,
    Course,
    Early,
    Scores,
    Summary,
    against_chance,
    course_times,
    seeded,
    session_pair,
)
from bci_bench.files import hash_values
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.referee.cued_sheet import early_part
from bci_bench.results.model import Result
from bci_bench.scoring.intervals import trial_interval
from bci_bench.scoring.itr import bits_per_trial, transfer_rate
from bci_bench.scoring.kappa import confusion_course, score_of_confusion
from bci_bench.scoring.nulls import null_of_mean
from bci_bench.scoring.paired_trials import draw_units, resampled_held_out, resampled_pulls
from bci_bench.scoring.time_blocks import auroc_interval
from bci_bench.scoring.trial_auroc import auroc_pulls, scored_folds
from bci_bench.tracks.schema import Track


class CuedSummariser:
    def __init__(self, result: Result, track: Track, arrays: Mapping[str, np.ndarray]) -> None:
        self.result, self.track = result, track
        self.metric, self.n_classes = track.score.metric, len(track.outputs)
        self.splits = {
            split.name: _Split(split.name, result, track, arrays) for split in result.splits
        }
        self.headline = [self.splits[split.name] for split in result.headline_splits]

    def summary(self, scores: Scores) -> Summary:
        """Adds the statistics to `scores`."""
        headline = self.headline
        orders = {name: hash_values(s["labels"].tolist()) for name, s in self.splits.items()}
        nulls = {name: split.nulls() for name, split in self.splits.items()}
        nulls[TEST] = {
            metric: null_of_mean(
                [(orders[split.name], nulls[split.name][metric]) for split in headline],
                seeded(self.result.subject),
            )
            for metric in nulls[headline[0].name]
        }
        orders[TEST] = hash_values([orders[split.name] for split in headline])
        resampled = {name: split.resampled(scores[name]) for name, split in self.splits.items()}
        rates = {name: split.rates(scores[name]) for name, split in self.splits.items()}
        for name, split in self.splits.items():
            scores[name] |= split.intervals(scores[name], resampled[name]) | rates[name]
        for rate in rates[headline[0].name]:
            scores[TEST][rate] = fmean(rates[split.name][rate] for split in headline)
        for name, metrics in scores.items():
            for ending, metric in tested_metrics(self.track).items():
                metrics |= against_chance(metrics[metric], nulls[name][metric], ending)
        tested = {session_pair(split.name)[1]: split for split in headline}
        has_two_classes = self.n_classes == 2
        return Summary(
            scores,
            nulls,
            orders,
            courses={} if self.metric == "auroc" else self._courses(),
            confusion=np.sum([split.held_out_confusion for split in headline], axis=0),
            resampled=np.mean([resampled[split.name] for split in headline], axis=0),
            degrees=sum(split.degrees for split in tested.values()),
            information=self._course(headline, INFORMATION).values if has_two_classes else None,
            early=self._early() if EARLY in nulls[TEST] else None,
            patterns={str(split["order"][0]) for split in headline},
            predictable={str(split["order"][1]) for split in self.splits.values()} - {""},
            folds_left_out=sum(split.folds_left_out for split in self.splits.values()),
        )

    def _courses(self) -> dict[str, Course]:
        courses = {name: self._course([split], self.metric) for name, split in self.splits.items()}
        return courses | {TEST: self._course(self.headline, self.metric)}

    def _course(self, splits: list["_Split"], array: str) -> Course:
        times, values = splits[0]["times"], np.mean([split[array] for split in splits], axis=0)
        at = self.track.score.decision_index(self.result.task.sfreq)
        at = int(values.argmax()) if at is None else at
        on_grid = np.interp(course_times(self.track), times, values)
        return Course(on_grid, float(times[at]), float(values[at]))

    def _early(self) -> Early:
        splits, times = self.headline, self.headline[0]["times"]
        part = early_part(self.track, times)
        accuracy = np.mean([split["accuracy"][part] for split in splits], axis=0)
        return Early(
            kappa=fmean(split["kappa"][part].max() for split in splits),
            accuracy=float(accuracy.max()),
            time=float(times[part][accuracy.argmax()]),
            is_silent=not any(np.ptp(split["guesses"][:, part], axis=0).any() for split in splits),
        )


def tested_metrics(track: Track) -> dict[str, str]:
    """The metrics that have a chance level and a p-value, by the ending of those two names."""
    metrics = {PEAK: track.score.metric, HELD_OUT: track.score.metric + HELD_OUT}
    if len(track.outputs) == 2:
        metrics["_information"] = INFORMATION
    return metrics


class _Split:
    """Indexing gives an array of the split."""

    def __init__(
        self, name: str, result: Result, track: Track, arrays: Mapping[str, np.ndarray]
    ) -> None:
        self.name, self._result, self._track, self._arrays = name, result, track, arrays
        self._metric, self._n_classes = track.score.metric, len(track.outputs)
        self._clean = ~self["artifacts"]
        self._labels, self._units = self["labels"][self._clean], self["units"]
        self.degrees = int(self._units.max())
        guesses = self["held_out_guesses"][:, None]
        self.held_out_confusion = confusion_course(guesses, self._labels, self._n_classes)[0]

    def __getitem__(self, array: str) -> np.ndarray:
        return self._arrays[f"{self.name}/{array}"]

    @property
    def folds_left_out(self) -> int:
        if self._metric != "auroc":
            return 0
        return len(np.unique(self["folds"])) - len(scored_folds(self._labels, self["folds"]))

    def nulls(self) -> dict[str, FloatArray]:
        arrays = {
            self._metric: "null_peaks",
            self._metric + HELD_OUT: "null_held_out",
            BEFORE_CUE: "null_before_cue",
            EARLY: "null_early",
            INFORMATION: "null_information",
        }
        return {
            m: self[name] for m, name in arrays.items() if f"{self.name}/{name}" in self._arrays
        }

    def resampled(self, metrics: dict[str, float]) -> FloatArray:
        # Session pairs that test on the same day meet the same resamples of its trials.
        rng = seeded("trials", self._result.subject, session_pair(self.name)[1])
        if self._metric == "auroc":
            pulls = auroc_pulls(self["trial_ranks"][self._clean], self._labels, self["folds"])
            by_unit = np.bincount(self._units, pulls).astype(float)
            return metrics["auroc"] + resampled_pulls(by_unit, rng)
        guesses = self["guesses"][self._clean]
        if (at := self._track.score.decision_index(self._result.task.sfreq)) is not None:
            guesses = guesses[:, [at]]
        weights = draw_units(self.degrees + 1, rng)[:, self._units]
        trials = self["held_out_guesses"], self._labels, self["blocks"]
        return resampled_held_out(guesses, *trials, weights, self._n_classes, self._metric)

    def intervals(self, metrics: dict[str, float], resampled: FloatArray) -> dict[str, float]:
        rng = seeded(self._result.subject, self.name)
        if self._metric == "auroc":
            peak = held_out = self._auroc_interval(metrics, resampled, rng)
        else:
            spread = float(resampled.std())
            held_out = trial_interval(self.held_out_confusion, self._metric, rng, spread)
            peak = held_out
            if self._track.score.at is None:
                peak = trial_interval(self["confusion"], self._metric, rng)
        return {
            f"interval_{side}{ending}": end
            for ending, ends in {PEAK: peak, HELD_OUT: held_out}.items()
            for side, end in zip(("low", "high"), ends, strict=True)
        }

    def _auroc_interval(
        self, metrics: dict[str, float], resampled: FloatArray, rng: np.random.Generator
    ) -> tuple[float, float]:
        if 0 < metrics["auroc"] < 1:
            return auroc_interval(metrics["auroc"], resampled, self.degrees)
        # No resample differs. Classes that lie apart are as sure as guesses that are all right.
        half = metrics["trials"] // 2
        low, _ = trial_interval(np.diag([half, half]), "accuracy", rng)
        return (low, 1.0) if metrics["auroc"] else (0.0, 1 - low)

    def rates(self, metrics: dict[str, float]) -> dict[str, float]:
        start, stop = self._track.score.window
        rates = {"transfer_rate": transfer_rate(self.held_out_confusion, metrics["decision_time"])}
        confusions: dict[str, IntArray] = {
            PEAK: self["confusion"],
            HELD_OUT: self.held_out_confusion,
        }
        for ending, confusion in confusions.items():
            bits = bits_per_trial(metrics[f"accuracy{ending}"], self._n_classes)
            # Wolpaw's formula would reward always guessing the commoner class.
            if score_of_confusion(confusion, "kappa") <= 0:
                bits = 0.0
            rates[f"bits_per_trial{ending}"] = bits
            rates[f"bits_per_minute{ending}"] = bits * 60 / (stop - start)
        return rates
