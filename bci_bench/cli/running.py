"""`run` and `sweep`: the commands that go through the workflow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import psutil
import typer
from rich import progress
from rich.console import Console

from bci_bench.cli import options as opt
from bci_bench.pipeline import runner
from bci_bench.pipeline.contest import Contest
from bci_bench.pipeline.contests import board_contests
from bci_bench.pipeline.ownership import claim
from bci_bench.pipeline.plan import Plan, make_plan
from bci_bench.pipeline.request import Request
from bci_bench.pipeline.sweeps import sweep_contest
from bci_bench.sandbox.submission import find_submission, read_submission
from bci_bench.tracks.development import Validation


@opt.takes_request(limits=True)
def run(
    context: typer.Context,
    request: Request,
    submission: Annotated[
        list[str] | None, typer.Option(help="A name or a file; may be repeated. Default: all.")
    ] = None,
    cores: opt.Cores = None,
    slurm: opt.Slurm = False,
) -> None:
    """Bring leaderboards up to date. Options after -- go to Snakemake."""
    named = tuple(filter(None, submission or ()))
    request = request.model_copy(
        update={"submissions": named, "cluster": slurm, "force": runner.forced_rules(context.obj)}
    )
    _bring_up_to_date(request, board_contests(request), cores, context.obj)


@opt.takes_request(limits=True)
def sweep(
    context: typer.Context,
    submission: opt.SubmissionName,
    request: Request,
    sets: Annotated[
        list[str] | None,
        typer.Option("--set", help="A keyword of build and its values, as in length=1,2,3."),
    ] = None,
    folds: opt.Folds = None,
    fold_type: Annotated[
        Literal["contiguous", "stratified"] | None, typer.Option(help="Default: contiguous.")
    ] = None,
    forward: Annotated[
        bool, typer.Option("--forward", help="Validate on the last training session or run.")
    ] = False,
    cores: opt.Cores = None,
    slurm: opt.Slurm = False,
) -> None:
    """Score a grid of a submission's settings, by validation on training data alone."""
    request = request.model_copy(
        update={"cluster": slurm, "force": runner.forced_rules(context.obj)}
    )
    entry = read_submission(find_submission(submission))
    chosen = opt.one_track(request, f"demo-{entry.kinds[0]}")
    validation = Validation(folds, fold_type, forward)
    contest = sweep_contest(request, chosen, entry, sets or [], validation)
    _bring_up_to_date(request, [contest], cores, context.obj)


def _bring_up_to_date(
    request: Request, contests: list[Contest], cores: int | None, for_snakemake: list[str]
) -> None:
    cores = cores or _usable_cores()
    snakemake_options = [*(runner.slurm_options() if request.cluster else []), *for_snakemake]
    lock = claim(request.results_folder)
    try:
        plan = make_plan(request, contests, cores)
        if snakemake_options:
            runner.run_plan(plan, cores, snakemake_options, progress=None)
        elif plan.due:
            with _progress_display(plan) as show:
                runner.run_plan(plan, cores, [], show)
        else:
            print("Nothing to do: every result is current.", file=sys.stderr)
    except runner.WorkflowFailed as error:
        print(f"bci-bench: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    finally:
        lock.release()
    if snakemake_options and not (plan.due and all(_is_done(plan))):
        return  # a dry run, a graph or the like, whose output a board would spoil
    for contest in contests:
        page = "index.html" if contest.purpose == "board" else "sweep.md"
        print((contest.output / "board.txt").read_text(encoding="utf-8"))
        print(f"Written to {_from_here(contest.output / page)}\n")


def _is_done(plan: Plan) -> Iterator[bool]:
    return ((plan.work / job.receipt).exists() for job in plan.due)


def _usable_cores() -> int:
    process = psutil.Process()
    return (
        len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count() or 1
    )


def _from_here(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


@contextmanager
def _progress_display(plan: Plan) -> Iterator[runner.Progress]:
    """A live bar on a terminal; elsewhere a line for each job."""
    console, total = Console(stderr=True), len(plan.due)
    if not console.is_terminal:
        yield lambda _, doing: print(doing, file=sys.stderr) if doing else None
        return
    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("starting", total=total)
        yield lambda done, doing: bar.update(
            task, completed=done and min(done, total), description=doing
        )
