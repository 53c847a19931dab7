"""`list`: the tracks, MOABB's sets, the data on disk and the submissions."""

import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from tabulate import tabulate

from bci_bench.cli import options as opt
from bci_bench.data.marks import MAYBE_PREFILTERED, PREFILTERED, UNCHECKED_SET
from bci_bench.data.sources import open_source
from bci_bench.errors import InputError
from bci_bench.evaluation.entrants import suits
from bci_bench.evaluation.request import Request, choose_subjects, describe_subjects
from bci_bench.printing import printable
from bci_bench.sandbox.declarations import PARADIGMS
from bci_bench.sandbox.submission import Submission, read_submission, registered
from bci_bench.tracks.benchmark import benchmark_entries
from bci_bench.tracks.catalog import benchmark_tracks, built_in_tracks, load_track
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.moabb_table import KnownSet, known_set, set_names
from bci_bench.tracks.published import published_rows
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import SimulatedSource
from bci_bench.tracks.speller import Speller


@opt.takes_request()
def list_all(
    request: Request,
    everything: Annotated[
        bool, typer.Option("--all", help="Also MOABB's sets and tracks, and each summary.")
    ] = False,
) -> None:
    """Show the tracks, the data on disk and the submissions; or all about one track."""
    tracks = [load_track(name) for name in request.tracks]
    for track in tracks:
        details = [(key, printable(text, 1000)) for key, text in _details(track, request) if text]
        print(tabulate(details, tablefmt="plain", disable_numparse=True, maxcolwidths=[None, 88]))
        print()
    if not tracks:
        _list_tracks(request)
        if everything or request.data:  # whoever names a folder asks what sets it holds
            _list_benchmark(request)
            _list_sets(request.data_folder)
        else:
            print("MOABB's sets and its benchmark's tracks run by name too. --all shows them.")
    print(f"Data folder: {request.data_folder}\n")
    submissions = [
        s
        for s in map(read_submission, registered().values())
        if not tracks or s.problem or any(suits(s, t) for t in tracks)
    ]
    headers = ("kinds", "paradigm", "answers", "needs")
    if tracks or everything:
        rows = [(s.name, *_traits(s), printable(s.problem or s.summary, 100)) for s in submissions]
        _print_table(rows, "submission", *headers, "summary")
        return
    alike: dict[tuple[str, ...], list[str]] = {}
    for submission in submissions:
        if not submission.problem:
            alike.setdefault(_traits(submission), []).append(printable(submission.name))
    grouped = [(*traits, _filled(names)) for traits, names in sorted(alike.items())]
    _print_table(grouped, *headers, "submissions")
    for submission in submissions:
        if submission.problem:
            print(printable(f"{submission.name} {submission.problem}", 200))


def _traits(submission: Submission) -> tuple[str, ...]:
    is_for_any = set(submission.paradigms) == set(PARADIGMS)
    return (
        ", ".join(submission.kinds),
        "any" if is_for_any else ", ".join(submission.paradigms),
        "commands" if submission.gives_commands else "scores",
        ", ".join(["feedback"] * submission.needs_feedback + submission.packages),
    )


def _filled(names: list[str]) -> str:
    return textwrap.fill(", ".join(names), 60, break_long_words=False, break_on_hyphens=False)


def _print_table(rows: Sequence[Sequence[object]], *headers: str) -> None:
    print(tabulate(rows, headers=headers, disable_numparse=True))


def _list_tracks(request: Request) -> None:
    of_benchmark = benchmark_tracks()
    tracks = [load_track(name) for name in built_in_tracks() if name not in of_benchmark]
    rows = [(t.name, t.kind, t.paradigm_name, *_state(t, request), t.title) for t in tracks]
    _print_table(rows, "track", "kind", "paradigm", "on disk", "board", "title")
    print()


def _list_benchmark(request: Request) -> None:
    rows = []
    for track in map(load_track, benchmark_tracks()):
        start, stop = benchmark_entries()[track.name].details.epoch
        rules = (len(track.outputs), f"{start:g}-{stop:g} s", track.score.metric)
        rows.append((track.name, *rules, _marks(track), *_state(track, request)))
    headers = ("classes", "epoch", "metric", "marks", "on disk", "board")
    _print_table(rows, "MOABB's 2024 benchmark", *headers)
    print()


def _state(track: Track, request: Request) -> tuple[str, str]:
    """Which subjects are on disk, and whether there is a board."""
    return _on_disk(track, request.data_folder), "yes" if _board(track, request) else ""


def _list_sets(folder: Path) -> None:
    sets = {name: known for name in set_names() if (known := known_set(name))}
    rows = []
    # In each paradigm, those with several days come first.
    for name, known in sorted(
        sets.items(), key=lambda item: (item[1].paradigm, item[1].track_sessions[1] == 1)
    ):
        if not known.refused:
            track = load_track(name)
            size = (len(known.track_subjects), _span(known.track_sessions), len(track.outputs))
            state = (_marks(track), _on_disk(track, folder))
            rows.append((name, known.paradigm, *size, known.channels, *state))
    headers = ("paradigm", "subjects", "sessions", "classes", "channels", "marks", "on disk")
    _print_table(rows, "MOABB set", *headers)
    refused = ", ".join(name for name, known in sets.items() if known.refused)
    print(f"\n{textwrap.fill(f'Refused: {refused}.', 100)}")
    print("Each name is a track. bci-bench list NAME says more of it, or why it is refused.\n")


def _details(track: Track, request: Request) -> list[tuple[str, str]]:
    rule, (start, stop) = track.split, track.score.window
    sides = [f"{rule.by} {', '.join(side)}" for side in (rule.train, rule.test) if side]
    known = _known(track)
    decision = "" if track.score.at is None else f", one decision at {track.score.at:g} s"
    n_published = len(published_rows(track))
    stated = (table.model_dump(mode="json", exclude_defaults=True) for table in (rule, track.score))
    shown = ("scheme", "by", "train", "test", "metric", "window", "at")
    further = {key: value for table in stated for key, value in table.items() if key not in shown}
    try:
        subjects = describe_subjects(_subjects(track, request.data_folder, request.subjects))
    except InputError as error:
        subjects = str(error)
    return [
        ("track", track.name),
        ("title", track.title),
        ("about", track.description),
        ("credit", track.credit),
        ("kind", track.kind),
        ("paradigm", track.paradigm_name if track.paradigm_name != "imagery" else ""),
        ("outputs", ", ".join(track.outputs)),
        ("flicker", ", ".join(f"{rate:g} Hz" for rate in track.output_frequencies if rate)),
        ("speller", _speller(track.speller) if track.speller else ""),
        ("split", ": ".join(filter(None, [rule.scheme, " > ".join(sides)]))),
        ("score", f"{track.score.metric}, from {start:g} to {stop:g} s{decision}"),
        ("further", ", ".join(f"{key} = {value}" for key, value in further.items())),
        ("published", f"{n_published} row(s)" if n_published else ""),
        ("subjects", subjects),
        *(_set_details(known) if known else ()),
        ("marks", _marks(track)),
        ("on disk", _on_disk(track, request.data_folder, request.subjects)),
        ("board", str(_board(track, request) or "none yet")),
    ]


def _speller(speller: Speller) -> str:
    flashing = "one by one" if speller.singles else "in rows and columns"
    return f"{len(speller.symbols)} symbols, which flash {flashing}"


def _set_details(known: KnownSet) -> list[tuple[str, str]]:
    unpackers = ["unar or unrar"] if "rar" in known.downloads else []
    return [
        ("sessions", f"{_span(known.sessions)} in the set"),
        ("signal", f"{known.channels} channels at {known.sfreq:g} Hz"),
        ("stored", "as cut trials" if known.stitched else "continuous"),
        ("download", f"{known.download_gb:g} GB" if known.download_gb else ""),
        ("needs", ", ".join([*known.readers, *unpackers])),
        ("terms", known.terms),
        ("note", known.note),
    ]


def _span(ends: tuple[int, int]) -> str:
    return "-".join(map(str, dict.fromkeys(ends)))


def _known(track: Track) -> KnownSet | None:
    return track.data.known if isinstance(track.data, MoabbSource) else None


def _marks(track: Track) -> str:
    """Those that are known before a file is read."""
    known, said = _known(track), track.data.prefiltered
    found = {
        PREFILTERED: said,
        MAYBE_PREFILTERED: known and known.filtered == "maybe" and said is None,
        UNCHECKED_SET: isinstance(track.data, MoabbSource) and not known,
    }
    return ", ".join(filter(found.get, found))


def _board(track: Track, request: Request) -> Path | None:
    path = request.results / track.name / "leaderboard.md"
    return path if path.expanduser().is_file() else None


def _subjects(track: Track, folder: Path, wanted: str) -> list[str]:
    return choose_subjects(wanted, open_source(track, folder).subjects(), track.name)


def _on_disk(track: Track, folder: Path, wanted: str = "") -> str:
    if isinstance(track.data, SimulatedSource):
        return "simulated"
    if isinstance(data := track.data, MoabbSource) and not (
        data.files or (data.known and data.known.files)
    ):
        return "not known"
    present = []
    with suppress(InputError):
        source = open_source(track, folder)
        present = list(filter(source.seems_on_disk, _subjects(track, folder, wanted)))
    return f"subjects {describe_subjects(present)}" if present else "none"
