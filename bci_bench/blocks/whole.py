"""The adapter for code that was written to see a whole recording at once."""

from typing import Protocol

import numpy as np

from bci_bench.blocks.estimator import own_copy
from bci_bench.blocks.once_a_trial import CueClock
from bci_bench.blocks.stream import Clock, Hold, Past, to_samples
from bci_bench.blocks.trials import cues_overlap, decision_time
from bci_bench.protocol import FloatArray, Insight, IntArray, Run, Task


class OfflineModel(Protocol):
    def fit(self, runs: list[Run]) -> object:
        """As a decoder's."""

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        """signal: (n_channels, n); returns (n, n_outputs), and remembers nothing."""


class WholeRecording:
    """A decoder around code that was written to see a whole recording at once.

    The model gets each new chunk with the run's recent past in front of it.

    Parameters
    ----------
    task : Task
        What `build` was given.
    model : object
        Has `fit(runs)` and `predict(signal, cues)`. That maps the shape (n_channels, n) to (n,
        n_outputs), and must keep no state. A copy is trained.
    past : float
        In seconds. It must cover the model's windows and the settling of its filters, or the
        verdict is `chunk_dependent`. Near a run's start there is less past, and no padding.
    step : float or None
        In seconds. If given, the model gets the `past` seconds that end at each step, and only its
        last answer counts. That is slower, but causal even with `filtfilt`. Scores are then zero
        for the first `past` seconds of a run. Where cues overlap, the steps are their decisions.
    """

    def __init__(
        self, task: Task, model: OfflineModel, past: float, step: float | None = None
    ) -> None:
        self.task, self.model, self.past, self.step = task, model, past, step
        self._given = model
        self._past = Past(to_samples(past, task.sfreq) if past else 0)
        self._steps = None if step is None else Clock(to_samples(step, task.sfreq))
        self._clock: Clock | CueClock | None = self._steps
        if self._clock and not past:
            raise ValueError("with a step, the model sees nothing but the past: give it some")
        self._hold = Hold(len(task.outputs))
        self.start_run()

    def fit(self, runs: list[Run]) -> None:
        self.model = own_copy(self._given)
        self.model.fit(runs)
        self._clock = self._steps
        if self._steps and cues_overlap(self.task, runs):
            self._clock = CueClock(to_samples(decision_time(self.task), self.task.sfreq) - 1)

    def start_run(self) -> None:
        self._cues: IntArray = np.zeros(0, np.int64)  # from the start of the kept past
        self._past.reset()
        self._hold.reset()
        if self._clock:
            self._clock.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        n, length = signal.shape[1], self._past.length
        first = max(0, length - self._past.seen)  # where the run starts, after the padding
        joined = self._past.extend(signal)
        known = np.concatenate([self._cues, np.asarray(cues, np.int64) + length])
        self._cues = known[known >= n] - n
        if not self._clock:
            return self._answer(joined, known, first, length + n)[-n:]
        ticks = self._clock.ticks(n, cues)
        ticks = ticks[ticks + 1 >= first]
        answers = [self._answer(joined, known, t + 1, t + 1 + length)[-1] for t in ticks]
        return self._hold(np.reshape(answers, (len(ticks), len(self.task.outputs))), ticks, n)

    def _answer(self, joined: FloatArray, cues: IntArray, start: int, stop: int) -> FloatArray:
        inside = cues[(cues >= start) & (cues < stop)] - start
        # A copy, since offline code often works in place.
        scores = np.asarray(self.model.predict(joined[:, start:stop].copy(), inside))
        if scores.shape != (expected := (stop - start, len(self.task.outputs))):
            raise ValueError(
                f"the model must answer every sample that it is given: {expected}, "
                f"not {scores.shape}"
            )
        return scores

    def feedback(self, label: int) -> None:
        if hasattr(self.model, "feedback"):
            self.model.feedback(label)

    def explain(self) -> list[Insight]:
        return self.model.explain() if hasattr(self.model, "explain") else []
