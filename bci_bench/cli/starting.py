"""`new`: a working submission to start from."""

import re
from pathlib import Path
from typing import Annotated

import typer

from bci_bench.cli.options import demo_for
from bci_bench.errors import InputError
from bci_bench.files import write_file
from bci_bench.sandbox.submission import FOLDER, read_submission, registered

_TEMPLATES = Path(__file__).parent / "templates"


def new(
    name: Annotated[str, typer.Argument(help="Its name on the board, such as my_idea.")],
    events: Annotated[bool, typer.Option("--events", help="Start from an event detector.")] = False,
    folder: Annotated[
        bool, typer.Option("--folder", help="Make a folder, with room for helpers and weights.")
    ] = False,
    commands: Annotated[
        bool, typer.Option("--commands", help="Start from a decoder that gives commands.")
    ] = False,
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
    if folder and commands:
        raise InputError("There is no folder template for commands. Drop --folder.")
    path = Path(FOLDER, name if folder else f"{name}.py")
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name.")
    if folder:
        for template in (_TEMPLATES / "folder").glob("*.txt"):
            write_file(path / template.stem, template.read_text("utf-8").replace("{kind}", kind))
    else:
        write_file(path, (_TEMPLATES / f"{kind}{'-commands' * commands}.py.txt").read_bytes())
    print(f"Wrote {path}. Edit it, then:")
    demo = demo_for(read_submission(path.absolute()))
    print(f"  bci-bench check {name}\n  bci-bench run {demo} --submission {name}")
