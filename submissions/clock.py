"""A baseline that sees no EEG: it gives commands at the times when the training runs had events.

It cannot know which event is on. So it tries the commonest few in turn, a refractory period apart,
as many as scored best in training. A row that does no better has not shown self-paced control.
"""

import numpy as np

from bci_bench.blocks.commands.rules import Grid
from bci_bench.blocks.commands.worth import NONE, Events
from bci_bench.protocol import FloatArray, IntArray, Run, Task

KINDS = ("events",)
COMMANDS = True
USES_EEG = False


class Timetable:
    def __init__(self, task: Task) -> None:
        self.n_outputs, self.grid = len(task.outputs), Grid.of(task)

    def fit(self, runs: list[Run]) -> None:
        every = self.grid.every
        read = [run.targets[every - 1 :: every] for run in runs]
        votes = np.zeros(max(map(len, read)))
        for targets in read:
            votes[: len(targets)] += targets.any(axis=1)
        edges = np.flatnonzero(np.diff(votes > votes.max() / 2, prepend=False, append=False))
        commonest = np.argsort(-np.concatenate(read).sum(axis=0), kind="stable")
        plans = [self._plan(edges, commonest[: n + 1], len(votes)) for n in range(self.n_outputs)]
        events = Events([run.targets for run in runs], every)
        best = max(plans, key=lambda plan: events.f1([plan[: len(targets)] for targets in read]))
        self.outputs, self.samples = best[best != NONE], (np.flatnonzero(best != NONE) + 1) * every

    def _plan(self, edges: IntArray, outputs: IntArray, n_readings: int) -> IntArray:
        """An output or NONE at each reading: `outputs`, in the middle of each busy stretch."""
        plan, rest, free_from = np.full(n_readings, NONE), max(self.grid.rest, 1), 0
        for start, stop in edges.reshape(-1, 2):
            first = max(start, (start + stop - 1 - rest * (len(outputs) - 1)) // 2, free_from)
            for reading, output in zip(range(first, stop, rest), outputs, strict=False):
                plan[reading], free_from = output, reading + rest
        return plan

    def start_run(self) -> None:
        self.seen = 0

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        commands = np.zeros((signal.shape[1], self.n_outputs))
        offsets = self.samples - 1 - self.seen
        due = (offsets >= 0) & (offsets < len(commands))
        commands[offsets[due], self.outputs[due]] = 1
        self.seen += len(commands)
        return commands


def build(task: Task) -> Timetable:
    return Timetable(task)
