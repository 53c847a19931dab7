"""Checking a subject's runs as read, and bringing them into one form."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bci_bench.data.amplitude import eeg_amplitude
from bci_bench.data.marks import OVERRULED, PREFILTERED, refuse_unless_overruled
from bci_bench.data.readers.contents import MAX_CHANNELS, MAX_SFREQ
from bci_bench.data.recording import Recording, Subject
from bci_bench.errors import InputError, suggest
from bci_bench.names import natural_key
from bci_bench.protocol import BoolArray, FloatArray, IntArray
from bci_bench.splits.schemes import require_names
from bci_bench.tracks.fields import MICROVOLTS_PER
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import RecordedSource

PLAUSIBLE_MICROVOLTS = (0.05, 1000.0)
USUAL_MICROVOLTS = 10.0
PAST_THE_SIGNAL = "window runs past the signal"
# Formats store a rate, or the time between samples, to a few digits.
SAME_RATE, WHOLE_RATE = 1e-3, 1.5e-4
_MOST_RUNS_MEASURED = 20


@dataclass(frozen=True)
class Reading:
    """A run as its source gave it. `origin` names it in messages."""

    origin: str
    sfreq: float
    ch_names: tuple[str, ...]
    ch_types: tuple[str, ...]
    recording: Recording

    def with_channels(self, rows: list[int]) -> Self:
        if rows == list(range(len(self.ch_names))):
            return self
        return replace(
            self,
            ch_names=tuple(self.ch_names[row] for row in rows),
            ch_types=tuple(self.ch_types[row] for row in rows),
            recording=replace(self.recording, signal=self.recording.signal[rows]),
        )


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


def aligned(readings: Sequence[Reading]) -> list[Reading]:
    """All at one rate and with the first one's channels, EEG and then EOG.

    What is EOG in one file is so in all.
    """
    eog = {
        name.lower()
        for reading in readings
        for name, kind in zip(reading.ch_names, reading.ch_types, strict=True)
        if kind == "eog"
    }
    types = tuple("eog" if name.lower() in eog else "eeg" for name in readings[0].ch_names)
    order = sorted(range(len(types)), key=lambda row: types[row] == "eog")
    first = replace(readings[0], ch_types=types).with_channels(order)
    whole = [
        round(r.sfreq) for r in readings if abs(r.sfreq - round(r.sfreq)) < WHOLE_RATE * r.sfreq
    ]
    sfreq = float(whole[0]) if whole else first.sfreq
    return [
        replace(
            first, origin=other.origin, sfreq=sfreq, recording=_in_order(other, first).recording
        )
        for other in readings
    ]


def assemble(track: Track, name: str, readings: Sequence[Reading]) -> Subject:
    readings = aligned(readings)
    first = readings[0]
    _check_first(track, first)
    if track.speller and any(len(r.recording.flashes) < len(r.recording.cues) for r in readings):
        raise InputError(f"{first.origin} does not say what flashed. Remove [speller].")
    ch_names, window = first.ch_names, track.score.offsets(first.sfreq)
    recordings, n_held, dropped = [], 0, Counter[str]()
    flat = np.zeros(len(ch_names), bool)
    for reading in readings:
        signal = reading.recording.signal
        missing = ~np.isfinite(signal)
        if missing.any():
            signal = hold_last_value(signal, missing)
            n_held += int(missing.any(axis=0).sum())
        flat |= np.ptp(signal, axis=1) == 0
        whole = replace(reading.recording, signal=signal).piece(0, signal.shape[1], window)
        dropped[whole.session] += len(reading.recording.cues) - len(whole.cues)
        recordings.append(whole)
    n_dropped = dropped.total()
    if n_dropped and not any(len(recording.cues) for recording in recordings):
        raise InputError(
            f"No trial in {first.origin} has signal for the whole window {list(track.score.window)}"
            " s from its cue. Shorten the window under [score]."
        )
    notes, marks = [], [PREFILTERED] if track.data.prefiltered else []
    if isinstance(track.data, RecordedSource):
        held = [replace(r, recording=run) for r, run in zip(readings, recordings, strict=True)]
        _check_unit(held, track.data)
        if track.data.overrule:
            marks.append(OVERRULED)
            notes.append(f"the track overrules the check of: {', '.join(track.data.overrule)}")
    if n_held:
        notes.append(f"{n_held / first.sfreq:.2f} s of signal is missing; the last value is held")
    if n_dropped:
        notes.append(f"{n_dropped} trial(s) left out, as their window runs past the signal")
    if flat.any():
        notes.append(f"flat in at least one run: {', '.join(np.array(ch_names)[flat])}")
    left_out = {session: {PAST_THE_SIGNAL: count} for session, count in dropped.items() if count}
    runs = tuple(recordings)
    return Subject(
        name, first.sfreq, ch_names, first.ch_types, runs, tuple(notes), tuple(marks), {}, left_out
    )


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


def _in_order(reading: Reading, first: Reading) -> Reading:
    if not np.isclose(reading.sfreq, first.sfreq, rtol=SAME_RATE):
        raise InputError(
            f"{reading.origin} is sampled at {reading.sfreq:g} Hz but {first.origin} at "
            f"{first.sfreq:g} Hz. A decoder serves one rate: leave one out, or resample it. "
            "For tables and XDF files of one true rate, give it under [data] as sfreq."
        )
    if reading.ch_names == first.ch_names:
        return reading
    rows = {name.lower(): row for row, name in enumerate(reading.ch_names)}
    if odd := sorted(rows.keys() ^ {name.lower() for name in first.ch_names}):
        raise InputError(
            f"{reading.origin} and {first.origin} do not share the channels {', '.join(odd)}. "
            "List them under [data], in rename or in exclude. To leave a file out instead, list "
            "the others under [data] as runs or sessions."
        )
    return reading.with_channels([rows[name.lower()] for name in first.ch_names])


def fitting_unit(amplitude: float) -> str:
    """The unit in which numbers of this amplitude are most like EEG; empty if in none."""
    low, high = PLAUSIBLE_MICROVOLTS
    sizes = {unit: amplitude * scale for unit, scale in MICROVOLTS_PER.items()}
    plausible = [unit for unit, size in sizes.items() if low <= size <= high]
    return min(plausible, key=lambda unit: abs(np.log(sizes[unit] / USUAL_MICROVOLTS)), default="")


def _check_unit(readings: Sequence[Reading], source: RecordedSource) -> None:
    by_origin: dict[str, list[FloatArray]] = {}
    for reading in readings:
        eeg = reading.recording.signal[: reading.ch_types.count("eeg")]
        by_origin.setdefault(reading.origin, []).append(eeg)
    low, high = PLAUSIBLE_MICROVOLTS
    for origin, signals in by_origin.items():
        some = signals[:: len(signals) // _MOST_RUNS_MEASURED + 1]
        typical = float(np.median([eeg_amplitude(eeg, readings[0].sfreq) for eeg in some]))
        if typical == 0:
            raise InputError(f"{origin} has no signal: its EEG is flat or missing. Leave it out.")
        if not low <= typical <= high:
            fitting = fitting_unit(typical / MICROVOLTS_PER[source.unit])
            cure = f'Set unit = "{fitting}" under [data].' if fitting else "Rescale the file."
            refuse_unless_overruled(
                source,
                "unit",
                f"{origin} varies by {typical:.3g} microvolts if its numbers are in {source.unit}, "
                f"which is no EEG: the unit is wrong. {cure}",
            )


def require_outputs(track: Track, seen: set[str]) -> None:
    """Refuse a class, or a track's every event, whose annotation is not among those `seen`."""
    absent = {name: marks[0] for name, marks in track.outputs.items() if seen.isdisjoint(marks)}
    if absent and (track.kind == "cued" or len(absent) == len(track.outputs)):
        name, mark = next(iter(absent.items()))
        zero = (
            "Among short pulses 0 means no cue: number the classes from 1. " if mark == "0" else ""
        )
        raise InputError(
            f"'{name}' never occurs: no annotation is called '{mark}'. {zero}"
            f"{suggest(mark, sorted(seen, key=natural_key))} Correct it under [outputs]."
        )
