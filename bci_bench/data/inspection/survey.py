"""One file as it would be taken, with no track to say otherwise."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bci_bench.data.amplitude import eeg_amplitude
from bci_bench.data.assemble import PLAUSIBLE_MICROVOLTS, fitting_unit, hold_last_value
from bci_bench.data.inspection.oddball import oddball_classes
from bci_bench.data.interpreting.channels import Taken, played, take_channels, unknown_channels
from bci_bench.data.interpreting.cue_lists import cue_lists
from bci_bench.data.interpreting.gaps import stretches
from bci_bench.data.readers.contents import Annotation, Contents
from bci_bench.data.readers.opening import open_with_cues
from bci_bench.names import natural_key
from bci_bench.tracks.fields import MICROVOLTS_PER
from bci_bench.tracks.sources import FilesSource


@dataclass(frozen=True)
class Survey:
    """`amplitude` is the EEG's RMS in its band, in microvolts, if the numbers read are in volts.

    `counts` are of each annotation or code, by where it stands. Unlike `marks`, they keep no
    order. `doubtful` are the places that look like a counter or a dead electrode. `unknown`
    channels may be no EEG.
    """

    path: Path
    contents: Contents
    taken: list[Taken]
    unknown: list[str]
    amplitude: float
    counts: dict[str, dict[str, int]]
    marks: dict[str, list[Annotation]]
    doubtful: list[str]
    n_outside: int
    stretches: list[tuple[int, int]]

    @property
    def unit(self) -> str:
        """The track's `unit` that would fit; empty if none does."""
        low, high = PLAUSIBLE_MICROVOLTS
        return "V" if low <= self.amplitude <= high else fitting_unit(self.amplitude / 1e6)

    @property
    def microvolts(self) -> float:
        return self.amplitude / 1e6 * MICROVOLTS_PER[self.unit or "V"]


def survey(path: Path, source: FilesSource, events: Path | None = None) -> Survey:
    """Of `source`, only the keys that open a file count."""
    contents = open_with_cues(path, source, events)
    taken, signal = take_channels(contents, source, is_fast=True)
    if not any(oddball_classes(found.marks) for found in cue_lists(contents, taken).values()):
        taken, signal = take_channels(contents, source)
    eeg = signal[[row for row, channel in enumerate(played(taken)) if channel.role == "eeg"]]
    lists = {where: found for where, found in cue_lists(contents, taken).items() if found.marks}
    seconds, counts, n_outside = contents.n_samples / contents.sfreq, {}, 0
    for where, found in lists.items():
        names = Counter(mark.name for mark in found.marks)
        counts[where] = {name: names[name] for name in sorted(names, key=natural_key)}
        n_outside = max(n_outside, sum(not 0 <= mark.onset <= seconds for mark in found.marks))
    amplitude = eeg_amplitude(hold_last_value(eeg, ~np.isfinite(eeg)), contents.sfreq)
    doubtful = [where for where, found in lists.items() if found.doubtful]
    unknown, spans = unknown_channels(contents, taken, signal), stretches(contents)
    marks = {where: found.marks for where, found in lists.items()}
    return Survey(
        path, contents, taken, unknown, amplitude, counts, marks, doubtful, n_outside, spans
    )
