"""From a file's signal and cues to runs: one for each stretch without a gap, or for each epoch."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from bci_bench.data.assemble import marked_recording
from bci_bench.data.interpreting.cues import Cues
from bci_bench.data.interpreting.gaps import stretches
from bci_bench.data.interpreting.overlap import spans_without_overlap
from bci_bench.data.marks import refuse_unless_overruled
from bci_bench.data.readers.contents import Annotation, Contents
from bci_bench.data.recording import Recording
from bci_bench.errors import InputError
from bci_bench.protocol import BoolArray, IntArray
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import RecordedSource

OUTSIDE, ACROSS_A_GAP = "cue outside the signal", "window not within one stretch of signal"
_FEWEST_EPOCHS = 5
_EPOCHS_GIVE_EVENTS_AWAY = (
    "is cut into epochs, where an event's place gives it away. An event track needs the "
    "continuous recording."
)


def cut_at_gaps(
    track: Track, source: RecordedSource, contents: Contents, blank: Recording, cues: Cues
) -> list[Recording]:
    """Adds to `cues` what is left out. A file without gaps keeps all its trials for `assemble`."""
    sfreq, origin = contents.sfreq, contents.origin
    whole = marked_recording(track, blank, sfreq, cues.samples, cues.labels)
    window = track.score.offsets(sfreq)
    annotations = chain(*contents.annotations.values())
    whole = replace(whole, flashes=cues.flashes, letters=cues.letters)
    whole = replace(whole, artifacts=_artifacts(source, whole.cues, window, annotations, sfreq))
    cues.n_outside = n_outside = int(((cues.samples < 0) | (cues.samples >= whole.n_samples)).sum())
    if n_outside:
        cues.notes.append(
            f"{n_outside} of the {len(cues.samples)} cues of {origin} lie outside its "
            f"{whole.n_samples / sfreq:.0f} s of signal. Check its length and their times"
        )
    spans = stretches(contents, track.annotations)
    if spans != [(0, whole.n_samples)] or track.kind == "events":
        cues.left_out[OUTSIDE] += n_outside
    if spans == [(0, whole.n_samples)]:
        return [whole]
    if track.kind == "events" and _are_joined_epochs(cues.samples, spans):
        refuse_unless_overruled(source, "epochs", f"{origin} {_EPOCHS_GIVE_EVENTS_AWAY}")
    pieces = [whole.piece(start, stop, window) for start, stop in spans]
    pieces = [piece for piece in pieces if len(piece.cues) or piece.n_samples >= sfreq]
    n_kept = sum(len(piece.cues) for piece in pieces)
    if not pieces or (len(whole.cues) > n_outside and not n_kept):
        raise InputError(
            f"{origin} has {len(spans)} stretches between gaps, and none holds a whole window of "
            f"{list(track.score.window)} s from a cue. Shorten the window under [score]."
        )
    if track.kind == "cued" and (n_lost := len(whole.cues) - n_outside - n_kept):
        cues.left_out[ACROSS_A_GAP] += n_lost
        cues.notes.append(f"{n_lost} trial(s) of {origin} left out, as their window meets a gap")
    numbers = range(1, len(pieces) + 1) if len(pieces) > 1 else [0]
    return [replace(piece, part=n, offset=0) for n, piece in zip(numbers, pieces, strict=True)]


def cut_into_epochs(
    track: Track, source: RecordedSource, contents: Contents, blank: Recording, cues: Cues
) -> list[Recording]:
    """One run for each epoch of one of the outputs."""
    epoching, sfreq, origin = contents.epoching, contents.sfreq, contents.origin
    assert epoching
    if track.kind == "events":
        raise InputError(f"{origin} {_EPOCHS_GIVE_EVENTS_AWAY}")
    cue = round((source.cue_offset - epoching.tmin) * sfreq)
    if cue < 0:
        raise InputError(f"The epochs of {origin} begin after their cue. Cut them from 0 s.")
    kept = np.round((cues.samples - cue) / epoching.n_samples).astype(np.int64)
    signals = blank.signal.reshape(len(blank.signal), -1, epoching.n_samples).transpose(1, 0, 2)
    signals = signals[kept]
    uncut = np.round((epoching.onsets[kept] + source.cue_offset) * sfreq).astype(np.int64)
    window = track.score.offsets(sfreq)
    marked = _artifacts(source, uncut, window, epoching.annotations, sfreq)
    needed = range(cue + min(window.start, 0), cue + max(window.stop, 1))
    spans = spans_without_overlap(signals, uncut, needed, sfreq, origin, source)
    cues.left_out["dropped before the file was saved"] += epoching.n_dropped
    return [
        replace(
            blank,
            signal=signals[number, :, start:stop],
            cues=np.array([cue - start]),
            labels=cues.labels[[number]],
            artifacts=marked[[number]],
            trial_numbers=np.array([number]),
            part=int(kept[number]) + 1,
        )
        for number, (start, stop) in enumerate(spans)
    ]


def _are_joined_epochs(samples: IntArray, spans: list[tuple[int, int]]) -> bool:
    starts = np.array([start for start, _ in spans] or [0])
    stretch = (np.searchsorted(starts, samples, "right") - 1).clip(0)
    one_each = len(set(stretch.tolist())) == len(samples) >= _FEWEST_EPOCHS
    return bool(one_each and np.ptp(samples - starts[stretch]) <= 1)


def _artifacts(
    source: RecordedSource,
    cues: IntArray,
    window: range,
    annotations: Iterable[Annotation],
    sfreq: float,
) -> BoolArray:
    marked = np.zeros(len(cues), bool)
    for mark in annotations:
        names = (mark.name, *mark.aliases)
        listed = any(name in source.artifacts for name in names)
        # A join's own mark would fall on a whole trial that begins right after it.
        bad = any(name.lower().startswith("bad") for name in names) and "BAD boundary" not in names
        if (listed or bad) and -mark.duration <= mark.onset < np.inf:
            start = round(mark.onset * sfreq)
            stop = start + max(round(mark.duration * sfreq), 1)
            touched = (start < cues + window.stop) & (stop > cues + window.start)
            if listed and not touched.any():
                # Graz files put the mark at the start of the trial, before its window.
                touched[np.flatnonzero(cues >= start)[:1]] = True
            marked |= touched
    return marked
