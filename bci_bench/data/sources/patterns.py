"""Finding recordings, and the files beside them, by a pattern with fields."""

import glob
import os
import re
from dataclasses import dataclass
from pathlib import Path
from string import Formatter

from bci_bench.data.interpreting.order import RunName
from bci_bench.errors import InputError
from bci_bench.names import natural_key, plain_name

_ANY = r"[^/\\]+?"
# In left_hand_07, the trial is the number. Where it is none, the class takes all that it can.
_WAYS_TO_READ = ({"trial": r"[0-9][^/\\]*?"}, {"class": r"[^/\\]+"})


@dataclass(frozen=True)
class Found:
    """A recording, and the text that each field of the pattern has in its name."""

    path: Path
    fields: dict[str, str]

    def beside(self, root: Path, pattern: str) -> Path | None:
        """The file that another pattern names with this one's fields."""
        parts = Formatter().parse(pattern)
        name = "".join(literal + self.fields.get(field or "", "") for literal, field, _, _ in parts)
        return root / name if name else None


Runs = dict[RunName, list[Found]]
"""A run has one file, or with `{class}` one for each class or trial."""


def find_recordings(root: Path, pattern: str, events: str = "") -> dict[str, Runs]:
    """By subject, and then by session and run. A file that `events` names is no recording."""
    matches = _matches(root, os.path.normpath(pattern))
    tables = {match.beside(root, events) for match in matches}
    found: dict[str, Runs] = {}
    for match in (match for match in matches if match.path not in tables):
        fields = {field: plain_name(text) for field, text in match.fields.items()}
        runs = found.setdefault(fields.get("subject", "1"), {})
        files = runs.setdefault((fields.get("session", "1"), fields.get("run", "1")), [])
        if files and "class" not in fields:
            name = os.path.relpath(match.path, root)
            raise InputError(f"{files[0].path.name} and {name} are the same run. Remove one.")
        files.append(match)
    if not found:
        raise InputError(
            f"No file in {root} matches '{pattern}'. Correct the pattern under [data]; it starts "
            "from the track file's folder."
        )
    if reserved := found.keys() & {"all", "", ".", ".."}:
        raise InputError(f"A subject cannot be called '{min(reserved)}'. Rename its files.")
    return found


def every_file(runs: Runs) -> list[Found]:
    return [found for files in runs.values() for found in files]


def _matches(root: Path, pattern: str) -> list[Found]:
    """By their trials' numbers, if they have any."""
    parts = [(literal, field) for literal, field, _, _ in Formatter().parse(pattern)]
    wildcard = "".join(glob.escape(literal) + ("*" if field else "") for literal, field in parts)
    expressions = [_expression(parts, special) for special in _WAYS_TO_READ]
    found = []
    for name in sorted(glob.glob(wildcard, root_dir=root)):  # noqa: PTH207 - may be absolute
        readings = filter(None, (expression.fullmatch(name) for expression in expressions))
        found += [Found(root / name, match.groupdict()) for match in readings][:1]
    return sorted(found, key=lambda each: natural_key(each.fields.get("trial", "")))


def _expression(parts: list[tuple[str, str | None]], special: dict[str, str]) -> re.Pattern[str]:
    expression = ""
    for literal, field in parts:
        expression += re.escape(literal)
        if field:
            repeated = f"(?P<{field}>" in expression
            expression += (
                f"(?P={field})" if repeated else f"(?P<{field}>{special.get(field, _ANY)})"
            )
    return re.compile(expression)
