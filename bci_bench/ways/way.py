"""What every way of scoring offers to the referee, the records, the board and its pages."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from bci_bench.protocol import FloatArray, IntArray, Kind
from bci_bench.scoring.intervals import Bounds, mean_interval, within_range
from bci_bench.scoring.metrics import METRICS
from bci_bench.splits.split import TEST, Fold, Split
from bci_bench.ways.lazy_arrays import Arrays, MetricsAndArrays
from bci_bench.ways.summary import PEAK, Overall, Scores, Summary, mean_metrics, seeded

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording
    from bci_bench.results.model import Result
    from bci_bench.tracks.schema import TrackFile

Play = Callable[[list["Recording"]], list[FloatArray]]
"""Plays other runs in the places of a split's test runs, and gives the answers."""
CHECK_THE_MODEL = "Check what the model returns, and that it has learnt anything."


@dataclass(frozen=True)
class Finding:
    """What a control found. If it `convicts`, the `account` is the verdict's reason."""

    account: str
    convicts: bool = False
    is_weak: bool = False


@dataclass(frozen=True)
class Column:
    """A metric of scores.csv as a table shows it. The ranking itself shows one that `leads`."""

    metric: str
    heading: str
    meaning: str
    decimals: int = 3
    leads: bool = False


@dataclass(frozen=True)
class Chart:
    """A figure of the `Curve` of this name, with a line for each row. `level` is a guesser's."""

    name: str
    title: str
    caption: str
    xlabel: str
    ylabel: str
    level: float | None = None


@dataclass(frozen=True, eq=False)
class Scored:
    split: Split
    metrics: dict[str, float]
    arrays: Arrays


class Sheet(ABC):
    """The scores of one pass over one split."""

    KEPT: ClassVar[tuple[str, ...]]
    """How the names begin of the arrays that a record keeps. They must hold no label."""

    def __init__(self, way: Way, sfreq: float, folds: Sequence[Fold]) -> None:
        self.way, self.track, self.sfreq, self.folds = way, way.track, sfreq, folds
        self.runs = [run for fold in folds for run in fold.test]

    @classmethod
    @abstractmethod
    def of_answers(
        cls, way: Way, sfreq: float, folds: Sequence[Fold], answers: Sequence[FloatArray]
    ) -> Self:
        """answers: (n_samples, n_outputs) for each test run, folds in order."""

    @classmethod
    @abstractmethod
    def of_kept(cls, way: Way, sfreq: float, folds: Sequence[Fold], kept: Arrays) -> Self:
        """From a record's arrays. Its `summary` must be what it was."""

    @property
    @abstractmethod
    def score(self) -> float:
        """That of `Way.score`."""

    @property
    @abstractmethod
    def proof_samples(self) -> list[IntArray]:
        """For each run, the samples on which the scores rest. The proof ends a chunk at each."""

    @abstractmethod
    def confirm(self, played: Self) -> bool:
        """For the proving pass: whether it scores as the pass that set the `proof_samples` did."""

    @abstractmethod
    def control(self, play: Play, risk: float, rng: np.random.Generator) -> Finding:
        """Play signal that no longer fits the labels. It convicts an honest row below `risk`."""

    @abstractmethod
    def summary(self) -> MetricsAndArrays:
        """The metrics always have `trials`, and the way's `score` and `fair` one."""


class Way(ABC):
    """A track's way of scoring. Names of scores are those of scores.csv."""

    kind: ClassVar[Kind]
    metric_names: ClassVar[tuple[str, ...]]
    """The values of `[score] metric` that choose it. One record's answers serve them all."""
    table: ClassVar[str] = ""
    """A table that the track file must have. It then goes before a way that needs none."""
    keys: ClassVar[tuple[str, ...]] = ()
    """The optional keys of `[score]` that it takes."""
    sheet: ClassVar[type[Sheet]]
    proves_scores: ClassVar[bool] = True
    """Whether the proof covers every answer behind its scores, or only a sample."""
    decide: Callable[[FloatArray], IntArray] | None = None
    """What counts of an answer. None if its rank among the others does."""
    fair_ending: ClassVar[str] = PEAK
    """Of the `fair` score's name, and of those of its statistics."""
    resampled_over: ClassVar[str]
    averages_folds: ClassVar[bool] = False
    """Whether its score is a mean over folds, and not of their pooled test data."""
    pools_subjects: ClassVar[bool] = False
    """Whether a track's score pools the subjects, output by output, and is not their mean."""
    has_a_clock: ClassVar[bool] = False
    """Whether a row that declares that it uses no EEG is a baseline, and spared the control."""
    most_published: ClassVar[float] = 1
    """The highest score that a published row may give."""
    chance_meaning: ClassVar[str]
    caveat: ClassVar[str] = ""
    """What must be said wherever all its columns are shown."""

    def __init__(self, track: TrackFile) -> None:
        self.track = track

    def check(self) -> None:
        """Raise a ValueError for a track that it cannot score."""
        for key in self.track.score.stated:
            if key not in ("metric", "window", "shuffle", *self.keys):
                metric = self.track.score.metric
                raise ValueError(f"with {metric} on {self.kind} tracks, [score] takes no {key}.")

    def check_runs(self, runs: Sequence[Recording], sfreq: float) -> None:  # noqa: B027
        """Raise an InputError for a subject's runs that it cannot score."""

    @property
    def demands(self) -> dict[str, Any]:
        """What decides whether a submission suits the track."""
        rules = self.task_rules
        return {
            "kind": self.kind,
            "commands": "step" in rules,
            "feedback": rules.get("feedback", False),
        }

    @property
    def task_rules(self) -> dict[str, Any]:
        """The fields of a `Task` that it sets."""
        return {}

    @property
    def score(self) -> str:
        """The score by the competition's rule."""
        return self.track.score.metric

    @property
    def fair(self) -> str:
        """The score that luck does not raise on average."""
        return self.score + self.fair_ending

    @property
    def has_peak(self) -> bool:
        """Whether `score` is the best of many, so that it differs from the `fair` one."""
        return False

    @property
    @abstractmethod
    def guesser(self) -> float:
        """What a guesser scores."""

    @property
    def bounds(self) -> Bounds:
        return 0, 1

    @property
    def is_share_right(self) -> bool:
        """Whether a score tells how many trials were right, so that McNemar's test applies."""
        return False

    def held_against(self, trials: str) -> str:
        """The score to set beside a published one, which says what `trials` it counted."""
        return self.score

    @property
    def beating_scores(self) -> list[str]:
        """Those that must all be higher to beat a published row."""
        return [self.score]

    @property
    def nulls(self) -> dict[str, str]:
        """The names of a sheet's arrays of chance, by score."""
        return {}

    @abstractmethod
    def doubts(self, metrics: dict[str, float], arrays: Arrays) -> list[str]:
        """Sentences on one split's answers that are within the rules, but look like a mistake."""

    def summarise(self, result: Result) -> Summary:
        """One subject's statistics, for a result whose verdict is `ok`."""
        scores = {split.name: dict(split.metrics) for split in result.splits}
        scores[TEST] = result.headline
        tested = {s.key.test_data: s.metrics["trials"] for s in result.headline_splits}
        scores[TEST]["trials"] = sum(tested.values())
        for ending in {PEAK, self.fair_ending}:
            self._add_session_loss(scores, result, ending)
        return self.with_statistics(result, scores)

    @abstractmethod
    def with_statistics(self, result: Result, scores: Scores) -> Summary:
        """Add each split's chance level, p-value and interval to `scores`."""

    def combine(self, results: Sequence[Result], summaries: Sequence[Summary]) -> Overall:
        """The scores over subjects."""
        scores: Scores = {}
        sized = {s.name for result in results for s in result.splits if s.key.train_trials}
        for split in dict.fromkeys(split for summary in summaries for split in summary.scores):
            having = [summary.scores[split] for summary in summaries if split in summary.scores]
            if split in sized and len(having) < len(summaries):
                continue  # a curve's points must be of the same subjects
            scores[split] = metrics = mean_metrics(having)
            for ending in {PEAK, self.fair_ending} if len(having) > 1 else ():
                values = np.array([own[self.score + ending] for own in having])
                low, high = within_range(*mean_interval(values, seeded(split)), self.bounds)
                metrics |= {f"interval_low{ending}": low, f"interval_high{ending}": high}
        return self.with_joint_statistics(results, summaries, scores)

    @abstractmethod
    def with_joint_statistics(
        self, results: Sequence[Result], summaries: Sequence[Summary], scores: Scores
    ) -> Overall:
        """Add the chance levels and p-values, and the headline's `trial_interval`, to `scores`."""

    @abstractmethod
    def heading(self, score: str) -> str:
        """As tables name it."""

    @abstractmethod
    def describe(self, by_peak: bool, averaged: str) -> str:
        """A sentence on the score that ranks. `averaged` is such as "sessions and ", or empty."""

    @abstractmethod
    def columns(self) -> list[Column]:
        """The `fair` score first."""

    def remarks(self) -> list[str]:
        """Sentences that a reader of the board needs, whatever its rows."""
        return []

    def charts(self) -> list[Chart]:
        return []

    @property
    def followed(self) -> str:
        """The metric whose course through a trial is drawn, if there is one."""
        return ""

    @property
    def course_heading(self) -> str:
        return METRICS[self.followed].heading

    def _add_session_loss(self, scores: Scores, result: Result, ending: str) -> None:
        """Validation within the test session less the pair's score: both are of the same trials."""
        name, losses = self.score + ending, []
        whole = [s for s in result.splits if not (s.key.is_pair or s.key.train_trials)]
        within = {split.key.tested_on: split.metrics[name] for split in whole}
        for split in result.headline_splits:
            if split.key.is_pair and split.key.tested_on in within:
                losses.append(within[split.key.tested_on] - split.metrics[name])
                scores[split.name][f"session_loss{ending}"] = losses[-1]
        if len(losses) == len(result.headline_splits):
            scores[TEST][f"session_loss{ending}"] = fmean(losses)
