"""Checking a subject's runs as read, and bringing them into one form."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.data.marks import PREFILTERED
from bci_bench.data.recording import Recording, Subject
from bci_bench.errors import InputError, suggest
from bci_bench.names import natural_key
from bci_bench.protocol import BoolArray, FloatArray, IntArray
from bci_bench.tracks.fields import MICROVOLTS_PER
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import RecordedSource

MAX_CHANNELS = 1024
MAX_SFREQ = 20_000
PLAUSIBLE_MICROVOLTS = (0.1, 2000.0)


@dataclass(frozen=True)
class Reading:
    """A run as its source gave it. `origin` names it in messages."""

    origin: str
    sfreq: float
    ch_names: tuple[str, ...]
    ch_types: tuple[str, ...]
    recording: Recording


def chosen_runs(track: Track, available: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """The (session, run) pairs that the track uses, in recording order."""
    runs = sorted(available, key=lambda pair: (natural_key(pair[0]), natural_key(pair[1])))
    for column, (noun, wanted) in enumerate(
        [("session", track.data.sessions), ("run", track.data.runs)]
    ):
        require_names(noun, wanted, [pair[column] for pair in runs])
        runs = [pair for pair in runs if not wanted or pair[column] in wanted]
    runs = [pair for pair in runs if pair[0] not in track.hidden_sessions]
    if not runs:
        raise InputError("Every session is a test session. Name fewer in test, under [split].")
    if track.first_session_only:
        return [pair for pair in runs if pair[0] == runs[0][0]]
    return runs


def require_names(noun: str, wanted: Sequence[str], present: Sequence[str]) -> None:
    for name in wanted:
        if name not in present:
            raise InputError(
                f"The track asks for {noun} {name}, but the data has only {noun} "
                f"{', '.join(dict.fromkeys(present))}. Add its files or correct the track."
            )


def require_two_sessions(n_sessions: int) -> None:
    if n_sessions < 2:
        raise InputError(
            "Session pairs need two sessions or more, and the data has only one. "
            'Use scheme = "k-fold" or "leave-one-run-out" under [split].'
        )


def marked_recording(
    track: Track, blank: Recording, sfreq: float, marks: IntArray, labels: IntArray
) -> Recording:
    """Give a run its trials, or on event tracks its targets.

    marks: (n_marks,), ascending sample indices; labels: (n_marks,), indices into the outputs.
    """
    if track.kind == "cued":
        clean, numbers = np.zeros(len(marks), bool), np.arange(len(marks))
        return replace(blank, cues=marks, labels=labels, artifacts=clean, trial_numbers=numbers)
    window = track.score.offsets(sfreq)
    targets = np.zeros((blank.n_samples, len(track.outputs)), bool)
    for mark, label in zip(marks, labels, strict=True):
        targets[max(0, mark + window.start) : max(0, mark + window.stop), label] = True
    return replace(blank, targets=targets)


def assemble(track: Track, name: str, readings: Sequence[Reading]) -> Subject:
    first = readings[0]
    _check_first(track, first)
    order = sorted(range(len(first.ch_names)), key=lambda row: first.ch_types[row] == "eog")
    ch_names = tuple(first.ch_names[row] for row in order)
    ch_types = tuple(first.ch_types[row] for row in order)
    window = track.score.offsets(first.sfreq)
    recordings, n_held, n_dropped = [], 0, 0
    flat = np.zeros(len(ch_names), bool)
    for reading in readings:
        signal = _in_order(reading, first, ch_names)
        missing = ~np.isfinite(signal)
        if missing.any():
            signal = hold_last_value(signal, missing)
            n_held += int(missing.any(axis=0).sum())
        flat |= np.ptp(signal, axis=1) == 0
        whole = replace(reading.recording, signal=signal).piece(0, signal.shape[1], window)
        n_dropped += len(reading.recording.cues) - len(whole.cues)
        recordings.append(whole)
    if n_dropped and not any(len(recording.cues) for recording in recordings):
        raise InputError(
            f"No trial in {first.origin} has signal for the whole window {list(track.score.window)}"
            " s from its cue. Shorten the window under [score]."
        )
    if isinstance(track.data, RecordedSource):
        _check_unit(readings, track.data.unit)
    notes = []
    if n_held:
        notes.append(f"{n_held / first.sfreq:.2f} s of signal is missing; the last value is held")
    if n_dropped:
        notes.append(f"{n_dropped} trial(s) left out, as their window runs past the signal")
    if flat.any():
        notes.append(f"flat in at least one run: {', '.join(np.array(ch_names)[flat])}")
    marks = (PREFILTERED,) if track.data.prefiltered else ()
    return Subject(name, first.sfreq, ch_names, ch_types, tuple(recordings), tuple(notes), marks)


def hold_last_value(signal: FloatArray, missing: BoolArray) -> FloatArray:
    """Fill gaps from the past alone; a gap at the very start is 0. Both (n_channels, n_samples)."""
    filled = np.where(missing, 0, signal)
    for row in np.flatnonzero(missing.any(axis=1)):
        last_present = np.maximum.accumulate(np.where(missing[row], 0, np.arange(signal.shape[1])))
        filled[row] = filled[row, last_present]
    return filled


def _check_first(track: Track, first: Reading) -> None:
    if "eeg" not in first.ch_types:
        raise InputError(f"{first.origin} has no EEG channel. Set its channel types and save it.")
    if len(first.ch_names) > MAX_CHANNELS or first.sfreq > MAX_SFREQ:
        raise InputError(
            f"{first.origin} has {len(first.ch_names)} channels at {first.sfreq:g} Hz; the limits "
            f"are {MAX_CHANNELS} and {MAX_SFREQ} Hz. Save it with fewer."
        )
    if not track.score.offsets(first.sfreq):
        raise InputError(
            f"The window under [score] holds no sample at {first.sfreq:g} Hz. Widen it."
        )


def _in_order(reading: Reading, first: Reading, ch_names: tuple[str, ...]) -> FloatArray:
    if not np.isclose(reading.sfreq, first.sfreq, rtol=1e-6):
        raise InputError(
            f"{reading.origin} is sampled at {reading.sfreq:g} Hz but {first.origin} at "
            f"{first.sfreq:g} Hz. A decoder serves one rate: leave one out, or resample it."
        )
    if reading.ch_names == ch_names:
        return reading.recording.signal
    rows = {name.lower(): row for row, name in enumerate(reading.ch_names)}
    if odd := sorted(rows.keys() ^ {name.lower() for name in ch_names}):
        raise InputError(
            f"{reading.origin} and {first.origin} do not share the channels {', '.join(odd)}. "
            "Rename them, or list them under [data] as exclude."
        )
    return reading.recording.signal[[rows[name.lower()] for name in ch_names]]


def _typical_deviation(reading: Reading) -> float:
    """The median deviation of live EEG channels within a second, which drift does not inflate."""
    signal = reading.recording.signal
    length = min(signal.shape[1], max(2, round(reading.sfreq)))
    starts = np.unique(np.linspace(0, signal.shape[1] - length, 20).astype(int))
    is_eeg = np.array(reading.ch_types) == "eeg"
    with np.errstate(invalid="ignore", over="ignore"):
        deviations = np.array([signal[is_eeg, s : s + length].std(1, dtype=float) for s in starts])
    live = deviations[deviations > 0]
    return float(np.median(live)) if live.size else 0.0


def _check_unit(readings: Sequence[Reading], unit: str) -> None:
    by_origin: dict[str, list[float]] = {}
    for reading in readings:
        by_origin.setdefault(reading.origin, []).append(_typical_deviation(reading))
    low, high = PLAUSIBLE_MICROVOLTS
    for origin, deviations in by_origin.items():
        typical = float(np.median(deviations))
        if typical == 0:
            raise InputError(f"{origin} has no signal: its EEG is flat or missing. Leave it out.")
        if not low <= typical <= high:
            as_read = typical / MICROVOLTS_PER[unit]
            fitting = [u for u, scale in MICROVOLTS_PER.items() if low <= as_read * scale <= high]
            cure = f'Set unit = "{fitting[-1]}" under [data].' if fitting else "Rescale the file."
            raise InputError(
                f"{origin} varies by {typical:.3g} microvolts if its numbers are in {unit}, which "
                f"is no EEG: the unit is wrong. {cure}"
            )


def require_outputs(track: Track, seen: set[str]) -> None:
    """Refuse a class, or a track's every event, whose annotation is not among those `seen`."""
    absent = {name: mark for name, mark in track.outputs.items() if mark not in seen}
    if absent and (track.kind == "cued" or len(absent) == len(track.outputs)):
        name, mark = next(iter(absent.items()))
        raise InputError(
            f"'{name}' never occurs: no annotation is called '{mark}'. "
            f"{suggest(mark, sorted(seen, key=natural_key))} Correct it under [outputs]."
        )
