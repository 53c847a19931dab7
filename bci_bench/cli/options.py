"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_bench.sandbox.limits import Limits

DEFAULT_LIMITS = Limits()
DEFAULT_RESULTS = Path("results")
_LIMITS = "Limits on a submission"

SubmissionName = Annotated[str, Argument(help="A submission's name, or the path of its file.")]
TrackName = Annotated[str, Option(help="A built-in track's name, or a TOML file.")]
DemoOrTrack = Annotated[
    str | None, Option(help="A built-in track's name, or a TOML file. Default: the demo.")
]
Subjects = Annotated[str, Option(help="Such as 1-5,8. Default: all.", show_default=False)]
FirstSubject = Annotated[str, Option(help="Such as 1-5,8. Default: the first.", show_default=False)]
Data = Annotated[Path | None, Option(help="MOABB's data folder. Default: MNE_DATA.")]
Results = Annotated[Path, Option(help="Where boards and stored results go.")]
Cores = Annotated[int | None, Option(min=1, help="Jobs at a time. Default: all cores.")]
Offline = Annotated[bool, Option("--offline", help="Touch no network; name any missing files.")]
Slurm = Annotated[bool, Option("--slurm", help="Submit the jobs to SLURM, one for each subject.")]

TimeLimit = Annotated[
    float, Option(min=0.001, help="Seconds for one fit or one pass.", rich_help_panel=_LIMITS)
]
MemoryLimit = Annotated[
    int, Option(min=1, help="MB for all its processes.", rich_help_panel=_LIMITS)
]
ReplyLimit = Annotated[int, Option(min=1, help="MB for one reply.", rich_help_panel=_LIMITS)]
OutputLimit = Annotated[int, Option(min=0, help="MB of print kept.", rich_help_panel=_LIMITS)]


def limits(seconds: float, memory: int, reply: int, output: int) -> Limits:
    # A week and a petabyte are no limit at all, and stand in for "inf".
    return Limits(
        seconds=min(604_800, seconds), memory=min(2**30, memory), reply=reply, output=output
    )
