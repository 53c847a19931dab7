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
from bci_bench.scoring.kappa import confusion_course
from bci_bench.scoring.nulls import chance_level, null_of_mean
from bci_bench.scoring.paired_trials import resampled_scores
from bci_bench.tracks.schema import Track

TEST = "test"
PEAK, HELD_OUT = "", "_held_out"
"""The endings of a cued metric's two names."""
BEFORE_CUE, EARLY = "kappa_before_cue", "kappa_early"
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

    For each split, `nulls` holds what shuffled labels give, by metric, and `orders` a hash of the
    test labels. `resampled` is the held-out score on resamples that every row shares.
    `information` is the mutual information at `course_times`, if there are two classes.
    """

    scores: Scores
    nulls: dict[str, dict[str, FloatArray]] = field(default_factory=dict)
    orders: dict[str, str] = field(default_factory=dict)
    courses: dict[str, Course] = field(default_factory=dict)
    confusion: IntArray | None = None
    resampled: FloatArray = field(default_factory=lambda: np.zeros(0))
    information: FloatArray = field(default_factory=lambda: np.zeros(0))


def fair_metric(track: Track) -> str:
    """The score that luck cannot raise."""
    return track.score.metric + HELD_OUT * (track.kind == "cued")


def fair_ending(track: Track) -> str:
    """Of the statistics that go with `fair_metric`."""
    return fair_metric(track).removeprefix(track.score.metric)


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


def summarise(result: Result, track: Track) -> Summary:
    """For a result whose verdict is `ok`."""
    scores = {split.name: dict(split.metrics) for split in result.splits}
    scores[TEST] = result.headline
    tested = {session_pair(s.name)[1]: s.metrics["trials"] for s in result.headline_splits}
    scores[TEST]["trials"] = sum(tested.values())
    for ending in {PEAK, fair_ending(track)}:
        _add_session_loss(scores, result, track.score.metric, ending)
    if track.kind == "events":
        return Summary(scores)
    # One opening for all arrays: session pairs have more than a hundred.
    with np.load(str(result.arrays_path)) as arrays:
        return _Cued(result, track, arrays).summary(scores)


def _add_session_loss(scores: Scores, result: Result, metric: str, ending: str) -> None:
    """Validation within the test session less the pair's score: both are of the same trials."""
    losses = []
    for split in result.headline_splits:
        train, test = session_pair(split.name)
        if train != test and (within := scores.get(f"{test}>{test}")):
            losses.append(within[metric + ending] - split.metrics[metric + ending])
            scores[split.name][f"session_loss{ending}"] = losses[-1]
    if len(losses) == len(result.headline_splits):
        scores[TEST][f"session_loss{ending}"] = fmean(losses)


class _Cued:
    def __init__(self, result: Result, track: Track, arrays: Mapping[str, np.ndarray]) -> None:
        self.result, self.track, self.arrays = result, track, arrays
        self.metric, self.n_classes = track.score.metric, len(track.outputs)
        self.splits = [split.name for split in result.splits]
        self.headline = [split.name for split in result.headline_splits]

    def summary(self, scores: Scores) -> Summary:
        arrays, headline, metric = self.arrays, self.headline, self.metric
        orders = {name: hash_values(arrays[f"{name}/labels"].tolist()) for name in self.splits}
        stored = {metric: "null_peaks", metric + HELD_OUT: "null_held_out"}
        stored |= {m: m.replace("kappa", "null") for m in (BEFORE_CUE, EARLY) if m in scores[TEST]}
        nulls = {s: {m: arrays[f"{s}/{array}"] for m, array in stored.items()} for s in self.splits}
        nulls[TEST] = {
            m: null_of_mean(
                [(orders[s], nulls[s][m]) for s in headline], seeded(self.result.subject)
            )
            for m in stored
        }
        orders[TEST] = hash_values([orders[name] for name in headline])
        for ending in (PEAK, HELD_OUT):
            self._add_statistics(scores, nulls, ending)
        return Summary(
            scores,
            nulls,
            orders,
            courses={s: self._course([s]) for s in self.splits} | {TEST: self._course(headline)},
            confusion=np.sum([self._confusion(name, HELD_OUT) for name in headline], axis=0),
            resampled=np.mean([self._resampled(name) for name in headline], axis=0),
            information=self._course(headline, "mutual_information").values
            if self.n_classes == 2
            else np.zeros(0),
        )

    def _add_statistics(
        self, scores: Scores, nulls: dict[str, dict[str, FloatArray]], ending: str
    ) -> None:
        metric, bits = self.metric + ending, f"bits_per_trial{ending}"
        start, stop = self.track.score.window
        for name in self.splits:
            rng = seeded(self.result.subject, name)
            low, high = trial_interval(self._confusion(name, ending), self.metric, rng)
            scores[name] |= {f"interval_low{ending}": low, f"interval_high{ending}": high}
            scores[name][bits] = bits_per_trial(scores[name][f"accuracy{ending}"], self.n_classes)
        scores[TEST][bits] = fmean(scores[name][bits] for name in self.headline)
        for name, metrics in scores.items():
            metrics[f"bits_per_minute{ending}"] = metrics[bits] * 60 / (stop - start)
            metrics |= against_chance(metrics[metric], nulls[name][metric], ending)

    def _held_out(self, split: str) -> tuple[IntArray, IntArray]:
        """The guesses and the labels of the clean trials."""
        labels = self.arrays[f"{split}/labels"][~self.arrays[f"{split}/artifacts"]]
        return self.arrays[f"{split}/held_out_guesses"], labels

    def _confusion(self, split: str, ending: str) -> IntArray:
        if ending == PEAK:
            return self.arrays[f"{split}/confusion"]
        guesses, labels = self._held_out(split)
        return confusion_course(guesses[:, None], labels, self.n_classes)[0]

    def _resampled(self, split: str) -> FloatArray:
        # Session pairs that test on the same day meet the same resamples of its trials.
        rng = seeded("trials", self.result.subject, session_pair(split)[1])
        units = self.arrays[f"{split}/units"]
        return resampled_scores(*self._held_out(split), units, self.n_classes, self.metric, rng)

    def _course(self, splits: list[str], array: str = "") -> Course:
        times = self.arrays[f"{splits[0]}/times"]
        values = np.mean([self.arrays[f"{s}/{array or self.metric}"] for s in splits], axis=0)
        at = self.track.score.decision_index(self.result.task.sfreq)
        at = int(values.argmax()) if at is None else at
        on_grid = np.interp(course_times(self.track), times, values)
        return Course(on_grid, float(times[at]), float(values[at]))
