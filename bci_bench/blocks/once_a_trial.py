"""When a decoder that answers once a trial does so, and how long its answer stands."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.stream import Hold
from bci_bench.protocol import FloatArray, IntArray


class CueClock:
    """Ticks once for each cue, `delay` samples after it."""

    def __init__(self, delay: int) -> None:
        self.delay = delay
        self.reset()

    def reset(self) -> None:
        self._waiting: IntArray = np.zeros(0, np.int64)

    def ticks(self, n: int, cues: Sequence[int] | IntArray = ()) -> IntArray:
        """Offsets into the next `n` samples at which an answer is due."""
        due = np.concatenate([self._waiting, np.asarray(cues, np.int64) + self.delay])
        self._waiting = due[due >= n] - n
        return due[due < n]


class BriefHold(Hold):
    """Holds each answer for at most `duration` samples, so that it cannot pass for the next."""

    def __init__(self, n_outputs: int, duration: int) -> None:
        self.duration = duration
        super().__init__(n_outputs)

    def reset(self) -> None:
        super().reset()
        self._age = 0

    def __call__(self, answers: FloatArray, ticks: IntArray, n: int) -> FloatArray:
        held = super().__call__(answers, ticks, n)
        starts = [-self._age, *ticks.tolist()]
        for start, stop in zip(starts, [*starts[1:], n], strict=True):
            held[max(0, start + self.duration) : stop] = 0
        self._age = n - starts[-1]
        return held
