"""Keeping what gives labels away out of `git add`, whatever a project's own rules are."""

import re
from collections.abc import Sequence
from pathlib import Path

from bci_bench.files import write_file
from bci_bench.tracks.schema import Track

GITIGNORE = ".gitignore"
_BEGIN, _END = "# bci-bench: these give test data away", "# end of bci-bench's lines"
_OF_RELEASE_0_3 = "/stored/\n/logs/\n/sweeps/\n/board.txt\n"


def private_paths(track: Track) -> list[str]:
    """Records hold every guess and hashes of the test files, and logs all that an entry printed."""
    return ["stored/", "logs/", "sweeps/", "explore/", "board.txt"] if track.hidden else []


def ignore_file(path: Path, names: Sequence[str], keeping: bool = False) -> None:
    """Make these our lines in a .gitignore, or with `keeping` add them. Other lines stay."""
    text = path.read_bytes().decode(errors="surrogateescape") if path.is_file() else ""
    text = text.replace("\r\n", "\n")
    if text == _OF_RELEASE_0_3:
        text = f"{_BEGIN}\n{text}{_END}\n"
    before, _, rest = text.partition(f"{_BEGIN}\n")
    ours, _, after = rest.partition(f"{_END}\n")
    lines = ["/" + re.sub(r"([*?[\\])", r"\\\1", name) for name in names]
    lines = list(dict.fromkeys(ours.splitlines() + lines if keeping else lines))
    theirs = (before + after).splitlines()
    if lines := theirs + ([_BEGIN, *lines, _END] if lines else []):
        write_file(path, "".join(f"{line}\n" for line in lines).encode(errors="surrogateescape"))
    else:
        path.unlink(missing_ok=True)
