"""The order in which sessions, or a session's runs, were recorded."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from bci_bench.names import natural_key

RunName = tuple[str, str]

_STAGES = (
    "pre|pretest|before|baseline|t|train|training|calib|calibration|offline|first|morning",
    "mid|during|second|afternoon",
    "post|posttest|after|e|eval|evaluation|test|testing|online|third|evening",
    "follow[-_ ]?up|retention",
)


def in_recording_order(
    dates: Mapping[RunName, datetime | None], sessions: Sequence[str], runs: Sequence[str]
) -> tuple[list[RunName], list[str]]:
    """The (session, run) pairs, and notes. `sessions` and `runs` are as the track lists them."""
    times = {pair: _timestamp(date) for pair, date in dates.items()}
    by_session: dict[str, dict[str, float | None]] = {}
    for (session, run), time in times.items():
        by_session.setdefault(session, {})[run] = time
    starts = {
        session: None
        if None in run_times.values()
        else min(t for t in run_times.values() if t is not None)
        for session, run_times in by_session.items()
    }
    ordered, note = _ordered("sessions", starts, sessions)
    pairs, notes = [], [note]
    for session in ordered:
        ordered_runs, note = _ordered("runs", by_session[session], runs)
        pairs += [(session, run) for run in ordered_runs]
        notes.append(note)
    return pairs, [note for note in dict.fromkeys(notes) if note]


def trial_order(dates: Sequence[datetime | None], numbers: Sequence[str]) -> list[int] | None:
    """Indices of a run's files, by their dates or else their numbers. None if two are alike."""
    times = [time for time in map(_timestamp, dates) if time is not None]
    if len(set(times)) == len(dates):
        return sorted(range(len(times)), key=times.__getitem__)
    keys = [tuple(natural_key(number)) for number in numbers if number[:1].isdecimal()]
    return sorted(range(len(keys)), key=keys.__getitem__) if len(set(keys)) == len(dates) else None


def order_by_names(names: Sequence[str]) -> list[str] | None:
    """None unless they are numbered, or are words such as "pre" and "post"."""
    natural = sorted(names, key=natural_key)
    alike = len({re.sub("[0-9]+", "0", name) for name in names}) == 1
    if alike or all(name[:1].isdecimal() for name in names):
        return natural
    stages = {name: _stage(name) for name in natural}
    return None if -1 in stages.values() else sorted(natural, key=stages.__getitem__)


def _ordered(
    noun: str, times: Mapping[str, float | None], listed: Sequence[str]
) -> tuple[list[str], str]:
    named = order_by_names(list(times))
    dated = {name: time for name, time in times.items() if time is not None}
    if len(set(dated.values())) == len(times):
        by_date = sorted(dated, key=dated.__getitem__)
        against = f"by their dates, {noun} are in the order {', '.join(by_date)}; that is used"
        return by_date, against if named and named != by_date else ""
    if named or listed:
        return named or [name for name in dict.fromkeys(listed) if name in times], ""
    natural = sorted(times, key=natural_key)
    return natural, (
        f"neither dates nor names give the order of {noun}, so {', '.join(natural)} is assumed. "
        f"List them under [data] as {noun}, the earliest first"
    )


def _stage(name: str) -> int:
    word = name.lower().rstrip("0123456789_- ")
    return next((n for n, words in enumerate(_STAGES) if re.fullmatch(words, word)), -1)


def _timestamp(date: datetime | None) -> float | None:
    return None if date is None else date.replace(tzinfo=date.tzinfo or UTC).timestamp()
