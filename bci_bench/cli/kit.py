"""`kit`: what the entrants of a contest get."""

from pathlib import Path
from typing import Annotated

import typer

from bci_bench.cli import options as opt
from bci_bench.evaluation.request import Request, choose_subjects
from bci_bench.printing import printable

_FILES_LISTED = 12


@opt.takes_request()
def kit(
    request: Request,
    to: Annotated[Path, typer.Option(help="A new or empty folder.", show_default=False)],
) -> None:
    """Write a kit for entrants: the training recordings, a track file, and how to start."""
    from bci_bench.data.sources import open_source
    from bci_bench.organising.kit import make_kit, require_test_data_to_hold_back
    from bci_bench.report.text import count, name_subjects

    track, to = opt.one_track(request), to.expanduser()
    require_test_data_to_hold_back(track)
    available = open_source(track, request.data_folder).subjects()
    subjects = choose_subjects(request.subjects, available, track.name)
    names = make_kit(track, subjects, to)
    print(f"Wrote {to}: README.md, {track.name}.toml, and for {name_subjects(subjects)}")
    for name in names[:_FILES_LISTED]:
        print(f"  {printable(name)}")
    if rest := len(names[_FILES_LISTED:]):
        print(f"  and {count(rest, 'more file')}")
    print("The recordings are copied as they are, with any names and dates in their headers.")
    if not track.hidden:
        print(f"Warning: {track.name} lacks hidden = true, so its board will give test data away.")
