"""From a submission and a grid of its settings to a sweep."""

import ast
import itertools
import math
from collections.abc import Sequence

from bci_bench.errors import InputError, suggest
from bci_bench.files import hash_values
from bci_bench.pipeline.contest import Contest
from bci_bench.pipeline.contests import board_contest
from bci_bench.pipeline.request import Request
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.development import Validation, development_note, development_track
from bci_bench.tracks.schema import Track

MAX_GRID_POINTS = 1000
_WORDS = {"true": True, "false": False, "none": None}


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
