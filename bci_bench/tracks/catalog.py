"""Finding a track by name or path, and saying plainly what is wrong with its file."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bci_bench.errors import InputError, suggest
from bci_bench.files import decode_text, read_bytes
from bci_bench.tracks.benchmark import BenchmarkEntry, benchmark_entries
from bci_bench.tracks.fields import TomlTable
from bci_bench.tracks.moabb_others import refuse_unread_set
from bci_bench.tracks.moabb_source import Expected, MoabbSource
from bci_bench.tracks.moabb_table import known_set, set_called, set_names
from bci_bench.tracks.rules import LimitsRule, ScoreRule, SplitRule
from bci_bench.tracks.schema import Track, TrackFile
from bci_bench.tracks.sources import CompetitionIISource, FilesSource, KaggleSource, SimulatedSource
from bci_bench.tracks.speller import Speller

BUILT_IN = Path(__file__).parent / "builtin"
DEMO_TRACKS = ("demo-cued", "demo-sessions", "demo-events")
MAX_TRACK_BYTES = 2**20

_TABLES: dict[str, type[TomlTable]] = {
    "files": FilesSource,
    "moabb": MoabbSource,
    "kaggle": KaggleSource,
    "bci-competition-ii": CompetitionIISource,
    "simulated": SimulatedSource,
    "expect": Expected,
    "speller": Speller,
    "split": SplitRule,
    "score": ScoreRule,
    "limits": LimitsRule,
}
_SOURCES = ("files", "moabb", "kaggle", "bci-competition-ii", "simulated")


def built_in_tracks() -> list[str]:
    return _track_files() + benchmark_tracks()


def _track_files() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def benchmark_tracks() -> list[str]:
    """The tracks of MOABB's 2024 benchmark, without those of a set that we refuse."""
    return [
        name
        for name, entry in benchmark_entries().items()
        if (known := known_set(entry.set_name)) and not known.refused
    ]


def load_track(reference: str) -> Track:
    """The track with this built-in name or the name of a MOABB set, or in this TOML file."""
    if reference in _track_files():
        path = BUILT_IN / f"{reference}.toml"
    elif entry := benchmark_entries().get(reference):
        return _benchmark_track(reference, entry)
    elif (name := set_called(reference)) and not Path(reference).is_file():
        return _track_of_set(name)
    elif (path := Path(reference).expanduser()).suffix.lower() != ".toml" and not path.is_file():
        refuse_unread_set(reference)
        others = [name for name in set_names() if (known := known_set(name)) and not known.like]
        raise InputError(
            f"There is no track '{reference}'. {suggest(reference, built_in_tracks() + others)} "
            "A track of your own is a .toml file."
        )
    if path.stem.startswith(".") or path.stem == "index.html":
        raise InputError(f"'{path.stem}' cannot name a results folder. Rename {path}.")
    content = parse_track(read_bytes(path, MAX_TRACK_BYTES), path)
    return _named(content, path.stem, path.absolute().parent, reference)


def with_train_trials(track: Track, sizes: Iterable[int]) -> Track:
    """As if its file had these `train_trials`."""
    stated = {key: getattr(track, key) for key in TrackFile.model_fields}
    split = track.split.model_dump() | {"train_trials": tuple(sizes)}
    try:
        checked = TrackFile.model_validate(stated | {"split": split})
    except ValidationError as error:
        raise InputError(f"{track.name}:\n{describe(error)}") from None
    return track.model_copy(update={"split": checked.split})


def _named(content: TrackFile, name: str, folder: Path, reference: str) -> Track:
    return Track(**dict(content), name=name, folder=folder, reference=reference)


def _benchmark_track(name: str, entry: BenchmarkEntry) -> Track:
    known = known_set(entry.set_name)
    assert known
    own_data = _track_of_set(entry.set_name).data.model_dump()
    return _named(TrackFile.model_validate(entry.track_file(known, own_data)), name, BUILT_IN, name)


def _track_of_set(name: str) -> Track:
    known = known_set(name)
    assert known
    known.require_usable(name)
    if known.like:
        return load_track(known.like).model_copy(update={"name": name, "reference": name})
    return _named(TrackFile.model_validate(known.track_file(name)), name, BUILT_IN, name)


def parse_track(content: bytes, origin: object) -> TrackFile:
    text = decode_text(content, origin)
    try:
        return TrackFile.model_validate(tomllib.loads(text))
    except ValidationError as error:
        raise InputError(f"{origin}:\n{describe(error)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{origin} is not valid TOML: {error}. Text goes in straight double quotes, "
            "decimals take a point, and paths take forward slashes."
        ) from None


def describe(error: ValidationError) -> str:
    """One line for each mistake; unknown keys first, as they explain missing ones."""
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    return "\n".join(f"  {''.join(_describe_one(problem))}" for problem in problems[:10])


def _describe_one(problem: Mapping[str, Any]) -> Iterator[str]:
    location = [str(part) for part in problem["loc"]]
    shown = [part for i, part in enumerate(location) if not (i == 1 and location[0] == "data")]
    if shown:
        yield f"{'.'.join(shown)}: "
    match problem["type"]:
        case "extra_forbidden":
            table = _TABLES[location[-2]] if len(location) > 1 else TrackFile
            yield f"unknown key. {suggest(location[-1], table.model_fields)}"
        case "missing" if location[0] == "differences":
            yield 'give two texts, as in ["their rule", "our rule"].'
        case "missing":
            yield "missing. Add it."
        case "too_short" if not problem["input"]:
            yield "empty. Fill it in."
        case "union_tag_not_found":
            yield f"needs the key source: one of {', '.join(_SOURCES)}."
        case "union_tag_invalid":
            typed = problem["ctx"]["tag"]
            yield f"'{typed}' is not a source. {suggest(typed, _SOURCES)}"
        case "literal_error":
            typed, valid = str(problem["input"]), problem["ctx"]["expected"].split("'")[1::2]
            yield f"'{typed}' is not allowed. {suggest(typed, valid)}"
        case "value_error":
            yield str(problem["ctx"]["error"])
        case _:
            yield f"{problem['msg'].replace('tuple', 'list')}, not {problem['input']!r:.60}."
