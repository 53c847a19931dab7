"""The AUROC of trials: one score a trial, between two classes, averaged over folds.

The guesses at the decision are scored as well.
"""

from functools import cached_property
from typing import ClassVar

import numpy as np

from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.intervals import Bounds, trial_interval
from bci_bench.scoring.metrics import ACCURACY, Metric
from bci_bench.scoring.paired_trials import resampled_pulls
from bci_bench.scoring.time_blocks import auroc_interval
from bci_bench.scoring.trial_auroc import (
    auroc_pulls,
    auroc_tail,
    lowest_convicting_auroc,
    margin_ranks,
    mean_auroc,
    scored_folds,
)
from bci_bench.ways.controls import Power
from bci_bench.ways.guesses import SWAPPED, GuessesOverTime, GuessSheet, GuessStatistics
from bci_bench.ways.lazy_arrays import ArrayOrMaker, Arrays
from bci_bench.ways.summary import HELD_OUT, PEAK
from bci_bench.ways.way import CHECK_THE_MODEL, Column

AUROC = "auroc"
WEAK_ABOVE, FAR_BELOW = 0.8, 0.35


class AurocSheet(GuessSheet):
    """`confirm` leaves the AUROC out, as rounding may swap two nearly equal scores. It is that of
    the proving pass, in which a chunk ends at every decision.
    """

    KEPT: ClassVar[tuple[str, ...]] = (*GuessSheet.KEPT, "trial_ranks")

    @cached_property
    def ranks(self) -> IntArray:
        if self.kept:
            return self.kept["trial_ranks"]
        return margin_ranks(np.array([scores[self.decision] for scores in self.answers]))

    @property
    def score(self) -> float:
        return self.auroc

    @cached_property
    def auroc(self) -> float:
        if not scored_folds(self.clean_labels, self.trials.folds):
            raise InputError(
                "No fold has clean test trials of both classes, so there is no AUROC. "
                'Use fewer folds, fold_type = "stratified", or metric = "accuracy".'
            )
        return float(mean_auroc(self.ranks[self.clean], self.clean_labels, self.trials.folds))

    @cached_property
    def null_peaks(self) -> FloatArray:
        return mean_auroc(self.ranks[self.clean], self.shuffled, self.trials.folds)

    def against_luck(self) -> tuple[float, float]:
        return auroc_tail(self.auroc, self.clean_labels, self.trials.folds), self.auroc

    def power(self, risk: float) -> Power:
        lowest = lowest_convicting_auroc(self.clean_labels, self.trials.folds, risk)
        return Power("AUROC", len(self.labels), lowest, WEAK_ABOVE)

    def own_summary(self) -> tuple[dict[str, float], dict[str, ArrayOrMaker]]:
        metrics, arrays = super().own_summary()
        metrics[AUROC] = metrics[AUROC + HELD_OUT] = self.auroc
        return metrics, arrays | {"trial_ranks": self.ranks}


class AurocStatistics(GuessStatistics):
    @property
    def folds_left_out(self) -> int:
        return len(np.unique(self["folds"])) - len(scored_folds(self.labels, self["folds"]))

    def resampled(self, metrics: dict[str, float]) -> FloatArray:
        pulls = auroc_pulls(self["trial_ranks"][self.clean], self.labels, self["folds"])
        by_unit = np.bincount(self.units, pulls).astype(float)
        return metrics[AUROC] + resampled_pulls(by_unit, self.shared_rng())

    def intervals(self, metrics: dict[str, float], resampled: FloatArray) -> dict[str, Bounds]:
        if 0 < metrics[AUROC] < 1:
            ends = auroc_interval(metrics[AUROC], resampled, self.degrees)
        else:
            # No resample differs. Classes that lie apart are as sure as guesses that are all right.
            half = metrics["trials"] // 2
            low, _ = trial_interval(np.diag([half, half]), ACCURACY, self.own_rng())
            ends = (low, 1.0) if metrics[AUROC] else (0.0, 1 - low)
        return {PEAK: ends, HELD_OUT: ends}


class TrialAuroc(GuessesOverTime):
    metric_names: ClassVar[tuple[str, ...]] = (AUROC,)
    sheet, statistics = AurocSheet, AurocStatistics
    averages_folds = True

    def check(self) -> None:
        super().check()
        track = self.track
        if len(track.outputs) != 2:
            raise ValueError(
                f"{self.score} needs two classes, and [outputs] has {len(track.outputs)}. "
                "Use kappa or accuracy."
            )
        if track.score.at is None:
            raise ValueError(
                f"{self.score} takes one decision a trial. Add its time to [score], such as "
                f"at = {track.score.window[1]:g}, or use kappa or accuracy."
            )
        if track.scheme.folds_hold_one_trial:
            raise ValueError(
                f'{self.score} needs both classes in a fold, not one trial. Use scheme = "k-fold".'
            )

    @property
    def metric(self) -> Metric:
        return ACCURACY

    @property
    def followed(self) -> str:
        return ""

    @property
    def is_share_right(self) -> bool:
        return False

    def interval(self, score: float, resampled: FloatArray, degrees: float) -> Bounds:
        return auroc_interval(score, resampled, degrees)

    def doubts(self, metrics: dict[str, float], arrays: Arrays) -> list[str]:
        if not arrays["trial_ranks"].any():
            return [f"Its score at the decision is the same in every trial. {CHECK_THE_MODEL}"]
        if metrics[AUROC] < min(FAR_BELOW, arrays["null_peaks"].min()):
            return [f"Its AUROC is far below chance. {SWAPPED}"]
        return []

    def name_of(self, score: str) -> str:
        return {AUROC: "AUROC"}.get(score) or super().name_of(score)

    def columns(self) -> list[Column]:
        meaning = (
            "The chance that a trial of the second class scores higher than one of the first. "
            "Guessing gives 0.5."
        )
        return [Column(AUROC + HELD_OUT, "AUROC", meaning), *super().columns()]
