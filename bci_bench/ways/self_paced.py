"""Commands on an event track, or self-paced control: no cue says when, and rest is silent."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bci_bench.errors import InputError
from bci_bench.files import hash_values
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.chance import N_SHUFFLES
from bci_bench.scoring.commands import SelfPacedCommands, asked_for, readings
from bci_bench.scoring.detection import episodes
from bci_bench.scoring.foresight import are_regular
from bci_bench.scoring.intervals import N_RESAMPLES
from bci_bench.scoring.paired_trials import draw_units
from bci_bench.splits.split import Fold, SplitKey
from bci_bench.ways.controls import shift_signal
from bci_bench.ways.cued_commands import (
    COMMANDS,
    NEVER_COMMANDS,
    TOO_EARLY,
    require_a_sample_a_step,
)
from bci_bench.ways.lazy_arrays import Arrays, LazyArrays, MetricsAndArrays
from bci_bench.ways.resampling import ResampledWay, SplitStatistics
from bci_bench.ways.summary import Curve, Labelled, Stretch, Summary
from bci_bench.ways.way import Chart, Column, Finding, Play, Sheet, Way

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording
    from bci_bench.results.model import Result

F1, FALSE_RATE = "command_f1", "false_commands_per_idle_minute"
REGULAR = "the events come at regular times, so a clock can tell them from rest"
FROM_CUES = (
    "These recordings were cued, not self-paced. The cue on the screen evokes a response, which "
    "can tell a decoder that a task has begun. Real self-paced control is harder."
)
AGREEMENT, LEAST_ABOVE_CHANCE = 0.01, 0.1
SECONDS_SHOWN = 90
_IDLE = -1


def f1(n_events: Any, hits: Any, errors: Any) -> FloatArray:
    """errors: the wrong and the false commands."""
    return 2 * hits / np.maximum(n_events + hits + errors, 1e-9)


class SelfPacedSheet(Sheet):
    """All test samples joined, lead-ins left out. asked: (n_readings of all runs,).

    events: (n, 3), start, end and output. `samples` and `outputs` are those of the commands.
    """

    KEPT = ("asked",)

    def __init__(self, way: Way, sfreq: float, folds: Sequence[Fold], asked: IntArray) -> None:
        super().__init__(way, sfreq, folds)
        rule, self.asked = self.track.score, asked
        by_run = np.split(asked, np.cumsum([len(samples) for samples in self.proof_samples])[:-1])
        commands, self._events_by_run, self.n_samples = [], [], 0
        for run, samples, own in zip(self.runs, self.proof_samples, by_run, strict=True):
            given = SelfPacedCommands(sfreq, rule.step, rule.refractory).of_readings(samples, own)
            shift = self.n_samples - run.lead_in
            commands += [(c.sample + shift, c.output) for c in given if c.sample >= run.lead_in]
            self._events_by_run.append(_events(run) + np.array([self.n_samples, self.n_samples, 0]))
            self.n_samples += run.n_samples - run.lead_in
        self.samples, self.outputs = np.array(commands, int).reshape(-1, 2).T
        self.events = np.concatenate(self._events_by_run)

    @classmethod
    def of_answers(
        cls, way: Way, sfreq: float, folds: Sequence[Fold], answers: Sequence[FloatArray]
    ) -> Self:
        step = way.track.score.step
        asked = [asked_for(scores[readings(step, sfreq, len(scores))]) for scores in answers]
        return cls(way, sfreq, folds, np.concatenate(asked).astype(np.int8))

    @classmethod
    def of_kept(cls, way: Way, sfreq: float, folds: Sequence[Fold], kept: Arrays) -> Self:
        return cls(way, sfreq, folds, kept["asked"])

    @cached_property
    def proof_samples(self) -> list[IntArray]:
        """Every reading, so that silences are proved too."""
        return [readings(self.track.score.step, self.sfreq, run.n_samples) for run in self.runs]

    def _places(self, samples: IntArray) -> tuple[IntArray, IntArray]:
        """The event that holds each command, or _IDLE; and whether it is for that output."""
        starts, stops, outputs = self.events.T
        latest = starts.searchsorted(samples, side="right") - 1
        inside = (latest >= 0) & (samples < stops[latest])
        return np.where(inside, latest, _IDLE), inside & (outputs[latest] == self.outputs)

    def _f1_by_shift(self, shifts: IntArray) -> FloatArray:
        """With the commands rolled forward in time."""
        held, is_right = self._places((self.samples + shifts[:, None]) % self.n_samples)
        is_hit = np.zeros((len(shifts), len(self.events) + 1), bool)
        is_hit[np.arange(len(shifts))[:, None], np.where(is_right, held, _IDLE)] = True
        return f1(len(self.events), is_hit[:, :-1].sum(axis=1), (~is_right).sum(axis=1))

    @property
    def score(self) -> float:
        return float(self._f1_by_shift(np.zeros(1, int))[0])

    @cached_property
    def null(self) -> FloatArray:
        # Seeded by the events alone, so that every submission meets the same shifts.
        rng = np.random.default_rng(self.events.ravel().tolist())
        return self._f1_by_shift(rng.integers(self.n_samples, size=N_SHUFFLES))

    def confirm(self, played: Self) -> bool:
        """Rounding may tip a score over a threshold. This pass counts, and all of it is proved."""
        return abs(self.score - played.score) <= max(AGREEMENT, 1 / len(self.events))

    def control(self, play: Play, risk: float, rng: np.random.Generator) -> Finding:
        chance = float(self.null.mean())
        bar = max(chance + LEAST_ABOVE_CHANCE, (chance + self.score) / 2)

        def shifted(runs: list[Recording]) -> tuple[float, Callable[[], float]]:
            sheet = self.of_answers(self.way, self.sfreq, self.folds, play(runs))
            return sheet.score, lambda: (1 + (sheet.null >= bar).sum()) / (1 + N_SHUFFLES)

        return shift_signal(self.runs, shifted, "F1", (self.score, bar), risk, rng)

    def summary(self) -> MetricsAndArrays:
        held, is_right = self._places(self.samples)
        starts, stops, outputs = self.events.T
        hit, first = np.unique(held[is_right], return_index=True)
        is_hit, is_false = np.isin(np.arange(len(starts)), hit), held == _IDLE
        n_wrong = np.bincount(held[~is_false & ~is_right], minlength=len(starts))
        metrics = {F1: self.score, "trials": len(starts)}
        for name, counts in {"hit_rate": is_hit, "wrong_rate": n_wrong}.items():
            metrics[name] = float(counts.mean())
            for output, event in enumerate(self.track.outputs):
                if output in outputs:
                    metrics[f"{name}:{event}"] = float(counts[outputs == output].mean())
        idle_minutes = (self.n_samples - (stops - starts).sum()) / self.sfreq / 60
        metrics[FALSE_RATE] = float(is_false.sum() / idle_minutes) if idle_minutes else 0.0
        if len(hit):
            delays = self.samples[is_right][first] + 1 - starts[hit]
            metrics["command_time"] = float(delays.mean() / self.sfreq)
        # An event is resampled with the rest that leads up to it.
        following = np.minimum(stops.searchsorted(self.samples[is_false], "right"), len(stops) - 1)
        n_errors = n_wrong + np.bincount(following, minlength=len(starts))
        return metrics, LazyArrays(
            {
                "asked": self.asked,
                "events": self.events,
                "commands": np.column_stack([self.samples, self.outputs, is_right]),
                "outcomes": np.column_stack([is_hit, n_errors]),
                "regular": np.array(are_regular([run[:, :2] for run in self._events_by_run])),
                "null_peaks": lambda: self.null,
            }
        )


def _events(run: Recording) -> IntArray:
    """Start, end and output of each, in order, from the end of the lead-in."""
    found = [
        (start, stop, output)
        for output, truth in enumerate(run.targets[run.lead_in :].T)
        for start, stop in episodes(truth).tolist()
    ]
    return np.array(sorted(found), int).reshape(-1, 3)


class SelfPacedStatistics(SplitStatistics):
    def __init__(
        self, way: Way, result: Result, key: SplitKey, arrays: Mapping[str, np.ndarray]
    ) -> None:
        super().__init__(way, result, key, arrays)
        self.degrees, self.order = len(self["events"]) - 1, hash_values(self["events"].tolist())

    def resampled(self, metrics: dict[str, float]) -> FloatArray:
        rng = self.shared_rng()
        weights = draw_units(self.degrees + 1, rng)
        hits, errors = (weights @ self["outcomes"]).T
        # Half a hit and half a miss, or a row without any would seem certain.
        hit, miss = rng.standard_gamma(0.5, (2, N_RESAMPLES))
        scores = f1(weights.sum(axis=1) + hit + miss, hits + hit, errors)
        return scores - np.median(scores) + metrics[F1]

    def stretch(self) -> Stretch:
        per_second = np.array([self.result.task.sfreq, 1, 1])
        events, commands = self["events"] / per_second[[0, 0, 1]], self["commands"] / per_second
        end = events[min(events[:, 1].searchsorted(SECONDS_SHOWN), len(events) - 1), 1] + 1
        return Stretch(events[events[:, 0] < end], commands[commands[:, 0] < end], float(end))


class SelfPacedWay(ResampledWay):
    kind, metric_names, keys = "events", (COMMANDS,), ("step", "refractory", "from_cues")
    sheet, statistics, decide = SelfPacedSheet, SelfPacedStatistics, staticmethod(asked_for)
    resampled_over, has_a_clock = "events", True
    chance_meaning = (
        "With each subject's commands shifted in time, the score passes the chance level one time "
        "in twenty, and reaches the observed one with probability p."
    )

    def check_runs(self, runs: Sequence[Recording], sfreq: float) -> None:
        require_a_sample_a_step(self.track.score.step, sfreq)
        names = list(self.track.outputs)
        for run in runs:
            together = np.flatnonzero(run.targets.sum(axis=1) > 1)
            if len(together):
                first, second = np.flatnonzero(run.targets[together[0]])[:2]
                raise InputError(
                    f"The events {names[first]} and {names[second]} overlap at "
                    f"{together[0] / sfreq:.1f} s of {run.place}, so a command there would be both "
                    "right and wrong. Shorten the window under [score], or drop one of [outputs]."
                )

    @property
    def task_rules(self) -> dict[str, Any]:
        return {"step": self.track.score.step, "refractory": self.track.score.refractory}

    @property
    def score(self) -> str:
        return F1

    @property
    def guesser(self) -> float:
        return 0

    @property
    def nulls(self) -> dict[str, str]:
        return {F1: "null_peaks"}

    def doubts(self, metrics: dict[str, float], arrays: Arrays) -> list[str]:
        if (arrays["asked"] >= 0).all():
            return ["It asks for a command at every reading. At rest, no score may be above 0."]
        return [] if len(arrays["commands"]) else [NEVER_COMMANDS]

    def completed(
        self,
        summary: Summary,
        splits: dict[str, SelfPacedStatistics],
        headline: list[SelfPacedStatistics],
    ) -> Summary:
        scores = [summary.scores[split.key.name] for split in headline]
        point = np.mean([(own[FALSE_RATE], own["hit_rate"]) for own in scores], axis=0)
        return replace(
            summary,
            predictable={REGULAR for split in splits.values() if split["regular"]},
            curves={"trade": Curve(*point[:, None])},
            labelled=Labelled(headline[0].stretch()),
        )

    def heading(self, score: str) -> str:
        return next(column.heading for column in _COLUMNS if column.metric == score)

    def describe(self, by_peak: bool, averaged: str) -> str:
        rule = self.track.score
        return (
            f"F1 of the commands, which are read every {rule.step:g} s and at least "
            f"{rule.refractory:g} s apart; averaged over {averaged}subjects."
        )

    def columns(self) -> list[Column]:
        return list(_COLUMNS)

    def remarks(self) -> list[str]:
        stated, data = self.track.score.from_cues, self.track.data
        from_cues = data.source == "moabb" if stated is None else stated
        return [FROM_CUES] * from_cues + [TOO_EARLY] * bool(data.prefiltered)

    def charts(self) -> list[Chart]:
        title, across = "Hits against false commands", "False commands per minute of rest"
        return [
            Chart("trade", title, "Best is upper left.", across, "Share of the events that are hit")
        ]


_COLUMNS = (
    Column(
        F1,
        "F1",
        "Twice the hits, over the events, hits, wrong and false commands together. Silence gives "
        "0, and commanding at random gives more: read it beside its chance level.",
    ),
    Column("hit_rate", "hits", "The share of the events that hold a right command.", 2, leads=True),
    Column(
        FALSE_RATE, "false per min", "Commands outside all events, per minute of rest.", 1, True
    ),
    Column("wrong_rate", "wrong", "Commands for another output during an event, per event.", 2),
    Column("command_time", "time (s)", "The mean time from an event's start to its hit.", 2),
)
