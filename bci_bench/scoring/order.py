"""What the order of the labels gives away, learnt from the labels themselves.

Each pattern is a way to predict the next label from those before. Its evidence is the bits that
it saves against a random order, which saves b bits with a probability of at most 2 ** -b.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bci_bench.protocol import FloatArray, IntArray

BITS_TO_KEEP, BITS_TO_MARK, BITS_BEYOND_KEPT = 7, 14, 6
# With thousands of trials, a pattern can be certain and yet too faint to matter.
LEAST_SHARE_SAVED = 0.03
FEWEST_STRETCHES, LONGEST_STRETCH_SHARE = 20, 0.1
LONGEST_CYCLE = 12
_TRUST = np.array([0.25, 0.5, 0.75, 0.9, 0.99])[:, None, None]

Pattern = Literal["random", "balanced", "runs", "stretches"]
CLUMPED = "trials of one class come together, so slow drift in the EEG can give the class away"
CYCLIC = "the classes come in a fixed cycle"
REPLAYED = "the classes come in the order of an earlier run or session"


@dataclass(frozen=True, eq=False)
class Order:
    """`groups`, (n_trials,), numbers the balanced blocks, the runs or the stretches of one class.

    `predictable` says what shuffles of this pattern cannot keep, and is empty if nothing.
    """

    pattern: Pattern
    groups: IntArray
    predictable: str = ""


def learn_order(
    labels: IntArray, runs: IntArray, positions: IntArray, replays: Sequence[IntArray] = ()
) -> Order:
    """labels, runs, positions: (n_trials,), in recording order; a position is within its run.

    replays: each (n_trials,), the label at the same place in an earlier order, or -1.
    """
    evidence = _Evidence(labels)
    stretches = _numbered(labels, runs)
    candidates = [
        (evidence.of_labels([_delayed(labels, 1)]), Order("stretches", stretches)),
        (evidence.of_runs(runs), Order("runs", runs)),
    ]
    for n_each in (1, 2):
        blocks = _numbered(runs, positions // (n_each * evidence.n_classes))
        candidates.append((evidence.of_balance(blocks, n_each), Order("balanced", blocks)))
    enough = max(BITS_TO_MARK, evidence.least)
    kept_bits, order = max(candidates, key=lambda candidate: candidate[0])
    # Stretches can mark a board, so they need a mark's evidence.
    if kept_bits < (enough if order.pattern == "stretches" else max(BITS_TO_KEEP, evidence.least)):
        order = Order("random", np.zeros(len(labels), int))

    periods = range(2, max(LONGEST_CYCLE, 2 * evidence.n_classes) + 1)
    unkept = {
        CLUMPED: evidence.of_recent_shares(),
        CYCLIC: evidence.of_labels([_delayed(labels, period) for period in periods]),
        REPLAYED: evidence.of_labels(replays),
    }
    reason = max(unkept, key=unkept.__getitem__)
    if unkept[reason] >= max(enough, kept_bits + BITS_BEYOND_KEPT):
        if reason == CLUMPED:
            return Order("stretches", stretches, CLUMPED)
        return replace(order, predictable=reason)
    if order.pattern == "stretches" and _are_few(stretches):
        return replace(order, predictable=CLUMPED)
    return order


def shuffle_stretches(
    labels: IntArray, stretches: IntArray, rng: np.random.Generator, n_shuffles: int
) -> IntArray:
    """Whole stretches in random orders. Both are (n_trials,); returns (n_shuffles, n_trials)."""
    _, first, lengths = np.unique(stretches, return_index=True, return_counts=True)
    orders = rng.random((n_shuffles, len(first))).argsort(axis=1).ravel()
    return labels[first][orders].repeat(lengths[orders]).reshape(n_shuffles, -1)


class _Evidence:
    """In bits. A random order draws the labels from an urn, and a hint reweights each draw."""

    def __init__(self, labels: IntArray) -> None:
        self._labels, self._classes = labels, np.unique(labels)
        self.n_classes = len(self._classes)
        self._is_class = labels[:, None] == self._classes
        left = self._is_class[::-1].cumsum(axis=0)[::-1]
        self._urn = left / left.sum(axis=1, keepdims=True)
        self._random_bits = -np.log2(self._urn[self._is_class]).sum()
        self.least = LEAST_SHARE_SAVED * self._random_bits

    def of_labels(self, predictions: Sequence[IntArray]) -> float:
        """Having several predictions to choose from costs bits."""
        if not predictions:
            return -np.inf
        bits = [self._of_hint(labels[:, None] == self._classes) for labels in predictions]
        return float(np.logaddexp2.reduce(bits) - np.log2(len(bits)))

    def of_balance(self, blocks: IntArray, n_each: int) -> float:
        return self._of_hint(np.maximum(n_each - self._counts_so_far(blocks), 0))

    def of_recent_shares(self) -> float:
        before = self._is_class.cumsum(axis=0) - self._is_class
        start = np.maximum(np.arange(len(before)) - 10 * self.n_classes, 0)
        return self._of_hint(before - before[start])

    def of_runs(self, runs: IntArray) -> float:
        """Each run has class shares of its own. Runs of one class leave nothing to shuffle."""
        counts = self._counts_so_far(runs)
        if len(np.unique(runs * (self._labels.max() + 1) + self._labels)) < 1.5 * (runs[-1] + 1):
            return -np.inf
        chances = (counts[self._is_class] + 0.5) / (counts.sum(axis=1) + self.n_classes / 2)
        return float(self._random_bits + np.log2(chances).sum())

    def _counts_so_far(self, groups: IntArray) -> IntArray:
        before = self._is_class.cumsum(axis=0) - self._is_class
        return before - before[groups.searchsorted(groups)]

    def _of_hint(self, hint: np.ndarray) -> float:
        """hint: (n_trials, n_classes), weights of the next label; all zero where there is none."""
        shares: FloatArray = hint / np.maximum(hint.mean(axis=1, keepdims=True), 1e-9)
        weights = self._urn * (1 - _TRUST + _TRUST * shares)
        chances = weights[:, self._is_class] / weights.sum(axis=2)
        by_trust = self._random_bits + np.log2(chances).sum(axis=1)
        return float(np.logaddexp2.reduce(by_trust) - np.log2(len(by_trust)))


def _delayed(labels: IntArray, lag: int) -> IntArray:
    return np.r_[np.full(lag, -1), labels][: len(labels)]


def _numbered(*keys: IntArray) -> IntArray:
    """From 0, with a new number wherever a key changes."""
    return np.r_[0, np.diff(keys).any(axis=0).cumsum()]


def _are_few(stretches: IntArray) -> bool:
    lengths = np.bincount(stretches)
    return len(lengths) < FEWEST_STRETCHES or lengths.max() > LONGEST_STRETCH_SHARE * len(stretches)
