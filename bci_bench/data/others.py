"""Which other subjects a decoder learns from, in bounded time and memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from bci_bench.data.prepared import Layout
from bci_bench.data.recording import Subject
from bci_bench.tracks.schema import Track

MOST_VALUES = 2**28
"""Of all the others' signal together: 2 GB as the decoder gets it."""
MOST_BESIDE_OWN = 20
"""Beside a subject's own runs there is a fit for each subject, so fewer others are given."""


@dataclass(frozen=True)
class Shape:
    """What decides whether one subject's runs can train another's decoder."""

    sfreq: float
    channels: tuple[str, ...]
    n_values: int

    @classmethod
    def of(cls, subject: Subject | Layout, with_eog: bool) -> Self:
        runs = subject.recordings if isinstance(subject, Subject) else subject.runs
        typed = zip(subject.ch_names, subject.ch_types, strict=True)
        channels = tuple(name.lower() for name, kind in typed if with_eog or kind == "eeg")
        return cls(subject.sfreq, channels, len(channels) * sum(run.n_samples for run in runs))


def needs_others(track: Track, asks_for_them: bool) -> bool:
    return asks_for_them or track.scheme.trains_on_others


def group_of(track: Track, subject: str, subjects: Sequence[str]) -> tuple[str, ...]:
    """The neighbours in `subjects` that are held out together with this one."""
    if not track.scheme.trains_on_others or subject not in subjects:
        return (subject,)
    n_groups = min(track.split.groups, len(subjects))
    groups = {name: place * n_groups // len(subjects) for place, name in enumerate(subjects)}
    return tuple(name for name in subjects if groups[name] == groups[subject])


def choose_others(
    track: Track, subject: str, subjects: Sequence[str], shape_of: Callable[[str], Shape | None]
) -> tuple[str, ...]:
    """The subjects after this one's group, round to those before it, for as long as there is room.

    One that is broken (no shape), has another rate or lacks a channel is passed over.
    """
    tested, own = group_of(track, subject, subjects), shape_of(subject)
    assert own
    after = subjects.index(tested[-1]) + 1 if subject in subjects else 0
    most = len(subjects) if track.scheme.trains_on_others else MOST_BESIDE_OWN
    chosen: set[str] = set()
    n_values = 0
    for name in (*subjects[after:], *subjects[:after]):
        shape = None if name in tested else shape_of(name)
        if shape and shape.sfreq == own.sfreq and set(own.channels) <= set(shape.channels):
            n_values += shape.n_values
            if chosen and n_values > MOST_VALUES:
                break
            chosen.add(name)
            if len(chosen) == most:
                break
    return tuple(name for name in subjects if name in chosen)


def lent_to(tested: Subject, other: Subject) -> Subject:
    """The other subject with the tested one's channels, and its name on every run."""
    spelt = [name.lower() for name in other.ch_names]
    wanted = [spelt.index(name.lower()) for name in tested.ch_names]
    # A slice keeps the signal mapped from disk, where a list of rows would copy it.
    rows = slice(len(wanted)) if wanted == list(range(len(wanted))) else wanted
    runs = (replace(run, signal=run.signal[rows], subject=other.name) for run in other.recordings)
    return replace(
        other, ch_names=tested.ch_names, ch_types=tested.ch_types, recordings=tuple(runs)
    )
