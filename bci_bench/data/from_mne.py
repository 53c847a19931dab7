"""Taking signal and labels apart from MNE's objects, which hold both."""

import re
from dataclasses import replace
from itertools import pairwise

import mne
import numpy as np

from bci_bench.data.assemble import Reading, assemble, marked_recording, require_outputs
from bci_bench.data.overlap import spans_without_overlap
from bci_bench.data.recording import Recording, Subject
from bci_bench.errors import InputError, suggest
from bci_bench.protocol import BoolArray, IntArray
from bci_bench.tracks.fields import MICROVOLTS_PER
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import RecordedSource

MAX_VALUES_A_FILE = 2**31
HIGHEST_AMPLIFIER_HIGHPASS = 0.9
# Many formats have no channel types, and MNE then calls everything EEG.
_EOG_NAME = re.compile(r"[hv]?eog", re.IGNORECASE)
_OTHER_NAME = re.compile(r"ecg|ekg|emg|sti|status|trig|marker|event|label", re.IGNORECASE)


class MneReader:
    """Reads one subject's files, and keeps the names of the annotations that it has `seen`."""

    def __init__(self, track: Track, source: RecordedSource) -> None:
        self.track, self.source = track, source
        self.label_of = {mark: label for label, mark in enumerate(track.outputs.values())}
        self.seen: set[str] = set()
        self._names: dict[str, None] = {}
        self._notes: list[str] = []

    def read_raw(self, raw: mne.io.BaseRaw, session: str, run: str, origin: str) -> list[Reading]:
        """One reading, or one for each stretch between the joins of a concatenated file."""
        sfreq = float(raw.info["sfreq"])
        rows, ch_names, ch_types = self._channels(raw.info, origin, raw.n_times)
        signal = (raw.get_data(rows) * MICROVOLTS_PER[self.source.unit]).astype(np.float32)
        names, starts, stops = _annotated(raw.annotations, raw.first_time, sfreq)
        marks, labels = self._marks(raw, names, starts, origin)
        whole = marked_recording(self.track, Recording(session, run, signal), sfreq, marks, labels)
        window = self.track.score.offsets(sfreq)
        whole = replace(whole, artifacts=self._artifacts(whole.cues, window, names, starts, stops))
        joins = {int(s) for s, name in zip(starts, names, strict=True) if name == "EDGE boundary"}
        edges = sorted({0, *(join for join in joins if 0 < join < raw.n_times), raw.n_times})
        parts = [whole] if len(edges) == 2 else _cut_at(whole, edges)
        return [Reading(origin, sfreq, ch_names, ch_types, part) for part in parts]

    def read_epochs(
        self, epochs: mne.BaseEpochs, session: str, run: str, origin: str
    ) -> list[Reading]:
        """One reading for each epoch of one of the outputs."""
        if self.track.kind == "events":
            raise InputError(
                f"{origin} is cut into epochs, where an event's place gives it away. An event "
                "track needs the continuous recording."
            )
        sfreq, size = float(epochs.info["sfreq"]), len(epochs.events) * len(epochs.times)
        rows, ch_names, ch_types = self._channels(epochs.info, origin, size)
        signals = (epochs.get_data(rows) * MICROVOLTS_PER[self.source.unit]).astype(np.float32)
        cue = round((self.source.cue_offset - epochs.tmin) * sfreq)
        if cue < 0:
            raise InputError(f"The epochs of {origin} begin after their cue. Cut them from 0 s.")
        if epochs.baseline and epochs.baseline[1] > self.source.cue_offset + 1 / sfreq:
            self._suspect_look_ahead("the epochs' baseline reaches past the cue")
        label_of_code = self._epoch_labels(epochs)
        kept = np.flatnonzero(np.isin(epochs.events[:, 2], list(label_of_code)))
        # Events count samples at the rate before any resampling.
        seconds = epochs.events[kept, 0] / getattr(epochs, "_raw_sfreq", sfreq)
        cues = np.round((seconds + self.source.cue_offset) * sfreq).astype(np.int64)
        window = self.track.score.offsets(sfreq)
        marked = self._artifacts(cues, window, *_annotated(epochs.annotations, 0, sfreq))
        needed = range(cue + min(window.start, 0), cue + max(window.stop, 1))
        spans = spans_without_overlap(signals[kept], cues, needed, sfreq, origin)
        readings = []
        for number, (index, (start, stop)) in enumerate(zip(kept, spans, strict=True)):
            trial = Recording(
                session,
                run,
                signals[index, :, start:stop],
                cues=np.array([cue - start]),
                labels=np.array([label_of_code[epochs.events[index, 2]]]),
                artifacts=marked[[number]],
                trial_numbers=np.array([number]),
                part=int(index) + 1,
            )
            readings.append(Reading(origin, sfreq, ch_names, ch_types, trial))
        return readings

    def assemble(self, name: str, readings: list[Reading]) -> Subject:
        require_outputs(self.track, self.seen)
        subject, present = assemble(self.track, name, readings), set(map(str.lower, self._names))
        self._notes += [
            f"no file has the track's channel '{channel}'. {suggest(channel, self._names)}"
            for channel in self.source.eog + self.source.exclude
            if channel.lower() not in present
        ]
        return replace(subject, notes=(*subject.notes, *dict.fromkeys(self._notes)))

    def _suspect_look_ahead(self, sign: str) -> None:
        if not self.source.prefiltered:
            self._notes.append(f"{sign}; if the files hold some future, set prefiltered = true")

    def _epoch_labels(self, epochs: mne.BaseEpochs) -> dict[int, int]:
        label_of_code = {}
        for name, code in epochs.event_id.items():
            for spelling in (str(code), name) if code in epochs.events[:, 2] else ():
                self.seen.add(spelling)
                if spelling in self.label_of:
                    label_of_code[code] = self.label_of[spelling]
        return label_of_code

    def _channels(
        self, info: mne.Info, origin: str, n_samples: int
    ) -> tuple[list[int], tuple[str, ...], tuple[str, ...]]:
        if n_samples * len(info.ch_names) > MAX_VALUES_A_FILE:
            raise InputError(
                f"{origin} holds more than {MAX_VALUES_A_FILE:,} values. Save it as several runs."
            )
        self._names |= dict.fromkeys(info.ch_names)
        if info["highpass"] > HIGHEST_AMPLIFIER_HIGHPASS:
            self._suspect_look_ahead(
                f"the signal was high-pass filtered at {info['highpass']:g} Hz"
            )
        eog = {name.lower() for name in self.source.eog}
        excluded = {name.lower() for name in self.source.exclude}
        types = {}
        for row, (name, kind) in enumerate(
            zip(info.ch_names, info.get_channel_types(), strict=True)
        ):
            if name.lower() in excluded:
                continue
            if kind == "eog" or name.lower() in eog or _EOG_NAME.search(name):
                types[row] = "eog"
            elif kind == "eeg" and not _OTHER_NAME.match(name):
                types[row] = "eeg"
        if not types:
            raise InputError(f"{origin} has no EEG channel. Set its channel types and save it.")
        return list(types), tuple(info.ch_names[row] for row in types), tuple(types.values())

    def _marks(
        self, raw: mne.io.BaseRaw, names: list[str], starts: IntArray, origin: str
    ) -> tuple[IntArray, IntArray]:
        self.seen.update(names)
        if not self.label_of.keys() & names and "stim" in raw.get_channel_types():
            events = mne.find_events(raw, shortest_event=1, consecutive=True, initial_event=True)
            names, starts = [str(code) for code in events[:, 2]], events[:, 0] - raw.first_samp
            self.seen.update(names)
        offset = round(self.source.cue_offset * raw.info["sfreq"])
        pairs = zip(starts, names, strict=True)
        found = {(s + offset, self.label_of[name]) for s, name in pairs if name in self.label_of}
        marks, labels = np.array(sorted(found), np.int64).reshape(-1, 2).T
        if self.track.kind == "cued" and len(twice := marks[1:][np.diff(marks) == 0]):
            raise InputError(
                f"{origin} marks two classes at {twice[0] / raw.info['sfreq']:.2f} s. Remove one."
            )
        return marks, labels

    def _artifacts(
        self, cues: IntArray, window: range, names: list[str], starts: IntArray, stops: IntArray
    ) -> BoolArray:
        marked = np.zeros(len(cues), bool)
        for name, start, stop in zip(names, starts, stops, strict=True):
            listed = name in self.source.artifacts
            if listed or name.lower().startswith("bad"):
                touched = (start < cues + window.stop) & (
                    max(stop, start + 1) > cues + window.start
                )
                if listed and not touched.any():
                    # Graz files put the mark at the start of the trial, before its window.
                    touched[np.flatnonzero(cues >= start)[:1]] = True
                marked |= touched
        return marked


def _annotated(
    annotations: mne.Annotations | None, first_time: float, sfreq: float
) -> tuple[list[str], IntArray, IntArray]:
    """Names, and start and end samples."""
    annotations = annotations or mne.Annotations([], [], [])
    starts = np.round((annotations.onset - first_time) * sfreq).astype(np.int64)
    stops = starts + np.round(annotations.duration * sfreq).astype(np.int64)
    return [name.strip() for name in annotations.description.tolist()], starts, stops


def _cut_at(whole: Recording, edges: list[int]) -> list[Recording]:
    pieces = [whole.piece(start, stop, range(1)) for start, stop in pairwise(edges)]
    return [replace(piece, part=number + 1, offset=0) for number, piece in enumerate(pieces)]
