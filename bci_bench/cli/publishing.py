"""`publish` and `diff`: boards as others get to see them."""

import os
from pathlib import Path
from typing import Annotated

import typer

from bci_bench.cli import options as opt
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request

MOST_WORKERS = 8


@opt.takes_request(subjects="those of each board")
def publish(
    request: Request,
    to: Annotated[Path, typer.Option(help="The site's folder.", show_default=False)],
) -> None:
    """Write the site of some boards, by default all, without working files or private data."""
    from bci_bench.report.text import count
    from bci_bench.workspace.site import publish_site

    if request.subjects:
        raise InputError("publish sends each board as it is. Give --subjects to run instead.")
    outcome = publish_site(request, to.expanduser(), workers=min(os.cpu_count() or 1, MOST_WORKERS))
    print(f"Published {', '.join(outcome.tracks)}: {to / 'index.html'}")
    if outcome.removed:
        print(f"Removed {count(len(outcome.removed), 'file')} of the earlier site.")
    if outcome.without_pages:
        print(f"Tables and figures only: {', '.join(outcome.without_pages)}.")
        print("An earlier release made them. For a page for each row, make them again with run.")


def diff(
    old: Annotated[Path, typer.Argument(help="A results folder, as it was.")],
    new: Annotated[Path, typer.Argument(help="A results folder, as it is.")],
) -> None:
    """Say what changed between two results folders, as Markdown. It needs no data."""
    from bci_bench.report.diff import diff_markdown

    print(diff_markdown(old.expanduser(), new.expanduser()), end="")
