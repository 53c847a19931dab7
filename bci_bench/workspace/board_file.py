"""board.json: which track and subjects a folder's board is of. It can be committed."""

import os
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from bci_bench.board.numbers import NUMBERS_FILE, Numbers, read_numbers
from bci_bench.errors import InputError
from bci_bench.files import write_file
from bci_bench.results.model import FORMAT_VERSION
from bci_bench.tracks.catalog import BUILT_IN
from bci_bench.workspace.lineup import Lineup

BOARD_FILE = "board.json"
_FIRST_WITH_NUMBERS = 4


class BoardFile(BaseModel):
    """`track_file` starts from the results folder, so that a project can move.

    It is empty for a built-in track, whose name is the folder's.
    """

    format_version: int = FORMAT_VERSION
    track_file: str
    subjects: list[str]


def read_board_file(folder: Path) -> BoardFile | None:
    with suppress(OSError, ValueError):
        return BoardFile.model_validate_json((folder / BOARD_FILE).read_bytes())
    return None


def stored_numbers(folder: Path) -> Numbers | None:
    """None only for a board of an earlier release."""
    numbers, board = read_numbers(folder), read_board_file(folder)
    if not numbers and board and board.format_version >= _FIRST_WITH_NUMBERS:
        raise InputError(
            f"{folder / NUMBERS_FILE} is missing. Restore it, or make the board again with "
            "bci-bench run."
        )
    return numbers


def write_board_file(lineup: Lineup) -> None:
    board = BoardFile(track_file=_track_file(lineup), subjects=lineup.subjects)
    write_file(lineup.output / BOARD_FILE, board.model_dump_json(indent=1) + "\n")


def require_own_folder(lineup: Lineup) -> None:
    """Another track file of the same name would replace this board and its stored results."""
    board, ours = read_board_file(lineup.output), _track_file(lineup)
    if not board or board.track_file == ours:
        return
    theirs = (lineup.results_folder / board.track_file).resolve()
    if not board.track_file or (
        theirs.is_file() and theirs != (lineup.results_folder / ours).resolve()
    ):
        raise InputError(
            f"{lineup.output} holds the results of another track of that name"
            f"{f', {theirs}' if board.track_file else ''}. Rename this track's file, or give "
            "another folder with --results."
        )


def _track_file(lineup: Lineup) -> str:
    if lineup.track.folder == BUILT_IN:
        return ""
    path = (lineup.track.folder / Path(lineup.track.reference).name).resolve()
    try:
        return Path(os.path.relpath(path, lineup.results_folder.resolve())).as_posix()
    except ValueError:  # on another drive of Windows
        return path.name
