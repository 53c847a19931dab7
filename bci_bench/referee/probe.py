"""The test for look-ahead: play the same chunks with another future, and see if the past moves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.data.recording import Recording
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.referee.compare import Differ
from bci_bench.referee.match import Match, Pass
from bci_bench.sandbox.failure import Failure

LOUD, FAINT = 4.0, 0.05


@dataclass(frozen=True, eq=False)
class Leak:
    """With `altered` for run `index`, which differs only after `sample`, came these `answers`.

    `earliest` is the first of them that changed.
    """

    played: Pass
    index: int
    sample: int
    altered: Recording
    answers: FloatArray
    earliest: int


class Probe:
    def __init__(self, match: Match, differ: Differ, rng: np.random.Generator) -> None:
        self.match, self.differ, self.rng = match, differ, rng

    def leak(self, played: Pass, index: int, sample: int) -> Leak | None:
        ends = played.cuts[index]
        futures = self._other_futures(self.match.runs[index], sample + 1, ends[ends > sample][0])
        return self._first_leak(played, index, sample, list(futures))

    def by_signal(self, leak: Leak) -> Leak | None:
        """The same leak with the real cues, if later signal alone moves the answer."""
        run, stop = self.match.runs[leak.index], leak.altered.n_samples
        futures = [leak.altered, *self._other_futures(run, leak.sample + 1, stop)]
        with_real_cues = [replace(future, cues=run.cues) for future in futures]
        return self._first_leak(leak.played, leak.index, leak.sample, with_real_cues)

    def by_cues(self, leak: Leak) -> Leak | None:
        """The same leak with the real signal, if later cues alone move the answer."""
        signal = self.match.runs[leak.index].signal[:, : leak.altered.n_samples]
        future = replace(leak.altered, signal=signal)
        return self._first_leak(leak.played, leak.index, leak.sample, [future])

    def faulty_start(self, leak: Leak, suspects: Sequence[tuple[int, int]]) -> int | None:
        """If it seems to look ahead only within a run's first so many samples, how many."""
        ends = leak.played.cuts[leak.index]
        leaky, sound = leak.sample, int(ends[0]) - 2
        if leaky >= sound or self.leak(leak.played, leak.index, sound):
            return None
        while sound - leaky > 1:
            middle = (leaky + sound) // 2
            if self.leak(leak.played, leak.index, middle):
                leaky = middle
            else:
                sound = middle
        if 2 * sound > self.match.runs[leak.index].n_samples:
            return None  # that is most of the run, and not its start
        later = [(index, sample) for index, sample in suspects if sample > sound]
        drawn = [later[i] for i in self.rng.permutation(len(later))[:4]]
        # A mean over the first block lets its late samples move its early answers.
        late = self.leak(leak.played, leak.index, 3 * leaky // 4)
        if not late or late.earliest > leaky // 2:
            return None
        return None if any(self.leak(leak.played, *place) for place in drawn) else sound + 1

    def _first_leak(
        self, played: Pass, index: int, sample: int, futures: Sequence[Recording]
    ) -> Leak | None:
        for altered in futures:
            try:
                answers = self.match.replay(played.cuts, index, altered)
            except Failure:
                continue  # failing on a made-up future proves nothing
            past = slice(sample + 1)
            changed = self.differ(played.answers[index][past], answers[past]).any(axis=1)
            if changed.any():
                return Leak(played, index, sample, altered, answers, int(changed.argmax()))
        return None

    def _other_futures(self, run: Recording, start: int, stop: int) -> Iterator[Recording]:
        """Other signal of the run: first loud and with no cue, then faint and with an early one."""
        past_cues: IntArray = run.cues[run.cues < start]
        early_cue = [start] if self.match.task.kind == "cued" else []
        for gain, cues in ((LOUD, past_cues), (FAINT, np.r_[past_cues, early_cue].astype(int))):
            rows = (self.rng.integers(run.n_samples) - np.arange(stop - start)) % run.n_samples
            borrowed = run.signal[:, rows] - run.signal.mean(axis=1, keepdims=True)
            signal = run.signal[:, :stop].copy()
            signal[:, start:] = signal[:, [start - 1]] + gain * borrowed
            yield replace(run, signal=signal, cues=cues)
