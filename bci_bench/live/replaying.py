"""A track's test runs, sent as an amplifier and a stimulus program would send them."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bci_bench.data.recording import Recording, Subject
from bci_bench.data.splits import make_splits
from bci_bench.live.fitting import cue_offset_of
from bci_bench.live.streams import Marker, Network, Stream
from bci_bench.splits.split import headline_keys
from bci_bench.tracks.schema import Track

BLOCK_SECONDS, PAUSE_SECONDS = 0.02, 1.0
_MARKER_LEAD_SECONDS, _LINGER_SECONDS = 1.0, 3.0


def runs_tested(track: Track, subject: Subject) -> list[Recording]:
    """Whole runs, each once and in recording order. Under cross-validation, that is all."""
    splits = make_splits(track, subject)
    keys = headline_keys(split.key for split in splits)
    places = {run.place for split in splits if split.key in keys for run in split.test}
    return [run for run in subject.recordings if run.place in places]


class Replay:
    """The stamps keep the recording's pace, so at a `speed` above 1 they run ahead of the clock."""

    def __init__(
        self, network: Network, track: Track, subject: Subject, eeg: str, markers: str, speed: float
    ) -> None:
        self._network, self._track, self._sfreq, self._speed = network, track, subject.sfreq, speed
        kinds, units = tuple(map(str.upper, subject.ch_types)), ("microvolts",)
        stream = Stream(eeg, subject.sfreq, subject.ch_names, kinds, units * len(kinds))
        self._markers = network.marker_outlet(markers)
        self._eeg = network.signal_outlet(stream, "EEG", "float32")

    def send(self, runs: Sequence[Recording], tell: Callable[[str, float | None], None]) -> None:
        """It begins when someone listens to the EEG. `tell` hears how far it is."""
        network = self._network
        tell("waiting for a listener", None)
        while not self._eeg.has_listener():
            network.sleep(0.05)
        zero = network.now() + _MARKER_LEAD_SECONDS
        lengths = [run.n_samples / self._sfreq + PAUSE_SECONDS for run in runs]
        starts = zero + np.cumsum([0, *lengths[:-1]])
        markers = deque(m for pair in zip(runs, starts, strict=True) for m in self._marked(*pair))

        def wait_for(stamp: float) -> None:
            while markers and markers[0].stamp <= stamp + _MARKER_LEAD_SECONDS * self._speed:
                marker = markers.popleft()
                self._markers.push([[marker.name]], np.array([marker.stamp]))
            network.sleep(max(0.0, zero + (stamp - zero) / self._speed - network.now()))

        length = max(1, round(BLOCK_SECONDS * self._speed * self._sfreq))
        for number, (run, start) in enumerate(zip(runs, starts, strict=True), 1):
            for first in range(0, run.n_samples, length):
                block = np.asarray(run.signal[:, first : first + length].T, np.float32)
                stamps = start + (first + np.arange(len(block))) / self._sfreq
                wait_for(stamps[-1])
                self._eeg.push(block, stamps)
                tell(f"run {number} of {len(runs)}", first / run.n_samples)
        # What is still on its way is lost when an outlet closes.
        until = network.now() + _LINGER_SECONDS
        while self._eeg.has_listener() and network.now() < until:
            network.sleep(0.05)

    def _marked(self, run: Recording, start: float) -> Iterator[Marker]:
        """Each cue, or each event's annotation, under its output's first name."""
        samples, labels = run.cues, run.labels
        if run.targets.size:
            before, labels = np.nonzero(run.targets[1:] & ~run.targets[:-1])
            samples = before + 1 - self._track.score.offsets(self._sfreq).start
        names = [annotations[0] for annotations in self._track.outputs.values()]
        for sample, label in zip(samples, labels, strict=True):
            yield Marker(names[label], start + sample / self._sfreq - cue_offset_of(self._track))
