"""Calibration curves: splits that train on a subject's first trials, and on no later signal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.splits.split import Fold, Split, headline_keys

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording
    from bci_bench.tracks.schema import Track

Runs = tuple["Recording", ...]


def calibration_splits(
    track: Track, splits: Sequence[Split], sfreq: float
) -> tuple[list[Split], list[str]]:
    """Each headline split at each of `train_trials`, and a sentence on each that cannot be made."""
    keys, window = headline_keys(split.key for split in splits), track.score.offsets(sfreq)
    made, notes = [], []
    for size in track.split.train_trials:
        shortened: dict[int, Runs] = {}  # splits that share their training runs share a fit
        for split in (split for split in splits if split.key in keys):
            for fold in split.folds:
                shortened.setdefault(id(fold.train), _first_trials(fold.train, size, window))
            folds = tuple(Fold(shortened[id(f.train)], f.test, f.others) for f in split.folds)
            short = Split(replace(split.key, train_trials=size), folds)
            lack = next(filter(None, (_lack(track, fold.train, size) for fold in folds)), "")
            if lack:
                notes.append(f"there is no score for {short.name}, as {lack}")
            else:
                made.append(short)
    return made, notes


def _first_trials(runs: Sequence[Recording], size: int, window: range) -> Runs:
    """The signal ends with the window of the last of them."""
    kept: list[Recording] = []
    for run in runs:
        if len(run.cues) >= size:
            end = int(run.cues[size - 1]) + max(window.stop, 1)
            return (*kept, run.with_trials(np.arange(size)).piece(0, end, window))
        kept.append(run)
        size -= len(run.cues)
    return tuple(kept)


def _lack(track: Track, train: Runs, size: int) -> str:
    labels = [int(label) for run in train for label in run.labels]
    if len(labels) < size:
        return f"only {len(labels)} trials can train"
    absent = [name for label, name in enumerate(track.outputs) if label not in labels]
    return f"the first {size} training trials lack the class '{absent[0]}'" if absent else ""
