"""Guesses at random: what the metric gives without any skill."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray, Run, Task


class Chance:
    def __init__(self, n_outputs: int, seed: int) -> None:
        self.n_outputs = n_outputs
        self.generator = np.random.default_rng(seed)

    def fit(self, runs: list[Run]) -> None:
        """There is nothing to learn."""

    def start_run(self) -> None:
        """The generator carries on, or trials that are runs of their own would share guesses."""

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        return self.generator.random((signal.shape[1], self.n_outputs))


def build(task: Task, seed: int = 0) -> Chance:
    return Chance(len(task.outputs), seed)
