"""Commands as a page prints them: fit to paste, and without a folder of their maker's machine."""

import re
import shlex
from dataclasses import dataclass
from pathlib import PureWindowsPath

# Three dots are what stored text keeps of an absolute path's folders.
_OUTSIDE_THE_PROJECT = re.compile(r"[/\\~]|[A-Za-z]:[/\\]|\.{2,3}[/\\]")


@dataclass(frozen=True)
class Pasteable:
    """`note` says what the reader must supply, if anything."""

    lines: str
    note: str


def pasteable(commands: str) -> Pasteable:
    """A file outside the project goes by its name. A data folder there gives way to the usual."""
    files: dict[str, None] = {}
    lines, has_own_data = [], False
    for line in commands.splitlines():
        words: list[str] = []
        for word in _words(line):
            if not _OUTSIDE_THE_PROJECT.match(word):
                words.append(word)
            elif words[-1:] == ["--data"]:
                has_own_data = bool(words.pop())
            else:
                name = PureWindowsPath(word).name  # it takes either kind of slash
                # A bare name would be taken for that of a built-in submission, or for a flag.
                words.append(f"./{name}")
                files[name] = None
        lines.append(shlex.join(words))
    notes = [f"Run it in a folder that holds {', '.join(files)}."] if files else []
    if has_own_data:
        notes.append("Add --data if your recordings are not in MNE's data folder.")
    return Pasteable("\n".join(lines), " ".join(notes))


def _words(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError:  # a quote that a line break has cut
        return line.replace("'", " ").split()
