"""From a request to the boards that it asks for."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bci_bench.data.sources import open_source
from bci_bench.data.sources.base import MissingFiles
from bci_bench.errors import InputError
from bci_bench.evaluation import entrants
from bci_bench.evaluation.lookup import look_up, reference_of
from bci_bench.evaluation.repeating import Repeat
from bci_bench.evaluation.request import Request, choose_subjects
from bci_bench.printing import printable
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.catalog import DEMO_TRACKS, load_track
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.published import published_rows
from bci_bench.tracks.schema import Track
from bci_bench.workspace.fingerprints import fingerprints
from bci_bench.workspace.lineup import Lineup, Variant
from bci_bench.workspace.rows import unregistered_variants

_log = logging.getLogger(__name__)


def board_lineups(request: Request) -> list[Lineup]:
    tracks = [load_track(name) for name in dict.fromkeys(request.tracks or DEMO_TRACKS)]
    _require_distinct("track", [(track.name, track.folder) for track in tracks])
    return [_requested_board(request, track) for track in tracks]


def _requested_board(request: Request, track: Track) -> Lineup:
    entrants.require_entrants_folder(track)
    if request.submissions:
        named = [look_up(reference, track) for reference in request.submissions]
        submissions = list({submission.path: submission for submission in named}.values())
        _require_distinct("submission", [(found.name, found.path) for found in submissions])
        return board_lineup(request, track, submissions)
    entrants.require_listed(track)
    for line in entrants.passed_over(track):
        _log.warning("%s", printable(line))
    lineup = board_lineup(request, track, entrants.played_by_default(track))
    earlier = unregistered_variants(lineup)
    lineup.variants += [row for row in earlier if not entrants.is_passed_over(track, row.path)]
    return lineup


def board_lineup(request: Request, track: Track, submissions: Sequence[Submission]) -> Lineup:
    published_rows(track)  # a mistake there should not wait for the report
    source = open_source(track, request.data_folder)
    available = source.subjects()
    subjects = choose_subjects(request.subjects, available, track.name)
    some = [] if subjects == available else subjects
    return Lineup(
        purpose="board",
        track=track,
        subjects=subjects,
        n_subjects_available=max(len(available), source.n_subjects_published),
        variants=[
            Variant(name=s.name, path=s.path, reference=reference_of(s, track)) for s in submissions
        ],
        registered=entrants.known_to(track),
        project=Path.cwd(),
        data_folder=request.data_folder,
        results_folder=request.results_folder,
        output=request.results_folder / track.name,
        code=fingerprints(),
        limits=request.limits_for(track),
        offline=request.offline,
        insecure=request.insecure,
        repeat=replace(Repeat.of("run", request, track), subjects=some),
    )


def require_files(lineup: Lineup) -> None:
    """Offline, name every missing file at once, before any job starts."""
    if lineup.offline and isinstance(lineup.track.data, MoabbSource):
        listed = (path for name in lineup.subjects for path in lineup.source.files(name) or ())
        if missing := [path for path in dict.fromkeys(listed) if not path.is_file()]:
            raise MissingFiles(missing)


def _require_distinct(noun: str, named: list[tuple[str, Path]]) -> None:
    places: dict[str, Path] = {}
    for name, place in named:
        if name in places:
            raise InputError(
                f"Two {noun}s are called '{name}': {places[name]} and {place}. Give it once, or "
                "rename one."
            )
        places[name] = place
