"""The table of split schemes. Each makes and describes its splits, and names its training data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, TypeVar

from bci_bench.errors import InputError
from bci_bench.splits.folds import AS_MOABB, USUAL, Dealing, k_folds, leave_one_out
from bci_bench.splits.split import Fold, Split, SplitKey

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording, Subject
    from bci_bench.tracks.rules import SplitRule
    from bci_bench.tracks.schema import Track

Name = TypeVar("Name")
_CROSS_VALIDATED = SplitKey(cross_validated=True)


@dataclass(frozen=True)
class TrainingData:
    """What is left of a track's data once its test data is taken out; `words` say that."""

    words: str
    only: tuple[str, ...] = ()
    hidden_sessions: tuple[str, ...] = ()
    first_session_only: bool = False


class Scheme(ABC):
    name: str
    parts = ""
    """What one of its several splits is called."""
    has_folds = True
    """Whether the splits of its headline are made of folds."""
    needs_trials = False
    needs_sessions = False
    trains_on_others = False
    """Whether it trains on other subjects, and on nothing of the tested one."""
    keeps_test_apart = False
    """Whether no signal that is tested ever trains, in any fold or for any subject."""
    tests_whole_runs = False
    """Whether it has one split, which plays whole runs, each once."""
    folds_hold_one_trial = False
    no_calibration = ""
    """Why it cannot train on a subject's first so many trials, if it cannot."""

    def check(self, rule: SplitRule) -> None:
        """Raise a ValueError for keys of `[split]` that it cannot use."""
        if rule.train or rule.test:
            raise ValueError(
                f"train and test belong to a holdout, not to {self.name}. "
                "To use some sessions or runs only, list them under [data]."
            )

    @abstractmethod
    def splits(self, track: Track, subject: Subject) -> list[Split]:
        """Impossible ones are refused with the cause."""

    @abstractmethod
    def describe(self, rule: SplitRule, pooled: str) -> str:
        """One or two sentences. `pooled` ends one that speaks of folds."""

    def lent_runs(self, rule: SplitRule, split: Split, other: Subject) -> Sequence[Recording]:
        """What another subject's own decoder trains on in this split; in folds, everything."""
        return other.recordings

    def training_data(self, track: Track) -> TrainingData | None:
        """None if it tests on all of its data."""
        return None

    @property
    def validates_by(self) -> Scheme:
        """How `check` and `sweep` split its training data."""
        return SCHEMES[KFold.name]


class Holdout(Scheme):
    name, has_folds, keeps_test_apart, tests_whole_runs = "holdout", False, True, True

    def check(self, rule: SplitRule) -> None:
        if not (rule.train and rule.test):
            raise ValueError('a holdout needs both lists, such as train = ["1"], test = ["2"].')
        shared = sorted(set(rule.train) & set(rule.test))
        if shared:
            raise ValueError(f"'{shared[0]}' is in both train and test. Remove it from one.")

    def splits(self, track: Track, subject: Subject) -> list[Split]:
        rule, runs = track.split, subject.recordings
        names = [getattr(run, rule.by) for run in runs]
        require_names(rule.by, rule.train + rule.test, names)
        train = [index for index, name in enumerate(names) if name in rule.train]
        test = [index for index, name in enumerate(names) if name in rule.test]
        fold = Fold(tuple(runs[index] for index in train), tuple(runs[index] for index in test))
        return [Split(SplitKey(cross_validated=train[-1] > test[0]), (fold,))]

    def describe(self, rule: SplitRule, pooled: str) -> str:
        return f"Train on {_named(rule.by, rule.train)}; test on {_named(rule.by, rule.test)}."

    def lent_runs(self, rule: SplitRule, split: Split, other: Subject) -> Sequence[Recording]:
        return [run for run in other.recordings if getattr(run, rule.by) in rule.train]

    def training_data(self, track: Track) -> TrainingData:
        rule = track.split
        return TrainingData(f"{_named(rule.by, rule.train)} of {track.name}", only=rule.train)


class SessionPairs(Scheme):
    name, parts, has_folds, needs_sessions = "session-pairs", "session pair", False, True

    def splits(self, track: Track, subject: Subject) -> list[Split]:
        sessions = _sessions(subject)
        require_two_sessions(len(sessions))
        pairs = [
            Split(SplitKey(False, early, late), (Fold(sessions[early], sessions[late]),))
            for early, late in combinations(sessions, 2)
        ]
        return pairs + _within_sessions(track, subject, USUAL)

    def describe(self, rule: SplitRule, pooled: str) -> str:
        return f"Train on one session and test on each later one. Within a session: {_folds(rule)}."

    def lent_runs(self, rule: SplitRule, split: Split, other: Subject) -> Sequence[Recording]:
        return [run for run in other.recordings if run.session == split.key.trained_on]

    def training_data(self, track: Track) -> TrainingData:
        return TrainingData(f"the first session of {track.name}", first_session_only=True)


class WithinSession(Scheme):
    name, parts = "within-session", "session"

    def splits(self, track: Track, subject: Subject) -> list[Split]:
        return _within_sessions(track, subject, AS_MOABB)

    def describe(self, rule: SplitRule, pooled: str) -> str:
        return f"Cross-validation within each session, in {_folds(rule)}{pooled}."

    @property
    def validates_by(self) -> Scheme:
        return self


class KFold(Scheme):
    name = "k-fold"

    def splits(self, track: Track, subject: Subject) -> list[Split]:
        return [Split(_CROSS_VALIDATED, k_folds(track, subject.recordings, subject.sfreq, USUAL))]

    def describe(self, rule: SplitRule, pooled: str) -> str:
        return f"Cross-validation in {_folds(rule)}{pooled}."


class LeaveOneRunOut(Scheme):
    name, tests_whole_runs = "leave-one-run-out", True

    def splits(self, track: Track, subject: Subject) -> list[Split]:
        runs = subject.recordings
        labelled = [run for run in runs if len(run.cues) or track.kind == "events"]
        groups = _grouped(labelled, lambda run: (run.session, run.run))
        if len(groups) > 1:
            folds = (
                Fold(tuple(run for run in runs if (run.session, run.run) != name), held_out)
                for name, held_out in groups.items()
            )
            return [Split(_CROSS_VALIDATED, tuple(folds))]
        if len(labelled) > 1 and all(len(run.cues) == 1 for run in labelled):
            return [Split(_CROSS_VALIDATED, leave_one_out(track, labelled, subject.sfreq))]
        raise InputError(
            'Leaving one run out needs two runs or more, and there is one. Use scheme = "k-fold".'
        )

    def describe(self, rule: SplitRule, pooled: str) -> str:
        return f"Each run is left out in turn{pooled}."


class LeaveOneOut(Scheme):
    name, needs_trials, folds_hold_one_trial = "leave-one-out", True, True
    no_calibration = "the counts of the classes that train would give the tested one away"

    def splits(self, track: Track, subject: Subject) -> list[Split]:
        return [Split(_CROSS_VALIDATED, leave_one_out(track, subject.recordings, subject.sfreq))]

    def describe(self, rule: SplitRule, pooled: str) -> str:
        return "Each trial is left out in turn; the trials are pooled before scoring."


class NewSubjects(Scheme):
    name, has_folds, trains_on_others = "new-subjects", False, True
    no_calibration = "none of the subject's own trials train"

    def check(self, rule: SplitRule) -> None:
        if rule.train or rule.by != "session":
            raise ValueError(
                "new-subjects trains on all sessions of the others. Drop train and by; "
                "test may name sessions."
            )

    def splits(self, track: Track, subject: Subject) -> list[Split]:
        wanted, runs = track.split.test, subject.recordings
        require_names("session", wanted, [run.session for run in runs])
        test = tuple(run for run in runs if not wanted or run.session in wanted)
        return [Split(SplitKey(), (Fold((), test),))]

    def describe(self, rule: SplitRule, pooled: str) -> str:
        which = _named("session", rule.test) if rule.test else "all sessions"
        return (
            f"Train on other subjects only; test on {which} "
            f"of the new one. Subjects are held out in at most {rule.groups} groups."
        )

    def training_data(self, track: Track) -> TrainingData | None:
        hidden = track.split.test
        words = f"{track.name} without session {', '.join(hidden)}"
        return TrainingData(words, hidden_sessions=hidden) if hidden else None

    @property
    def validates_by(self) -> Scheme:
        return self


class Forward(Scheme):
    """What `--forward` makes of a track's training data. No track file names it."""

    name, has_folds = "forward", False

    def splits(self, track: Track, subject: Subject) -> list[Split]:
        return [Split(SplitKey(), (self._fold(subject),))]

    def describe(self, rule: SplitRule, pooled: str) -> str:
        return "Train on the earlier sessions or runs; test on the last."

    def lent_runs(self, rule: SplitRule, split: Split, other: Subject) -> Sequence[Recording]:
        return self._fold(other).train

    def _fold(self, subject: Subject) -> Fold:
        groups = _sessions(subject)
        if len(groups) == 1:
            groups = _grouped(subject.recordings, lambda run: run.run)
        if len(groups) == 1:
            raise InputError(
                "--forward needs two training sessions or runs, and there is one. Drop it."
            )
        *earlier, last = groups.values()
        return Fold(sum(earlier, ()), last)


FORWARD = Forward()
SCHEMES: dict[str, Scheme] = {
    scheme.name: scheme
    for scheme in (
        Holdout(),
        SessionPairs(),
        WithinSession(),
        LeaveOneRunOut(),
        KFold(),
        LeaveOneOut(),
        NewSubjects(),
    )
}


def require_names(noun: str, wanted: Sequence[str], present: Sequence[str]) -> None:
    for name in wanted:
        if name not in present:
            raise InputError(
                f"The track asks for {noun} {name}, but the data has only {noun} "
                f"{', '.join(dict.fromkeys(present))}. Add its files or correct the track."
            )


def require_two_sessions(n_sessions: int) -> None:
    if n_sessions < 2:
        raise InputError(
            "Session pairs need two sessions or more, and the data has only one. "
            'Use scheme = "k-fold" or "leave-one-run-out" under [split].'
        )


def _grouped(
    runs: Sequence[Recording], key: Callable[[Recording], Name]
) -> dict[Name, tuple[Recording, ...]]:
    groups: dict[Name, list[Recording]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return {name: tuple(members) for name, members in groups.items()}


def _sessions(subject: Subject) -> dict[str, tuple[Recording, ...]]:
    return _grouped(subject.recordings, lambda run: run.session)


def _within_sessions(track: Track, subject: Subject, dealing: Dealing) -> list[Split]:
    return [
        Split(SplitKey(True, name, name), k_folds(track, runs, subject.sfreq, dealing))
        for name, runs in _sessions(subject).items()
    ]


def _named(noun: str, names: Sequence[str]) -> str:
    return f"{noun}{'s' if len(names) > 1 else ''} {', '.join(names)}"


def _folds(rule: SplitRule) -> str:
    repeated = f", repeated {rule.repeats} times" if rule.repeats > 1 else ""
    return f"{rule.folds} {rule.fold_type} folds{repeated}"
