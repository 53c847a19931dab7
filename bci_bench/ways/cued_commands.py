"""Commands on a cued track, or dynamic stopping: the decoder decides when each trial ends."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bci_bench.errors import InputError
from bci_bench.protocol import BoolArray, FloatArray, IntArray
from bci_bench.scoring.chance import agreement_tail
from bci_bench.scoring.commands import NO_COMMAND, asked_for, first_asking, readings
from bci_bench.scoring.guesses import confusion, guess
from bci_bench.scoring.intervals import N_RESAMPLES, Bounds, half_a_trial_each
from bci_bench.scoring.itr import PAUSE_SECONDS, transfer_rate
from bci_bench.scoring.metrics import KAPPA
from bci_bench.scoring.paired_trials import draw_units
from bci_bench.splits.split import Fold
from bci_bench.ways.lazy_arrays import ArrayOrMaker, Arrays
from bci_bench.ways.summary import Curve, Labelled, Stretch, course_times, mean_curve
from bci_bench.ways.trials import TrialSheet, TrialStatistics, TrialWay
from bci_bench.ways.way import Chart, Column, Way

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording

COMMANDS, RATE = "commands", "command_rate"
NEVER_COMMANDS = "It never gives a command. A score must be above 0 to ask for one."
TOO_EARLY = (
    "The recordings were filtered both ways, which moves later signal forward. So the times of "
    "these commands are too early, and a live decoder would be slower."
)
SHARE_THAT_MAY_FLIP = 0.01
TRIALS_SHOWN = 12


def command_rate(
    counts: np.ndarray, n_trials: float | FloatArray, seconds: float | FloatArray
) -> FloatArray:
    """counts: (..., n_classes, n_classes), of the trials with a command, true by commanded."""
    return counts.sum(axis=(-2, -1)) / np.maximum(n_trials, 1) * transfer_rate(counts, seconds)


def _counts(commands: IntArray, labels: IntArray, weights: FloatArray, n: int) -> np.ndarray:
    """commands: (n_trials,); labels and weights broadcast to (n_draws, n_trials)."""
    labels, weights = np.broadcast_arrays(labels, weights * (commands != NO_COMMAND))
    cells = (np.arange(len(labels))[:, None] * n + labels) * n + np.maximum(commands, 0)
    return np.bincount(cells.ravel(), weights.ravel(), len(labels) * n * n).reshape(-1, n, n)


class CommandSheet(TrialSheet):
    """asked: (n_trials, n_readings). From a trial's command on, that is its guess."""

    KEPT = ("guesses", "asked")

    def __init__(
        self, way: Way, sfreq: float, folds: Sequence[Fold], guesses: IntArray, asked: IntArray
    ) -> None:
        window = way.track.score.offsets(sfreq)
        self.asked, self.readings = asked, readings(way.track.score.step, sfreq, window.stop)
        first = first_asking(asked)
        self.commands = asked[np.arange(len(asked)), first]
        ends = np.where(first == NO_COMMAND, window.stop, self.readings[first] + 1)
        self.seconds = ends / sfreq
        is_given = (first != NO_COMMAND)[:, None] & (np.array(window) >= ends[:, None] - 1)
        super().__init__(way, sfreq, folds, np.where(is_given, self.commands[:, None], guesses))

    @classmethod
    def of_answers(
        cls, way: Way, sfreq: float, folds: Sequence[Fold], answers: Sequence[FloatArray]
    ) -> Self:
        window, runs = way.track.score.offsets(sfreq), (run for fold in folds for run in fold.test)
        offsets = readings(way.track.score.step, sfreq, window.stop)
        trials = [
            (scores, cue) for run, scores in zip(runs, answers, strict=True) for cue in run.cues
        ]
        guesses = [guess(scores[cue + window.start : cue + window.stop]) for scores, cue in trials]
        asked = [asked_for(scores[cue + offsets]) for scores, cue in trials]
        return cls(way, sfreq, folds, np.array(guesses, np.int8), np.array(asked, np.int8))

    @classmethod
    def of_kept(cls, way: Way, sfreq: float, folds: Sequence[Fold], kept: Arrays) -> Self:
        return cls(way, sfreq, folds, kept["guesses"], kept["asked"])

    @property
    def score(self) -> float:
        return float(self._rates(self.clean_labels[None])[0])

    def _rates(self, labels: IntArray) -> FloatArray:
        """labels: (n_draws, n_clean_trials)."""
        counts = _counts(self.commands[self.clean], labels, np.ones(1), self.n_classes)
        return command_rate(counts, labels.shape[1], self.seconds[self.clean].mean())

    @property
    def proof_offsets(self) -> IntArray:
        """Every reading. To stop at a command would tell the decoder what another pass saw."""
        return np.tile(self.readings, (len(self.asked), 1))

    def confirm(self, played: Self) -> bool:
        """Rounding may tip a score over a threshold. This pass counts, and all of it is proved."""
        differ = (self.commands != played.commands) | (self.seconds != played.seconds)
        return bool(differ.sum() <= max(1, SHARE_THAT_MAY_FLIP * len(differ)))

    def against_luck(self) -> tuple[float, float]:
        """The last guess of a trial is its command, but here a trial without one is never right."""
        commands = np.where(self.commands == NO_COMMAND, self.n_classes, self.commands)[:, None]
        tail = agreement_tail(commands, self.labels, self.n_classes + 1)
        of_guesses, survived = super().against_luck()
        kappa = KAPPA.course(commands, self.labels, self.n_classes + 1)[0]
        return min(1.0, 2 * min(tail, of_guesses)), max(survived, kappa)

    def own_summary(self) -> tuple[dict[str, float], dict[str, ArrayOrMaker]]:
        commands, seconds = self.commands[self.clean], self.seconds[self.clean]
        metrics = {
            RATE: self.score,
            "command_accuracy": float((commands == self.clean_labels).mean()),
            "timeout_share": float((commands == NO_COMMAND).mean()),
            "command_time": float(seconds.mean()),
        }
        return metrics, {
            "asked": self.asked,
            "commands": self.commands,
            "command_times": self.seconds,
            "null_peaks": lambda: self._rates(self.shuffled),
        }


class CommandStatistics(TrialStatistics):
    @cached_property
    def commands(self) -> IntArray:
        return self["commands"][self.clean]

    @cached_property
    def seconds(self) -> FloatArray:
        return self["command_times"][self.clean]

    @property
    def confusion(self) -> IntArray:
        given = self.commands != NO_COMMAND
        return confusion(self.commands[given], self.labels[given], self.n_classes)

    def score_of(self, trials: BoolArray) -> float:
        return float((self.commands == self.labels)[trials].mean())

    def resampled(self, metrics: dict[str, float]) -> FloatArray:
        rng, n = self.shared_rng(), self.n_classes
        weights = draw_units(self.degrees + 1, rng)[:, self.units]
        counts = _counts(self.commands, self.labels[None], weights, n)
        n_trials = weights.sum(axis=1)
        share = counts.sum(axis=(1, 2)) / n_trials
        # Or commands that are all right would seem certain.
        doubt = rng.standard_gamma(half_a_trial_each(n), (N_RESAMPLES, n, n))
        doubt *= counts.any(axis=2, keepdims=True)
        rates = share * transfer_rate(counts + doubt, weights @ self.seconds / n_trials)
        # They are centred on the score, but in a way that lifts no resample off 0.
        middle, score = np.median(rates), metrics[RATE]
        return rates * score / middle if 0 < middle < score else rates - max(middle - score, 0)

    def right_by(self, times: FloatArray) -> Curve:
        is_right = self.commands == self.labels
        return Curve(times, (is_right & (self.seconds <= times[:, None] + 1e-9)).mean(axis=1))

    def stretch(self) -> Stretch:
        """The first trials, with the usual pause between them."""
        length, n = self.way.track.score.window[1], min(TRIALS_SHOWN, len(self.labels))
        starts, given = np.arange(n) * (length + PAUSE_SECONDS), self.commands[:n] != NO_COMMAND
        events = np.column_stack([starts, starts + length, self.labels[:n]])
        is_right = self.commands[:n] == self.labels[:n]
        commands = np.column_stack([starts + self.seconds[:n], self.commands[:n], is_right])
        return Stretch(events, commands[given], n * (length + PAUSE_SECONDS))


class CuedCommandsWay(TrialWay):
    metric_names, keys = (COMMANDS,), ("step", "too_early", "feedback")
    sheet, statistics, decide = CommandSheet, CommandStatistics, staticmethod(asked_for)
    most_published = 1000  # bits a minute

    def check(self) -> None:
        super().check()
        rule = self.track.score
        if rule.step > rule.window[1]:
            raise ValueError(
                f"with step = {rule.step:g}, no answer is read before the window ends at "
                f"{rule.window[1]:g} s. Shorten step, or lengthen the window."
            )

    def check_runs(self, runs: Sequence[Recording], sfreq: float) -> None:
        require_a_sample_a_step(self.track.score.step, sfreq)

    @property
    def task_rules(self) -> dict[str, Any]:
        return super().task_rules | {"step": self.track.score.step}

    @property
    def score(self) -> str:
        return RATE

    @property
    def guesser(self) -> float:
        return 0

    @property
    def bounds(self) -> Bounds:
        return 0, np.inf

    @property
    def nulls(self) -> dict[str, str]:
        return super().nulls | {RATE: "null_peaks"}

    def doubts(self, metrics: dict[str, float], arrays: Arrays) -> list[str]:
        if metrics["timeout_share"] == 1:
            return [NEVER_COMMANDS]
        if (arrays["asked"][:, 0] != NO_COMMAND).all() and arrays["asked"].shape[1] > 1:
            return [
                "It commands at the first reading of every trial. Any score above 0 is a command."
            ]
        return []

    def heading(self, score: str) -> str:
        return next(column.heading for column in self.columns() if column.metric == score)

    def describe(self, by_peak: bool, averaged: str) -> str:
        rule = self.track.score
        return (
            f"Bits a minute. A command ends each trial. It is read every {rule.step:g} s "
            f"until {rule.window[1]:g} s after the cue; on trials without an artifact mark, "
            f"averaged over {averaged}subjects."
        )

    def columns(self) -> list[Column]:
        return [*_COLUMNS, *self.shared_columns()]

    def remarks(self) -> list[str]:
        return [TOO_EARLY] if self.track.data.prefiltered else []

    @property
    def progress_heading(self) -> str:
        return "Share of trials with the right command"

    def curves(self, splits: Sequence[CommandStatistics]) -> dict[str, Curve]:  # type: ignore[override]
        times = course_times(self.track)
        points = [(split.seconds.mean(), split.score_of(split.labels >= 0)) for split in splits]
        return super().curves(list(splits)) | {
            "trade": Curve(*np.mean(points, axis=0)[:, None]),
            "commands": mean_curve([split.right_by(times[times >= 0][::2]) for split in splits]),
        }

    def charts(self) -> list[Chart]:
        right, level = self.progress_heading, 1 / len(self.track.outputs)
        trade = "A trial without a command is wrong, and takes the whole time. Best is upper left."
        return [
            Chart(
                "trade",
                "Accuracy against time",
                trade,
                "Mean time to the command (s)",
                right,
                level,
            ),
            Chart("commands", "Right commands so far", "", "Time from the cue (s)", right),
            *super().charts(),
        ]

    def labelled(self, splits: Sequence[CommandStatistics]) -> Labelled:  # type: ignore[override]
        return Labelled(splits[0].stretch())


def require_a_sample_a_step(step: float, sfreq: float) -> None:
    if round(step * sfreq) < 1:
        raise InputError(
            f"step = {step:g} is less than a sample at {sfreq:g} Hz. Give it in seconds."
        )


_COLUMNS = (
    Column(
        RATE,
        "bits per min",
        "Wolpaw's information transfer rate, at the balanced accuracy of the trials with a "
        "command, times their share. A trial lasts until its command, and then a pause of 1 s. "
        "Luck gives a little more than 0.",
        2,
    ),
    Column(
        "command_accuracy",
        "right",
        "The share of all trials that got the right command.",
        leads=True,
    ),
    Column(
        "command_time",
        "time (s)",
        "The mean time from the cue to the command. A trial without one takes the whole window.",
        2,
        leads=True,
    ),
    Column("timeout_share", "no command", "The share of the trials that ended without a command."),
)
