"""A subject's splits under the track's scheme, refused if they could not give a true score."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_bench.data.recording import Recording, Subject
from bci_bench.data.sharing import refuse_shared_signal
from bci_bench.errors import InputError
from bci_bench.splits.split import TEST, Split
from bci_bench.tracks.schema import Track

_OPENING = 100


def make_splits(track: Track, subject: Subject, others: Sequence[Subject] = ()) -> list[Split]:
    """The track's splits of one subject. Impossible ones are refused with the cause."""
    track.way.check_runs(subject.recordings, subject.sfreq)
    splits = track.scheme.splits(track, subject)
    for split in splits:
        _check(track, split)
        for fold in split.folds:
            refuse_shared_signal(subject, fold.train, fold.test)
    return [_with_others(track, split, subject, others) for split in splits] if others else splits


def _with_others(track: Track, split: Split, subject: Subject, others: Sequence[Subject]) -> Split:
    lent = tuple(
        run for other in others for run in track.scheme.lent_runs(track.split, split, other)
    )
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


def _check(track: Track, split: Split) -> None:
    where = "" if split.name == TEST else f" of {split.name}"
    if track.kind == "events":
        targets = np.concatenate([run.targets[run.lead_in :] for run in split.test])
        if not (targets.any(axis=0) & ~targets.all(axis=0)).any():
            raise InputError(
                f"No event occurs in the test runs{where}. Check [outputs] and [split]."
            )
        return
    for fold in () if track.scheme.trains_on_others else split.folds:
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
