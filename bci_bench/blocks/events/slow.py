"""Events from the last second of a few channels' slow waveform."""

from dataclasses import replace

import numpy as np

from bci_bench.blocks.events.gate import AmplitudeGate
from bci_bench.blocks.events.logistic import EventLogistic
from bci_bench.blocks.events.points import choose_points, read_points, require_events
from bci_bench.blocks.events.views import Lags
from bci_bench.blocks.filters import Band, BandPass, Decimate
from bci_bench.blocks.stream import Chain, Clock, Hold, Stream, to_samples
from bci_bench.protocol import FloatArray, IntArray, Run, Task

STEP = 0.025  # seconds between answers
DELAYS = np.arange(0, 1.01, 0.1)  # seconds


class SlowWaveform:
    """The rows of `spatial` in `band`, now and at ten delays, to a logistic regression an event."""

    def __init__(self, task: Task, spatial: Stream, band: Band, c: float = 0.1) -> None:
        require_events(task)
        self.task, step = task, to_samples(STEP, task.sfreq)
        self.waveform = Chain(spatial, BandPass(task.sfreq, *band, order=2))
        self.gate = AmplitudeGate(task.sfreq, threshold=5, clip=True)
        lags = Lags([round(delay * task.sfreq / step) for delay in DELAYS])
        self.features = Chain(self.waveform, self.gate, Decimate(step), lags)
        self.model = EventLogistic(c)
        self.clock, self.hold = Clock(step), Hold(len(task.outputs))

    def fit(self, runs: list[Run]) -> None:
        points = choose_points(runs, self.task.sfreq, STEP, 20_000, self.features.step)
        self.gate.fit([replace(run, signal=self.waveform.whole(run.signal)) for run in runs])
        self.model.fit(read_points(self.features, runs, points), points.targets, points.weights)

    def start_run(self) -> None:
        for part in (self.features, self.clock, self.hold):
            part.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        n = signal.shape[1]
        return self.hold(self.model.probabilities(self.features(signal)), self.clock.ticks(n), n)
