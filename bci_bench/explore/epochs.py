"""Cutting a subject's training runs into the epochs that `explore` describes."""

from dataclasses import dataclass

import numpy as np

from bci_bench.data.recording import Recording, Subject
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.detection import episodes
from bci_bench.tracks.schema import Track

REST = "rest (no event)"
EVENT_SPAN, EVENT_ACTIVE = (-1.5, 1.5), (-0.5, 0.5)
"""Seconds from an event's annotation."""
REACTION_SECONDS = 0.5
MAX_EPOCHS = 150
"""For each class; more would cost memory and hardly change a mean."""
MIN_EPOCHS = 3
MIN_SECONDS = 0.5


@dataclass(frozen=True)
class Epochs:
    """signal: (n_epochs, n_channels, n_times), microvolts, in recording order.

    labels: (n_epochs,), into `classes`; on event tracks the last class may be `REST`.
    times: (n_times,), seconds. `active` is the part in which the classes should differ.
    """

    signal: FloatArray
    labels: IntArray
    classes: list[str]
    times: FloatArray
    active: tuple[float, float]
    sfreq: float
    channels: tuple[str, ...]


def cut_epochs(track: Track, subject: Subject) -> Epochs:
    """Trials without an artifact mark, or stretches around events. Rare classes are left out."""
    subject, sfreq = subject.without_eog(), subject.sfreq
    names, span, active = list(track.outputs), track.score.window, EVENT_ACTIVE
    if track.kind == "events":
        names, span = [*names, REST], EVENT_SPAN
    else:
        late = span[1] - max(span[0], REACTION_SECONDS) >= 1
        active = (max(span[0], REACTION_SECONDS) if late else span[0], span[1])
    start, stop = (round(seconds * sfreq) for seconds in span)
    if span[1] - span[0] < MIN_SECONDS:
        raise InputError(f"Spectra need {MIN_SECONDS} s of each trial. Widen the track's window.")
    found = [
        (run, at, label)
        for run in subject.recordings
        for at, label in (_trials(run) if track.kind == "cued" else _events(run, track, sfreq))
        if at + start >= 0 and at + stop <= run.n_samples
    ]
    labels = np.array([label for _, _, label in found], int)
    present = np.flatnonzero(np.bincount(labels, minlength=len(names)) >= MIN_EPOCHS)
    if len(present) < (2 if track.kind == "cued" else 1) or names[present[0]] == REST:
        raise InputError(
            f"Subject {subject.name} has too little to explore: that takes {MIN_EPOCHS} clean "
            "trials of two classes, or as many of one event. Choose another subject."
        )
    kept = np.sort(np.concatenate([_spread(np.flatnonzero(labels == label)) for label in present]))
    cuts = (found[index] for index in kept)
    return Epochs(
        signal=np.array([run.signal[:, at + start : at + stop] for run, at, _ in cuts]),
        labels=present.searchsorted(labels[kept]),
        classes=[names[label] for label in present],
        times=np.arange(start, stop) / sfreq,
        active=active,
        sfreq=sfreq,
        channels=subject.ch_names,
    )


def _spread(indices: IntArray) -> IntArray:
    return indices[np.linspace(0, len(indices) - 1, min(len(indices), MAX_EPOCHS)).astype(int)]


def _trials(run: Recording) -> list[tuple[int, int]]:
    return list(zip(run.cues[~run.artifacts], run.labels[~run.artifacts], strict=True))


def _events(run: Recording, track: Track, sfreq: float) -> list[tuple[int, int]]:
    """Each event at its annotation, and rest in the middle of each long enough pause."""
    delay, n_events = track.score.offsets(sfreq).start, len(track.outputs)
    found = [
        (onset - delay, label)
        for label in range(n_events)
        for onset, _ in episodes(run.targets[:, label])
    ]
    pauses = episodes(run.targets.sum(axis=1) == 0)
    long_enough = (EVENT_SPAN[1] - EVENT_SPAN[0]) * sfreq
    return sorted(found + [((a + b) // 2, n_events) for a, b in pauses if b - a >= long_enough])
