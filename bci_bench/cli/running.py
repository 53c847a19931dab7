"""`run`: bringing boards up to date through the workflow."""

import sys
from contextlib import nullcontext
from typing import Annotated

import psutil
import typer

from bci_bench.board.numbers import read_numbers
from bci_bench.cli import options as opt
from bci_bench.cli.ending import at_most, ending
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.request import Request
from bci_bench.files import from_here
from bci_bench.pipeline import handover
from bci_bench.pipeline.plan import plan
from bci_bench.printing import printable
from bci_bench.workspace.board_file import require_own_folder
from bci_bench.workspace.lineup import Lineup, Variant
from bci_bench.workspace.ownership import claim
from bci_bench.workspace.reporting import Gathered
from bci_bench.workspace.resolving import board_lineups, require_files
from bci_bench.workspace.status import why_due

MOST_NOTES = 3


@opt.takes_request(limits=True)
def run(
    context: typer.Context,
    request: Request,
    submission: Annotated[
        list[str] | None,
        typer.Option(help="A name or a path; may be repeated. Default: all that suit."),
    ] = None,
    cores: opt.Cores = None,
    slurm: opt.Slurm = False,
) -> None:
    """Bring tracks' boards up to date.

    With no track, it runs demo-cued, demo-sessions and demo-events. Options after -- go to
    Snakemake.
    """
    request = request.model_copy(update={"submissions": tuple(filter(None, submission or ()))})
    bring_up_to_date(board_lineups(request), cores, slurm, context.obj, bool(request.submissions))


def bring_up_to_date(
    lineups: list[Lineup],
    cores: int | None,
    slurm: bool,
    for_snakemake: list[str],
    are_named: bool = False,
) -> None:
    """Rows that `are_named` by the user are shown, wherever they rank."""
    for lineup in lineups:
        require_own_folder(lineup)
        require_files(lineup)
    lock = claim(lineups[0].results_folder)
    try:
        if for_snakemake:
            has_run = _run_workflow(lineups, cores, slurm, for_snakemake)
            if not (has_run and all(Gathered(lineup).is_published() for lineup in lineups)):
                return  # a dry run, a graph or the like, whose output a board would spoil
        elif any(any(plan(lineup).values()) for lineup in lineups):
            due_before = _due_fits(lineups)
            _run_workflow(lineups, cores, slurm, [])
            if _due_fits(lineups) - due_before:  # some faults show only against prepared labels
                _run_workflow(lineups, cores, slurm, [])
        else:
            print("Nothing to do: every result is current.", file=sys.stderr)
        for lineup in lineups:
            _show_board(lineup, [variant.name for variant in lineup.variants if are_named])
    finally:
        lock.release()


def _run_workflow(
    lineups: list[Lineup], cores: int | None, slurm: bool, options: list[str]
) -> bool:
    """Returns whether any job ran."""
    for lineup in lineups:
        _tell(at_most(why_due(lineup), MOST_NOTES, "bci-bench status"))
    try:
        with nullcontext() if options or slurm else ProgressLine() as progress:
            cores = cores or _usable_cores()
            return handover.run_workflow(lineups, cores, slurm, options, progress)
    except handover.WorkflowFailed as error:
        print(f"bci-bench: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    finally:
        for lineup in lineups:
            lineup.look_again()


def _due_fits(lineups: list[Lineup]) -> set[tuple[str, Variant, str]]:
    return {
        (lineup.track.name, due.variant, due.subject) for lineup in lineups for due in lineup.due()
    }


def _show_board(lineup: Lineup, named: list[str]) -> None:
    page = "index.html" if lineup.purpose == "board" else "sweep.md"
    gathered = Gathered(lineup)
    # A hidden board's stored numbers lack what its organiser must see.
    is_whole = lineup.purpose == "sweep" or lineup.track.hidden
    numbers = None if is_whole else read_numbers(lineup.output)
    if numbers:
        print(printable(ending(numbers.board, gathered, named)))
    else:
        print((lineup.output / "board.txt").read_text(encoding="utf-8"))
    print(f"Written to {from_here(lineup.output / page)}\n", flush=True)
    _tell(at_most(gathered.notes(), MOST_NOTES, "bci-bench status"))


def _tell(lines: list[str]) -> None:
    for line in lines:
        print(f"bci-bench: {printable(line)}", file=sys.stderr)


def _usable_cores() -> int:
    process = psutil.Process()
    return (
        len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count() or 1
    )
