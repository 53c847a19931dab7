"""The places in a file where cues may stand: its annotations, its columns and its triggers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.data.interpreting.channels import STEP_FUNCTION, Taken
from bci_bench.data.interpreting.triggers import trigger_codes
from bci_bench.data.readers.channel_names import is_electrode
from bci_bench.data.readers.contents import Annotation, Contents
from bci_bench.errors import InputError, suggest
from bci_bench.protocol import IntArray

_MAIN_TRIGGERS = ("sti101", "sti 014")
_FEWEST_COUNTED = 8
_ADJOINING_SECONDS = 0.05
_TRIAL_NUMBERS = ("trial", "epoch")


@dataclass(frozen=True)
class CueList:
    """`doubtful` if it looks like a counter or a dead electrode, whose values only seem codes."""

    marks: list[Annotation]
    doubtful: bool = False


def cue_lists(
    contents: Contents, taken: list[Taken], stim: str = "", wanted: tuple[str, ...] = ()
) -> dict[str, CueList]:
    """By where each stands, the most trusted first; or only those that the track names."""
    if contents.cues_in:
        named = {where: contents.annotations[where] for where in contents.cues_in}
        return {where: CueList(marks, _is_counter(marks)) for where, marks in named.items()}
    lists = {
        where: CueList(marks, not stim and _is_counter(marks))
        for where, marks in contents.annotations.items()
        if where.lower() == stim.lower() or not stim
    }
    triggers = [line for line in taken if line.role == "stim" and not contents.epoching]
    triggers.sort(key=lambda t: (t.name.lower() not in _MAIN_TRIGGERS, t.reason == STEP_FUNCTION))
    for trigger in triggers:
        if not stim or stim.lower() in trigger.spellings:
            channel = contents.channels[trigger.row]
            [values], sfreq = contents.read([trigger.row]), channel.sfreq or contents.sfreq
            marks = trigger_codes(values, channel, sfreq, wanted)
            is_dead = trigger.reason == STEP_FUNCTION and is_electrode(trigger.name)
            doubtful = not stim and (is_dead or _is_counter(marks))
            lists[f"channel {trigger.name}"] = CueList(marks, doubtful)
    if stim and not lists and not contents.epoching:
        choices = [*contents.annotations, *(channel.name for channel in taken)]
        raise InputError(f"{contents.origin} has no channel '{stim}'. {suggest(stim, choices)}")
    return lists or {where: CueList(marks) for where, marks in contents.annotations.items()}


def one_a_trial(
    cues: list[Annotation], contents: Contents, taken: list[Taken]
) -> list[Annotation] | None:
    """In a table of trials, a label lasts through all the trials of one class in a row.

    Gives a cue for each of those, if the file shows where trials begin: that is so if every label
    begins at a join, or at a change of the trial's number. Otherwise None.
    """
    if not (cues and all(cue.held for cue in cues)):
        return None
    sfreq = contents.sfreq
    onsets = np.round([cue.onset * sfreq for cue in cues])
    for starts in _trial_starts(contents, taken):
        if len(starts) > 1 and np.isin(onsets, starts).all():
            return [
                replace(cue, onset=start / sfreq)
                for cue, onset in zip(cues, onsets, strict=True)
                for start in starts[(starts >= onset) & (starts < onset + round(cue.held * sfreq))]
            ]
    return None


def may_hide_repeats(cues: list[Annotation]) -> bool:
    """Whether most labels last until the next, and some for twice as long as others."""
    onsets, held = np.array([(cue.onset, cue.held) for cue in cues]).reshape(-1, 2).T
    adjoin = np.abs(np.diff(onsets) - held[:-1]) < _ADJOINING_SECONDS
    whole = held[1:-1]  # the recording may begin and end in mid-trial
    return bool(len(whole) > 1 and adjoin.mean() > 0.8 and whole.max() > 1.8 * whole.min() > 0)


def _trial_starts(contents: Contents, taken: list[Taken]) -> Iterator[IntArray]:
    """Each set of samples at which trials may begin."""
    for channel in taken:
        numbers = any(word in channel.name.lower() for word in _TRIAL_NUMBERS)
        if numbers and channel.reason and not contents.channels[channel.row].sfreq:
            [values] = np.nan_to_num(contents.read([channel.row]))
            changes = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
            if len(changes) < len(values) / 2:  # not the time within the trial
                yield changes
    yield np.array([0, *(stop for _, stop in contents.gaps)])


def _is_counter(marks: list[Annotation]) -> bool:
    numbers = [int(mark.name) for mark in marks if mark.name.isdecimal() and len(mark.name) < 19]
    return len(set(numbers)) >= _FEWEST_COUNTED and (np.diff(numbers) == 1).sum() > 0.8 * len(marks)
