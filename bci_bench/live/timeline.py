"""Cutting what arrives into runs, by time stamps that are late, uneven and in bursts.

A sample's lateness is its stamp, less the time that the samples before it account for. After a
mere delay the stamps catch up. After a loss they stay late for good.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bci_bench.data.readers.clock import SHORTEST_GAP_SECONDS
from bci_bench.live.streams import Block
from bci_bench.protocol import FloatArray

CATCH_UP_SECONDS = 0.25
"""How long samples wait after a jump in the stamps, before that counts as a gap."""
_MEMORY_SECONDS = 2.0


@dataclass(frozen=True, eq=False)
class Stretch:
    """Samples without a gap among them. `times` are their `stamps` without the jitter."""

    signal: FloatArray
    stamps: FloatArray
    times: FloatArray
    starts_run: bool


class Timeline:
    """Of one connection. Each sample is held back for `hold` seconds after it came."""

    def __init__(self, sfreq: float, hold: float) -> None:
        self._sfreq, self._hold = sfreq, hold
        self._signal: FloatArray = np.zeros((0, 0))
        self._stamps, self._arrivals = np.zeros(0), np.zeros(0)
        self._n_skipped_before = self._n_skipped = 0
        self._begin_run()

    def _begin_run(self) -> None:
        self._n_skipped_before += self._n_skipped
        self._n_given, self._n_skipped, self._is_even = 0, 0, True
        self._first_time = self._last_time = self._last_stamp = 0.0
        self._least: deque[tuple[int, float]] = deque()  # each stretch's end and least lateness

    @property
    def n_skipped(self) -> int:
        """Samples that were lost a few at a time, with no gap. That shows only on an even clock."""
        return self._n_skipped_before + self._n_skipped

    @property
    def is_waiting(self) -> bool:
        return bool(len(self._stamps))

    def measured_rate(self, over_seconds: float) -> float | None:
        """By this run's stamps, once it is that long."""
        span = self._last_time - self._first_time
        is_long = max(span, self._n_given / self._sfreq) >= over_seconds
        return (self._n_given - 1) / span if is_long and span > 0 else None

    def add(self, block: Block, now: float) -> None:
        self._signal = np.hstack([self._signal, block.signal]) if self.is_waiting else block.signal
        self._stamps = np.concatenate([self._stamps, block.stamps])
        self._arrivals = np.concatenate([self._arrivals, np.full(len(block.stamps), now)])

    def release(self, now: float) -> Iterator[Stretch]:
        """What has waited long enough. At an infinite time, that is all."""
        while n_due := int(self._arrivals.searchsorted(now - self._hold, "right")):
            lateness = self._stamps - (self._n_given + np.arange(len(self._stamps))) / self._sfreq
            at, is_forward = self._first_jump(lateness, n_due)
            if at:
                yield self._give(at, lateness)
            elif is_forward and now - self._arrivals[0] < CATCH_UP_SECONDS:
                return
            else:
                self._begin_run()

    def _first_jump(self, lateness: FloatArray, n_due: int) -> tuple[int, bool]:
        """The sample after the first lasting jump, or else `n_due`; and whether it is forward."""
        steps = self._steps(n_due) - 1 / self._sfreq
        for at in np.flatnonzero(np.abs(steps) > SHORTEST_GAP_SECONDS).tolist():
            floor = min(self._floor(), lateness[:at].min(initial=np.inf))
            if steps[at] > 0 and lateness[at:].min() - floor > SHORTEST_GAP_SECONDS:
                return at, True
            if steps[at] < 0 and lateness[at] - floor < -SHORTEST_GAP_SECONDS:
                return at, False
        return n_due, False

    def _steps(self, n: int) -> FloatArray:
        before = self._last_stamp if self._n_given else self._stamps[0] - 1 / self._sfreq
        return self._stamps[:n] - np.concatenate([[before], self._stamps[: n - 1]])

    def _floor(self) -> float:
        return self._least[0][1] if self._least else np.inf

    def _give(self, n: int, lateness: FloatArray) -> Stretch:
        stamps, periods = self._stamps[:n], self._steps(n) * self._sfreq
        self._is_even &= bool(periods.min() > 0.5)
        skipped = int(np.round(periods[periods > 1.7] - 1).sum())
        self._n_skipped = self._n_skipped + skipped if self._is_even else 0
        self._remember(self._n_given + n, float(lateness[:n].min()))
        times = stamps if self._is_even else stamps - lateness[:n] + self._floor()
        stretch = Stretch(self._signal[:, :n], stamps, times, not self._n_given)
        self._first_time = self._first_time if self._n_given else float(times[0])
        self._last_time, self._last_stamp = float(times[-1]), float(stamps[-1])
        self._n_given += n
        self._signal, self._stamps = self._signal[:, n:], self._stamps[n:]
        self._arrivals = self._arrivals[n:]
        return stretch

    def _remember(self, end: int, least: float) -> None:
        """Keeps the least lateness of the last seconds in front, so that it follows any drift."""
        while self._least and self._least[-1][1] >= least:
            self._least.pop()
        self._least.append((end, least))
        while self._least[0][0] < end - _MEMORY_SECONDS * self._sfreq:
            self._least.popleft()
