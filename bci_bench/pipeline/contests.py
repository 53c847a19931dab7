"""From a request to contests: boards, or a sweep over a submission's settings."""

import ast
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

from bci_bench.data.sources import open_source
from bci_bench.errors import InputError, suggest
from bci_bench.files import hash_values
from bci_bench.pipeline.contest import Contest, Entry
from bci_bench.pipeline.evaluate import reference_to
from bci_bench.pipeline.fingerprints import fingerprints
from bci_bench.pipeline.request import Request, choose_subjects, describe_subjects
from bci_bench.referee.submission import Submission, find_submission, read_submission, registered
from bci_bench.tracks.catalog import DEMO_TRACKS, load_track
from bci_bench.tracks.development import Validation, development_note, development_track
from bci_bench.tracks.published import published_rows
from bci_bench.tracks.schema import KaggleSource, MoabbSource, Track

MAX_GRID_POINTS = 1000
_WORDS = {"true": True, "false": False, "none": None}


def board_contests(request: Request) -> list[Contest]:
    tracks = [load_track(name) for name in dict.fromkeys(request.tracks or DEMO_TRACKS)]
    _require_distinct("track", [(track.name, track.folder) for track in tracks])
    paths = (
        map(find_submission, request.submissions) if request.submissions else registered().values()
    )
    submissions = [read_submission(path) for path in dict.fromkeys(paths)]
    _require_distinct("submission", [(each.name, each.path) for each in submissions])
    return [
        board_contest(
            request, track, [s for s in submissions if request.submissions or track.kind in s.kinds]
        )
        for track in tracks
    ]


def board_contest(request: Request, track: Track, submissions: Sequence[Submission]) -> Contest:
    published_rows(track)  # a mistake there should not wait for the report
    source = open_source(track, request.data_folder)
    available = source.subjects()
    subjects = choose_subjects(request.subjects, available, track.name)
    some = [] if subjects == available else ["--subjects", describe_subjects(subjects)]
    data_option = request.data_option if isinstance(track.data, MoabbSource | KaggleSource) else []
    return Contest(
        purpose="board",
        track=track,
        subjects=subjects,
        n_subjects_available=max(len(available), source.n_subjects_published),
        entries=[Entry(name=s.name, path=s.path, reference=reference_to(s)) for s in submissions],
        registered=registered(),
        data_folder=request.data_folder,
        results_folder=request.results_folder,
        output=request.results_folder / track.name,
        stored=request.results_folder / track.name / "stored",
        code=fingerprints(),
        limits=request.limits,
        data_option=data_option,
        command_words=[track.reference, *some, *data_option],
    )


def sweep_contest(
    request: Request, track: Track, submission: Submission, sets: list[str], validation: Validation
) -> Contest:
    if refusal := submission.refusal(track.kind):
        raise InputError(f"{submission.name} {refusal.reason}.")
    grid = parse_grid(sets, submission)
    development = development_track(track, validation)
    board, entries = board_contest(request, development, [submission]), []
    for point in itertools.product(*grid.values()):
        typed = dict(zip(grid, point, strict=True))
        settings = repr({keyword: _value(typed[keyword]) for keyword in sorted(typed)})
        name = hash_values(settings, development.fingerprint)[:16]
        changes = {"name": name, "settings": settings, "typed": typed}
        entries.append(board.entries[0].model_copy(update=changes))
    words = [board.entries[0].reference, "--track", *board.command_words]
    words += [word for each in sets for word in ("--set", each)]
    words += ["--folds", str(validation.folds)] if validation.folds else []
    words += ["--fold-type", validation.fold_type] if validation.fold_type else []
    folder = board.output / "sweeps" / submission.name
    update = {
        "purpose": "sweep",
        "entries": entries,
        "output": folder / f"by-{'-'.join(grid) or 'default'}",
        "stored": folder / "stored",
        "command_words": words + ["--forward"] * validation.forward,
        "note": development_note(track),
    }
    return board.model_copy(update=update)


def parse_grid(sets: Sequence[str], submission: Submission) -> dict[str, list[str]]:
    """Each keyword's values as typed, from options such as `band=(8,30),(4,40)`."""
    grid: dict[str, list[str]] = {}
    for each in sets:
        keyword, _, listed = (part.strip() for part in each.partition("="))
        values = _split_outside_brackets(listed)
        if not keyword.isidentifier() or not all(values):
            raise InputError(f"Cannot read --set '{each}'. Write it like --set length=1,2,3.")
        if submission.keywords is not None and keyword not in submission.keywords:
            raise InputError(
                f"build() of {submission.name} has no keyword '{keyword}'. "
                f"{suggest(keyword, submission.keywords)}"
            )
        if keyword in grid:
            raise InputError(f"'{keyword}' is set twice. Give all its values in one --set.")
        grid[keyword] = list({repr(_value(text)): text for text in values}.values())
    if (size := math.prod(map(len, grid.values()))) > MAX_GRID_POINTS:
        raise InputError(
            f"The grid has {size} points; the limit is {MAX_GRID_POINTS}. Thin it out."
        )
    return grid


def _split_outside_brackets(text: str) -> list[str]:
    values, depth, quote = [""], 0, ""
    for character in text:
        if character in "'\"" and quote in ("", character):
            quote = "" if quote else character
        if not quote:
            depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth and not quote:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def _value(text: str) -> object:
    """A Python literal; a bare word is a string."""
    try:
        return ast.literal_eval(repr(ast.literal_eval(text)))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if not text[0].isalpha():
            raise InputError(
                f"Cannot read the value '{text}' of --set. Give a number, a word, or a literal "
                "such as (8,30); quote the option for the shell."
            ) from None
        return _WORDS.get(text.lower(), text)


def _require_distinct(noun: str, named: list[tuple[str, Path]]) -> None:
    places: dict[str, Path] = {}
    for name, place in named:
        if name in places:
            raise InputError(
                f"Two {noun}s are called '{name}': {places[name]} and {place}. Give it once, or "
                "rename one."
            )
        places[name] = place
