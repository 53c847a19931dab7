"""Cues of a published run that cannot each be a trial of their own."""

from collections import Counter
from collections.abc import Mapping

import mne
import numpy as np

from bci_bench.data.interpreting.cues import CLOSEST_CUES_SECONDS
from bci_bench.data.recording import Subject

CONTRADICTED = "two classes cued at once"


def drop_repetitions(raw: mne.io.BaseRaw, within: float) -> None:
    """Where a trial's class is marked again and again, keep the first mark alone."""
    dropped, last = [], dict[str, float]()
    for index, (name, onset) in enumerate(
        zip(raw.annotations.description.tolist(), raw.annotations.onset, strict=True)
    ):
        if onset - last.get(name, -np.inf) < within:
            dropped.append(index)
        last[name] = onset
    raw.annotations.delete(dropped)


def drop_contradictions(raw: mne.io.BaseRaw, labels: Mapping[str, int]) -> int:
    """Drop the cues of different classes that come at one moment, and return their number."""
    names = raw.annotations.description.tolist()
    cues = np.array([index for index, name in enumerate(names) if name in labels], int)
    samples = np.round(raw.annotations.onset[cues] * raw.info["sfreq"])
    apart = np.diff(samples) >= CLOSEST_CUES_SECONDS * raw.info["sfreq"]
    dropped = [
        index
        for together in np.split(cues, np.flatnonzero(apart) + 1)
        if len({labels[names[index]] for index in together}) > 1
        for index in together
    ]
    raw.annotations.delete(dropped)
    return len(dropped)


def odd_cue_notes(subject: Subject, contradicted: Counter[str], window_end: float) -> list[str]:
    notes = [
        f"{count} cues of session {session} are left out: {CONTRADICTED}"
        for session, count in contradicted.items()
    ]
    # Cues that are a whole window apart still jitter a little.
    shortest = (window_end - CLOSEST_CUES_SECONDS) * subject.sfreq
    if n_early := sum(int((np.diff(run.cues) < shortest).sum()) for run in subject.recordings):
        notes.append(f"in {n_early} trial(s), the next cue comes before the window ends")
    return notes
