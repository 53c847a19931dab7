"""Spellers: the flashes are scored by their AUROC, and their margins add up to letters.

The decoder is never told what flashed, so it cannot guess words.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.chance import N_SHUFFLES
from bci_bench.scoring.intervals import N_RESAMPLES, Bounds, resampled_interval, trial_interval
from bci_bench.scoring.itr import bits_per_trial
from bci_bench.scoring.metrics import ACCURACY, BALANCED_ACCURACY
from bci_bench.scoring.paired_trials import draw_units
from bci_bench.scoring.spelling import repetitions_of, spelt, wanted
from bci_bench.splits.split import SplitKey
from bci_bench.ways.lazy_arrays import ArrayOrMaker
from bci_bench.ways.summary import PEAK, Curve, Labelled, mean_curve
from bci_bench.ways.trial_auroc import AUROC, AurocSheet, AurocStatistics, TrialAuroc
from bci_bench.ways.trials import TrialStatistics
from bci_bench.ways.way import Chart, Column, Way

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording
    from bci_bench.results.model import Result
    from bci_bench.tracks.schema import TrackFile
    from bci_bench.tracks.speller import Speller

LETTERS, RATE = "letter_accuracy", "letter_rate"


def _speller(track: TrackFile) -> Speller:
    assert track.speller
    return track.speller


def _letters(run: Recording) -> Iterator[tuple[int, IntArray]]:
    """Each letter's number, and which of the run's trials are its flashes."""
    numbers, starts = np.unique(run.letters, return_index=True)
    yield from zip(
        numbers.tolist(), np.split(np.arange(len(run.letters)), starts[1:]), strict=False
    )


class LetterSheet(AurocSheet):
    """Every flash counts for its letter, marked or not, as it would in a live speller."""

    KEPT = (*AurocSheet.KEPT, "margins")

    @cached_property
    def margins(self) -> FloatArray:
        if self.kept:
            return self.kept["margins"]
        scores = np.array([answers[self.decision] for answers in self.answers])
        return scores[:, 1] / 2 - scores[:, 0] / 2  # halves, as a difference can overflow

    @cached_property
    def _spelling(self) -> dict[str, np.ndarray]:
        """spelt and letter_seconds: (n_letters, n_repetitions); wanted, letter_units: (n_letters,).

        A letter that so few flashes are left of that they name no symbol is left out.
        """
        speller, letters = _speller(self.track), []
        lit, starts = speller.lit, np.cumsum([0, *(len(run.cues) for run in self.runs)])
        for run, start in zip(self.runs, starts, strict=False):
            for number, trials in _letters(run):
                symbols = wanted(run.labels[trials] == 1, run.flashes[trials], lit)
                if len(symbols) == 1 and run.labels[trials].any():
                    letters.append((run, trials, self.margins[start + trials], symbols[0], number))
        if not letters:
            raise InputError("The test runs hold no whole letter. Check [speller] and [split].")
        counts = [repetitions_of(run.flashes[trials]) for run, trials, *_ in letters]
        n_repetitions = 1 + max(int(own.max()) for own in counts)
        gaps = np.concatenate([np.diff(run.cues[trials]) for run, trials, *_ in letters])
        n_flashes = [np.bincount(own, minlength=n_repetitions).cumsum() for own in counts]
        names = [f"{run.subject} {run.place} {number}" for run, *_, number in letters]
        return {
            "spelt": np.array(
                [
                    spelt(margins, run.flashes[trials], lit, speller.groups, n_repetitions)
                    for run, trials, margins, *_ in letters
                ]
            ),
            "wanted": np.array([symbol for *_, symbol, _ in letters]),
            "letter_units": np.unique(names, return_inverse=True)[1],
            "letter_seconds": np.array(n_flashes) * gaps.mean() / self.sfreq + speller.pause,
        }

    @cached_property
    def _letter_scores(self) -> dict[str, float]:
        spelling, n_symbols = self._spelling, len(_speller(self.track).symbols)
        right = (spelling["spelt"] == spelling["wanted"][:, None]).mean(axis=0)
        rates = 60 * bits_per_trial(right, n_symbols) / spelling["letter_seconds"].mean(axis=0)
        scores: dict[str, float] = {}
        for name, values in {LETTERS: right.tolist(), RATE: rates.tolist()}.items():
            scores |= {name: values[-1]} | {f"{name}:{n}": v for n, v in enumerate(values, 1)}
        return scores

    @property
    def score(self) -> float:
        return (self._letter_scores | {AUROC: self.auroc})[self.way.score]

    def _null_letters(self) -> FloatArray:
        """Each letter's wanted symbol is drawn at random."""
        spelling, n_symbols = self._spelling, len(_speller(self.track).symbols)
        rng, units = np.random.default_rng(spelling["wanted"].tolist()), spelling["letter_units"]
        drawn = rng.integers(n_symbols, size=(N_SHUFFLES, units.max() + 1))[:, units]
        return (drawn == spelling["spelt"][:, -1]).mean(axis=1)

    def own_summary(self) -> tuple[dict[str, float], dict[str, ArrayOrMaker]]:
        metrics, arrays = super().own_summary()
        arrays |= {"margins": self.margins, "null_letters": self._null_letters, **self._spelling}
        return metrics | self._letter_scores, arrays


class LetterStatistics(AurocStatistics):
    """Letters are resampled."""

    def __init__(
        self, way: Way, result: Result, key: SplitKey, arrays: Mapping[str, np.ndarray]
    ) -> None:
        super().__init__(way, result, key, arrays)
        self.degrees = int(self["letter_units"].max())

    @cached_property
    def is_right(self) -> np.ndarray:
        return self["spelt"][:, -1] == self["wanted"]

    def resampled(self, metrics: dict[str, float]) -> FloatArray:
        rng, units = self.shared_rng(), self["letter_units"]
        weights = draw_units(self.degrees + 1, rng)[:, units]
        # Half a right and half a wrong letter, or a perfect text would seem certain.
        right, wrong = rng.standard_gamma(0.5, (2, N_RESAMPLES))
        return (weights @ self.is_right + right) / (weights.sum(axis=1) + right + wrong)

    def intervals(self, metrics: dict[str, float], resampled: FloatArray) -> dict[str, Bounds]:
        n_letters, share = self.degrees + 1, self.is_right.mean()
        counts = n_letters * np.array([[share, 1 - share], [0, 0]])
        return {PEAK: trial_interval(counts, ACCURACY, self.own_rng())}


class SpellerAuroc(TrialAuroc):
    """Ranked by the AUROC of the flashes."""

    sheet, table = LetterSheet, "speller"

    def check(self) -> None:
        super().check()
        if self.track.score.feedback:
            raise ValueError(
                "each repetition of a speller has a fixed number of targets, so feedback would "
                "tell a decoder the next labels. Drop it."
            )

    def check_runs(self, runs: Sequence[Recording], sfreq: float) -> None:
        lit = _speller(self.track).lit
        for run in runs:
            for number, trials in _letters(run):
                is_target = run.labels[trials] == 1
                if is_target.any() and not len(wanted(is_target, run.flashes[trials], lit)):
                    raise InputError(
                        f"The targets of letter {number + 1} in {run.place} light no one symbol. "
                        "Under [speller], check the flashes' annotations, and where a letter ends. "
                        "Under [outputs], the targets come second."
                    )

    def curves(self, splits: list[TrialStatistics]) -> dict[str, Curve]:
        by_name = {}
        for name in (LETTERS, RATE):
            curves = []
            for split in splits:
                [own] = [s.metrics for s in split.result.splits if s.name == split.key.name]
                repetitions = np.arange(1.0, split["spelt"].shape[1] + 1)
                curves.append(
                    Curve(repetitions, np.array([own[f"{name}:{n:g}"] for n in repetitions]))
                )
            by_name[name] = mean_curve(curves)
        return by_name

    def charts(self) -> list[Chart]:
        speller, across = _speller(self.track), "Repetitions of the flashes"
        rate = (
            f"Wolpaw's rate, over the flashes and a pause of {speller.pause:g} s. A speller must "
            "choose its repetitions beforehand, so the best point is too high."
        )
        return [
            Chart(
                LETTERS, "Letters right", "", across, "Share of letters", 1 / len(speller.symbols)
            ),
            Chart(RATE, "Speed of spelling", rate, across, "Bits a minute"),
        ]

    def labelled(self, splits: list[TrialStatistics]) -> Labelled:
        symbols = np.array(_speller(self.track).symbols)
        between = "" if all(len(symbol) == 1 for symbol in symbols) else " "
        written = {
            "wanted": np.concatenate([split["wanted"] for split in splits]),
            "spelt": np.concatenate([split["spelt"][:, -1] for split in splits]),
        }
        return Labelled(texts={name: between.join(symbols[own]) for name, own in written.items()})

    def name_of(self, score: str) -> str:
        return {LETTERS: "letters right"}.get(score) or super().name_of(score)

    def columns(self) -> list[Column]:
        letters = "The share of the letters that were spelt right, with all repetitions."
        rate = "Wolpaw's information transfer rate of the letters, with all repetitions."
        auroc, *of_guesses = super().columns()
        first, second = sorted(
            [auroc, Column(LETTERS, "letters right", letters)], key=lambda c: c.metric != self.fair
        )
        # Nearly all flashes are no target, so the other metrics of their guesses say little.
        balanced = [c for c in of_guesses if c.metric.startswith(BALANCED_ACCURACY.name)]
        return [
            first,
            replace(second, leads=True),
            Column(RATE, "bits per min", rate, 1),
            *balanced,
        ]


class SpellerLetters(SpellerAuroc):
    """Ranked by the letters."""

    metric_names, statistics, fair_ending = (LETTERS,), LetterStatistics, PEAK
    averages_folds, resampled_over = False, "letters"
    chance_meaning = (
        "With each wanted letter drawn at random, the score passes the chance level one time in "
        "twenty, and reaches the observed one with probability p."
    )

    @property
    def guesser(self) -> float:
        return 1 / len(_speller(self.track).symbols)

    @property
    def nulls(self) -> dict[str, str]:
        return super().nulls | {LETTERS: "null_letters"}

    def interval(self, score: float, resampled: FloatArray, degrees: float) -> Bounds:
        return resampled_interval(score, resampled, degrees, self.bounds)

    def describe(self, by_peak: bool, averaged: str) -> str:
        return (
            f"The share of the letters that are right, from the answer {self.track.score.at:g} s "
            f"after each flash and all repetitions, averaged over {averaged}subjects."
        )
