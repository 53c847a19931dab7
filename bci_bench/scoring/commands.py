"""From answers to commands. The score sheets and a live decoder read them by these rules."""

import math
from dataclasses import dataclass

import numpy as np

from bci_bench.protocol import FloatArray, IntArray

NO_COMMAND = -1


@dataclass(frozen=True)
class Command:
    """`sample` counts from the run's start. `cue` is the sample of its trial's cue."""

    sample: int
    output: int
    cue: int | None = None


def asked_for(answers: FloatArray) -> IntArray:
    """The output with the largest score, if that is above 0. answers: (..., n_outputs)."""
    return np.where(answers.max(axis=-1) > 0, answers.argmax(axis=-1), NO_COMMAND)


def readings(step: float, sfreq: float, stop: int, start: int = 0) -> IntArray:
    """The samples from `start` to before `stop` at which answers are read, counted from a cue or
    from a run's start.
    """
    n = max(1, round(step * sfreq))
    return np.arange(max(start, 0) // n * n + n - 1, stop, n)


def first_asking(asked: IntArray) -> IntArray:
    """Each trial's first reading that asks, or else NO_COMMAND. asked: (n_trials, n_readings)."""
    asks = asked != NO_COMMAND
    return np.where(asks.any(axis=1), asks.argmax(axis=1), NO_COMMAND)


class CuedCommands:
    """One run's commands, chunk by chunk: the first reading of each trial that asks.

    `window_end` is in seconds from the cue.
    """

    def __init__(self, sfreq: float, step: float, window_end: float) -> None:
        self._offsets = readings(step, sfreq, round(window_end * sfreq))
        self._open: list[int] = []
        self._seen = 0

    def feed(self, answers: FloatArray, cues: IntArray) -> list[Command]:
        """answers: (n, n_outputs), the next ones; cues: their samples at which a cue appeared."""
        start, self._seen = self._seen, self._seen + len(answers)
        waiting, self._open, commands = [*self._open, *(start + int(c) for c in cues)], [], []
        for cue in waiting:
            samples = cue + self._offsets
            due = samples[(samples >= start) & (samples < self._seen)]
            asked = asked_for(answers[due - start])
            first = first_asking(asked[None])[0] if len(due) else NO_COMMAND
            if first != NO_COMMAND:
                commands.append(Command(int(due[first]), int(asked[first]), cue))
            elif (samples >= self._seen).any():
                self._open.append(cue)
        return sorted(commands, key=lambda command: command.sample)


class SelfPacedCommands:
    """One run's commands, chunk by chunk: each reading that asks, unless it is too soon."""

    def __init__(self, sfreq: float, step: float, refractory: float) -> None:
        self._sfreq, self._step = sfreq, step
        # Rounded, as 0.07 * 100 is a little more than 7.
        self._rest = math.ceil(round(refractory * sfreq, 6))
        self._seen = self._free_from = 0

    def feed(self, answers: FloatArray, cues: object = ()) -> list[Command]:
        """answers: (n, n_outputs), the next ones."""
        start, self._seen = self._seen, self._seen + len(answers)
        samples = readings(self._step, self._sfreq, self._seen, start)
        return self.of_readings(samples, asked_for(answers[samples - start]))

    def of_readings(self, samples: IntArray, asked: IntArray) -> list[Command]:
        """Both are (n_readings,), the next ones."""
        commands, asks = [], asked != NO_COMMAND
        for sample, output in zip(samples[asks].tolist(), asked[asks].tolist(), strict=True):
            if sample >= self._free_from:
                commands.append(Command(sample, output))
                self._free_from = sample + self._rest
        return commands
