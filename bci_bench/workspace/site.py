"""From a results folder to a site that may be shown to anyone."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from bci_bench.board.numbers import NUMBERS_FILE, numbers_text, parse_numbers
from bci_bench.board.ranking import Board, make_board
from bci_bench.errors import InputError, suggest
from bci_bench.evaluation.request import Request
from bci_bench.report.board_files import board_folders
from bci_bench.report.site.earlier import copy_board, has_pages
from bci_bench.report.site.hidden import shareable
from bci_bench.report.site.index import publish_index
from bci_bench.report.site.mirror import mirror
from bci_bench.report.site.publish import write_views
from bci_bench.report.site.views import board_views
from bci_bench.results.standing import State
from bci_bench.results.store import STORED
from bci_bench.tracks.schema import Track
from bci_bench.workspace.board_file import stored_numbers
from bci_bench.workspace.boards import open_board
from bci_bench.workspace.naming import changed_rows, record_hashes
from bci_bench.workspace.ownership import claim
from bci_bench.workspace.privacy import (
    is_private,
    refuse_shared_test_files,
    require_same_secrets,
    track_files,
)
from bci_bench.workspace.reporting import Gathered

MANUAL = "manual/index.html"
"""Where `make docs` puts the manual in the site."""


@dataclass(frozen=True)
class Published:
    """`without_pages` are of an earlier release. `removed` are files of the site before."""

    tracks: list[str]
    without_pages: list[str]
    removed: list[str]


def publish_site(request: Request, to: Path, workers: int = 1) -> Published:
    """Make `to` the site of just these boards. Nothing is played or downloaded."""
    folders = board_folders(request.results.expanduser())
    names = _chosen(request, folders)
    results, target = request.results_folder.resolve(), to.resolve()
    if results in (target, *target.parents) or target in results.parents:
        raise InputError(
            f"One of {to} and {request.results} lies in the other, so a server would hand out "
            "the working files too. Give a folder apart from it, such as --to site."
        )
    tracks = {name: track_files(request, folder) for name, folder in folders.items()}
    boards = {name: _board_of(request, folders[name], tracks[name]) for name in names}
    refuse_shared_test_files(request, boards, [track for own in tracks.values() for track in own])
    has_manual = (to / MANUAL).with_name("searchindex.js").is_file()  # which no board has
    with TemporaryDirectory(prefix="bci-bench-site-") as scratch:
        site = Path(scratch)
        for name, board in boards.items():
            if board:
                files, plots = board_views(board)
                files[NUMBERS_FILE] = numbers_text(board, {})
                write_views(site / name, files, plots, workers, drawn=to / name)
            else:
                copy_board(folders[name], site / name)
        publish_index(site, MANUAL if has_manual else "")
        for path in site.glob(f"*/{NUMBERS_FILE}"):  # only the index needed them
            path.unlink()
        without_pages = [name for name in names if not (boards[name] or has_pages(folders[name]))]
        return Published(names, without_pages, mirror(site, to))


def _chosen(request: Request, folders: dict[str, Path]) -> list[str]:
    if not folders:
        raise InputError(
            f"{request.results} holds no board. Make one with bci-bench run, or name another "
            "folder with --results."
        )
    names = [Path(t).stem if t.lower().endswith(".toml") else t for t in request.tracks]
    for name in names:
        if name not in folders:
            raise InputError(f"{request.results} has no board '{name}'. {suggest(name, folders)}")
    return list(dict.fromkeys(names or folders))


def _board_of(request: Request, folder: Path, tracks: list[Track]) -> Board | None:
    """None for an open board of an earlier release, whose files are sent as they are."""
    numbers = stored_numbers(folder)
    if not numbers:
        return _earlier_board(request, folder, tracks)
    require_same_secrets(tracks, numbers.board, folder)
    found = record_hashes(folder, numbers.board.results.subjects)
    # A board may be committed without any of its records.
    if found and (rows := changed_rows(numbers.records, found)):
        raise InputError(
            f"The board {folder.name} is behind its records: those of {', '.join(rows)} are not "
            "the ones that it was made from. Make it again with bci-bench run, and then publish."
        )
    return numbers.board


def _earlier_board(request: Request, folder: Path, tracks: list[Track]) -> Board | None:
    """Its pages cannot say whether they keep a secret, so a private one is always made anew."""
    has_secrets = any(map(is_private, tracks))
    board = _from_records(request, folder) if has_secrets or not has_pages(folder) else None
    if board:
        require_same_secrets(tracks, board, folder)
    elif has_secrets:
        raise InputError(
            f"An earlier release made the board in {folder}, and it may show what its track file "
            "keeps private. Make it again with bci-bench run, and then publish."
        )
    return board


def _from_records(request: Request, folder: Path) -> Board | None:
    """If it has records, and the file of every row and all its data are on disk."""
    if not (folder / STORED).is_dir():
        return None
    try:
        lineup = open_board(request.model_copy(update={"offline": True}), folder.name)
    except InputError:
        return None
    if not all(map(lineup.source.has_files, lineup.subjects)):
        return None
    lock = claim(lineup.results_folder)
    try:
        for subject in lineup.subjects:
            lineup.prepare(subject, offline=True)
        gathered = Gathered(lineup)
        if any(row.state == State.DROPPED for row in gathered.rows):
            return None
        return parse_numbers(numbers_text(shareable(make_board(gathered.board())), {})).board
    finally:
        lock.release()
