"""From one pass's answers to a split's scores."""

from collections.abc import Sequence
from statistics import fmean
from typing import Self

import numpy as np

from bci_bench.data.recording import Recording
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring import kappa
from bci_bench.scoring.auroc import rank
from bci_bench.scoring.chance import null_peaks, shuffle_labels
from bci_bench.scoring.detection import detect_half
from bci_bench.tracks.schema import Track

AUROC_AGREEMENT = 1e-4

Summary = tuple[dict[str, float], dict[str, np.ndarray]]


class CuedSheet:
    """All test trials pooled, before any peak is taken."""

    def __init__(
        self, track: Track, sfreq: float, runs: Sequence[Recording], answers: Sequence[FloatArray]
    ) -> None:
        self.track, self.sfreq, self.runs = track, sfreq, runs
        self.window, self.n_classes = track.score.offsets(sfreq), len(track.outputs)
        self.labels = np.concatenate([run.labels for run in runs])
        self.clean = ~np.concatenate([run.artifacts for run in runs])
        self.guesses = np.array(
            [
                kappa.guess(scores[cue + self.window.start : cue + self.window.stop])
                for run, scores in zip(runs, answers, strict=True)
                for cue in run.cues
            ],
            np.int8,
        )
        guesses, labels = self.guesses[self.clean], self.labels[self.clean]
        self.courses = {
            "kappa": kappa.kappa_course(guesses, labels, self.n_classes),
            "kappa_all_trials": kappa.kappa_course(self.guesses, self.labels, self.n_classes),
            "accuracy": kappa.accuracy_course(guesses, labels),
        }
        self.peaks = {metric: kappa.peak_index(course) for metric, course in self.courses.items()}

    @property
    def score(self) -> float:
        return float(self.courses[self.track.score.metric][self.peaks[self.track.score.metric]])

    @property
    def peak_offsets(self) -> list[int]:
        """The samples, from the cue, on which the reported numbers rest."""
        return [self.window[index] for index in self.peaks.values()]

    def confirm(self, played: Self) -> bool:
        """Take over the peaks that were proved, and say whether the values there are the same."""
        self.peaks = played.peaks
        return all(self.courses[m][at] == played.courses[m][at] for m, at in self.peaks.items())

    def summary(self) -> Summary:
        metric = self.track.score.metric
        times = np.array(self.window) / self.sfreq
        metrics = {name: float(self.courses[name][at]) for name, at in self.peaks.items()}
        metrics["peak_time"] = float(times[self.peaks[metric]])
        guesses, shuffled = self.guesses[self.clean], self._shuffled_clean_labels()
        at_peak = guesses[:, [self.peaks[metric]]]
        arrays = {
            **self.courses,
            "times": times,
            "guesses": self.guesses,
            "labels": self.labels,
            "artifacts": ~self.clean,
            "confusion": kappa.confusion_course(at_peak, self.labels[self.clean], self.n_classes)[
                0
            ],
            "null_peaks": null_peaks(guesses, shuffled, self.n_classes, metric),
        }
        if (early := times < 0).any():
            metrics["kappa_before_cue"] = float(self.courses["kappa"][early].max())
            arrays["null_before_cue"] = null_peaks(
                guesses[:, early], shuffled, self.n_classes, "kappa"
            )
        return metrics, arrays

    def _shuffled_clean_labels(self) -> IntArray:
        """A trial that repeated folds test several times gets the same label each time."""
        places: dict[tuple[str, str], int] = {}
        trials = np.array(
            [
                (places.setdefault((run.session, run.run), len(places)), number)
                for run in self.runs
                for number in run.trial_numbers
            ]
        )[self.clean]
        trials, first, repeat_of = np.unique(trials, axis=0, return_index=True, return_inverse=True)
        groups = np.zeros(len(trials), int)
        if self.track.score.shuffle == "pairs":
            _, pair, size = np.unique(
                trials // (1, 2), axis=0, return_inverse=True, return_counts=True
            )
            groups = np.where(size[pair] == 2, pair, -1)
        # Seeded by the labels alone, so that every submission meets the same shuffles.
        labels = self.labels[self.clean][first]
        return shuffle_labels(labels, groups, np.random.default_rng(labels.tolist()))[:, repeat_of]


class EventSheet:
    """All test samples joined, lead-ins left out."""

    peak_offsets: Sequence[int] = ()

    def __init__(
        self, track: Track, sfreq: float, runs: Sequence[Recording], answers: Sequence[FloatArray]
    ) -> None:
        self.events, self.sfreq = tuple(track.outputs), sfreq
        self.scores = np.concatenate([a[r.lead_in :] for r, a in zip(runs, answers, strict=True)])
        self.targets = np.concatenate([run.targets[run.lead_in :] for run in runs])
        self._joins = np.cumsum([run.n_samples - run.lead_in for run in runs])[:-1]
        rankings = map(rank, self.scores.T, self.targets.T)
        self._rankings = {column: ranking for column, ranking in enumerate(rankings) if ranking}

    @property
    def score(self) -> float:
        return fmean(ranking.auroc for ranking in self._rankings.values())

    def confirm(self, played: Self) -> bool:
        return abs(self.score - played.score) <= AUROC_AGREEMENT

    def summary(self) -> Summary:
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
        arrays: dict[str, np.ndarray] = {}
        for column in range(len(self.events)):
            arrays[f"scores_{column}"] = self.scores[:, column]
            arrays[f"targets_{column}"] = self.targets[:, column]
        return metrics, arrays


Sheet = CuedSheet | EventSheet


def score_answers(
    track: Track, sfreq: float, runs: Sequence[Recording], answers: Sequence[FloatArray]
) -> Sheet:
    return (CuedSheet if track.kind == "cued" else EventSheet)(track, sfreq, runs, answers)
