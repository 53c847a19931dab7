"""`run`: bringing boards up to date through the workflow."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import psutil
import typer

from bci_bench.cli import options as opt
from bci_bench.contests.board_file import require_own_folder
from bci_bench.contests.contest import Contest, Variant
from bci_bench.contests.ownership import claim
from bci_bench.contests.reporting import Gathered
from bci_bench.contests.resolving import board_contests, require_files
from bci_bench.contests.status import why_due
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.request import Request
from bci_bench.pipeline import handover
from bci_bench.pipeline.plan import plan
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
        if for_snakemake:
            has_run = _run_workflow(contests, cores, slurm, for_snakemake)
            if not (has_run and all(Gathered(contest).is_published() for contest in contests)):
                return  # a dry run, a graph or the like, whose output a board would spoil
        elif any(any(plan(contest).values()) for contest in contests):
            due_before = _due_fits(contests)
            _run_workflow(contests, cores, slurm, [])
            if _due_fits(contests) - due_before:  # some faults show only against prepared labels
                _run_workflow(contests, cores, slurm, [])
        else:
            print("Nothing to do: every result is current.", file=sys.stderr)
        for contest in contests:
            _show_board(contest)
    finally:
        lock.release()


def _run_workflow(
    contests: list[Contest], cores: int | None, slurm: bool, options: list[str]
) -> bool:
    """Returns whether any job ran."""
    for contest in contests:
        _tell(why_due(contest))
    try:
        with nullcontext() if options or slurm else ProgressLine() as progress:
            cores = cores or _usable_cores()
            return handover.run_workflow(contests, cores, slurm, options, progress)
    except handover.WorkflowFailed as error:
        print(f"bci-bench: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    finally:
        for contest in contests:
            contest.look_again()


def _due_fits(contests: list[Contest]) -> set[tuple[str, Variant, str]]:
    return {
        (contest.track.name, due.variant, due.subject)
        for contest in contests
        for due in contest.due()
    }


def _show_board(contest: Contest) -> None:
    page = "index.html" if contest.purpose == "board" else "sweep.md"
    print((contest.output / "board.txt").read_text(encoding="utf-8"))
    print(f"Written to {_from_here(contest.output / page)}\n", flush=True)
    _tell(Gathered(contest).notes())


def _tell(lines: list[str]) -> None:
    for line in lines:
        print(f"bci-bench: {printable(line)}", file=sys.stderr)


def _usable_cores() -> int:
    process = psutil.Process()
    return (
        len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count() or 1
    )


def _from_here(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
