"""When evidence becomes a command. Times are counted in readings here."""

from dataclasses import dataclass

import numpy as np

from bci_bench.blocks.commands.worth import NONE
from bci_bench.protocol import FloatArray, IntArray, Task


@dataclass(frozen=True)
class Grid:
    """A reading comes `every` so many samples, and commands are at least `rest` readings apart."""

    every: int
    seconds: float
    n_readings: int
    rest: int

    @classmethod
    def of(cls, task: Task) -> "Grid":
        assert task.step is not None
        every = max(1, round(task.step * task.sfreq))
        seconds = every / task.sfreq
        n_readings = round(task.window[1] * task.sfreq) // every
        return cls(every, seconds, n_readings, _enough(task.refractory or 0, seconds))

    def readings_in(self, seconds: float) -> int:
        """The fewest that last so long."""
        return _enough(seconds, self.seconds)


def _enough(seconds: float, step: float) -> int:
    return int(np.ceil(seconds / step - 1e-9))


def evidence_of(scores: FloatArray, kind: str) -> tuple[IntArray, FloatArray]:
    """The leading output, and how sure it is. scores: (..., n_outputs); returns (...) twice.

    Classes compete, so there it is the lead over the second, which no shared term can change.
    Events do not, so there it is the score itself. A tie of classes, or all zeros, is no answer.
    """
    ranked = np.sort(scores, axis=-1)
    sureness = ranked[..., -1] - (ranked[..., -2] if kind == "cued" else 0)
    has_answer = sureness > 0 if kind == "cued" else scores.any(axis=-1)
    leaders = np.where(has_answer, scores.argmax(axis=-1), NONE)
    return leaders, np.where(has_answer, sureness, -np.inf)


def streaks(leaders: IntArray, sureness: FloatArray, threshold: float) -> IntArray:
    """For how many readings, this one included, the same output has led above the threshold."""
    above, places = sureness > threshold, np.arange(leaders.shape[-1])
    changed = np.diff(leaders, prepend=NONE) != 0
    before = np.where(above, np.where(changed, places - 1, -1), places)
    return places - np.maximum.accumulate(before, axis=-1)


@dataclass(frozen=True)
class Rule:
    """A lead above `threshold` that has lasted `dwell` further readings is a command.

    In a trial, none comes before the reading `earliest`, and from `latest` on any lead will do.
    """

    threshold: float
    dwell: int
    earliest: int = 0
    latest: float = np.inf


class Trigger:
    """Follows a rule from reading to reading, through one trial or one run of events."""

    def __init__(self, rule: Rule, rest: float) -> None:
        self.rule, self.rest = rule, rest
        self._reading, self._free_from = -1, float(rule.earliest)
        self._leader, self._streak, self._is_spent = NONE, 0, False

    def __call__(self, leader: int, sureness: float) -> int:
        """The command, or NONE. One streak gives one command, however long it lasts."""
        self._reading += 1
        is_above = sureness > self.rule.threshold
        if leader != self._leader or not is_above:
            self._streak, self._is_spent = 0, False
        self._leader, self._streak = leader, self._streak + is_above
        is_due = self._streak > self.rule.dwell or self._reading >= self.rule.latest
        if leader == NONE or not is_due or self._is_spent or self._reading < self._free_from:
            return NONE
        self._is_spent, self._free_from = True, self._reading + self.rest
        return leader
