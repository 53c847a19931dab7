"""One file as it would be taken, with no track to say otherwise."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from bci_bench.data.assemble import PLAUSIBLE_MICROVOLTS, Reading, fitting_unit, typical_deviation
from bci_bench.data.interpreting.channels import Taken, played, take_channels
from bci_bench.data.interpreting.cues import cue_lists
from bci_bench.data.interpreting.gaps import stretches
from bci_bench.data.readers.contents import Contents
from bci_bench.data.readers.opening import open_recording
from bci_bench.data.recording import Recording
from bci_bench.names import natural_key
from bci_bench.tracks.fields import MICROVOLTS_PER
from bci_bench.tracks.sources import FilesSource


@dataclass(frozen=True)
class Survey:
    """`deviation` is the EEG's within a second, in microvolts, if the numbers read are in volts.

    `counts` are of each annotation or code, by where it stands. They keep no order.
    """

    path: Path
    contents: Contents
    taken: list[Taken]
    deviation: float
    counts: dict[str, dict[str, int]]
    n_outside: int
    stretches: list[tuple[int, int]]

    @property
    def unit(self) -> str:
        """The track's `unit` that would fit; empty if none does."""
        low, high = PLAUSIBLE_MICROVOLTS
        return "V" if low <= self.deviation <= high else fitting_unit(self.deviation / 1e6)

    @property
    def microvolts(self) -> float:
        return self.deviation / 1e6 * MICROVOLTS_PER[self.unit or "V"]


def survey(path: Path, stream: str = "", sfreq: float | None = None) -> Survey:
    contents = open_recording(path, stream, sfreq)
    taken, signal = take_channels(contents, FilesSource(source="files", pattern="unused"))
    types = tuple(each.role for each in played(taken))
    whole = Reading(path.name, contents.sfreq, (), types, Recording("1", "1", signal))
    lists = {where: its for where, its in cue_lists(contents, taken).items() if its}
    counts = {where: Counter(each.name for each in its) for where, its in lists.items()}
    seconds = contents.n_samples / contents.sfreq
    outside = [sum(not 0 <= each.onset <= seconds for each in its) for its in lists.values()]
    return Survey(
        path,
        contents,
        taken,
        typical_deviation(whole),
        {where: {n: its[n] for n in sorted(its, key=natural_key)} for where, its in counts.items()},
        max(outside, default=0),
        stretches(contents),
    )
