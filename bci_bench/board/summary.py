"""One subject's result, reduced to the little that tables and figures need."""

from dataclasses import dataclass, field

import numpy as np

from bci_bench.files import hash_values
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.chance import shuffle_p_value
from bci_bench.scoring.nulls import chance_level
from bci_bench.tracks.schema import Track

TEST = "test"
PEAK, HELD_OUT = "", "_held_out"
"""The endings of a cued metric's two names."""
BEFORE_CUE, EARLY = "kappa_before_cue", "kappa_early"
INFORMATION = "mutual_information"
COURSE_POINTS = 241

Scores = dict[str, dict[str, float]]
"""Split, then metric."""


@dataclass(frozen=True)
class Course:
    """The track's metric at `course_times`, and its peak at the full sampling rate."""

    values: FloatArray
    peak_time: float
    peak: float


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
    `folds_left_out` of an AUROC hold one class only.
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


def fair_metric(track: Track) -> str:
    """The score that luck does not raise on average."""
    return track.score.metric + fair_ending(track)


def fair_ending(track: Track) -> str:
    """Of the statistics that go with `fair_metric`."""
    return HELD_OUT if track.kind == "cued" else PEAK


def seeded(*names: str) -> np.random.Generator:
    """A generator that depends on nothing else on the board."""
    return np.random.default_rng(int(hash_values(*names)[:16], 16))


def course_times(track: Track) -> FloatArray:
    """One grid for all subjects, whatever their sampling rates."""
    return np.linspace(*track.score.window, COURSE_POINTS)


def session_pair(split: str) -> tuple[str, str]:
    """The training and the test session of a split such as "1>2"."""
    train, _, test = split.rpartition(">")
    return train, test


def against_chance(score: float, null: FloatArray, ending: str = PEAK) -> dict[str, float]:
    return {
        f"chance_level{ending}": chance_level(null),
        f"p_value{ending}": shuffle_p_value(score, null),
    }
