"""Cues of a published run that cannot each be a trial of their own."""

from collections import Counter

import mne
import numpy as np

from bci_bench.data.interpreting.cues import closest_cues
from bci_bench.data.recording import Subject
from bci_bench.tracks.schema import Track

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


def drop_contradictions(raw: mne.io.BaseRaw, track: Track) -> int:
    """Drop the cues of different classes that come at one moment, and return their number."""
    names, labels = raw.annotations.description.tolist(), track.annotations
    cues = np.array([index for index, name in enumerate(names) if name in labels], int)
    samples = np.round(raw.annotations.onset[cues] * raw.info["sfreq"])
    apart = np.diff(samples) >= closest_cues(track) * raw.info["sfreq"]
    dropped = [
        index
        for together in np.split(cues, np.flatnonzero(apart) + 1)
        if len({labels[names[index]] for index in together}) > 1
        for index in together
    ]
    raw.annotations.delete(dropped)
    return len(dropped)


def odd_cue_notes(subject: Subject, contradicted: Counter[str], track: Track) -> list[str]:
    notes = [
        f"{count} cues of session {session} are left out: {CONTRADICTED}"
        for session, count in contradicted.items()
    ]
    if track.paradigm_name == "p300":  # whose windows are meant to overlap
        return notes
    # Cues that are a whole window apart still jitter a little.
    shortest = (track.score.window[1] - closest_cues(track)) * subject.sfreq
    if n_early := sum(int((np.diff(run.cues) < shortest).sum()) for run in subject.recordings):
        notes.append(f"in {n_early} trial(s), the next cue comes before the window ends")
    return notes
