"""Which signal trains and which tests, under each scheme."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, combinations, pairwise
from typing import TypeVar

import numpy as np

from bci_bench.data.assemble import require_names, require_two_sessions
from bci_bench.data.folds import Fold, k_folds, leave_one_out
from bci_bench.data.recording import Recording, Subject
from bci_bench.data.sharing import refuse_shared_signal
from bci_bench.errors import InputError
from bci_bench.tracks.schema import Track

Key = TypeVar("Key")
_OPENING = 100


@dataclass(frozen=True, eq=False)
class Split:
    """Folds that are pooled into one score. `cross_validated`: it trains on later signal."""

    name: str
    folds: tuple[Fold, ...]
    cross_validated: bool

    @property
    def test(self) -> list[Recording]:
        return [recording for fold in self.folds for recording in fold.test]

    @property
    def spans(self) -> list[slice]:
        """Where each fold's runs stand in `test`."""
        edges = accumulate((len(fold.test) for fold in self.folds), initial=0)
        return [slice(*ends) for ends in pairwise(edges)]


def make_splits(track: Track, subject: Subject, others: Sequence[Subject] = ()) -> list[Split]:
    """The track's splits of one subject. Impossible ones are refused with the cause."""
    runs = subject.recordings
    if track.forward:
        splits = [_forward(runs)]
    elif track.split.scheme == "holdout":
        splits = [_holdout(track, runs)]
    elif track.split.scheme == "new-subjects":
        splits = [_new_subject(track, runs)]
    elif track.split.scheme == "session-pairs":
        splits = _session_pairs(track, subject)
    elif track.split.scheme == "within-session":
        splits = _within_sessions(track, subject)
    else:
        splits = [Split("test", tuple(_validation_folds(track, subject)), cross_validated=True)]
    for split in splits:
        _check(track, split)
        for fold in split.folds:
            refuse_shared_signal(subject, fold.train, fold.test)
    return [_with_others(track, split, subject, others) for split in splits] if others else splits


def _with_others(track: Track, split: Split, subject: Subject, others: Sequence[Subject]) -> Split:
    lent = tuple(run for other in others for run in _training_runs(track, split, other))
    tested = {run.place for run in split.test}
    _refuse_copies([run for run in subject.recordings if run.place in tested], lent)
    return replace(split, folds=tuple(replace(fold, others=lent) for fold in split.folds))


def _refuse_copies(test: Sequence[Recording], lent: Sequence[Recording]) -> None:
    """One person's file under two names would put the test signal into training.

    `test` are whole runs. Only beginnings are compared, as `find_repeats` would take too long.
    """
    tested = {run.signal[:, :_OPENING].tobytes(): run for run in test}
    for run in lent:
        opening = run.signal[:, :_OPENING]
        if (twin := tested.get(opening.tobytes())) and np.ptp(opening, axis=1).any():
            raise InputError(
                f"Subject {run.subject}'s {run.place} begins with the very signal of the tested "
                f"subject's {twin.place}, so it cannot train. Remove the copy."
            )


def _training_runs(track: Track, split: Split, other: Subject) -> Sequence[Recording]:
    """What the other subject's own decoder trains on in this split; in folds, everything."""
    runs, rule = other.recordings, track.split
    if track.forward:
        return _forward(runs).folds[0].train
    if rule.scheme == "holdout":
        return [run for run in runs if getattr(run, rule.by) in rule.train]
    if rule.scheme == "session-pairs":
        return [run for run in runs if run.session == split.folds[0].train[0].session]
    return runs


def _new_subject(track: Track, runs: Sequence[Recording]) -> Split:
    wanted = track.split.test
    require_names("session", wanted, [run.session for run in runs])
    test = tuple(run for run in runs if not wanted or run.session in wanted)
    return Split("test", (Fold((), test),), cross_validated=False)


def _grouped(
    runs: Sequence[Recording], key: Callable[[Recording], Key]
) -> dict[Key, tuple[Recording, ...]]:
    groups: dict[Key, list[Recording]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return {name: tuple(members) for name, members in groups.items()}


def _holdout(track: Track, runs: Sequence[Recording]) -> Split:
    rule = track.split
    names = [getattr(run, rule.by) for run in runs]
    require_names(rule.by, rule.train + rule.test, names)
    train = [index for index, name in enumerate(names) if name in rule.train]
    test = [index for index, name in enumerate(names) if name in rule.test]
    fold = Fold(tuple(runs[index] for index in train), tuple(runs[index] for index in test))
    return Split("test", (fold,), cross_validated=train[-1] > test[0])


def _forward(runs: Sequence[Recording]) -> Split:
    groups = _grouped(runs, lambda run: run.session)
    if len(groups) == 1:
        groups = _grouped(runs, lambda run: run.run)
    if len(groups) == 1:
        raise InputError(
            "--forward needs two training sessions or runs, and there is one. Drop it."
        )
    *earlier, last = groups.values()
    return Split("test", (Fold(sum(earlier, ()), last),), cross_validated=False)


def _session_pairs(track: Track, subject: Subject) -> list[Split]:
    sessions = _grouped(subject.recordings, lambda run: run.session)
    require_two_sessions(len(sessions))
    pairs = [
        Split(f"{early}>{late}", (Fold(sessions[early], sessions[late]),), cross_validated=False)
        for early, late in combinations(sessions, 2)
    ]
    return pairs + _within_sessions(track, subject)


def _within_sessions(track: Track, subject: Subject) -> list[Split]:
    return [
        Split(f"{name}>{name}", tuple(k_folds(track, runs, subject.sfreq)), cross_validated=True)
        for name, runs in _grouped(subject.recordings, lambda run: run.session).items()
    ]


def _validation_folds(track: Track, subject: Subject) -> list[Fold]:
    runs = subject.recordings
    window = track.score.offsets(subject.sfreq)
    if track.split.scheme == "k-fold":
        return k_folds(track, runs, subject.sfreq)
    if track.split.scheme == "leave-one-out":
        return leave_one_out(runs, window, subject.sfreq, len(track.outputs))
    labelled = [run for run in runs if len(run.cues) or track.kind == "events"]
    groups = _grouped(labelled, lambda run: (run.session, run.run))
    if len(groups) > 1:
        return [
            Fold(tuple(run for run in runs if (run.session, run.run) != name), held_out)
            for name, held_out in groups.items()
        ]
    if len(labelled) > 1 and all(len(run.cues) == 1 for run in labelled):
        return leave_one_out(labelled, window, subject.sfreq, len(track.outputs))
    raise InputError(
        'Leaving one run out needs two runs or more, and there is one. Use scheme = "k-fold".'
    )


def _check(track: Track, split: Split) -> None:
    where = "" if split.name == "test" else f" of {split.name}"
    if track.kind == "events":
        targets = np.concatenate([run.targets[run.lead_in :] for run in split.test])
        if not (targets.any(axis=0) & ~targets.all(axis=0)).any():
            raise InputError(
                f"No event occurs in the test runs{where}. Check [outputs] and [split]."
            )
        return
    for fold in () if track.split.scheme == "new-subjects" else split.folds:
        trained = {int(label) for run in fold.train for label in run.labels}
        if absent := [name for label, name in enumerate(track.outputs) if label not in trained]:
            part = "a training fold" if len(split.folds) > 1 else "the training runs"
            raise InputError(
                f"The class '{absent[0]}' never occurs in {part}{where}. Remove it from [outputs], "
                'or change [split]: fold_type = "stratified" deals each class to every fold.'
            )
    if len({int(label) for run in split.test for label in run.labels[~run.artifacts]}) < 2:
        raise InputError(
            f"The test runs{where} have clean trials of fewer than two classes, so there is "
            "nothing to tell apart. Check [split] and the artifact marks."
        )
