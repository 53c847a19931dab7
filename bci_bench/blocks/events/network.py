"""Events from a convolutional network on the last seconds of signal. Needs PyTorch."""

import math
from collections.abc import Sequence
from copy import deepcopy
from statistics import fmean

import numpy as np
import torch
import torch._dynamo  # the optimiser would load it, slowly, in every fit
from numpy.lib.stride_tricks import sliding_window_view
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits

from bci_bench.blocks.certainty import from_log_odds
from bci_bench.blocks.events.gate import AmplitudeGate
from bci_bench.blocks.events.logistic import base_log_odds
from bci_bench.blocks.events.points import Points, choose_points, require_events
from bci_bench.blocks.insights import curve
from bci_bench.blocks.short_cuts import agree
from bci_bench.blocks.stream import Chain, Clock, Framed, Hold, Past, Stream, to_samples
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Task

KERNEL, POOL = 9, 5  # samples
FILTERS = 16
BATCH, EPOCH_SIZE = 64, 6400  # windows


def make_network(n_channels: int, n_frames: int, n_events: int, dropout: float) -> nn.Sequential:
    """Takes (batch, n_channels, n_frames * POOL + KERNEL - 1); gives log odds, (batch, n_events).

    The dense layers keep their proportions: 3,200, 1,024 and 256 units for 2 s at 500 Hz.
    """
    n_inputs = FILTERS * n_frames
    wide = n_inputs * 8 // 25
    return nn.Sequential(
        nn.Conv1d(n_channels, FILTERS, KERNEL),
        nn.MaxPool1d(POOL),
        nn.Flatten(),
        nn.Dropout(dropout),
        nn.Linear(n_inputs, wide),
        nn.Dropout(dropout),
        nn.Linear(wide, wide // 4),
        nn.Dropout(dropout),
        nn.Linear(wide // 4, n_events),
    )


class FoldedNetwork(Stream):
    """A trained `make_network` as a stream of log odds, one column for every `POOL` samples.

    Its dense layers have nothing non-linear between them, so they fold into one small matrix, and
    overlapping windows share their convolution. The answers are the network's own.
    """

    step = POOL

    def __init__(self, network: nn.Sequential) -> None:
        (self.kernels, self.bias), (matrix, offset), *later = (
            (layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy())
            for layer in network
            if isinstance(layer, nn.Conv1d | nn.Linear)
        )
        for weight, bias in later:
            matrix, offset = weight @ matrix, weight @ offset + bias
        self.matrix, self.offset = matrix.reshape(len(matrix), FILTERS, -1), offset
        self._signal, self._frames = Past(KERNEL - 1), Past(self.matrix.shape[2])
        self.reset()

    def reset(self) -> None:
        self._signal.reset()
        self._frames.reset()
        self._unpooled: FloatArray = np.zeros((FILTERS, 0))

    def __call__(self, signal: FloatArray) -> FloatArray:
        n, joined = signal.shape[1], self._signal.extend(signal)
        convolved = sum(self.kernels[:, :, k] @ joined[:, k : k + n] for k in range(KERNEL))
        waiting = np.hstack([self._unpooled, convolved])
        n_new = waiting.shape[1] // POOL
        self._unpooled = waiting[:, n_new * POOL :]
        pooled = waiting[:, : n_new * POOL].reshape(FILTERS, n_new, POOL).max(axis=2)
        windows = sliding_window_view(self._frames.extend(pooled), self._frames.length, axis=1)
        # The bias comes after the pooling, so that the time before a run counts as silence.
        offset = self.offset + self.matrix.sum(axis=2) @ self.bias
        return np.tensordot(self.matrix, windows[:, 1:], ([1, 2], [0, 2])) + offset[:, None]


class _WindowByWindow(Framed):
    """What `FoldedNetwork` gives, from the network itself."""

    def __init__(self, network: nn.Sequential, length: int) -> None:
        super().__init__(length, POOL)
        self.network, self._past = network.eval(), Past(length)

    def measure(self, frames: FloatArray) -> FloatArray:
        with torch.no_grad():
            windows = torch.from_numpy(frames.swapaxes(0, 1).astype(np.float32))
            return self.network(windows).double().numpy().T


class Examples:
    """Windows of `length` samples that end at training points, cut out only when asked for."""

    def __init__(
        self, gate: Stream, runs: Sequence[Run], columns: Sequence[IntArray], length: int
    ) -> None:
        starts = np.cumsum([0, *(length - 1 + len(run.targets) for run in runs)])
        signal = np.zeros((len(runs[0].signal), starts[-1]), np.float32)
        for run, start, stop in zip(runs, starts, starts[1:], strict=False):
            signal[:, start + length - 1 : stop] = gate.whole(run.signal)
        self._windows = sliding_window_view(signal, length, axis=1).swapaxes(0, 1)
        self._starts = np.concatenate([c + s for c, s in zip(columns, starts, strict=False)])

    def __getitem__(self, batch: IntArray) -> torch.Tensor:
        """Returns (len(batch), n_channels, length)."""
        return torch.from_numpy(self._windows[self._starts[batch]])


class ConvNet:
    """Convolution over time, max-pooling and three dense layers, trained by Adam.

    The last fifth of the training points is held out, and the epoch with the least loss there is
    kept. An epoch draws a window for every 0.1 s of signal, and at most `EPOCH_SIZE`.
    """

    def __init__(
        self,
        task: Task,
        length: float = 2.0,
        epochs: int = 8,
        learning_rate: float = 0.001,
        dropout: float = 0.5,
        threshold: float = 10.0,
    ) -> None:
        require_events(task)
        if epochs < 1:
            raise ValueError(f"the network needs at least one epoch, not {epochs}")
        self.task, self.epochs = task, epochs
        self.learning_rate, self.dropout = learning_rate, dropout
        self.n_frames = to_samples(length, task.sfreq / POOL)
        self.gate = AmplitudeGate(task.sfreq, threshold)
        self._clock, self._hold = Clock(POOL), Hold(len(task.outputs))

    def fit(self, runs: list[Run]) -> None:
        points = choose_points(runs, self.task.sfreq, spacing=0.02, limit=100_000)
        length = self.n_frames * POOL + KERNEL - 1
        examples = Examples(self.gate.fit(runs), runs, points.columns, length)
        with torch.random.fork_rng():
            torch.manual_seed(0)
            network = self._train(examples, points)
        folded, plain = FoldedNetwork(network), _WindowByWindow(network, length)
        opening = self.gate.whole(runs[0].signal[:, : length + 10 * POOL])
        is_sound = agree(lambda: folded.whole(opening), lambda: plain.whole(opening), 1e-4)
        self.stream = Chain(self.gate, folded if is_sound else plain)

    def _train(self, examples: Examples, points: Points) -> nn.Sequential:
        rng = np.random.default_rng(0)
        targets = torch.from_numpy(points.targets.astype(np.float32))
        n_train = len(targets) * 4 // 5
        network = make_network(
            len(self.task.ch_names), self.n_frames, targets.shape[1], self.dropout
        )
        with torch.no_grad():  # rare events: start at their rates, not at one half
            network[-1].bias[:] = torch.from_numpy(base_log_odds(points.targets, points.weights))
        optimiser = torch.optim.Adam(network.parameters(), self.learning_rate, fused=True)
        weights = torch.from_numpy(points.weights / points.weights.mean()).float()[:, None]

        def batches(indices: IntArray, limit: int) -> list[IntArray]:
            chosen = rng.permutation(indices)[: min(limit, len(indices) // 5 + 1)]
            return np.array_split(chosen, math.ceil(len(chosen) / BATCH))

        def loss(batch: IntArray) -> torch.Tensor:
            log_odds = network(examples[batch])
            return binary_cross_entropy_with_logits(log_odds, targets[batch], weights[batch])

        def learn(batch: IntArray) -> float:
            optimiser.zero_grad()
            value = loss(batch)
            value.backward()
            optimiser.step()
            return value.item()

        validation = batches(np.arange(n_train, len(targets)), EPOCH_SIZE // 2)
        self.losses: dict[str, list[float]] = {"training": [], "validation": []}
        for _ in range(self.epochs):
            network.train()
            training = batches(np.arange(n_train), EPOCH_SIZE)
            self.losses["training"].append(fmean(map(learn, training)))
            network.eval()
            with torch.no_grad():
                self.losses["validation"].append(fmean(loss(batch).item() for batch in validation))
            if self.losses["validation"][-1] == min(self.losses["validation"]):
                best = deepcopy(network.state_dict())
        network.load_state_dict(best)
        return network

    def start_run(self) -> None:
        for part in (self.stream, self._clock, self._hold):
            part.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        n = signal.shape[1]
        return self._hold(from_log_odds(self.stream(signal).T), self._clock.ticks(n), n)

    def explain(self) -> list[Insight]:
        lines = {name: np.array(losses) for name, losses in self.losses.items()}
        return [
            curve("Training curves", range(1, self.epochs + 1), "Epoch", "Cross-entropy", lines)
        ]
