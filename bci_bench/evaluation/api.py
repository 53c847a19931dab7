"""bci-bench from Python: `training_data`, `check` and `evaluate`. Nothing here is stored."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from bci_bench.errors import InputError
from bci_bench.evaluation.batch import ONE_CALL_AT_A_TIME, Batch, run_batches
from bci_bench.evaluation.data_sets import is_data_set, subjects_of_data_set
from bci_bench.evaluation.lookup import OneSubmission, Place, look_up, look_up_track
from bci_bench.evaluation.request import Request
from bci_bench.evaluation.results import OneTrack, Results
from bci_bench.evaluation.subjects import SourceSubjects
from bci_bench.protocol import Run, Task
from bci_bench.referee.audit import Procedure
from bci_bench.referee.player import as_run
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.catalog import with_train_trials
from bci_bench.tracks.development import (
    ValidationRule,
    development_note,
    development_track,
    hides_test_data,
)
from bci_bench.tracks.schema import Track

TrackName = Place | Any  # MOABB has no types
Submissions = OneSubmission | Mapping[str, OneSubmission]
SubjectNames = int | str | Iterable[int | str] | None


def training_data(
    track: TrackName,
    subject: int | str | None = None,
    data: Place | None = None,
    offline: bool = False,
    eog: bool = False,
) -> tuple[Task, list[Run]]:
    """Read one subject's training data: all that `check` may see, and no test data.

    Parameters
    ----------
    track : str, path or MOABB data set
        A built-in track's name, a track file, or a data set, which stands for its track.
    subject : int or str, optional
        By default the first.
    data : str or path, optional
        The data folder. By default MNE's.
    offline : bool
        Name any missing file instead of downloading it.
    eog : bool
        Also give the EOG channels, as a submission with ``USES_EOG`` gets them.

    Returns
    -------
    task : Task
        What `build` receives.
    runs : list of Run
        What `fit` receives. The signal is in microvolts, unfiltered.

    Warns
    -----
    UserWarning
        If the track is cross-validated, so that its training data is also its test data.

    Examples
    --------
    >>> task, runs = training_data("demo-cued", subject=1)
    >>> decoder = build(task)
    >>> decoder.fit(runs)
    """
    whole, request = _track_and_request(track, subject, data, offline, first_by_default=True)
    training = development_track(whole, ValidationRule())
    subjects = SourceSubjects(training, request, first_by_default=True)
    if len(subjects.names) > 1:
        raise InputError("training_data reads one subject. Call it once for each.")
    if not hides_test_data(whole):
        warnings.warn(development_note(whole), stacklevel=2)
    loaded = subjects.read(subjects.names[0])
    shown = loaded if eog else loaded.without_eog()
    task = shown.task(training)
    runs = (replace(run, signal=run.signal.astype(float)) for run in shown.recordings)
    return task, [as_run(run, task) for run in runs]


def check(
    submissions: Submissions,
    track: TrackName | Iterable[TrackName],
    subjects: SubjectNames = None,
    data: Place | None = None,
    offline: bool = False,
    audit: bool = True,
    cores: int = 1,
    folds: int | None = None,
    others: SubjectNames = None,
    train_trials: Iterable[int] | None = None,
) -> Results:
    """Audit and cross-validate submissions on training data alone. Choose settings with this.

    Parameters
    ----------
    submissions : str, path, callable or dict
        As for `evaluate`.
    track : str, path, MOABB data set or list
        A built-in track's name, a track file, or a data set, which stands for its track; or a list
        of those. Every other parameter holds for each of them.
    subjects : int, str or list, optional
        Such as ``4``, ``[1, 2]`` or ``"1-5,8"``. By default the first.
    data : str or path, optional
        The data folder. By default MNE's.
    offline : bool
        Name any missing file instead of downloading it.
    audit : bool
        If false, fit and play each fold once. The rows are marked ``not audited``.
    cores : int
        As for `evaluate`.
    folds : int, optional
        The number of contiguous folds. By default 5.
    others : int, str or list, optional
        The subjects that a submission with ``OTHER_SUBJECTS`` may learn from. By default all.
    train_trials : list of int, optional
        Also train on only the first so many trials, for a calibration curve.

    Returns
    -------
    Results

    Examples
    --------
    >>> check(build, "demo-cued", subjects=[1, 2], audit=False).ranking()
    """
    if folds is not None and folds < 2:
        raise InputError(f"folds={folds} leaves nothing to validate on. Give 2 or more.")
    procedure = Procedure(refit=True) if audit else Procedure(prove=False)
    asked = _ask(submissions, track, subjects, data, offline, first_by_default=True)
    sizes, others = _reusable(train_trials), _reusable(others)
    trainings = [
        _with_sizes(development_track(one.track, ValidationRule(folds)), sizes) for one in asked
    ]
    batches = []
    for one, training in zip(asked, trainings, strict=True):
        pool = _listed(_subjects_of(one.given, one.track) if others is None else others)
        chosen = SourceSubjects(training, one.request, first_by_default=True, others=pool)
        batches.append(Batch(one.named, chosen, procedure, one.request.limits_for(one.track)))
    parts = [
        OneTrack(results, one.spelling, development_note(one.track))
        for one, results in zip(asked, run_batches(batches, cores), strict=True)
    ]
    return Results(parts, by_track=_is_list(track))


def evaluate(
    submissions: Submissions,
    track: TrackName | Iterable[TrackName],
    subjects: SubjectNames = None,
    data: Place | None = None,
    offline: bool = False,
    audit: bool = True,
    cores: int = 1,
    train_trials: Iterable[int] | None = None,
) -> Results:
    """Score submissions on a track's test data, as ``bci-bench run`` does. No board changes.

    Parameters
    ----------
    submissions : str, path, callable or dict
        A submission's name, its path, or a ``build(task)`` function; or a dict of those, by the
        name that each row is to have. A function runs in this process and is marked
        ``not sandboxed``. Its attributes stand for a file's declarations, as in
        ``build.USES_EOG = True``.
    track : str, path, MOABB data set or list
        A built-in track's name, a track file, or a data set, which stands for its track; or a list
        of those. Every other parameter holds for each of them.
    subjects : int, str or list, optional
        Such as ``4``, ``[1, 2]`` or ``"1-5,8"``. By default all. A submission that learns from
        other subjects is given the rest of these.
    data : str or path, optional
        The data folder. By default MNE's.
    offline : bool
        Name any missing file instead of downloading it.
    audit : bool
        If false, fit and play once, with no test for look-ahead. The rows are marked
        ``not audited``.
    cores : int
        How many processes share the subjects and submissions. Above 1, functions run in worker
        processes, where a debugger cannot reach them.
    train_trials : list of int, optional
        Also train on only the first so many trials, for a calibration curve.

    Returns
    -------
    Results

    Raises
    ------
    Exception
        Whatever a function raises, but `Skip`. A file that fails gets the status ``crashed``.

    Examples
    --------
    >>> results = evaluate({"mine": build, "fbcsp": "fbcsp"}, "demo-cued", subjects=[1])
    >>> results.to_frame()
    >>> evaluate(build, ["bciciv-2a", "bciciv-2b"]).to_latex()
    """
    asked, sizes = _ask(submissions, track, subjects, data, offline), _reusable(train_trials)
    wholes = [_with_sizes(one.track, sizes) for one in asked]
    batches = []
    for one, whole in zip(asked, wholes, strict=True):
        chosen, limits = (
            SourceSubjects(whole, one.request, others=None),
            one.request.limits_for(whole),
        )
        batches.append(Batch(one.named, chosen, Procedure(prove=audit), limits))
    parts = [
        OneTrack(results, one.spelling)
        for one, results in zip(asked, run_batches(batches, cores), strict=True)
    ]
    return Results(parts, by_track=_is_list(track))


@dataclass(frozen=True)
class _Asked:
    """One track of a call, as it was `given` and as it was found, with its rows."""

    given: TrackName
    track: Track
    request: Request
    named: dict[str, Submission]

    @property
    def spelling(self) -> str:
        return os.fspath(self.given) if isinstance(self.given, str | os.PathLike) else ""


def _ask(
    submissions: Submissions,
    tracks: Any,
    subjects: SubjectNames,
    data: Place | None,
    offline: bool,
    first_by_default: bool = False,
) -> list[_Asked]:
    """Every name is looked up before any data is fetched."""
    asked: dict[str, _Asked] = {}
    subjects = _reusable(subjects)
    for given in tracks if _is_list(tracks) else [tracks]:
        track, request = _track_and_request(given, subjects, data, offline, first_by_default)
        if track.name in asked:
            raise InputError(
                f"Two of the tracks are named {track.name}. Leave one out, or rename it."
            )
        with ONE_CALL_AT_A_TIME:  # Python 3.11's parser fails in several threads at once
            asked[track.name] = _Asked(given, track, request, _named(submissions, track))
    if not asked:
        raise InputError("The list of tracks is empty. Give at least one.")
    return list(asked.values())


def _is_list(tracks: object) -> bool:
    return isinstance(tracks, Iterable) and not isinstance(tracks, str | bytes | Mapping | Track)


def _reusable(values: Any) -> Any:
    """A generator would be used up by the first track."""
    return list(values) if isinstance(values, Iterator) else values


def _track_and_request(
    given: TrackName,
    subjects: SubjectNames,
    data: Place | None,
    offline: bool,
    first_by_default: bool = False,
) -> tuple[Track, Request]:
    track = look_up_track(given)
    if subjects is None:
        listed = _subjects_of(given, track)
        subjects = listed[:1] if listed and first_by_default else listed
    folder = Path(data) if data else None
    return track, Request(subjects=_listed(subjects), data=folder, offline=offline)


def _with_sizes(track: Track, sizes: Iterable[int] | None) -> Track:
    if sizes is None:
        return track
    listed = sizes if isinstance(sizes, Iterable) else [sizes]
    return with_train_trials(track, [int(n) if isinstance(n, Integral) else n for n in listed])


def _subjects_of(given: TrackName, track: Track) -> list[str] | None:
    return subjects_of_data_set(given, track) if is_data_set(given) else None


def _listed(subjects: SubjectNames) -> str:
    if subjects is None:
        return ""
    if isinstance(subjects, str) or not isinstance(subjects, Iterable):
        return str(subjects)
    if not (names := list(map(str, subjects))):
        raise InputError("The list of subjects is empty. Name some, or leave it out.")
    return ",".join(names)


def _named(submissions: Submissions, track: Track) -> dict[str, Submission]:
    if not isinstance(submissions, Mapping):
        submission = look_up(submissions, track)
        return {submission.name: submission}
    if not submissions:
        raise InputError("The dict of submissions is empty. Give at least one.")
    return {str(name): look_up(given, track, str(name)) for name, given in submissions.items()}
