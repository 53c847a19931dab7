"""The options that commands share, declared once and handed over as a `Request`."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bci_bench.errors import InputError
from bci_bench.evaluation.entrants import suits
from bci_bench.evaluation.lookup import look_up
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.request import Request
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.catalog import DEMO_TRACKS, built_in_tracks, load_track
from bci_bench.tracks.schema import Track

Command = Callable[..., None]

SubmissionName = Annotated[
    str, Argument(help="A submission's name, or the path of its file or folder.")
]
Cores = Annotated[int | None, Option(min=1, help="Jobs at a time. Default: all cores.")]
Slurm = Annotated[bool, Option("--slurm", help="Submit the jobs to SLURM, one for each subject.")]
Folds = Annotated[int | None, Option(min=2, max=1000, help="Default: 5.")]
Others = Annotated[
    str,
    Option(
        "--others",
        help="Where it learns from other subjects: the board's, such as 1-6. "
        "Default: all that can be had.",
        show_default=False,
    ),
]

_LIMITS = {
    "time_limit": ("seconds", float, 0.001, "Seconds for one fit or one pass."),
    "memory_limit": ("memory", int, 1, "MB for all its processes."),
    "reply_limit": ("reply", int, 1, "MB for one reply."),
    "output_limit": ("output", int, 0, "MB of print kept."),
}
# A week and a petabyte are no limit at all, and stand in for "inf".
_LARGEST = {"seconds": 604_800, "memory": 2**30}


def takes_request(
    subjects: str = "all", limits: bool = False, or_a_recording: bool = False
) -> Callable[[Command], Command]:
    """Turn a command's parameter `request` into the shared options.

    `subjects` words that option's default. A track is an argument or `--track`, as one likes.
    """
    shared = _shared(subjects, or_a_recording) + (_limits() if limits else [])

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_options(**given: Any) -> None:
            request = _request({option.name: given.pop(option.name) for option in shared})
            command(request=request, **given)

        own = [p for p in signature(command).parameters.values() if p.name != "request"]
        parameters = [p.replace(kind=Parameter.KEYWORD_ONLY) for p in own] + shared
        with_options.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
        with_options.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_options

    return decorate


def one_track(request: Request, default: str = "") -> Track:
    if len(request.tracks) > 1:
        raise InputError(f"This command takes one track, not {', '.join(request.tracks)}.")
    if not (request.tracks or default):
        raise InputError("Name a track, such as demo-cued. bci-bench list shows them.")
    return load_track(request.tracks[0] if request.tracks else default)


def submission_and_track(
    reference: str, request: Request, default: str = ""
) -> tuple[Submission, Track]:
    """With no track named, the `default`, or else the first demo that suits the submission."""
    if not (request.tracks or default):
        default = demo_for(look_up(reference, None))
    track = one_track(request, default)
    return look_up(reference, track), track


def demo_for(submission: Submission) -> str:
    demos = map(load_track, dict.fromkeys([*DEMO_TRACKS, *filter(_is_demo, built_in_tracks())]))
    suited = (t.name for t in demos if suits(submission, t))
    return next(suited, DEMO_TRACKS[0])


def _is_demo(track: str) -> bool:
    return track.startswith("demo-")


def progress_on(subject: str) -> ProgressLine:
    return ProgressLine(f"subject {subject}")


def _parameter(name: str, kind: object, declared: object, default: object) -> Parameter:
    annotation = Annotated[kind, declared]  # type: ignore[valid-type]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _shared(subjects: str, or_a_recording: bool) -> list[Parameter]:
    track = Argument(metavar="[TRACK]", help="A built-in track's name, or a TOML file.")
    if or_a_recording:
        track = Argument(metavar="FILE|TRACK", help="A recording, a folder of them, or a track.")
    some = Option(help=f"Such as 1-5,8. Default: {subjects}.", show_default=False)
    offline = Option("--offline", help="Touch no network; name any missing files.")
    insecure = Option("--insecure", help="Download past a bad certificate. The board says so.")
    return [
        _parameter("tracks", list[str] | None, track, None),
        _parameter("track", list[str] | None, Option(help="The same as TRACK."), None),
        _parameter("subjects", str, some, ""),
        _parameter("data", Path | None, Option(help="The data folder. Default: MNE_DATA."), None),
        _parameter("results", Path, Option(help="Where boards and results lie."), Path("results")),
        _parameter("offline", bool, offline, False),
        _parameter("insecure", bool, insecure, False),
    ]


def _limits() -> list[Parameter]:
    parameters = []
    for name, (key, kind, least, meaning) in _LIMITS.items():
        text = f"{meaning} Default: the track's, or {getattr(Limits(), key):g}."
        panel = "Limits on a submission"
        option = Option(min=least, help=text, show_default=False, rich_help_panel=panel)
        parameters.append(_parameter(name, kind | None, option, None))
    return parameters


def _request(given: dict[str, Any]) -> Request:
    named = [*(given.pop("tracks") or ()), *(given.pop("track") or ())]
    limits = {}
    for name, (key, *_) in _LIMITS.items():
        if (value := given.pop(name, None)) is not None:
            limits[key] = min(_LARGEST.get(key, value), value)
    given["limits"] = Limits.model_validate(limits)
    return Request(tracks=tuple(dict.fromkeys(filter(None, named))), **given)
