"""The one form that every source is brought into. It holds labels, so no submission sees it."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from bci_bench.protocol import BoolArray, FloatArray, IntArray, Task
from bci_bench.tracks.schema import Track


def _no_trials() -> IntArray:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Recording:
    """A run, or a piece of one.

    signal: (n_channels, n_samples), float32 microvolts, EEG rows and then EOG rows.
    cues, labels, artifacts, trial_numbers: (n_trials,), on cued tracks.
    flashes, letters: (n_trials,), on speller tracks. What flashed at each cue, counted from 0 as
    the track's `[speller]` lists it, and which of the run's letters it belongs to.
    targets: (n_samples, n_outputs), on event tracks.
    `part` numbers the pieces of a file that has gaps or is cut into trials, from 1; else it is 0.
    `offset` is where a piece starts in its run, and its first `lead_in` samples are not scored.
    `subject` is set on another subject's run alone.
    """

    session: str
    run: str
    signal: FloatArray
    cues: IntArray = field(default_factory=_no_trials)
    labels: IntArray = field(default_factory=_no_trials)
    artifacts: BoolArray = field(default_factory=lambda: np.zeros(0, bool))
    trial_numbers: IntArray = field(default_factory=_no_trials)
    targets: BoolArray = field(default_factory=lambda: np.zeros((0, 0), bool))
    part: int = 0
    offset: int = 0
    lead_in: int = 0
    subject: str = ""
    flashes: IntArray = field(default_factory=_no_trials)
    letters: IntArray = field(default_factory=_no_trials)

    @property
    def n_samples(self) -> int:
        return self.signal.shape[1]

    @property
    def place(self) -> str:
        part = f", part {self.part}" if self.part else ""
        return f"run {self.run} of session {self.session}{part}"

    def with_trials(self, kept: BoolArray | IntArray) -> Self:
        return replace(
            self,
            cues=self.cues[kept],
            labels=self.labels[kept],
            artifacts=self.artifacts[kept],
            trial_numbers=self.trial_numbers[kept],
            flashes=self.flashes[kept] if len(self.flashes) else self.flashes,
            letters=self.letters[kept] if len(self.letters) else self.letters,
        )

    def piece(self, start: int, stop: int, window: range) -> Self:
        """The samples from `start` to `stop`, with the trials whose whole window lies there."""
        inside = (self.cues + min(window.start, 0) >= start) & (
            self.cues + max(window.stop, 1) <= stop
        )
        kept = self.with_trials(inside)
        return replace(
            kept,
            signal=self.signal[:, start:stop],
            cues=kept.cues - start,
            targets=self.targets[start:stop],
            offset=self.offset + start,
        )


@dataclass(frozen=True)
class SharedSignal:
    """Two runs, each named by its `place`, that hold the same signal. They may be one run."""

    places: tuple[str, str]
    description: str


@dataclass(frozen=True, eq=False)
class Subject:
    """One subject's runs, in recording order. `notes` say what was amiss with the data.

    `marks` are keys of `marks.DATA_MARKS`. `channels_left_out` gives each one's reason, and
    `trials_left_out` counts by session and then reason.
    """

    name: str
    sfreq: float
    ch_names: tuple[str, ...]
    ch_types: tuple[str, ...]
    recordings: tuple[Recording, ...]
    notes: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()
    channels_left_out: dict[str, str] = field(default_factory=dict)
    trials_left_out: dict[str, dict[str, int]] = field(default_factory=dict)
    shared: tuple[SharedSignal, ...] = ()

    def without_eog(self) -> Self:
        n_eeg = self.ch_types.count("eeg")
        return replace(
            self,
            ch_names=self.ch_names[:n_eeg],
            ch_types=self.ch_types[:n_eeg],
            recordings=tuple(replace(run, signal=run.signal[:n_eeg]) for run in self.recordings),
        )

    def task(self, track: Track) -> Task:
        outputs = tuple(track.outputs)
        return Task(
            track.kind,
            self.sfreq,
            self.ch_names,
            outputs,
            track.score.window,
            self.ch_types,
            self.name,
            frequencies=track.output_frequencies,
            **track.way.task_rules,
        )
