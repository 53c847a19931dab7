"""`status` and `verify`: what a results folder's records are worth on this machine."""

from typing import Annotated

import typer
from tabulate import tabulate

from bci_bench.board.numbers import NUMBERS_FILE
from bci_bench.cli import options as opt
from bci_bench.errors import InputError
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.request import Request, describe_subjects
from bci_bench.printing import printable
from bci_bench.results.store import STORED
from bci_bench.workspace.boards import board_names, open_board
from bci_bench.workspace.lineup import Lineup
from bci_bench.workspace.status import row_states, why_due
from bci_bench.workspace.verifying import differences, view_differences

_REASON_WIDTH = 70


@opt.takes_request(subjects="the board's", limits=True)
def status(request: Request) -> None:
    """Say which stored rows are current, and what a run would play. It fits nothing."""
    for name in board_names(request):
        try:
            lineup = open_board(request, name)
        except InputError as error:
            if request.tracks:
                raise
            # Few machines have the files of every board.
            print(printable(f"{name} is not compared. {error}\n"))
            continue
        print(f"{lineup.track.name}, subjects {describe_subjects(lineup.subjects)}\n")
        if absent := _prepare_what_is_on_disk(lineup):
            print(
                f"Not on disk, so not compared: the data of subjects {describe_subjects(absent)}.\n"
            )
        if rows := row_states(lineup):
            widths = [None, None, _REASON_WIDTH]
            table = tabulate(
                rows, ["row", "state", "why"], maxcolwidths=widths, disable_numparse=True
            )
            print(printable(table) + "\n")
        lines = why_due(lineup) or ["A run would play nothing."]
        print(printable("\n  ".join(lines)) + "\n", flush=True)


def _prepare_what_is_on_disk(lineup: Lineup) -> list[str]:
    """Returns the other subjects."""
    absent = []
    with ProgressLine(lineup.track.name) as progress:
        for subject in lineup.subjects:
            progress(f"reading subject {subject}")
            try:
                lineup.source.fetch(subject, offline=True)
            except InputError:
                absent.append(subject)
            else:
                lineup.prepare(subject, offline=True)
    return absent


@opt.takes_request(subjects="the board's")
def verify(
    request: Request,
    replay: Annotated[
        bool, typer.Option("--replay", help="Also play each submission again.")
    ] = False,
) -> None:
    """Score the stored answers again, and hold the boards against them. Exits 1 if they differ."""
    if request.subjects:
        raise InputError("A board is verified whole, on its own subjects. Drop --subjects.")
    n_verified = n_differences = 0
    for board in board_names(request):
        if not request.tracks and not (request.results_folder / board / STORED).is_dir():
            print(f"{board}: not verified, since its records are not here.")
            for difference in view_differences(request.results_folder / board):
                print(printable(f"{board}: {difference}"))
                n_differences += 1
            continue
        lineup = open_board(request, board)
        name = lineup.track.name
        if not (lineup.folder / STORED).is_dir():
            raise InputError(f"{lineup.folder} holds no records to verify. Run the track first.")
        with ProgressLine(name) as progress:
            found = list(differences(lineup, replay, progress))
        for difference in found:
            print(printable(f"{name}: {difference}"))
        if not found:
            played = " Played again, each submission gives those answers." if replay else ""
            print(f"{name}: the board is what the stored answers give.{played}", flush=True)
            if not (lineup.folder / NUMBERS_FILE).is_file():
                print(f"{name}: an earlier release made it, so only its CSV files were compared.")
        n_verified, n_differences = n_verified + 1, n_differences + len(found)
    if not (n_verified or n_differences):
        raise InputError(f"{request.results} holds no records to verify. Run a track first.")
    if n_differences:
        raise typer.Exit(1)
