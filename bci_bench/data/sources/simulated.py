"""Simulated subjects, for the demo and for trying a submission without a download."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.data.assemble import Reading, assemble, chosen_runs, marked_recording
from bci_bench.data.recording import Recording, Subject
from bci_bench.data.sources.base import DataSource
from bci_bench.errors import InputError
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import SimulatedSource
from bci_bench.tracks.speller import Speller

if TYPE_CHECKING:
    from bci_bench.data.simulator import Head

_FLASH_SECONDS, _REPETITIONS = 0.2, 6


class Simulated(DataSource):
    def __init__(self, track: Track, settings: SimulatedSource) -> None:
        super().__init__(track, track.folder)
        self.settings = settings

    @property
    def simulated(self) -> bool:
        return True

    def subjects(self) -> list[str]:
        return [str(number + 1) for number in range(self.settings.subjects)]

    def files(self, subject: str) -> list[Path]:
        return []

    def load(self, subject: str) -> Subject:
        from bci_bench.data.simulator import CLASS_SITES, EOG_CHANNELS, Head

        settings = self.settings
        paradigm, n_outputs = self.track.paradigm_name, len(self.track.outputs)
        if paradigm != "imagery" and self.track.kind != "cued":
            raise InputError(f'The simulator makes {paradigm} data for kind = "cued" alone.')
        if paradigm == "p300" and n_outputs != 2:
            raise InputError("The simulator has other flashes and targets. List two outputs.")
        if paradigm == "imagery" and self.track.kind == "cued" and n_outputs > len(CLASS_SITES):
            raise InputError(f"The simulator has {len(CLASS_SITES)} classes. List fewer outputs.")
        ch_names = settings.channels + EOG_CHANNELS
        ch_types = ("eeg",) * len(settings.channels) + ("eog",) * len(EOG_CHANNELS)
        days, runs = range(1, settings.days + 1), range(1, settings.runs_per_day + 1)
        readings = []
        for day, run in chosen_runs(self.track, [(str(d), str(r)) for d in days for r in runs]):
            head = Head(settings.channels, settings.sfreq, settings.seed, int(subject), int(day))
            simulate = self._cued_run if self.track.kind == "cued" else self._event_run
            recording = (self._flash_run if paradigm == "p300" else simulate)(head, int(run))
            readings.append(Reading(recording.place, settings.sfreq, ch_names, ch_types, recording))
        return assemble(self.track, subject, readings)

    def _cued_run(self, head: "Head", run: int) -> Recording:
        n_trials, (start, stop) = self.settings.trials_per_run, self.track.score.window
        rng = np.random.default_rng([head.seed, head.subject, head.day, run, 1])
        labels = rng.permutation(np.arange(n_trials) % len(self.track.outputs))
        after = max(stop, 4.0)
        spacing = after + max(-start, 2.0) + rng.uniform(1.5, 2.5, n_trials)
        cues = np.round(spacing.cumsum() * head.sfreq).astype(np.int64)
        n_samples = cues[-1] + round((after + 2) * head.sfreq)
        if rates := self.track.output_frequencies:
            signal = head.flicker_run(run, cues, [rates[label] for label in labels], n_samples)
            marked = np.zeros(n_trials, bool)
        else:
            signal, marked = head.cued_run(run, cues, labels, n_samples)
        blank = Recording(str(head.day), str(run), signal)
        recording = marked_recording(self.track, blank, head.sfreq, cues, labels)
        return replace(recording, artifacts=marked)

    def _flash_run(self, head: "Head", run: int) -> Recording:
        """A trial is a letter. Without `[speller]`, it is a choice of one stimulus in six."""
        speller, (start, stop) = self.track.speller or _oddball(), self.track.score.window
        rng = np.random.default_rng([head.seed, head.subject, head.day, run, 1])
        n_letters, lit = self.settings.trials_per_run, speller.lit
        n_rounds = n_letters * (speller.repetitions or _REPETITIONS)
        flashes = np.concatenate([rng.permutation(len(lit)) for _ in range(n_rounds)])
        letters = np.arange(len(flashes)) * n_letters // len(flashes)
        targets = lit[flashes, rng.integers(lit.shape[1], size=n_letters)[letters]]
        times = (
            max(-start, 2.0) + _FLASH_SECONDS * np.arange(len(flashes)) + speller.pause * letters
        )
        cues = np.round(times * head.sfreq).astype(np.int64)
        n_samples = cues[-1] + round((max(stop, 1.0) + 1) * head.sfreq)
        blank = Recording(str(head.day), str(run), head.flash_run(run, cues, targets, n_samples))
        recording = marked_recording(self.track, blank, head.sfreq, cues, targets.astype(np.int64))
        return (
            replace(recording, flashes=flashes, letters=letters)
            if self.track.speller
            else recording
        )

    def _event_run(self, head: "Head", run: int) -> Recording:
        n_trials, n_events = self.settings.trials_per_run, len(self.track.outputs)
        signal, marks, events = head.event_run(run, n_trials, n_events)
        blank = Recording(str(head.day), str(run), signal)
        return marked_recording(self.track, blank, head.sfreq, marks, events)


def _oddball() -> Speller:
    return Speller.model_validate({"matrix": ["ABCDEF"], "singles": list("123456"), "pause": 2})
