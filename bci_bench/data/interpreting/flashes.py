"""What flashed at each cue of a speller. That stays with the labels, and no decoder sees it."""

from dataclasses import replace

import numpy as np

from bci_bench.data.interpreting.channels import Taken
from bci_bench.data.interpreting.cue_lists import cue_lists
from bci_bench.data.interpreting.cues import CLOSEST_FLASHES_SECONDS, Cues, match_marks
from bci_bench.data.letters import NO_ONE_SYMBOL, find_letters
from bci_bench.data.readers.contents import Contents
from bci_bench.errors import InputError
from bci_bench.protocol import IntArray
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import RecordedSource
from bci_bench.tracks.speller import Speller

UNMARKED = "0"
"""As the first output's annotation: a flash that is not marked as a target is no target."""


def add_flashes(
    cues: Cues, contents: Contents, taken: list[Taken], track: Track, source: RecordedSource
) -> None:
    """Fills in the cues' `flashes` and `letters`, and drops the letters that spell nothing."""
    speller, origin, sfreq = track.speller, contents.origin, contents.sfreq
    assert speller
    if contents.epoching:
        raise InputError(f"{origin} is cut into epochs. A speller needs the continuous recording.")
    if not len(cues.samples):
        return
    marked = _marked_flashes(speller, contents, taken)
    times = marked.samples + round(source.cue_offset * sfreq)
    reach = max(CLOSEST_FLASHES_SECONDS * sfreq, 1)
    if (np.diff(times) < reach).any():
        raise InputError(
            f"{origin} marks two flashes at {times[np.diff(times).argmin()] / sfreq:.2f} s. "
            "Under [speller], list only annotations that say what flashed."
        )
    nearest = _nearest(times, cues.samples)
    if not len(times) or (np.abs(times[nearest] - cues.samples) > reach).any():
        n_lost = (np.abs(times[nearest] - cues.samples) > reach).sum() if len(times) else "all"
        raise InputError(
            f"{origin} does not say what flashed at {n_lost} of its {len(cues.samples)} cues. "
            "Under [speller], list the annotation of every flash: as columns and rows, or as "
            "singles if letters flash one by one. If a channel holds them, name it there as stim."
        )
    if track.annotations.get(UNMARKED) == 0:
        labels = np.zeros(len(times), np.int64)
        labels[nearest] = cues.labels
        cues.samples, cues.labels, nearest = times, labels, np.arange(len(times))
    if n_classless := len(times) - len(set(nearest.tolist())):
        cues.notes.append(f"{n_classless} flash(es) of {origin} have no class, and are left out")
        cues.left_out["class unknown"] += n_classless
    flashes = marked.labels[nearest]
    letters = find_letters(speller, cues.samples / sfreq, flashes, cues.labels, origin)
    kept = letters.sound
    cues.samples, cues.labels = cues.samples[kept], cues.labels[kept]
    cues.flashes, cues.letters = flashes[kept], letters.numbers[kept]
    cues.notes += letters.notes
    cues.left_out[NO_ONE_SYMBOL] += int((~kept).sum())


def _marked_flashes(speller: Speller, contents: Contents, taken: list[Taken]) -> Cues:
    """From the place with the most kinds of flash, as the classes' codes may be flashes' too."""
    flash_of, anywhere = speller.annotations, replace(contents, cues_in=())
    lists = cue_lists(anywhere, taken, speller.stim, tuple(flash_of))
    found = [match_marks(each.marks, flash_of, contents.sfreq) for each in lists.values()]
    nothing = match_marks([], flash_of, contents.sfreq)
    return max(found, key=lambda marked: len(set(marked.labels.tolist())), default=nothing)


def _nearest(times: IntArray, samples: IntArray) -> IntArray:
    return np.searchsorted((times[1:] + times[:-1]) / 2, samples)
