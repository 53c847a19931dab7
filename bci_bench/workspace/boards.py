"""Opening the boards that a results folder holds, each with its own subjects."""

import os
from pathlib import Path

from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request
from bci_bench.results.store import STORED
from bci_bench.workspace.board_file import read_board_file
from bci_bench.workspace.lineup import Lineup
from bci_bench.workspace.resolving import board_lineups


def board_names(request: Request) -> list[str]:
    """Those that the request names, or else all in its results folder."""
    folder = request.results_folder
    names = request.tracks or sorted(
        path.name
        for path in folder.glob("[!.]*")
        if read_board_file(path) or (path / STORED).is_dir()
    )
    if not names:
        raise InputError(
            f"{request.results} holds no board. Make one with bci-bench run, or name another "
            "folder with --results."
        )
    return list(names)


def open_board(request: Request, name: str) -> Lineup:
    """With what a plain run would play. `name` is a board's folder, or a track as for `run`."""
    is_a_file = name.lower().endswith(".toml")
    folder = request.results_folder / (Path(name).stem if is_a_file else name)
    board, track = read_board_file(folder), name
    if board and board.track_file and not is_a_file:
        track = os.path.relpath(request.results_folder.resolve() / board.track_file)
        if not Path(track).is_file():
            raise InputError(
                f"The track file of the board {name} is no longer at {track}. Give its path."
            )
    elif not board and not is_a_file and Path(f"{name}.toml").is_file():
        track = f"{name}.toml"  # earlier releases wrote no board.json
    subjects = request.subjects or (",".join(board.subjects) if board else "")
    return board_lineups(request.model_copy(update={"tracks": (track,), "subjects": subjects}))[0]
