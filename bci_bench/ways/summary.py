"""One subject's result, reduced to the little that tables and figures need."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.files import hash_values
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.chance import shuffle_p_value
from bci_bench.scoring.nulls import chance_level

if TYPE_CHECKING:
    from bci_bench.tracks.schema import TrackFile

PEAK, HELD_OUT = "", "_held_out"
"""The endings of a cued metric's two names."""
BEFORE_CUE, EARLY = "kappa_before_cue", "kappa_early"
INFORMATION = "mutual_information"
COURSE_POINTS = 241
_NEVER_AVERAGED = ("chance_level", "p_value", "interval_low", "interval_high")

Scores = dict[str, dict[str, float]]
"""Split, then metric."""


@dataclass(frozen=True)
class Course:
    """The track's metric at `course_times`, and its peak at the full sampling rate."""

    values: FloatArray
    peak_time: float
    peak: float


@dataclass(frozen=True)
class Curve:
    """A line of a `Chart`. Both are (n_points,). Subjects are averaged point by point."""

    x: FloatArray
    y: FloatArray


@dataclass(frozen=True)
class Stretch:
    """The first so many `seconds` of a test.

    events: (n, 3), start, end and output; commands: (n, 3), time, output and whether it was right.
    """

    events: FloatArray
    commands: FloatArray
    seconds: float


@dataclass(frozen=True)
class Labelled:
    """What gives labels away. It is shown only where the data is, and never stored or published.

    `texts` are by their heading, such as what a speller wrote.
    """

    stretch: Stretch | None = None
    texts: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Training:
    """What a fit had of the subject, as means over folds, and the fair `score` that came of it."""

    trials: float
    left_out: float
    minutes: float
    score: float


@dataclass(frozen=True)
class Early:
    """The peaks of kappa and accuracy just after the cue, and the time of the second.

    `is_silent`: the guesses of that time are the same in every trial.
    """

    kappa: float
    accuracy: float
    time: float
    is_silent: bool


@dataclass(frozen=True)
class Summary:
    """All but `scores` are of cued tracks.

    For each split, `nulls` holds what shuffled labels give, by metric, and `orders` a hash of the
    test labels. `resampled` is the held-out score on resamples that every row shares, with so many
    `degrees` of freedom. `information` is the mutual information at `course_times`. `patterns` are
    those found in the order of the labels, and `predictable` says what the shuffles cannot keep.
    `folds_left_out` of an AUROC hold one class only. `training` is of the headline's splits, by
    their `train_trials`: 0 for the whole ones.
    """

    scores: Scores
    nulls: dict[str, dict[str, FloatArray]] = field(default_factory=dict)
    orders: dict[str, str] = field(default_factory=dict)
    courses: dict[str, Course] = field(default_factory=dict)
    confusion: IntArray | None = None
    resampled: FloatArray = field(default_factory=lambda: np.zeros(0))
    degrees: int = 0
    information: FloatArray | None = None
    early: Early | None = None
    patterns: set[str] = field(default_factory=set)
    predictable: set[str] = field(default_factory=set)
    folds_left_out: int = 0
    training: dict[int, Training] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    labelled: Labelled = field(default_factory=Labelled)


@dataclass(frozen=True)
class Overall:
    """A row over all subjects. `resampled` and `degrees` are as in a `Summary`.

    `roc` holds each event's pooled curve, (2, n_points).
    """

    scores: Scores
    resampled: FloatArray
    degrees: float
    roc: dict[str, FloatArray] = field(default_factory=dict)


def mean_curve(curves: Sequence[Curve]) -> Curve:
    """Point by point, as far as all of them reach."""
    length = min(len(curve.x) for curve in curves)
    return Curve(*np.mean([(curve.x[:length], curve.y[:length]) for curve in curves], axis=0))


def mean_by_metric(scores: Iterable[dict[str, float]]) -> dict[str, float]:
    """Every metric's mean over those that have it."""
    values: dict[str, list[float]] = {}
    for metrics in scores:
        for metric, value in metrics.items():
            values.setdefault(metric, []).append(value)
    return {metric: fmean(found) for metric, found in values.items()}


def mean_metrics(by_subject: Sequence[dict[str, float]]) -> dict[str, float]:
    """Means of the metrics for which a mean has a meaning, and the sum of the trials."""
    means = mean_by_metric(by_subject)
    if "trials" in means:
        means["trials"] = sum(metrics["trials"] for metrics in by_subject)
    return {name: mean for name, mean in means.items() if not name.startswith(_NEVER_AVERAGED)}


def seeded(*names: str) -> np.random.Generator:
    """A generator that depends on nothing else on the board."""
    return np.random.default_rng(int(hash_values(*names)[:16], 16))


def course_times(track: TrackFile) -> FloatArray:
    """One grid for all subjects, whatever their sampling rates."""
    return np.linspace(*track.score.window, COURSE_POINTS)


def against_chance(score: float, null: FloatArray, ending: str = PEAK) -> dict[str, float]:
    return {
        f"chance_level{ending}": chance_level(null),
        f"p_value{ending}": shuffle_p_value(score, null),
    }
