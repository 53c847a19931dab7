"""Guessing the `pattern` of a track from one recording's name and those of its neighbours."""

import glob
import os
import re
from pathlib import Path

from bci_bench.data.readers.event_table import looks_like_event_table

CLASS_WORDS = re.compile("left|right|feet|foot|tongue|hand", re.IGNORECASE)
# What a name may begin with, and is no person: a stage of processing or of the study, or a signal.
_NO_PERSON = re.compile(
    r"raw|clean\w*|filt\w*|(pre)?proc\w*|ica|epo\w*|old|new|copy|backup|data|e[eomc]g|acc\w*|rest\w*"
    r"|task|mi|me|imag\w*|exec\w*|move\w*|pre|post|base\w*|calib\w*|train\w*|test\w*|eval\w*"
    r"|o(n|ff)line|open|closed|cues?|events?|markers?|labels?|" + CLASS_WORDS.pattern,
    re.IGNORECASE,
)
_FIELDS = ("subject", "session", "run")
_WORD_BEFORE = {
    "subject": r"sub|subj|subject|s|p|participant|vp|id",
    "session": r"ses|sess|session|day|d|visit",
    "run": r"run|r|block|series",
}
_NUMBERED_FOLDER = re.compile(rf"({'|'.join(_WORD_BEFORE.values())})[-_ ]?[0-9]+", re.IGNORECASE)
_GRAZ = re.compile(r"(A0)[0-9][TE]\.gdf|(B0)[0-9]0[0-9][TE]\.gdf")
_DATE = r"(?:19|20)[0-9]{2}[-_.]?[01][0-9][-_.]?[0-3][0-9]"
_TIME = r"[0-2][0-9][-_.:h]?[0-5][0-9](?:[-_.:m]?[0-5][0-9])?"
_STAMP = re.compile(
    rf"(?:{_DATE}(?:[-_T .]+{_TIME}|{_TIME})?|[0-9]{{2}}[-.:][0-9]{{2}}[-.:][0-9]{{2}})(?![0-9])"
)
# A BIDS label is one token, whatever it is made of. So is a date with its time.
_TOKEN = re.compile(
    rf"(?<=sub-)[A-Za-z0-9]+|(?<=ses-)[A-Za-z0-9]+|{_STAMP.pattern}|[0-9]+|[A-Za-z]+|.", re.DOTALL
)
_MOST_NEIGHBOURS = 10_000


def guess_pattern(path: Path, root: Path, by_class: bool = False) -> str:
    """From `root`. What differs among names of the same build becomes a field.

    `by_class` takes a word that differs for the class, and a number for the trial.
    """
    if graz := _GRAZ.fullmatch(path.name):
        name = "A0{subject}{session}.gdf" if graz[1] else "B0{subject}0{session}.gdf"
        return _from(root, path.parent, name)
    path = path.absolute()
    depth = _depth(path)
    if by_class and not depth and not CLASS_WORDS.search(path.name):
        depth = int(CLASS_WORDS.search(path.parent.name) is not None)
    top = path.parents[depth]
    own = _TOKEN.findall(path.relative_to(top).as_posix())
    wildcard = "/".join(["*"] * depth + [f"*{glob.escape(path.suffix)}"])
    near = sorted(top.glob(wildcard))[:_MOST_NEIGHBOURS]
    names = [_TOKEN.findall(other.relative_to(top).as_posix()) for other in near]
    alike = [name for name in names if _are_alike(own, name)]
    # Words make a field only where no numbers differ: "day1_clean" is no session of "day1_raw".
    numbered = [name for name in alike if _differ_in_numbers_only(own, name)]
    alike = [n for n in alike if n in numbered or not looks_like_event_table(top / "".join(n))]
    people = [name for name in alike if _begins_with_a_person(own, name)]
    if by_class:
        fields = _fields_with_class(own, alike)
    elif len({name[0] for name in people}) > 1 and len(numbered) > 1:
        fields = _fields(own, people, {0: "subject"})
    else:
        fields = _fields(own, (numbered if len(numbered) > 1 else alike) or [own], {})
    tokens = (f"{{{fields[n]}}}" if n in fields else _escaped(t) for n, t in enumerate(own))
    return _from(root, top, "".join(tokens))


def top_folder(path: Path) -> Path:
    """The one that holds all subjects and sessions."""
    return path.absolute().parents[_depth(path.absolute())]


def _depth(path: Path) -> int:
    """How many of the folders above it are named for its subject or session."""
    telling = [
        depth
        for depth, folder in enumerate(path.parents[:3], start=1)
        if _NUMBERED_FOLDER.fullmatch(folder.name)
        or folder.name.startswith(("sub-", "ses-", "OpenBCISession_"))
        or _STAMP.fullmatch(folder.name)
    ]
    return max(telling, default=0)


def _are_alike(own: list[str], other: list[str]) -> bool:
    return len(own) == len(other) and all(
        mine == theirs or (_is_word(mine) and _is_word(theirs) and _word_before(own, n) != "task")
        for n, (mine, theirs) in enumerate(zip(own, other, strict=True))
    )


def _is_word(token: str) -> bool:
    return token[0].isalnum()


def _differ_in_numbers_only(own: list[str], other: list[str]) -> bool:
    return all(
        mine == theirs or (mine[0].isdecimal() and theirs[0].isdecimal()) or _field_named_at(own, n)
        for n, (mine, theirs) in enumerate(zip(own, other, strict=True))
    )


def _begins_with_a_person(own: list[str], other: list[str]) -> bool:
    """As in anna_S001, unless a number is plainly called the subject's."""
    is_word = other[0].isalpha() and not _is_word(other[1]) and not _NO_PERSON.fullmatch(other[0])
    is_numbered = any(
        t.lower() != "s" and re.fullmatch(_WORD_BEFORE["subject"], t, re.I) for t in own
    )
    return is_word and not is_numbered and _differ_in_numbers_only(own[1:], other[1:])


def _fields_with_class(own: list[str], names: list[list[str]]) -> dict[int, str]:
    varying = [place for place in range(len(own)) if len({name[place] for name in names}) > 1]
    words = [place for place in varying if all(name[place].isalpha() for name in names)]
    if not words:
        return {}
    known = {max(words, key=lambda n: (bool(CLASS_WORDS.search(own[n])), n)): "class"}
    numbers = [place for place in varying if place not in words]
    if numbers and _field_named_at(own, numbers[-1]) in ("", "run"):
        known[numbers[-1]] = "trial"
    return _fields(own, names, known)


def _word_before(tokens: list[str], place: int) -> str:
    return next((t.lower() for t in reversed(tokens[max(0, place - 2) : place]) if t.isalnum()), "")


def _field_named_at(tokens: list[str], place: int) -> str:
    word = _word_before(tokens, place)
    return next((field for field, words in _WORD_BEFORE.items() if re.fullmatch(words, word)), "")


def _fields(own: list[str], names: list[list[str]], known: dict[int, str]) -> dict[int, str]:
    """The field at each place that has one. Places that always agree share theirs."""
    columns = {place: tuple(name[place] for name in names) for place in range(len(own))}
    by_column = {columns[place]: field for place, field in known.items()}
    varying = {place: column for place, column in columns.items() if len(set(column)) > 1}
    varying = {
        place: column
        for place, column in varying.items()
        if place - 1 not in varying or place in known
    }
    for place, column in varying.items():
        if (field := _field_named_at(own, place)) and field not in by_column.values():
            by_column.setdefault(column, field)
    unnamed = list(dict.fromkeys(column for column in varying.values() if column not in by_column))
    free = [field for field in _FIELDS if field not in by_column.values()]
    if len(unnamed) == 1 and "session" in free:
        free = ["session"]
    for column in unnamed:
        if _STAMP.fullmatch(column[0]) and "subject" in free:
            free.remove("subject")  # a time names no person, and nor does what follows it
        if free:
            by_column[column] = free.pop(0)
    return {place: by_column[column] for place, column in varying.items() if column in by_column}


def _escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _from(root: Path, folder: Path, pattern: str) -> str:
    way = Path(os.path.relpath(folder, root))
    way = folder.absolute() if way.parts[:2] == ("..", "..") else way
    return f"{_escaped(way.as_posix())}/{pattern}".removeprefix("./")
