"""`run`: bringing boards up to date through the workflow, and showing how far it is."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated

import psutil
import typer
from rich import progress
from rich.console import Console

from bci_bench.cli import options as opt
from bci_bench.contests.board_file import require_own_folder
from bci_bench.contests.contest import Contest
from bci_bench.contests.ownership import claim
from bci_bench.contests.reporting import Gathered
from bci_bench.contests.resolving import board_contests, require_files
from bci_bench.evaluation.request import Request
from bci_bench.pipeline import handover
from bci_bench.printing import printable


@opt.takes_request(limits=True)
def run(
    context: typer.Context,
    request: Request,
    submission: Annotated[
        list[str] | None, typer.Option(help="A name or a path; may be repeated. Default: all.")
    ] = None,
    cores: opt.Cores = None,
    slurm: opt.Slurm = False,
) -> None:
    """Bring tracks' boards up to date; by default the demo's. Options after -- go to Snakemake."""
    request = request.model_copy(update={"submissions": tuple(filter(None, submission or ()))})
    bring_up_to_date(board_contests(request), cores, slurm, context.obj)


def bring_up_to_date(
    contests: list[Contest], cores: int | None, slurm: bool, for_snakemake: list[str]
) -> None:
    for contest in contests:
        require_own_folder(contest)
        require_files(contest)
    lock = claim(contests[0].results_folder)
    try:
        with nullcontext() if for_snakemake or slurm else _progress_display() as show:
            ran = handover.run_workflow(
                contests, cores or _usable_cores(), slurm, for_snakemake, show
            )
    except handover.WorkflowFailed as error:
        print(f"bci-bench: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    finally:
        lock.release()
    if for_snakemake and not (ran and all(Gathered(each).is_published() for each in contests)):
        return  # a dry run, a graph or the like, whose output a board would spoil
    if not ran:
        print("Nothing to do: every result is current.", file=sys.stderr)
    for contest in contests:
        page = "index.html" if contest.purpose == "board" else "sweep.md"
        print((contest.output / "board.txt").read_text(encoding="utf-8"))
        print(f"Written to {_from_here(contest.output / page)}\n")


def _usable_cores() -> int:
    process = psutil.Process()
    return (
        len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count() or 1
    )


def _from_here(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def time_left(done: int, total: int, elapsed: float) -> str:
    """As if the jobs to come took as long as those that are done."""
    if not done:
        return "starting"
    seconds = elapsed * (total - done) / done
    return f"about {seconds / 60:.0f} min left" if seconds > 90 else f"about {seconds:.0f} s left"


@contextmanager
def _progress_display() -> Iterator[handover.Display]:
    """A line for each verdict; on a terminal, above a live bar."""
    console, began = Console(stderr=True), time.monotonic()
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), "{task.description}"
    bar = progress.Progress(*columns, console=console, transient=True)
    task = bar.add_task("starting", total=None)

    def show(done: int, total: int, news: str) -> None:
        left = time_left(done, total, time.monotonic() - began)
        bar.update(task, completed=done, total=total, description=left)
        if news:
            count = "" if console.is_terminal else f"[{done}/{total}, {left}] "
            console.out(count + printable(news), highlight=False)

    with bar if console.is_terminal else nullcontext():
        yield show
