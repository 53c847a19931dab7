"""Taking signal and labels apart from a subject's recordings, which hold both."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import mne

from bci_bench.data.assemble import SAME_RATE, Reading, aligned, assemble, require_outputs
from bci_bench.data.interpreting.channels import (
    COUNTER,
    MARKED_BAD,
    STEP_FUNCTION,
    played,
    strangers,
    take_channels,
    unknown_channels,
)
from bci_bench.data.interpreting.cue_copies import COPY_OF_CUES, copies_of_cues
from bci_bench.data.interpreting.cues import Cues, find_cues
from bci_bench.data.interpreting.cutting import cut_at_gaps, cut_into_epochs
from bci_bench.data.interpreting.flashes import add_flashes
from bci_bench.data.interpreting.spellings import spelling_notes
from bci_bench.data.marks import (
    CUES_IN_THE_SIGNAL,
    LATE_BASELINE,
    MAYBE_PREFILTERED,
    OVERRULED,
    REPEATED_SIGNAL,
    UNKNOWN_CHANNELS,
)
from bci_bench.data.readers.contents import Contents
from bci_bench.data.readers.mne_objects import raw_contents
from bci_bench.data.recording import Recording, Subject
from bci_bench.data.sharing import shared_signal
from bci_bench.errors import InputError, suggest
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource, RecordedSource

_SURPRISING = (MARKED_BAD, STEP_FUNCTION, COUNTER, COPY_OF_CUES)
_MOST_COPIES_NOTED = 3


class MneReader:
    """Reads one subject's files, and keeps the names of the annotations that it has `seen`."""

    def __init__(self, track: Track, source: RecordedSource) -> None:
        self.track, self.source = track, source
        self.seen: set[str] = set()
        self._cues: list[tuple[str, Cues]] = []
        self._channel_names: dict[str, None] = {}
        self._channels_left_out: dict[str, str] = {}
        self._trials_left_out: dict[str, Counter[str]] = {}
        self._unknown: set[str] = set()
        self._filters: dict[str, None] = {}
        self._marks: list[str] = []
        self._notes: list[str] = []

    def read_raw(self, raw: mne.io.BaseRaw, session: str, run: str, origin: str) -> list[Reading]:
        return self.read(raw_contents(raw, origin), session, run)

    def read(
        self, contents: Contents, session: str, run: str, labels: Path | None = None
    ) -> list[Reading]:
        """One reading for each stretch without a gap, or for each epoch of one of the outputs."""
        speller, is_fast = self.track.speller, self.track.paradigm_name == "p300"
        taken, signal = take_channels(
            contents, self.source, is_fast, speller.stim if speller else ""
        )
        left_out = {channel.name: channel.reason for channel in taken if channel.reason}
        self._channels_left_out = self._channels_left_out | left_out
        self._channel_names |= dict.fromkeys(channel.name for channel in contents.channels)
        self._channel_names |= dict.fromkeys(channel.name for channel in taken)
        for channel in taken:
            if channel.overruled:
                self._marks.append(OVERRULED)
                self._notes.append(f"{channel.name} taken as EEG, though {channel.overruled}")
        types = tuple(channel.role for channel in played(taken))
        if "eeg" not in types:
            raise _no_eeg(contents.origin, left_out)
        if isinstance(self.source, FilesSource):
            self._unknown.update(unknown_channels(contents, taken, signal))
        cues = find_cues(contents, taken, self.track, self.source, labels)
        if speller:
            add_flashes(cues, contents, taken, self.track, self.source)
        cut = cut_into_epochs if contents.epoching else cut_at_gaps
        runs = cut(self.track, self.source, contents, Recording(session, run, signal), cues)
        self._keep(contents, session, cues)
        names = tuple(channel.name for channel in played(taken))
        return [Reading(contents.origin, contents.sfreq, names, types, piece) for piece in runs]

    def note(self, text: str, *marks: str) -> None:
        self._notes.append(text)
        self._marks += marks

    def assemble(self, name: str, readings: list[Reading]) -> Subject:
        require_outputs(self.track, self.seen)
        inside = {cues.session for _, cues in self._cues if len(cues.samples) > cues.n_outside}
        for origin, cues in self._cues:
            if cues.n_outside and cues.session not in inside:
                raise InputError(
                    f"All the cues of {origin} lie outside its signal. The two may be timed by "
                    "different clocks or units: check the markers' times, and cue_offset."
                )
        self._notes += spelling_notes(self.track, self.source, self._cues)
        is_own = isinstance(self.source, FilesSource)
        readings = self._without_left_out(readings)
        readings = aligned(self._without_idle_misfits(readings) if is_own else readings)
        subject = assemble(self.track, name, self._without_copies(readings) if is_own else readings)
        shared = shared_signal(self.track, subject, [reading.origin for reading in readings])
        self._notes += [copy.description for copy in shared[:_MOST_COPIES_NOTED]]
        # A published set is not the user's to mend.
        if shared and is_own and "copies" not in self.source.overrule:
            subject = replace(subject, shared=shared, marks=(*subject.marks, REPEATED_SIGNAL))
        self._report_filters()
        self._report_channels(subject)
        for session, counts in subject.trials_left_out.items():
            self._trials_left_out[session].update(counts)
        return replace(
            subject,
            notes=(*subject.notes, *dict.fromkeys(self._notes)),
            marks=tuple(dict.fromkeys([*subject.marks, *self._marks])),
            channels_left_out=self._channels_left_out,
            trials_left_out={
                s: dict(+counts) for s, counts in self._trials_left_out.items() if +counts
            },
        )

    def _keep(self, contents: Contents, session: str, cues: Cues) -> None:
        """What is judged once all the subject's files are read."""
        if cues.labelled_by and any(
            cues.labelled_by == other.labelled_by for _, other in self._cues
        ):
            raise InputError(
                f"{cues.labelled_by.name} would label both {contents.origin} and another file. "
                "Put {session} or {run} in labels, under [data]."
            )
        self._cues.append((contents.origin, replace(cues, session=session)))
        annotations = list(self.track.outputs.values())
        self.seen |= {*cues.names, *(annotations[label][0] for label in cues.labels)}
        self._trials_left_out.setdefault(session, Counter()).update(cues.left_out)
        self._filters |= dict.fromkeys(contents.filters)
        self._notes += [*contents.notes, *cues.notes]
        self._marks += [*contents.marks, *cues.marks]
        end = contents.epoching.baseline_end if contents.epoching else None
        late = end is not None and end > self.source.cue_offset + 1 / contents.sfreq
        if late and not self.source.prefiltered:
            self._marks.append(LATE_BASELINE)
            self._notes.append("the epochs' baseline reaches past the cue; cut them without one")

    def _without_left_out(self, readings: list[Reading]) -> list[Reading]:
        """A decoder serves one set of channels, so what one file leaves out, all do."""
        out, trimmed = {name.lower() for name in self._channels_left_out}, []
        for reading in readings:
            rows = [row for row, name in enumerate(reading.ch_names) if name.lower() not in out]
            if "eeg" not in (reading.ch_types[row] for row in rows):
                raise _no_eeg(reading.origin, self._channels_left_out)
            trimmed.append(reading.with_channels(rows))
        return trimmed

    def _without_idle_misfits(self, readings: list[Reading]) -> list[Reading]:
        """A file without trials, such as one of rest, must not cost the others their channels."""
        with_trials = {reading.origin for reading in readings if len(reading.recording.cues)}
        model = next((reading for reading in readings if reading.origin in with_trials), None)
        if model is None:
            return readings
        names = set(map(str.lower, model.ch_names))
        misfits = [
            reading.origin
            for reading in readings
            if reading.origin not in with_trials
            and (
                set(map(str.lower, reading.ch_names)) != names
                or abs(reading.sfreq / model.sfreq - 1) > SAME_RATE
            )
        ]
        self._notes += [
            f"{origin} is left out: it has no trial, and other channels or another rate than "
            f"{model.origin}"
            for origin in misfits
        ]
        return [reading for reading in readings if reading.origin not in misfits]

    def _without_copies(self, readings: list[Reading]) -> list[Reading]:
        """What is named like the electrodes may be one with a trigger's crosstalk: it is kept."""
        copies, odd = copies_of_cues(self.track, readings), strangers(readings[0].ch_names)
        odd = [] if self.source.eeg else odd
        self._channels_left_out |= {name: COPY_OF_CUES for name in copies if name in odd}
        types = dict(zip(readings[0].ch_names, readings[0].ch_types, strict=True))
        if kept := [name for name in copies if name not in odd]:
            if any(types[name] == "eeg" for name in kept):
                self._marks.append(CUES_IN_THE_SIGNAL)
            self._notes.append(
                f"a copy of the cues, too exact for EEG, is in {', '.join(kept[:12])}. To leave a "
                "channel out, list it under [data] in exclude"
            )
        return self._without_left_out(readings)

    def _report_filters(self) -> None:
        if self._filters and self.source.prefiltered is None:
            self._marks.append(MAYBE_PREFILTERED)
            self._notes.append(
                f"the files report {', '.join(list(self._filters)[:4])}, which may look ahead. If "
                "all filters ran forward only, as an amplifier's do, set prefiltered = false under "
                "[data]; otherwise prefiltered = true"
            )

    def _report_channels(self, subject: Subject) -> None:
        left_out, eeg = self._channels_left_out, subject.ch_names[: subject.ch_types.count("eeg")]
        for reason in _SURPRISING:
            if names := [name for name in left_out if left_out[name] == reason]:
                self._notes.append(f"{', '.join(names)} left out: {reason}")
        odd = sorted(self._unknown.union(strangers(eeg)).intersection(eeg), key=eeg.index)
        if odd and not self.source.eeg:
            self._marks.append(UNKNOWN_CHANNELS)
            self._notes.append(
                f"{', '.join(odd)} taken as EEG, though not named like electrodes. List the "
                "channels that are EEG under [data] as eeg, or the others as exclude"
            )
        named = (*self.source.eeg, *self.source.eog, *self.source.exclude, *self.source.rename)
        present = set(map(str.lower, self._channel_names))
        self._notes += [
            f"no file has the track's channel '{channel}'. {suggest(channel, self._channel_names)}"
            for channel in named
            if channel.lower() not in present
        ]


def _no_eeg(origin: str, left_out: dict[str, str]) -> InputError:
    reasons = "; ".join(f"{name}: {reason}" for name, reason in list(left_out.items())[:5])
    return InputError(
        f"{origin} has no EEG channel ({reasons or 'only EOG'}). If that is wrong, list the "
        "channels that are EEG under [data] as eeg; the row is then marked."
    )
