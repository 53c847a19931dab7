"""From what a user gives to the submission or the track that it stands for, and back."""

import os
from collections.abc import Callable

from bci_bench.errors import InputError
from bci_bench.evaluation.data_sets import is_data_set, track_of_data_set
from bci_bench.evaluation.entrants import entries, known_to
from bci_bench.files import from_here
from bci_bench.protocol import Decoder, Task
from bci_bench.sandbox.submission import Submission, find_submission, read_submission
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.schema import Track

Place = str | os.PathLike[str]
OneSubmission = Place | Callable[[Task], Decoder]


def look_up(given: OneSubmission, track: Track | None, name: str = "") -> Submission:
    """By name, path or function. A name is first sought among the track's entrants.

    `name` is for a function, in place of its own.
    """
    if isinstance(given, str | os.PathLike):
        reference = os.fspath(given)
        entry = entries(track).get(reference) if track else None
        return read_submission(entry or find_submission(reference))
    if not callable(given) or (hasattr(given, "fit") and not isinstance(given, type)):
        raise InputError(
            f"A {type(given).__name__} is no submission. Give a name, a path, a function "
            "build(task) that returns a new decoder, or a dict of those. A scikit-learn model "
            "becomes a decoder in bci_bench.blocks.Windowed(task, model)."
        )
    return Submission.of_function(name or getattr(given, "__name__", "build"), given)


def reference_of(submission: Submission, track: Track) -> str:
    """The word for a command line that `look_up` turns into this submission again."""
    name, path = submission.name, submission.path
    if known_to(track).get(name) == path and name not in entries(track):
        return name
    return str(from_here(path))


def look_up_track(given: object) -> Track:
    """By name or path, or as a data set of MOABB's. A `Track` stands for itself."""
    if isinstance(given, Track):
        return given
    if isinstance(given, str | os.PathLike):
        return load_track(os.fspath(given))
    if is_data_set(given):
        return track_of_data_set(given)
    what = f"The class {given.__name__}" if isinstance(given, type) else f"A {type(given).__name__}"
    raise InputError(
        f"{what} is no track. Give a track's name, the path of its file, or one of MOABB's data "
        "sets, such as PhysionetMI()."
    )
