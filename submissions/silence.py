"""A baseline that never gives a command: no mistakes, and no use."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray, Run, Task

COMMANDS = True


class Silence:
    def __init__(self, n_outputs: int) -> None:
        self.n_outputs = n_outputs

    def fit(self, runs: list[Run]) -> None:
        """There is nothing to learn."""

    def start_run(self) -> None:
        """There is nothing to forget."""

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        return np.zeros((signal.shape[1], self.n_outputs))


def build(task: Task) -> Silence:
    return Silence(len(task.outputs))
