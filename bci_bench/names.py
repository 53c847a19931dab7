"""Names of subjects, sessions and runs, which are often numbers, and of electrodes."""

import re
from collections.abc import Iterable


def natural_key(name: str) -> list[tuple[int, int, str]]:
    """Sorts 2 before 10."""
    parts = re.findall(r"[0-9]+|[^0-9]+", name)
    return [(0, int(part), "") if part[0] in "0123456789" else (1, 0, part) for part in parts]


def plain_name(name: str) -> str:
    """The name of a subject, session or run: numbers lose their leading zeros."""
    name = name.strip()
    return (name.lstrip("0") or "0") if re.fullmatch("[0-9]+", name) else name


def consecutive(names: Iterable[str]) -> list[list[str]]:
    """Names in groups, each a row of numbers that follow one another, or else one name."""
    groups: list[list[str]] = []
    for name in names:
        if groups and groups[-1][-1].isdecimal() and name == str(int(groups[-1][-1]) + 1):
            groups[-1].append(name)
        else:
            groups.append([name])
    return groups


_OLD_SITES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


def site(channel: str) -> str:
    """One spelling for each electrode."""
    plain = channel.lower().removeprefix("eeg").removesuffix("-ref").strip(" .:-_")
    return _OLD_SITES.get(plain, plain)
