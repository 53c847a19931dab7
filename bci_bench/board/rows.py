"""One submission over all subjects of a board: its scores, or why it has none."""

from dataclasses import astuple, dataclass, field
from typing import get_args

import numpy as np

from bci_bench.board.inputs import TrackResults
from bci_bench.board.warnings import BEFORE_CUE_P, EARLY_P, Alarm, above_chance
from bci_bench.names import natural_key
from bci_bench.protocol import FloatArray
from bci_bench.results.model import Result, Status, SubmissionInfo
from bci_bench.scoring.intervals import ALPHA
from bci_bench.splits.split import TEST, SplitKey
from bci_bench.tracks.schema import Track
from bci_bench.ways.summary import (
    BEFORE_CUE,
    EARLY,
    Course,
    Curve,
    Early,
    Scores,
    Summary,
    Training,
    course_times,
    mean_curve,
    mean_metrics,
)

NOT_RUN = "not run"
NOT_AUDITED = "not audited"
PREDICTABLE_ORDER = "predictable order"
TOO_SLOW = "slower than real time"
TUNED = "tuned on test data"
STATUS_ORDER = (*get_args(Status)[:-1], NOT_RUN, "ok")


@dataclass
class SubmissionRow:
    """`statuses` covers every subject of the board, and `summaries` those that are `ok`.

    The rest is empty unless all are. `roc` holds each event's pooled curve, (2, n_points), and
    `resampled` the fair score on resamples of the test data that every row shares, with so many
    `degrees` of freedom. A stored board lacks the resamples.

    `before_cue` and `knows_early` are scores above chance when the task cannot yet show. The second
    is looked for on every cued track, though only one with `too_early` marks the row.
    """

    name: str
    track: Track
    outside: bool
    results: dict[str, Result]
    statuses: dict[str, str]
    summaries: dict[str, Summary]
    overall: Scores = field(default_factory=dict)
    roc: dict[str, FloatArray] = field(default_factory=dict)
    resampled: FloatArray | None = None
    degrees: float = 0
    before_cue: Alarm | None = None
    knows_early: Alarm | None = None

    @property
    def info(self) -> SubmissionInfo:
        return next(iter(self.results.values())).submission

    @property
    def headline(self) -> dict[str, float]:
        return self.overall.get(TEST, {})

    @property
    def ranked(self) -> bool:
        return bool(self.overall) and not self.outside

    @property
    def failures(self) -> dict[str, list[str]]:
        """The subjects of each status but `ok`."""
        found = set(self.statuses.values()) - {"ok"}
        return {
            status: [subject for subject, own in self.statuses.items() if own == status]
            for status in sorted(found, key=STATUS_ORDER.index)
        }

    @property
    def marks(self) -> list[str]:
        """How far the score is backed. The weakest subject decides."""
        if self.outside:
            return [NOT_AUDITED]
        scored = [self.results[subject] for subject in self.summaries]
        marks = dict.fromkeys(mark for result in scored for mark in result.backing)
        proof = [mark for mark in ("sampled", "proved") if mark in marks][:1]
        others = [mark for mark in marks if mark not in ("sampled", "proved")]
        own = {
            "weak control": any(result.evidence.control_is_weak for result in scored),
            "uses EOG": self.info.uses_eog,
            "pretrained": self.info.pretrained_on,
            "other subjects": self.info.other_subjects and any(result.others for result in scored),
            TUNED: self.is_tuned,
            PREDICTABLE_ORDER: any(summary.predictable for summary in self.summaries.values()),
            "early": self.too_early,
            TOO_SLOW: self.slow_subjects,
        }
        return proof + others + [mark for mark, applies in own.items() if applies]

    @property
    def early(self) -> dict[str, Early]:
        return {s: summary.early for s, summary in self.summaries.items() if summary.early}

    @property
    def too_early(self) -> Alarm | None:
        return self.knows_early if self.track.score.too_early else None

    @property
    def is_tuned(self) -> bool:
        return bool({self.track.name, *self.track.shares_test_with} & set(self.info.tuned_on))

    @property
    def slow_subjects(self) -> list[str]:
        timings = {subject: self.results[subject].timing for subject in self.summaries}
        return [subject for subject, timing in timings.items() if timing.compute > timing.signal]

    @property
    def is_above_chance(self) -> bool:
        return self.headline[f"p_value{self.track.way.fair_ending}"] <= ALPHA

    @property
    def times_real_time(self) -> float | None:
        timings = [self.results[subject].timing for subject in self.summaries]
        compute = sum(timing.compute for timing in timings)
        return sum(timing.signal for timing in timings) / compute if compute else None

    @property
    def short_cuts(self) -> list[str]:
        """The steps that ran as faster code of ours, which its speed owes something to."""
        timings = [self.results[subject].timing for subject in self.summaries]
        return sorted({step for timing in timings for step in timing.short_cuts})

    @property
    def courses(self) -> list[FloatArray]:
        """Each subject's time course of the track's metric, if it has one."""
        return [s.courses[TEST].values for s in self.summaries.values() if s.courses]

    @property
    def mean_course(self) -> FloatArray:
        return np.mean(self.courses, axis=0)

    @property
    def mean_information(self) -> FloatArray:
        courses = [summary.information for summary in self.summaries.values()]
        return np.mean([course for course in courses if course is not None], axis=0)

    @property
    def scores_so_far(self) -> Scores:
        """`overall`; or, if some subject is not `ok`, the means over those that are."""
        by_subject = [summary.scores for summary in self.summaries.values()]
        return self.overall or {
            split: mean_metrics([scores[split] for scores in by_subject if split in scores])
            for split in {split for scores in by_subject for split in scores}
        }

    @property
    def session_splits(self) -> list[SplitKey]:
        """The splits of any subject that go session by session."""
        keys = {split.key for s in self.summaries for split in self.results[s].splits}
        return sorted(
            (key for key in keys if key.tested_on and not key.train_trials),
            key=lambda key: natural_key(key.name),
        )

    @property
    def has_pairs(self) -> bool:
        return any(key.is_pair for key in self.session_splits)

    @property
    def calibration(self) -> list[Training]:
        """The means over subjects at each size that all of them have, and then with all trials."""
        by_subject = [summary.training for summary in self.summaries.values()]
        sizes = [*self.track.split.train_trials, 0] if self.track.split.train_trials else []
        return [
            Training(*np.mean([astuple(own[size]) for own in by_subject], axis=0).tolist())
            for size in sizes
            if self.overall and all(size in own for own in by_subject)
        ]

    def curve(self, name: str) -> Curve | None:
        """The mean over subjects, as far as all of them reach."""
        curves = [s.curves[name] for s in self.summaries.values() if name in s.curves]
        return mean_curve(curves) if self.overall and len(curves) == len(self.summaries) else None

    def pair_courses(self, track: Track) -> dict[str, Course]:
        """Each session pair's time course, as the mean over the subjects that have it."""
        courses, times = {}, course_times(track)
        for split in (key.name for key in self.session_splits if self.overall):
            if having := [s.courses[split] for s in self.summaries.values() if split in s.courses]:
                mean = np.mean([course.values for course in having], axis=0)
                courses[split] = Course(mean, float(times[mean.argmax()]), float(mean.max()))
        return courses

    def by_subject(self, metric: str) -> dict[str, float]:
        return {name: summary.scores[TEST][metric] for name, summary in self.summaries.items()}


@dataclass
class PublicRow(SubmissionRow):
    """A hidden track's row, without the numbers that its marks were worked out from."""

    known_marks: list[str] = field(default_factory=list)
    known_above_chance: bool = False

    @property
    def marks(self) -> list[str]:
        return self.known_marks

    @property
    def is_above_chance(self) -> bool:
        return self.known_above_chance


def make_rows(results: TrackResults) -> list[SubmissionRow]:
    """Submissions by name, and then the answers that were made elsewhere."""
    return [
        _make_row(name, group[name], results, outside)
        for outside, group in ((False, results.results), (True, results.outside))
        for name in sorted(group, key=lambda name: (natural_key(name), name))
        if any(
            subject in group[name] for subject in results.subjects if subject not in results.broken
        )
    ]


def _make_row(
    name: str, stored: dict[str, Result], results: TrackResults, outside: bool
) -> SubmissionRow:
    track, way = results.track, results.track.way
    own = {s: stored[s] for s in results.subjects if s in stored and s not in results.broken}
    statuses = dict.fromkeys(results.subjects, NOT_RUN) | dict.fromkeys(results.broken, "skipped")
    statuses |= {subject: result.verdict.status for subject, result in own.items()}
    summaries = {s: way.summarise(result) for s, result in own.items() if statuses[s] == "ok"}
    row = SubmissionRow(name, track, outside, own, statuses, summaries)
    headlines = {subject: summary.scores[TEST] for subject, summary in summaries.items()}
    before = {s: scores[BEFORE_CUE] for s, scores in headlines.items() if BEFORE_CUE in scores}
    early = {subject: found.kappa for subject, found in row.early.items()}
    row.before_cue = above_chance(summaries, before, BEFORE_CUE, BEFORE_CUE_P)
    row.knows_early = above_chance(summaries, early, EARLY, EARLY_P)
    if len(summaries) == len(statuses):
        overall = way.combine(list(own.values()), list(summaries.values()))
        row.overall, row.roc = overall.scores, overall.roc
        row.resampled, row.degrees = overall.resampled, overall.degrees
    return row
