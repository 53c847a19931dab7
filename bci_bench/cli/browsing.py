"""`new`, `list` and `explore`: getting started."""

import re
from pathlib import Path
from typing import Annotated

import typer
from tabulate import tabulate

from bci_bench.cli import options as opt
from bci_bench.cli.loading import Cohort
from bci_bench.data.sources import open_source
from bci_bench.errors import InputError
from bci_bench.files import write_file
from bci_bench.pipeline.request import Request, describe_subjects
from bci_bench.sandbox.process import printable
from bci_bench.sandbox.submission import FOLDER, read_submission, registered
from bci_bench.tracks.catalog import built_in_tracks, load_track
from bci_bench.tracks.development import Validation, development_note, development_track
from bci_bench.tracks.schema import SimulatedSource, Track

_TEMPLATES = Path(__file__).parent / "templates"


def new(
    name: Annotated[str, typer.Argument(help="Its name on the board, such as my_idea.")],
    events: Annotated[bool, typer.Option("--events", help="Start from an event detector.")] = False,
) -> None:
    """Write a working submission into ./submissions."""
    name, kind = name.removesuffix(".py"), "events" if events else "cued"
    if not re.fullmatch(r"[^\W_][\w-]{0,79}", name):
        raise InputError(
            f"'{name}' cannot name a submission. Use letters, digits and _, as in my_idea."
        )
    if existing := registered().get(name):
        raise InputError(
            f"There is a submission '{name}' already, in {existing}. Choose another name."
        )
    path = Path(FOLDER, f"{name}.py")
    write_file(path, (_TEMPLATES / f"{kind}.py.txt").read_bytes())
    print(f"Wrote {path}. Edit it, then:")
    print(f"  bci-bench check {name}\n  bci-bench run demo-{kind} --submission {name}")


def list_all(data: opt.Data = None) -> None:
    """Show the tracks, the data that is on disk, and the submissions."""
    folder = Request(data=data).data_folder
    tracks = [load_track(name) for name in built_in_tracks()]
    rows: list[tuple[str, ...]] = [(t.name, t.kind, _on_disk(t, folder), t.title) for t in tracks]
    print(tabulate(rows, headers=["track", "kind", "on disk", "title"], disable_numparse=True))
    print(f"\nData folder: {folder}\n")
    rows = [
        (s.name, ", ".join(s.kinds), ", ".join(s.requires), printable(s.problem or s.summary, 100))
        for s in map(read_submission, registered().values())
    ]
    print(
        tabulate(rows, headers=["submission", "kinds", "needs", "summary"], disable_numparse=True)
    )


def _on_disk(track: Track, folder: Path) -> str:
    if isinstance(track.data, SimulatedSource):
        return "simulated"
    try:
        source = open_source(track, folder)
        present = [subject for subject in source.subjects() if source.has_files(subject)]
    except InputError:
        present = []
    return f"subjects {describe_subjects(present)}" if present else "none"


def explore(
    track: Annotated[str, typer.Argument(help="A built-in track's name, or a TOML file.")],
    subjects: opt.FirstSubject = "",
    data: opt.Data = None,
    results: opt.Results = opt.DEFAULT_RESULTS,
    offline: opt.Offline = False,
) -> None:
    """Draw spectra, ERD curves and time-frequency maps of a track's training data."""
    from bci_bench.report.site.explore_page import publish_exploration

    whole = load_track(track)
    training, note = development_track(whole, Validation()), development_note(whole)
    request = Request(subjects=subjects, data=data, offline=offline)
    cohort = Cohort(training, request, first_by_default=True)
    print(note)
    for name in cohort.names:
        folder = results / whole.name / "explore" / f"subject-{name}"
        simulated = cohort.source.simulated
        page = publish_exploration(
            training, cohort.load(name), folder, simulated=simulated, note=note
        )
        print(f"Written to {page}")
