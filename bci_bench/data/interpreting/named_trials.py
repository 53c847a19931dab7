"""Trials whose class stands in their file's name, and the order in which they are played."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_bench.data.assemble import Reading
from bci_bench.data.readers.contents import Annotation, Contents

FILE_NAME = "the file's name"
LONGEST_TRIAL_SECONDS = 30
_MOST_DEVIATIONS = 2.6  # 1 in 100 random orders lies further out


def with_class(contents: Contents, marker: str) -> Contents:
    """One cue at the file's start or time 0, or at that of each epoch."""
    onsets, epoching = [contents.time_zero], contents.epoching
    if epoching:
        starts = np.arange(0, contents.n_samples, epoching.n_samples)
        onsets = (starts / contents.sfreq - epoching.tmin).tolist()
    cues = {FILE_NAME: [Annotation(marker, onset) for onset in onsets]}
    return replace(contents, annotations=cues | contents.annotations, cues_in=(FILE_NAME,))


def in_playing_order(files: Sequence[list[Reading]], known: bool) -> tuple[list[Reading], bool]:
    """The trials of one run's files as its parts, and whether they were shuffled.

    They stay as they come if that order is `known` to be the true one, and tells nothing of the
    classes. Otherwise a hash of its signal places each, which no name or class bears on.
    """
    trials = [reading for readings in files for reading in readings if len(reading.recording.cues)]
    labels = np.array([reading.recording.labels[0] for reading in trials], np.int64)
    shuffled = len(set(labels)) > 1 and not (known and _looks_random(labels))
    if shuffled:
        trials.sort(key=lambda reading: hashlib.sha256(reading.recording.signal.tobytes()).digest())
    return [
        replace(trial, recording=replace(trial.recording, part=n + 1, trial_numbers=np.array([n])))
        for n, trial in enumerate(trials)
    ], shuffled


def _looks_random(labels: np.ndarray) -> bool:
    """Whether a trial shares the class of the last, or of one a round ago, as by chance."""
    counts, n_trials = np.bincount(labels), len(labels)
    chance = (counts @ (counts - 1)) / (n_trials * (n_trials - 1))
    for lag in {1, int(np.count_nonzero(counts))}:
        same = labels[lag:] == labels[:-lag]
        spread = np.sqrt(len(same) * chance * (1 - chance))
        if abs(same.sum() - len(same) * chance) > _MOST_DEVIATIONS * spread:
            return False
    return True
