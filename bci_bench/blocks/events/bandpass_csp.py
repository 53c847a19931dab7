"""Events from band power: CSP for each band and event, and logistic regression."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.events.gate import AmplitudeGate
from bci_bench.blocks.events.logistic import EventLogistic
from bci_bench.blocks.events.points import Points, choose_points, read_points, require_events
from bci_bench.blocks.filters import Band, FIRBandPass, MovingAverage
from bci_bench.blocks.insights import scalp
from bci_bench.blocks.power import Square
from bci_bench.blocks.spatial import Spatial, csp_filters, spatial_patterns
from bci_bench.blocks.stream import Chain, Stream, to_samples
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Task

BANDS = ((4, 17), (15, 49))


def window_covariances(
    stream: Stream, runs: Sequence[Run], length: int
) -> tuple[FloatArray, FloatArray]:
    """Mean second moments of the windows that end inside each event, and of those that do not.

    Windows are `length` samples of the output of `stream`, which keeps the rate and the channels.
    Returns two of (n_events, n_channels, n_channels), zero where there is no such window.
    """
    n_events, n_channels = runs[0].targets.shape[1], len(runs[0].signal)
    scatters = np.zeros((n_events + 1, n_channels, n_channels))
    counts = np.zeros((n_events + 1, 1, 1))
    for run in runs:
        signal = stream.whole(run.signal)
        ends = np.vstack([run.targets.T, np.ones(len(run.targets))])
        # Each sample counts once for every window that holds it, so no window need be cut out.
        to_come = np.cumsum(ends[:, ::-1], axis=1)[:, ::-1]
        uses = to_come - np.pad(to_come, ((0, 0), (0, length)))[:, length:]
        for scatter, use in zip(scatters, uses, strict=True):
            used = signal[:, use > 0]
            scatter += (used * use[use > 0]) @ used.T
        counts[:, 0, 0] += uses.sum(axis=1)
    inside = scatters[:-1] / np.maximum(counts[:-1], 1)
    return inside, (scatters[-1] - scatters[:-1]) / np.maximum(counts[-1] - counts[:-1], 1)


class BandDetector:
    """One band: for each event its own CSP filters, their variances and a logistic regression."""

    def __init__(self, sfreq: float, band: Band, length: float, pairs: int, c: float) -> None:
        self.band, self.pairs, self.c = band, pairs, c
        self.length = to_samples(length, sfreq)
        self.filter = FIRBandPass(sfreq, *band, length=0.5)

    def fit(self, gate: Stream, runs: Sequence[Run], points: Points) -> None:
        inside, outside = window_covariances(Chain(gate, self.filter), runs, self.length)
        total = inside + outside
        filters = [csp_filters(*pair, self.pairs) for pair in zip(inside, total, strict=True)]
        self.patterns = [spatial_patterns(*pair)[0] for pair in zip(filters, total, strict=True)]
        self.rows = np.cumsum([len(matrix) for matrix in filters])[:-1]
        self.features = Chain(
            self.filter, Spatial(np.vstack(filters)), Square(), MovingAverage(self.length)
        )
        variances = read_points(Chain(gate, self.features), runs, points)
        self.models = [
            EventLogistic(self.c).fit(own, points.targets[:, [event]], points.weights)
            for event, own in enumerate(np.split(variances, self.rows, axis=1))
        ]

    def probabilities(self, signal: FloatArray) -> FloatArray:
        """signal: (n_channels, n), already gated; returns (n, n_events)."""
        variances = np.split(self.features(signal), self.rows)
        pairs = zip(self.models, variances, strict=True)
        return np.hstack([model.probabilities(own) for model, own in pairs])


class BandPassCSP:
    """The mean of the probabilities of one `BandDetector` a band."""

    def __init__(
        self,
        task: Task,
        bands: Sequence[Band] = BANDS,
        length: float = 0.5,
        pairs: int = 8,
        threshold: float = 10.0,
        c: float = 0.1,
    ) -> None:
        require_events(task)
        self.task = task
        self.gate = AmplitudeGate(task.sfreq, threshold)
        self.detectors = [BandDetector(task.sfreq, band, length, pairs, c) for band in bands]

    def fit(self, runs: list[Run]) -> None:
        points = choose_points(runs, self.task.sfreq, spacing=0.04, limit=40_000)
        self.gate.fit(runs)
        for detector in self.detectors:
            detector.fit(self.gate, runs, points)

    def start_run(self) -> None:
        self.gate.reset()
        for detector in self.detectors:
            detector.features.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        gated = self.gate(signal)
        return np.mean([detector.probabilities(gated) for detector in self.detectors], axis=0)

    def explain(self) -> list[Insight]:
        return [
            scalp(
                "CSP pattern whose power falls most, {:g}-{:g} Hz".format(*detector.band),
                dict(zip(self.task.outputs, detector.patterns, strict=True)),
                signed=True,
            )
            for detector in self.detectors
        ]
