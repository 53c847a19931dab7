"""`list`: the tracks, the data on disk and the submissions."""

from pathlib import Path
from typing import Annotated

import typer
from tabulate import tabulate

from bci_bench.data.sources import open_source
from bci_bench.errors import InputError
from bci_bench.pipeline.request import Request, describe_subjects
from bci_bench.sandbox.process import printable
from bci_bench.sandbox.submission import read_submission, registered
from bci_bench.tracks.catalog import built_in_tracks, load_track
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import SimulatedSource


def list_all(
    data: Annotated[Path | None, typer.Option(help="The data folder. Default: MNE_DATA.")] = None,
) -> None:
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
