"""Events from a few channels' slow waveform."""

from dataclasses import replace

from bci_bench.blocks.events.gate import AmplitudeGate
from bci_bench.blocks.events.logistic import EventLogistic
from bci_bench.blocks.events.points import choose_points, read_points, require_events
from bci_bench.blocks.filters import LowPass
from bci_bench.blocks.stream import Chain, FilterBank, Stream
from bci_bench.protocol import FloatArray, IntArray, Run, Task

N_CUTOFFS = 4


class SlowWaveform:
    """A decoder of events from a few channels' slow waveform.

    Four low-pass filters feed an `EventLogistic`. The only high-pass is the slow one of
    `AmplitudeGate`, since a held gaze is a step in the voltage.

    Parameters
    ----------
    task : Task
        What `build` was given.
    spatial : Stream
        Picks the channels.
    top : float
        The highest cut-off, in Hz. The others are evenly spaced below it.
    c : float
        scikit-learn's C for one second of signal, so it does not depend on the points' spacing.
    """

    def __init__(self, task: Task, spatial: Stream, top: float, c: float = 1.0) -> None:
        require_events(task)
        self.task, self.spatial = task, spatial
        cutoffs = [top * step / N_CUTOFFS for step in range(1, N_CUTOFFS + 1)]
        self.gate = AmplitudeGate(task.sfreq, threshold=10)
        bank = FilterBank([LowPass(task.sfreq, hertz, order=3) for hertz in cutoffs])
        self.features, self.model = Chain(spatial, self.gate, bank), EventLogistic(c)

    def fit(self, runs: list[Run]) -> None:
        points = choose_points(runs, self.task.sfreq, spacing=0.04, limit=20_000)
        self.gate.fit([replace(run, signal=self.spatial.whole(run.signal)) for run in runs])
        self.model.fit(read_points(self.features, runs, points), points.targets, points.weights)

    def start_run(self) -> None:
        self.features.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        return self.model.probabilities(self.features(signal))
