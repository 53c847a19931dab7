"""From one pass's answers to a split's scores."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from statistics import fmean
from typing import Self

import numpy as np

from bci_bench.data.recording import Recording
from bci_bench.data.splits import Split
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.referee.trial_order import TrialOrder
from bci_bench.scoring import kappa
from bci_bench.scoring.auroc import rank
from bci_bench.scoring.chance import null_peaks
from bci_bench.scoring.detection import detect_half, episodes
from bci_bench.scoring.held_out import N_BLOCKS, held_out_times, null_held_out
from bci_bench.scoring.information import Information
from bci_bench.tracks.schema import Track

AUROC_AGREEMENT = 1e-4
_HELD_OUT = ("kappa", "accuracy")

_KEPT = ("guesses", "peak_indices", "held_out_indices", "mutual_information", "peak_margins")

Arrays = Mapping[str, np.ndarray]
MetricsAndArrays = tuple[dict[str, float], Arrays]
Tested = Split | Sequence[Recording]
"""A split, or test runs that make one fold."""


class CuedSheet:
    """All test trials pooled, before any peak is taken.

    `peaks` gives each course's scored time point, and `held_out` each block's, by metric.
    """

    def __init__(self, track: Track, sfreq: float, tested: Tested, guesses: IntArray) -> None:
        self.track, self.sfreq, self.runs = track, sfreq, _runs_of(tested)
        self.window, self.n_classes = track.score.offsets(sfreq), len(track.outputs)
        self.times = np.array(self.window) / sfreq
        self.labels = np.concatenate([run.labels for run in self.runs])
        self.clean = ~np.concatenate([run.artifacts for run in self.runs])
        self.guesses = guesses
        self._answers: list[FloatArray] = []
        guesses, labels = self.guesses[self.clean], self.labels[self.clean]
        self.courses = {
            "kappa": kappa.kappa_course(guesses, labels, self.n_classes),
            "kappa_all_trials": kappa.kappa_course(self.guesses, self.labels, self.n_classes),
            "accuracy": kappa.accuracy_course(guesses, labels),
        }
        self._decision = track.score.decision_index(sfreq)
        self.peaks = {
            metric: kappa.peak_index(course) if self._decision is None else self._decision
            for metric, course in self.courses.items()
        }

    @classmethod
    def of_answers(
        cls, track: Track, sfreq: float, tested: Tested, answers: Sequence[FloatArray]
    ) -> Self:
        window = track.score.offsets(sfreq)
        by_trial = [
            scores[cue + window.start : cue + window.stop]
            for run, scores in zip(_runs_of(tested), answers, strict=True)
            for cue in run.cues
        ]
        sheet = cls(track, sfreq, tested, np.array(list(map(kappa.guess, by_trial)), np.int8))
        sheet._answers = by_trial
        return sheet

    @classmethod
    def of_kept(cls, track: Track, sfreq: float, tested: Tested, kept: Arrays) -> Self:
        sheet = cls(track, sfreq, tested, kept["guesses"])
        sheet.peaks = dict(zip(sheet.peaks, kept["peak_indices"].tolist(), strict=True))
        sheet.held_out = dict(zip(_HELD_OUT, kept["held_out_indices"], strict=True))
        if sheet.n_classes == 2:
            sheet.information = Information(
                kept["mutual_information"], kept["peak_margins"], sheet.times
            )
        return sheet

    @cached_property
    def information(self) -> Information:
        margins = np.array([scores[:, 1] / 2 - scores[:, 0] / 2 for scores in self._answers])
        return Information.of(margins[self.clean], self.labels[self.clean], self.times)

    @cached_property
    def trials(self) -> TrialOrder:
        return TrialOrder(self.runs, paired=self.track.score.shuffle == "pairs")

    @cached_property
    def held_out(self) -> dict[str, IntArray]:
        if self._decision is not None:
            return {metric: np.full(N_BLOCKS, self._decision) for metric in _HELD_OUT}
        clean = self.guesses[self.clean], self.labels[self.clean], self.trials.blocks
        return {metric: held_out_times(*clean, self.n_classes, metric) for metric in _HELD_OUT}

    @property
    def score(self) -> float:
        return float(self.courses[self.track.score.metric][self.peaks[self.track.score.metric]])

    @property
    def proof_offsets(self) -> IntArray:
        """The samples, from each trial's cue, on which the scores rest: (n_trials, n_offsets)."""
        # A marked trial is cut like its neighbour, so that the cuts do not tell of the mark.
        blocks = self.trials.blocks[np.maximum(self.clean.cumsum() - 1, 0)]
        columns = [np.full(len(blocks), at) for at in self.peaks.values()]
        columns += [times[blocks] for times in self.held_out.values()]
        return np.column_stack(columns) + self.window.start

    def confirm(self, played: Self) -> bool:
        """Take over the times that were proved, and say whether the scores there are the same."""
        self.peaks, self.held_out = played.peaks, played.held_out
        return self._scores() == played._scores()

    def summary(self) -> MetricsAndArrays:
        metric, labels = self.track.score.metric, self.labels[self.clean]
        times, at = self.times, self.peaks[metric]
        metrics = self._scores() | {"peak_time": float(times[at]), "trials": self.trials.n_distinct}
        guesses, shuffled = self.guesses[self.clean], self.trials.shuffled_labels()
        scored = guesses if self._decision is None else guesses[:, [at]]
        arrays = {
            **self.courses,
            "times": times,
            "guesses": self.guesses,
            "peak_indices": np.array(list(self.peaks.values())),
            "held_out_indices": np.array(list(self.held_out.values())),
            "labels": self.labels,
            "artifacts": ~self.clean,
            "confusion": self._confusion(guesses[:, at]),
            "null_peaks": null_peaks(scored, shuffled, self.n_classes, metric),
            "units": self.trials.units,
            "held_out_times": times[self.held_out[metric]],
            "held_out_guesses": self._held_out_guesses(metric),
            "null_held_out": null_held_out(
                scored, shuffled, self.trials.blocks, self.n_classes, metric
            ),
        }
        early = (times >= 0) & (times < self.track.score.too_early)
        for name, part in {"before_cue": times < 0, "early": early}.items():
            if part.any():
                metrics[f"kappa_{name}"] = float(self.courses["kappa"][part].max())
                arrays[f"null_{name}"] = null_peaks(
                    guesses[:, part], shuffled, self.n_classes, "kappa"
                )
        if self.n_classes == 2:
            arrays["mutual_information"] = self.information.course
            arrays["peak_margins"] = self.information.peak_margins
            metrics |= self.information.metrics(labels)
        return metrics, arrays

    def _scores(self) -> dict[str, float]:
        scores = {name: float(self.courses[name][at]) for name, at in self.peaks.items()}
        for metric in _HELD_OUT:
            confusion = self._confusion(self._held_out_guesses(metric))
            scores[f"{metric}_held_out"] = float(kappa.score_of_confusion(confusion, metric))
        return scores

    def _held_out_guesses(self, metric: str) -> IntArray:
        return self.guesses[np.flatnonzero(self.clean), self.held_out[metric][self.trials.blocks]]

    def _confusion(self, guesses: IntArray) -> IntArray:
        return kappa.confusion_course(guesses[:, None], self.labels[self.clean], self.n_classes)[0]


class EventSheet:
    """All test samples joined, lead-ins left out."""

    proof_offsets: IntArray = np.zeros((0, 0), np.int64)

    def __init__(self, track: Track, sfreq: float, tested: Tested, scores: FloatArray) -> None:
        runs = _runs_of(tested)
        self.events, self.sfreq, self.scores = tuple(track.outputs), sfreq, scores
        self.targets = np.concatenate([run.targets[run.lead_in :] for run in runs])
        self._joins = np.cumsum([run.n_samples - run.lead_in for run in runs])[:-1]
        rankings = map(rank, self.scores.T, self.targets.T)
        self._rankings = {column: ranking for column, ranking in enumerate(rankings) if ranking}

    @classmethod
    def of_answers(
        cls, track: Track, sfreq: float, tested: Tested, answers: Sequence[FloatArray]
    ) -> Self:
        pairs = zip(_runs_of(tested), answers, strict=True)
        scored = [scores[run.lead_in :] for run, scores in pairs]
        return cls(track, sfreq, tested, np.concatenate(scored))

    @classmethod
    def of_kept(cls, track: Track, sfreq: float, tested: Tested, kept: Arrays) -> Self:
        columns = [kept[f"scores_{column}"] for column in range(len(track.outputs))]
        return cls(track, sfreq, tested, np.column_stack(columns))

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
        onsets = (len(episodes(column)) for column in self.targets.T)
        metrics["trials"] = sum(onsets)
        arrays: dict[str, np.ndarray] = {}
        for column in range(len(self.events)):
            arrays[f"scores_{column}"] = self.scores[:, column]
            arrays[f"targets_{column}"] = self.targets[:, column]
        return metrics, arrays


Sheet = CuedSheet | EventSheet


def score_answers(
    track: Track, sfreq: float, tested: Tested, answers: Sequence[FloatArray]
) -> Sheet:
    """answers: (n_samples, n_outputs) for each test run, folds in order."""
    kind = CuedSheet if track.kind == "cued" else EventSheet
    return kind.of_answers(track, sfreq, tested, answers)


def kept_arrays(arrays: Arrays) -> dict[str, np.ndarray]:
    """The arrays of a `summary()` that a record keeps. They hold answers, and no label."""
    return {name: arrays[name] for name in arrays if name in _KEPT or name.startswith("scores_")}


def score_again(track: Track, sfreq: float, tested: Tested, kept: Arrays) -> MetricsAndArrays:
    """What `summary()` gave, from its `kept_arrays` and the labels. No signal is read."""
    kind = CuedSheet if track.kind == "cued" else EventSheet
    return kind.of_kept(track, sfreq, tested, kept).summary()


def _runs_of(tested: Tested) -> Sequence[Recording]:
    return tested.test if isinstance(tested, Split) else tested
