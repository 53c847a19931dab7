"""From a results folder to a site that may be shown to anyone."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from bci_bench.data.sources import open_source
from bci_bench.errors import InputError, suggest
from bci_bench.evaluation.request import Request
from bci_bench.report.board_files import board_folders
from bci_bench.report.site.hidden import HIDDEN, NO_SOURCE
from bci_bench.report.site.index import publish_index
from bci_bench.report.site.mirror import mirror
from bci_bench.report.site.public_copy import copy_board, has_pages, leaderboard_text
from bci_bench.report.site.publish import publish_track
from bci_bench.report.text import markdown
from bci_bench.results.model import Result
from bci_bench.results.store import STORED, load_result
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.development import ValidationRule, development_track, hides_test_data
from bci_bench.tracks.schema import Track
from bci_bench.workspace.board_file import read_board_file
from bci_bench.workspace.boards import open_board
from bci_bench.workspace.ownership import claim
from bci_bench.workspace.reporting import Gathered


@dataclass(frozen=True)
class Published:
    """`removed` are the files of an earlier site that this one lacks."""

    tracks: list[str]
    without_pages: list[str]
    removed: list[str]


def publish_site(request: Request, to: Path) -> Published:
    """Make `to` the site of just these boards. Nothing is played or downloaded."""
    folders = board_folders(request.results.expanduser())
    names = _chosen(request, folders)
    results, target = request.results_folder.resolve(), to.resolve()
    if results in (target, *target.parents) or target in results.parents:
        raise InputError(
            f"One of {to} and {request.results} lies in the other, so a server would hand out "
            "the working files too. Give a folder apart from it, such as --to site."
        )
    tracks = {name: track for name in folders if (track := _track_of(folders[name]))}
    for name in names:
        if name in tracks:
            _require_same_secrets(tracks[name], folders[name])
    _refuse_shared_test_files(request, names, tracks)
    with TemporaryDirectory(prefix="bci-bench-site-") as scratch:
        site, without_pages = Path(scratch, "site"), []
        for name in names:
            folder = folders[name]
            if not has_pages(folder):
                folder = _pages_from_records(request, name, Path(scratch, name, name)) or folder
            if not has_pages(folder):
                without_pages.append(name)
            copy_board(folder, site / name)
        publish_index(site)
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


def _track_of(folder: Path) -> Track | None:
    """None if its file is gone. A file with a mistake is an error, as it may say `hidden`."""
    board = read_board_file(folder)
    path = folder.parent / board.track_file if board else Path(f"{folder.name}.toml")
    return load_track(str(path)) if path.is_file() else None


def _require_same_secrets(track: Track, folder: Path) -> None:
    text = leaderboard_text(folder)
    if (track.hidden and markdown(HIDDEN) not in text) or (
        not track.shows_source and markdown(NO_SOURCE) not in text
    ):
        raise InputError(
            f"The board in {folder} shows what its track file keeps private. Make it again with "
            "bci-bench run, which plays nothing anew for that, and then publish."
        )


def _refuse_shared_test_files(request: Request, names: list[str], tracks: dict[str, Track]) -> None:
    """An open board shows hashes and time courses of all the data that it uses."""
    results = request.results_folder
    secret = {
        digest: (file, name)
        for name, track in tracks.items()
        if track.hidden
        for digest, file in _test_files(request, track).items()
    }
    for name in names if secret else ():
        if markdown(HIDDEN) in leaderboard_text(results / name):
            continue
        for record in _records(results / name):
            if shared := secret.keys() & record.provenance.data_files.values():
                file, hidden = secret[min(shared)]
                raise InputError(
                    f"The board {name} is not hidden, and uses {file}, which is test data of the "
                    f"hidden track {hidden}. Leave {name} out, or give it hidden = true."
                )


def _test_files(request: Request, track: Track) -> dict[str, str]:
    """Their names by their hashes, as the track's records give them."""
    by_subject = {r.subject: r for r in _records(request.results_folder / track.name)}
    tested, trained = {}, set()
    for subject, record in by_subject.items():
        training = set()
        if hides_test_data(track):
            source = open_source(development_track(track, ValidationRule()), request.data_folder)
            with suppress(InputError, KeyError):  # without the files, all count as test files
                training = {path.resolve() for path in source.files(subject) or ()}
        for file, digest in record.provenance.data_files.items():
            if training and (source.root / file).resolve() in training:
                trained.add(digest)
            else:
                tested[digest] = file
    return {digest: file for digest, file in tested.items() if digest not in trained}


def _records(folder: Path) -> Iterator[Result]:
    for path in folder.glob(f"{STORED}/[!.]*/*.json"):
        if record := load_result(path.parent, path.stem):
            yield record


def _pages_from_records(request: Request, name: str, folder: Path) -> Path | None:
    """Write the board anew into `folder`, if it has records and all its data is on disk."""
    if not (request.results_folder / name / STORED).is_dir():
        return None
    try:
        lineup = open_board(request.model_copy(update={"offline": True}), name)
    except InputError:
        return None
    if not all(map(lineup.source.has_files, lineup.subjects)):
        return None
    lock = claim(lineup.results_folder)
    try:
        for subject in lineup.subjects:
            lineup.prepare(subject, offline=True)
        publish_track(Gathered(lineup).board(), folder)
    finally:
        lock.release()
    return folder
