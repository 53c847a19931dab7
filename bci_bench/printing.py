"""Other people's words, made safe to show."""

import re
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

_TERMINAL_CODES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_NAME = r"[^\s/\\'\"`,:;()\[\]{}<>]+"
_FOLDERS = rf"(?:{_NAME}[/\\]+)"
_START = r"(?:(?<![\w./\\)\]])|(?<=file://))"
_ABSOLUTE = rf"(?:/|[A-Za-z]:[/\\]+|\\\\+){_FOLDERS}+"


def printable(text: object, limit: int | None = None) -> str:
    """Cut at `limit`, and without control characters, which steer terminals and spoil an SVG."""
    plain = re.sub(r"\r\n?", "\n", _TERMINAL_CODES.sub("", str(text)))
    return _UNPRINTABLE.sub("\ufffd", plain[:limit])


def first_few(names: Iterable[str], most: int) -> str:
    """Such as "a, b and 3 more"."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def without_paths(text: str) -> str:
    """With each absolute path cut to its last name, since results are shared."""
    # Known folders are matched whole, since their names may hold spaces.
    known = {str(Path.cwd()), str(Path.home()), tempfile.gettempdir(), sys.prefix}
    known |= {folder.replace("\\", "\\\\") for folder in known}
    longest_first = sorted((folder for folder in known if len(folder) > 3), key=len, reverse=True)
    inside_known = [rf"{re.escape(folder)}(?!\w)[/\\]*{_FOLDERS}*" for folder in longest_first]
    return re.sub(f"{_START}(?:{'|'.join([*inside_known, _ABSOLUTE])})", ".../", text)


class Printout:
    """What a submission prints on one subject, up to a limit."""

    def __init__(self, megabytes: int) -> None:
        self._limit, self._kept, self._n_dropped = megabytes * 2**20, bytearray(), 0

    def add(self, data: bytes) -> None:
        room = max(0, self._limit - len(self._kept))
        self._kept += data[:room]
        self._n_dropped += max(0, len(data) - room)

    def take(self) -> str:
        """All since the last time."""
        text = printable(self._kept.decode(errors="replace"))
        if self._n_dropped:
            text += (
                f"\n[{self._n_dropped:,} more bytes left out; --output-limit raises the limit]\n"
            )
        self._kept, self._n_dropped = bytearray(), 0
        return text
