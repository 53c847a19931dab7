"""A training loop for PyTorch networks on windows. It needs the `deep` extra."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from itertools import islice
from typing import Self

import numpy as np
import torch
from torch.nn.functional import cross_entropy
from torch.nn.utils import parametrize

from bci_bench.blocks.estimator import Estimator, own_copy
from bci_bench.blocks.insights import curve
from bci_bench.protocol import BoolArray, FloatArray, Insight, IntArray, Skip

BATCH = 32
BATCHES_A_ROUND = (4, 16)  # fewest and most
BLOCKS = 20  # of each class's windows; every fifth validates
CLIP = 20.0  # in typical deviations from a window's median


class Trained(Estimator):
    """A model for `Windowed` that trains a PyTorch network on the CPU, with early stopping.

    Each channel is centred and divided by its standard deviation. Both are medians over the
    training windows. Samples over 20 deviations from their window's median are clipped.

    AdamW lowers the cross-entropy in rounds. A round is an epoch, but has 128 to 512 windows.
    A fifth of the windows is held back for validation, and the best weights are restored.
    Training then goes on with all windows, for a quarter as many rounds, while the learning rate
    falls to zero.

    Parameters
    ----------
    make : callable
        `make(n_channels, n_times, n_classes)` returns the network. That maps float32 windows,
        shape (n, n_channels, n_times), to logits, shape (n, n_classes). A copy is trained.
    rounds : int
        The most rounds before stopping.
    patience : int
        Stop when the validation loss has not fallen for so many rounds.
    learning_rate, weight_decay : float
        AdamW's settings.
    seed : int
        Seeds the first weights, the order of the windows and any dropout.

    Attributes
    ----------
    network : torch.nn.Module
        After `fit`: the trained network, in evaluation mode.

    Examples
    --------
    >>> def network(n_channels, n_times, n_classes):
    ...     return ShallowFBCSPNet(n_channels, n_classes, n_times)
    >>> decoder = Windowed(task, Trained(network), band=(4, 38))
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
        if windows.ndim != 3:
            raise ValueError(
                f"Trained takes (windows, channels, times), not the shape {windows.shape}"
            )
        self.classes_, indices = np.unique(labels, return_inverse=True)
        held = held_back(indices)
        if not held.any():
            raise Skip("the training windows are too few to hold some back for early stopping")
        deviations = np.median([window.std(axis=1) for window in windows], axis=0)[:, None]
        self._centres = np.median(windows.mean(axis=2), axis=0)[:, None]
        self._gains = 1 / np.where(deviations > 1e-6, deviations, np.inf)
        self._n_batches = int(np.clip(np.sum(~held) // BATCH, *BATCHES_A_ROUND))
        targets = torch.as_tensor(indices)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.seed)
            made = self.make(windows.shape[1], windows.shape[2], len(self.classes_))
            self.network = own_copy(made)
            weights = list(self.network.parameters())
            self._optimiser = torch.optim.AdamW(
                weights,
                self.learning_rate,
                weight_decay=self.weight_decay,
                fused=all(weight.is_floating_point() for weight in weights),
            )
            self._stop_early(windows, targets, held)
            everything = _batches(np.arange(len(windows)))
            for share in np.linspace(1, 0, math.ceil(self.best_round / 4), endpoint=False):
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
            raise ValueError(
                "the network's loss is never finite. Look for a logarithm or a division that can "
                "meet zero, or try a lower learning_rate"
            )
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
        scaled = (windows - self._centres) * self._gains
        # Around each window's own level, since an amplifier's offset drifts after training.
        levels = np.median(scaled, axis=2, keepdims=True)
        return torch.from_numpy(np.clip(scaled, levels - CLIP, levels + CLIP).astype(np.float32))

    def _forward(self, windows: FloatArray) -> torch.Tensor:
        batch = self._scaled(windows)
        try:
            logits = self.network(batch)
        except Exception as error:
            if advice := _missing_axis(self.network, batch):
                error.add_note(advice)
            raise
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

    def predict(self, windows: FloatArray) -> IntArray:
        """Returns (n_windows,)."""
        return self.classes_[self.predict_proba(windows).argmax(axis=1)]

    def score(self, windows: FloatArray, labels: IntArray) -> float:
        """The share of `windows` whose label it guesses."""
        return float(np.mean(self.predict(windows) == labels))

    def explain(self) -> list[Insight]:
        lines = {name: np.array(values) for name, values in self.losses.items()}
        rounds = range(1, len(lines["training"]) + 1)
        return [curve("Loss until it stopped", rounds, "Round", "Cross-entropy", lines)]


def _missing_axis(network: torch.nn.Module, batch: torch.Tensor) -> str:
    """The cure for a network that has failed on `batch`, if it runs with one more axis."""
    for axis in (1, 3):
        with suppress(Exception), torch.no_grad():
            network(batch.unsqueeze(axis))
            return (
                f"The network gets (windows, channels, times), here {tuple(batch.shape)}, but runs "
                f"on {tuple(batch.unsqueeze(axis).shape)}. Add the axis at the start of forward: "
                f"x = x.unsqueeze({axis})."
            )
    return ""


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
            # Removal edits the module's class, which a copy shares with its original.
            shared = type(module)
            module.__class__ = type(shared.__name__, shared.__bases__, dict(vars(shared)))
            for name in list(module.parametrizations):
                parametrize.remove_parametrizations(module, name)
