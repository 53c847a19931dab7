"""The scores of one split of a cued track."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from bci_bench.data.folds import Fold
from bci_bench.errors import InputError
from bci_bench.protocol import BoolArray, FloatArray, IntArray
from bci_bench.referee.lazy_arrays import ArrayOrMaker, Arrays, LazyArrays, MetricsAndArrays
from bci_bench.referee.trial_order import TrialOrder
from bci_bench.scoring import kappa
from bci_bench.scoring.chance import null_peaks
from bci_bench.scoring.held_out import N_BLOCKS, held_out_times, null_held_out
from bci_bench.scoring.information import Information, null_information
from bci_bench.scoring.trial_auroc import margin_ranks, mean_auroc, scored_folds
from bci_bench.tracks.schema import Track

_HELD_OUT = ("kappa", "accuracy")
_USUAL_TOO_EARLY = 0.5


def early_seconds(track: Track) -> float:
    """How long after the cue a score is looked at, also where it marks no row."""
    return track.score.too_early or _USUAL_TOO_EARLY


def early_part(track: Track, times: FloatArray) -> BoolArray:
    return (times >= 0) & (times < early_seconds(track))


class CuedSheet:
    """All test trials pooled, before any peak is taken. guesses: (n_trials, n_times).

    `peaks` gives each course's scored time point, and `held_out` each block's, by metric.
    """

    KEPT = (
        "guesses",
        "trial_ranks",
        "peak_indices",
        "held_out_indices",
        "mutual_information",
        "peak_margins",
        "null_information",
    )

    def __init__(
        self, track: Track, sfreq: float, folds: Sequence[Fold], guesses: IntArray
    ) -> None:
        self.track, self.folds, self.guesses = track, folds, guesses
        self.runs = [run for fold in folds for run in fold.test]
        self.window, self.n_classes = track.score.offsets(sfreq), len(track.outputs)
        self.times = np.array(self.window) / sfreq
        self.labels = np.concatenate([run.labels for run in self.runs])
        self.clean = ~np.concatenate([run.artifacts for run in self.runs])
        self.clean_labels = self.labels[self.clean]
        clean = guesses[self.clean], self.clean_labels
        self.courses = {
            "kappa": kappa.kappa_course(*clean, self.n_classes),
            "kappa_all_trials": kappa.kappa_course(guesses, self.labels, self.n_classes),
            "accuracy": kappa.accuracy_course(*clean),
        }
        self._decision = track.score.decision_index(sfreq)
        self.peaks = {
            metric: kappa.peak_index(course) if self._decision is None else self._decision
            for metric, course in self.courses.items()
        }
        self._answers: list[FloatArray] = []
        self._kept: Arrays = {}

    @classmethod
    def of_answers(
        cls, track: Track, sfreq: float, folds: Sequence[Fold], answers: Sequence[FloatArray]
    ) -> Self:
        window, runs = track.score.offsets(sfreq), (run for fold in folds for run in fold.test)
        by_trial = [
            scores[cue + window.start : cue + window.stop]
            for run, scores in zip(runs, answers, strict=True)
            for cue in run.cues
        ]
        sheet = cls(track, sfreq, folds, np.array(list(map(kappa.guess, by_trial)), np.int8))
        sheet._answers = by_trial
        return sheet

    @classmethod
    def of_kept(cls, track: Track, sfreq: float, folds: Sequence[Fold], kept: Arrays) -> Self:
        sheet = cls(track, sfreq, folds, kept["guesses"])
        sheet._kept = kept
        if sheet._decision is None:
            sheet.peaks = dict(zip(sheet.peaks, kept["peak_indices"].tolist(), strict=True))
            sheet.held_out = dict(zip(_HELD_OUT, kept["held_out_indices"], strict=True))
        return sheet

    @cached_property
    def trials(self) -> TrialOrder:
        return TrialOrder(self.folds, paired=self.track.score.shuffle == "pairs")

    @cached_property
    def held_out(self) -> dict[str, IntArray]:
        if self._decision is not None:
            return {metric: np.full(N_BLOCKS, self._decision) for metric in _HELD_OUT}
        clean = self.guesses[self.clean], self.clean_labels, self.trials.blocks
        return {metric: held_out_times(*clean, self.n_classes, metric) for metric in _HELD_OUT}

    @property
    def score(self) -> float:
        metric = self.track.score.metric
        if metric != "auroc":
            return float(self.courses[metric][self.peaks[metric]])
        if not scored_folds(self.clean_labels, self.trials.folds):
            raise InputError(
                "No fold has clean test trials of both classes, so there is no AUROC. "
                'Use fewer folds, fold_type = "stratified", or metric = "accuracy".'
            )
        return float(self._auroc(self.clean_labels))

    @property
    def proof_offsets(self) -> IntArray:
        """The samples, from each trial's cue, on which the scores rest: (n_trials, n_offsets)."""
        # A marked trial is cut like its neighbour, so that the cuts do not tell of the mark.
        blocks = self.trials.blocks[np.maximum(self.clean.cumsum() - 1, 0)]
        columns = [np.full(len(blocks), at) for at in self.peaks.values()]
        columns += [times[blocks] for times in self.held_out.values()]
        return np.column_stack(columns) + self.window.start

    def confirm(self, played: Self) -> bool:
        """Take over the times that were proved, and say whether the guesses there score the same.

        An AUROC is not compared, as rounding may swap two nearly equal scores. It is this pass's,
        in which a chunk ends at every decision.
        """
        self.peaks, self.held_out = played.peaks, played.held_out
        return self._scores() == played._scores()

    def summary(self) -> MetricsAndArrays:
        # An AUROC has no time course, and every course is read at its one decision.
        followed = "accuracy" if self.track.score.metric == "auroc" else self.track.score.metric
        at, held_out_times = self.peaks[followed], self.times[self.held_out[followed]]
        metrics = self._scores() | {
            "peak_time": float(self.times[at]),
            "decision_time": float(held_out_times[self.trials.blocks].mean()),
            "trials": self.trials.n_distinct,
        }
        arrays: dict[str, ArrayOrMaker] = {
            **self.courses,
            "times": self.times,
            "guesses": self.guesses,
            "peak_indices": np.array(list(self.peaks.values())),
            "held_out_indices": np.array(list(self.held_out.values())),
            "labels": self.labels,
            "artifacts": ~self.clean,
            "confusion": self._confusion(self.guesses[self.clean, at]),
            "held_out_times": held_out_times,
            "held_out_guesses": self._held_out_guesses(followed),
            "blocks": self.trials.blocks,
            "folds": self.trials.folds,
            "units": lambda: self.trials.units,
            "order": lambda: np.array([self.trials.order.pattern, self.trials.order.predictable]),
            "null_peaks": lambda: self._null_peaks,
            "null_held_out": self._null_held_out,
        }
        if self.track.score.metric == "auroc":
            metrics["auroc"] = metrics["auroc_held_out"] = self.score
            arrays["trial_ranks"] = self._trial_ranks
        parts = {"before_cue": self.times < 0, "early": early_part(self.track, self.times)}
        for name, part in parts.items():
            if part.any():
                metrics[f"kappa_{name}"] = float(self.courses["kappa"][part].max())
                arrays[f"null_{name}"] = partial(self._null_of_part, part)
        if not self.track.score.too_early:
            metrics.pop("kappa_early", None)
        if self.n_classes == 2:
            information = self._information()
            metrics |= information.metrics(self.clean_labels)
            arrays["mutual_information"] = information.course
            arrays["peak_margins"] = information.peak_margins
            arrays["null_information"] = self._null_information
        return metrics, LazyArrays(arrays)

    def _scores(self) -> dict[str, float]:
        scores = {name: float(self.courses[name][at]) for name, at in self.peaks.items()}
        for metric in _HELD_OUT:
            confusion = self._confusion(self._held_out_guesses(metric))
            scores[f"{metric}_held_out"] = float(kappa.score_of_confusion(confusion, metric))
        return scores

    def _held_out_guesses(self, metric: str) -> IntArray:
        return self.guesses[np.flatnonzero(self.clean), self.held_out[metric][self.trials.blocks]]

    def _confusion(self, guesses: IntArray) -> IntArray:
        return kappa.confusion_course(guesses[:, None], self.clean_labels, self.n_classes)[0]

    @cached_property
    def _trial_ranks(self) -> IntArray:
        if self._kept:
            return self._kept["trial_ranks"]
        return margin_ranks(np.array([scores[self._decision] for scores in self._answers]))

    def _auroc(self, labels: IntArray) -> FloatArray:
        return mean_auroc(self._trial_ranks[self.clean], labels, self.trials.folds)

    def _margins(self) -> FloatArray:
        halves = [scores[:, 1] / 2 - scores[:, 0] / 2 for scores in self._answers]
        return np.array(halves)[self.clean]

    def _information(self) -> Information:
        if kept := self._kept:
            return Information(kept["mutual_information"], kept["peak_margins"], self.times)
        return Information.of(self._margins(), self.clean_labels, self.times)

    @cached_property
    def _shuffled(self) -> IntArray:
        return self.trials.shuffled_labels().astype(np.int8)

    @cached_property
    def _null_peaks(self) -> FloatArray:
        metric = self.track.score.metric
        if metric == "auroc":
            return self._auroc(self._shuffled)
        guesses = self.guesses[self.clean]
        scored = guesses if self._decision is None else guesses[:, [self._decision]]
        return null_peaks(scored, self._shuffled, self.n_classes, metric)

    def _null_held_out(self) -> FloatArray:
        if self._decision is not None:
            return self._null_peaks
        guesses, metric = self.guesses[self.clean], self.track.score.metric
        return null_held_out(guesses, self._shuffled, self.trials.blocks, self.n_classes, metric)

    def _null_of_part(self, part: BoolArray) -> FloatArray:
        guesses = self.guesses[self.clean][:, part]
        return null_peaks(guesses, self._shuffled, self.n_classes, "kappa")

    def _null_information(self) -> FloatArray:
        if self._kept:
            return self._kept["null_information"]
        return null_information(self._margins(), self._shuffled)
