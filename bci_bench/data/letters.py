"""Grouping a speller's flashes into letters, and checking that their targets spell something."""

from dataclasses import dataclass

import numpy as np

from bci_bench.errors import InputError
from bci_bench.protocol import BoolArray, IntArray
from bci_bench.scoring.spelling import wanted
from bci_bench.tracks.speller import TARGET, Speller

NO_ONE_SYMBOL = "its letter's targets fit no one symbol"
_MOST_UNSOUND = 0.2


@dataclass(frozen=True)
class Letters:
    """numbers, sound: (n_cues,). Each flash's letter, and whether that has one wanted symbol."""

    numbers: IntArray
    sound: BoolArray
    notes: list[str]


def letter_numbers(speller: Speller, seconds: np.ndarray) -> IntArray:
    """From 0, for flashes at these times."""
    if speller.repetitions:
        return np.arange(len(seconds)) // (speller.repetitions * len(speller.lit))
    return np.cumsum(np.diff(seconds, prepend=seconds[:1]) > speller.pause / 2)


def find_letters(
    speller: Speller, seconds: np.ndarray, flashes: IntArray, labels: IntArray, origin: str
) -> Letters:
    """A recording may break off in a letter. If many are unsound, the track is wrong."""
    numbers, lit = letter_numbers(speller, seconds), speller.lit
    letters = np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers)) + 1)

    def sound(is_target: BoolArray) -> BoolArray:
        return np.array([len(wanted(is_target[at], flashes[at], lit)) == 1 for at in letters])

    is_sound = sound(labels == TARGET)
    n_unsound = int((~is_sound).sum())
    if n_unsound > max(1, _MOST_UNSOUND * len(letters)) or not is_sound.any():
        cure = "Check the flashes' annotations under [speller], and its repetitions and pause."
        if sound(labels != TARGET).any():
            cure = "Under [outputs], list the other flashes first and the targets second."
        raise InputError(
            f"In {n_unsound} of the {len(letters)} letters of {origin}, the targets are "
            f"not the flashes of one symbol. {cure}"
        )
    note = f"{n_unsound} letter(s) of {origin} left out, as their targets fit no one symbol"
    return Letters(numbers, is_sound[numbers], [note] if n_unsound else [])
