"""A training loop for PyTorch networks on windows. It needs the `deep` extra."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from copy import deepcopy
from itertools import islice
from typing import Self

import numpy as np
import torch
from torch.nn.functional import cross_entropy
from torch.nn.utils import parametrize

from bci_bench.blocks.insights import curve
from bci_bench.blocks.quick_layers import QuickLayers, trains_alike
from bci_bench.protocol import BoolArray, FloatArray, Insight, IntArray, Skip

BATCH = 32
BATCHES_A_ROUND = (4, 16)  # fewest and most
BLOCKS = 20  # of each class's windows; every fifth validates
CLIP = 20.0  # in typical deviations


class Trained:
    """A model for `Windowed`: trains the network that `make(n_channels, n_times, n_classes)` gives.

    The network maps (n, n_channels, n_times) to (n, n_classes) logits. It gets each channel in
    units of its typical training deviation. AdamW lowers the cross-entropy, in rounds: an epoch,
    but from 128 to 512 windows. A fifth of the windows is held back, and once its loss has not
    fallen for `patience` rounds, or after `rounds`, the best weights return. A quarter as many
    rounds as those took then follow on all windows, while the learning rate falls to zero.
    """

    def __init__(
        self,
        make: Callable[[int, int, int], torch.nn.Module],
        rounds: int = 100,
        patience: int = 15,
        learning_rate: float = 0.002,
        weight_decay: float = 0.01,
        seed: int = 0,
    ) -> None:
        if isinstance(make, torch.nn.Module) or not callable(make):
            raise TypeError(
                "Trained needs a function that makes the network, so that its first weights are "
                "seeded: Trained(lambda n_channels, n_times, n_classes: MyNetwork(...))"
            )
        if rounds < 1 or patience < 1:
            raise ValueError(f"rounds and patience start at 1, not {rounds} and {patience}")
        self.make, self.rounds, self.patience, self.seed = make, rounds, patience, seed
        self.learning_rate, self.weight_decay = learning_rate, weight_decay

    def fit(self, windows: FloatArray, labels: IntArray) -> Self:
        """windows: (n_windows, n_channels, n_times), in recording order; labels: (n_windows,)."""
        self.classes_, indices = np.unique(labels, return_inverse=True)
        held = held_back(indices)
        if not held.any():
            raise Skip("the training windows are too few to hold some back for early stopping")
        deviations = np.median([window.std(axis=1) for window in windows], axis=0)[:, None]
        self._gains = 1 / np.where(deviations > 1e-6, deviations, np.inf)
        self._n_batches = int(np.clip(np.sum(~held) // BATCH, *BATCHES_A_ROUND))
        targets = torch.as_tensor(indices)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.seed)
            self.network = self.make(windows.shape[1], windows.shape[2], len(self.classes_))
            self._is_quick = trains_alike(self.network, self._scaled(windows[:BATCH]))
            weights = list(self.network.parameters())
            self._optimiser = torch.optim.AdamW(
                weights,
                self.learning_rate,
                weight_decay=self.weight_decay,
                fused=all(each.is_floating_point() for each in weights),
            )
            self._stop_early(windows, targets, held)
            everything = _batches(np.arange(len(windows)))
            for share in np.linspace(1, 0, 1 + -(-self.best_round // 4))[:-1]:
                self._optimiser.param_groups[0]["lr"] = float(share * self.learning_rate)
                self._train_round(windows, targets, everything)
        del self._optimiser
        _fix_weights(self.network.eval())
        return self

    def _stop_early(self, windows: FloatArray, targets: torch.Tensor, held: BoolArray) -> None:
        batches, validation = _batches(np.flatnonzero(~held)), windows[held]
        self.losses: dict[str, list[float]] = {"training": [], "validation": []}
        least, self.best_round = np.inf, 0
        for number in range(1, self.rounds + 1):
            self.losses["training"].append(self._train_round(windows, targets, batches))
            loss = float(cross_entropy(self._logits(validation), targets[held]))
            self.losses["validation"].append(loss)
            if loss < least:
                least, self.best_round = loss, number
                best = deepcopy(self.network.state_dict())
            if number - self.best_round >= self.patience:
                break
        if not self.best_round:
            raise ValueError("the network's loss is never finite. Lower the learning_rate")
        self.network.load_state_dict(best)

    def _train_round(
        self, windows: FloatArray, targets: torch.Tensor, batches: Iterator[IntArray]
    ) -> float:
        self.network.train()
        total = 0.0
        for batch in islice(batches, self._n_batches):
            loss = cross_entropy(self._forward(windows[batch]), targets[batch])
            self._optimiser.zero_grad()
            loss.backward()
            self._optimiser.step()
            total += loss.item()
        return total / self._n_batches

    def _scaled(self, windows: FloatArray) -> torch.Tensor:
        return torch.from_numpy(np.clip(windows * self._gains, -CLIP, CLIP).astype(np.float32))

    def _forward(self, windows: FloatArray) -> torch.Tensor:
        with QuickLayers() if self._is_quick else nullcontext():
            logits = self.network(self._scaled(windows))
        expected = (len(windows), len(self.classes_))
        if (found := tuple(getattr(logits, "shape", ()))) != expected:
            raise ValueError(
                f"the network must return one tensor of logits, (windows, classes) = {expected}, "
                f"not {found or type(logits).__name__}"
            )
        return logits

    def _logits(self, windows: FloatArray) -> torch.Tensor:
        self.network.eval()
        with torch.no_grad():
            starts = range(0, len(windows), BATCH)
            return torch.cat([self._forward(windows[i : i + BATCH]) for i in starts])

    def predict_proba(self, windows: FloatArray) -> FloatArray:
        """Returns (n_windows, n_classes)."""
        return self._logits(windows).double().softmax(dim=1).numpy()

    def explain(self) -> list[Insight]:
        lines = {name: np.array(values) for name, values in self.losses.items()}
        rounds = range(1, len(lines["training"]) + 1)
        return [curve("Loss until it stopped", rounds, "Round", "Cross-entropy", lines)]


def held_back(labels: IntArray) -> BoolArray:
    """A fifth of each class, in long blocks: neighbouring windows overlap, and share a trial."""
    held = np.zeros(len(labels), bool)
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        n_blocks = np.clip(len(members) // 60 * 5, 5, BLOCKS)
        held[members] = np.arange(len(members)) * n_blocks // len(members) % 5 == 4
    return held


def _batches(indices: IntArray) -> Iterator[IntArray]:
    """Shuffled again and again. All are of one size, since batch norm fails on a lone window."""
    size = min(BATCH, len(indices))
    while True:
        shuffled = indices[torch.randperm(len(indices)).numpy()]
        yield from shuffled[: len(indices) // size * size].reshape(-1, size)


def _fix_weights(network: torch.nn.Module) -> None:
    """Applies constraints such as a largest norm for good: PyTorch cannot pickle them."""
    for module in list(network.modules()):
        if parametrize.is_parametrized(module):
            for name in list(module.parametrizations):
                parametrize.remove_parametrizations(module, name)
