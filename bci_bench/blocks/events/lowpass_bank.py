"""Events from slow potentials: a bank of low-pass filters and logistic regression."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.events.gate import AmplitudeGate
from bci_bench.blocks.events.logistic import EventLogistic
from bci_bench.blocks.events.points import choose_points, read_points, require_events
from bci_bench.blocks.filters import LowPass
from bci_bench.blocks.insights import weight_insights
from bci_bench.blocks.stream import Chain, FilterBank
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Task

CUTOFFS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32, 49)


class LowPassBank:
    """The signal and its low-passed copies at this sample, to one logistic regression an event.

    Cut-offs that the sampling rate cannot hold are left out.
    """

    def __init__(
        self,
        task: Task,
        cutoffs: Sequence[float] = CUTOFFS,
        threshold: float = 10.0,
        c: float = 0.1,
    ) -> None:
        require_events(task)
        self.task = task
        self.cutoffs = [cutoff for cutoff in cutoffs if cutoff < task.sfreq / 2]
        filters = [LowPass(task.sfreq, hz, order=3 if hz < 4 else 5) for hz in self.cutoffs]
        self.gate = AmplitudeGate(task.sfreq, threshold)
        self.features = Chain(self.gate, FilterBank([*filters, Chain()]))
        self.model = EventLogistic(c)

    def fit(self, runs: list[Run]) -> None:
        points = choose_points(runs, self.task.sfreq, spacing=0.04, limit=20_000)
        self.gate.fit(runs)
        self.model.fit(read_points(self.features, runs, points), points.targets, points.weights)

    def start_run(self) -> None:
        self.features.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        return self.model.probabilities(self.features(signal))

    def explain(self) -> list[Insight]:
        """The unfiltered signal is shown at half the sampling rate."""
        frequencies = [*self.cutoffs, self.task.sfreq / 2]
        weights = np.abs(self.model.standard_weights)
        weights = weights.reshape(len(weights), len(frequencies), -1)
        return weight_insights(self.task, weights, frequencies, range(weights.shape[2]))
