"""bci-bench from Python: `training_data`, `check` and `evaluate`. Nothing here is stored."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from bci_bench.errors import InputError
from bci_bench.evaluation.batch import Batch
from bci_bench.evaluation.request import Request
from bci_bench.evaluation.results import Results
from bci_bench.evaluation.subjects import Subjects
from bci_bench.protocol import Decoder, Run, Task
from bci_bench.referee.audit import Procedure
from bci_bench.referee.player import as_run
from bci_bench.sandbox.submission import Submission, find_submission, read_submission
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.development import (
    ValidationRule,
    development_note,
    development_track,
    hides_test_data,
)

Place = str | os.PathLike[str]
OneSubmission = Place | Callable[[Task], Decoder]
Submissions = OneSubmission | Mapping[str, OneSubmission]
SubjectNames = int | str | Iterable[int | str] | None


def training_data(
    track: Place,
    subject: int | str | None = None,
    data: Place | None = None,
    offline: bool = False,
    eog: bool = False,
) -> tuple[Task, list[Run]]:
    """Read one subject's training data: all that `check` may see, and no test data.

    Parameters
    ----------
    track : str or path
        A built-in track's name, or a track file.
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
    whole = load_track(os.fspath(track))
    training = development_track(whole, ValidationRule())
    subjects = Subjects(training, _request(subject, data, offline), first_by_default=True)
    if len(subjects.names) > 1:
        raise InputError("training_data reads one subject. Call it once for each.")
    if not hides_test_data(whole):
        warnings.warn(development_note(whole), stacklevel=2)
    loaded = subjects.load(subjects.names[0])
    shown = loaded if eog else loaded.without_eog()
    task = shown.task(training)
    runs = (replace(run, signal=run.signal.astype(float)) for run in shown.recordings)
    return task, [as_run(run, task) for run in runs]


def check(
    submissions: Submissions,
    track: Place,
    subjects: SubjectNames = None,
    data: Place | None = None,
    offline: bool = False,
    audit: bool = True,
    cores: int = 1,
    folds: int | None = None,
    others: SubjectNames = None,
) -> Results:
    """Audit and cross-validate submissions on training data alone. Choose settings with this.

    Parameters
    ----------
    submissions : str, path, callable or dict
        As for `evaluate`.
    track : str or path
        A built-in track's name, or a track file.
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

    Returns
    -------
    Results

    Examples
    --------
    >>> check(build, "demo-cued", subjects=[1, 2], audit=False).ranking()
    """
    if folds is not None and folds < 2:
        raise InputError(f"folds={folds} leaves nothing to validate on. Give 2 or more.")
    whole, named = load_track(os.fspath(track)), _named(submissions)
    request = _request(subjects, data, offline)
    chosen = Subjects(development_track(whole, ValidationRule(folds)), request, True)
    procedure = Procedure(refit=True) if audit else Procedure(prove=False)
    batch = Batch(named, chosen, _listed(others), procedure, request.limits_for(whole))
    return Results(batch.run(cores), development_note(whole))


def evaluate(
    submissions: Submissions,
    track: Place,
    subjects: SubjectNames = None,
    data: Place | None = None,
    offline: bool = False,
    audit: bool = True,
    cores: int = 1,
) -> Results:
    """Score submissions on a track's test data, as ``bci-bench run`` does. No board changes.

    Parameters
    ----------
    submissions : str, path, callable or dict
        A submission's name, its path, or a ``build(task)`` function; or a dict of those, by the
        name that each row is to have. A function runs in this process and is marked
        ``not sandboxed``. Its attributes stand for a file's declarations, as in
        ``build.USES_EOG = True``.
    track : str or path
        A built-in track's name, or a track file.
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
    """
    whole, named = load_track(os.fspath(track)), _named(submissions)
    request = _request(subjects, data, offline)
    chosen = Subjects(whole, request)
    batch = Batch(
        named, chosen, ",".join(chosen.names), Procedure(prove=audit), request.limits_for(whole)
    )
    return Results(batch.run(cores))


def _request(subjects: SubjectNames, data: Place | None, offline: bool) -> Request:
    return Request(subjects=_listed(subjects), data=Path(data) if data else None, offline=offline)


def _listed(subjects: SubjectNames) -> str:
    if subjects is None:
        return ""
    if isinstance(subjects, str) or not isinstance(subjects, Iterable):
        return str(subjects)
    if not (names := list(map(str, subjects))):
        raise InputError("The list of subjects is empty. Name some, or leave it out.")
    return ",".join(names)


def _named(submissions: Submissions) -> dict[str, Submission]:
    if not isinstance(submissions, Mapping):
        submission = _read(getattr(submissions, "__name__", "build"), submissions)
        return {submission.name: submission}
    if not submissions:
        raise InputError("The dict of submissions is empty. Give at least one.")
    return {str(name): _read(str(name), given) for name, given in submissions.items()}


def _read(name: str, given: OneSubmission) -> Submission:
    if isinstance(given, str | os.PathLike):
        return read_submission(find_submission(os.fspath(given)))
    if not callable(given) or (hasattr(given, "fit") and not isinstance(given, type)):
        raise InputError(
            f"A {type(given).__name__} is no submission. Give a name, a path, a function "
            "build(task) that returns a new decoder, or a dict of those. A scikit-learn model "
            "becomes a decoder in bci_bench.blocks.Windowed(task, model)."
        )
    return Submission.of_function(name, given)
