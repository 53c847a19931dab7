"""Refusing a site that would give away what a track file keeps private."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from bci_bench.board.ranking import Board
from bci_bench.data.sources import open_source
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request
from bci_bench.results.model import Result
from bci_bench.results.store import STORED, load_result
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.development import ValidationRule, development_track, hides_test_data
from bci_bench.tracks.schema import Track
from bci_bench.workspace.board_file import read_board_file


def track_files(request: Request, folder: Path) -> list[Track]:
    """Every file that may be this board's: as named now, and as it was when the board was made.

    A file with a mistake is an error, as it may say `hidden`.
    """
    named = [Path(word).expanduser() for word in request.tracks if word.lower().endswith(".toml")]
    board = read_board_file(folder)
    own = folder.parent / board.track_file if board else Path(f"{folder.name}.toml")
    paths = [*(path for path in named if path.stem == folder.name), own]
    return [load_track(str(path)) for path in paths if path.is_file()]


def is_private(track: Track) -> bool:
    return track.hidden or not track.shows_source


def require_same_secrets(tracks: Iterable[Track], board: Board, folder: Path) -> None:
    made = board.track
    for track in tracks:
        if (track.hidden and not made.hidden) or (made.shows_source and not track.shows_source):
            raise InputError(
                f"The board in {folder} shows what its track file keeps private. Make it again "
                "with bci-bench run, which plays nothing anew for that, and then publish."
            )


def refuse_shared_test_files(
    request: Request, boards: dict[str, Board | None], tracks: Iterable[Track]
) -> None:
    """An open board shows hashes and time courses of all the data that it uses.

    `boards` are those to be published; an earlier release's open one is None.
    """
    secret = {
        digest: (file, track.name)
        for track in tracks
        if track.hidden
        for digest, file in _test_files(request, track).items()
    }
    for name, board in boards.items() if secret else ():
        rows = board.rows if board else []
        results = [result for row in rows for result in row.results.values()]
        for result in results if board else _records(request.results_folder / name):
            if shared := secret.keys() & result.provenance.data_files.values():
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
