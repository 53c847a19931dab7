"""When two passes' answers differ by more than rounding explains."""

from collections.abc import Callable, Sequence

import numpy as np

from bci_bench.protocol import BoolArray, FloatArray, IntArray

TOLERANCE = 1e-4
FLOAT32_ROUNDING = 1e-6
RANK_SHIFT = 0.002
_SAMPLE_SIZE = 20_000
_MOST_HARD_LEVELS = 256

Differ = Callable[[FloatArray, FloatArray], BoolArray]
"""Two (n_samples, n_outputs) arrays of answers to where they differ, in the same shape."""


class Yardstick:
    """The spread of one pass's answers, against which any other pass is measured.

    `decide` gives what counts of an answer, unless its rank among the others does.
    """

    def __init__(
        self, answers: Sequence[FloatArray], decide: Callable[[FloatArray], IntArray] | None = None
    ) -> None:
        stride = 1 + sum(map(len, answers)) // _SAMPLE_SIZE
        self._sample = np.sort(np.concatenate([scores[::stride] for scores in answers]), axis=0)
        self._decide = decide
        low, self._centre, high = self._sample[
            (np.array([0.01, 0.5, 0.99]) * len(self._sample)).astype(int)
        ]
        # The middle 98% of a normal distribution spans 4.65 deviations.
        self._spread = high / 4.65 - low / 4.65

    def values_differ(self, first: FloatArray, second: FloatArray) -> BoolArray:
        with np.errstate(over="ignore"):
            gap = np.abs(first - second)
            differ = gap > TOLERANCE * self._spread
            if differ.any():
                # Far out in the tail, or on a large offset, float32 rounds more coarsely.
                differ &= gap > TOLERANCE * np.abs(first - self._centre)
                differ &= gap > FLOAT32_ROUNDING * np.abs(first)
        return differ

    def decisions_differ(self, first: FloatArray, second: FloatArray) -> BoolArray:
        """Differences of any size that would change a score: another guess, or another rank."""
        differ = first != second
        if self._decide:
            return differ & (self._decide(first) != self._decide(second))[:, None]
        for column, ordered in enumerate(self._sample.T):
            rows = np.flatnonzero(differ[:, column])
            ranks = [ordered.searchsorted(scores[rows, column]) for scores in (first, second)]
            differ[rows, column] = np.abs(ranks[0] - ranks[1]) > RANK_SHIFT * len(ordered)
        return differ

    @property
    def is_hard(self) -> bool:
        """Labels or votes, where rounding inside the model can flip a whole answer."""
        return len(np.unique(self._sample)) <= _MOST_HARD_LEVELS
