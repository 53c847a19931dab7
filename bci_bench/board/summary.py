"""One subject's result, reduced to the little that tables and figures need."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from bci_bench.files import hash_values
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.results.model import Result
from bci_bench.scoring.chance import shuffle_p_value
from bci_bench.scoring.intervals import trial_interval
from bci_bench.scoring.itr import bits_per_trial
from bci_bench.scoring.nulls import chance_level, null_of_mean
from bci_bench.tracks.schema import Track

TEST = "test"
BEFORE_CUE = "kappa_before_cue"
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
class Summary:
    """All but `scores` are of cued tracks.

    For each split, `nulls` holds the shuffled peaks, and `orders` a hash of the test labels.
    """

    scores: Scores
    nulls: dict[str, FloatArray] = field(default_factory=dict)
    orders: dict[str, str] = field(default_factory=dict)
    null_before_cue: FloatArray | None = None
    course: Course | None = None
    confusion: IntArray | None = None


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


def against_chance(score: float, null: FloatArray) -> dict[str, float]:
    return {"chance_level": chance_level(null), "p_value": shuffle_p_value(score, null)}


def summarise(result: Result, track: Track) -> Summary:
    """For a result whose verdict is `ok`."""
    scores = {split.name: dict(split.metrics) for split in result.splits}
    scores[TEST] = result.headline
    _add_session_loss(scores, result, track.score.metric)
    if track.kind == "events":
        return Summary(scores)
    # One opening for all arrays: session pairs have more than a hundred.
    with np.load(str(result.arrays_path)) as arrays:
        return _summarise_cued(scores, result, track, arrays)


def _add_session_loss(scores: Scores, result: Result, metric: str) -> None:
    """Validation within the test session less the pair's score: both are of the same trials."""
    losses = []
    for split in result.headline_splits:
        train, test = session_pair(split.name)
        if train != test and (within := scores.get(f"{test}>{test}")):
            losses.append(within[metric] - split.metrics[metric])
            scores[split.name]["session_loss"] = losses[-1]
    if len(losses) == len(result.headline_splits):
        scores[TEST]["session_loss"] = fmean(losses)


def _summarise_cued(
    scores: Scores, result: Result, track: Track, arrays: Mapping[str, np.ndarray]
) -> Summary:
    metric, (start, stop) = track.score.metric, track.score.window
    headline = [split.name for split in result.headline_splits]
    nulls, orders, confusions = {}, {}, {}
    for name in (split.name for split in result.splits):
        nulls[name], confusions[name] = arrays[f"{name}/null_peaks"], arrays[f"{name}/confusion"]
        orders[name] = hash_values(arrays[f"{name}/labels"].tolist())
        low, high = trial_interval(confusions[name], metric, seeded(result.subject, name))
        bits = bits_per_trial(scores[name]["accuracy"], len(track.outputs))
        scores[name] |= {"interval_low": low, "interval_high": high, "bits_per_trial": bits}

    def headline_null(array: str) -> FloatArray:
        each = [(orders[name], arrays[f"{name}/{array}"]) for name in headline]
        return null_of_mean(each, seeded(result.subject))

    nulls[TEST] = headline_null("null_peaks")
    orders[TEST] = hash_values([orders[name] for name in headline])
    scores[TEST]["bits_per_trial"] = fmean(scores[name]["bits_per_trial"] for name in headline)
    for name, metrics in scores.items():
        metrics["bits_per_minute"] = metrics["bits_per_trial"] * 60 / (stop - start)
        metrics |= against_chance(metrics[metric], nulls[name])
    before_cue = headline_null("null_before_cue") if BEFORE_CUE in scores[TEST] else None
    times = arrays[f"{headline[0]}/times"]
    values = np.mean([arrays[f"{name}/{metric}"] for name in headline], axis=0)
    on_grid = np.interp(course_times(track), times, values)
    course = Course(on_grid, float(times[values.argmax()]), float(values.max()))
    confusion = np.sum([confusions[name] for name in headline], axis=0)
    return Summary(scores, nulls, orders, before_cue, course, confusion)
