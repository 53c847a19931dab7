"""The scores that rank a track of commands, for a decoder to tune itself by on training data."""

import numpy as np

from bci_bench.protocol import BoolArray, FloatArray, IntArray

NONE = -1  # in place of an output: no command
PAUSE = 1.0  # seconds that the rate adds to each trial


def wolpaw_bits(accuracy: FloatArray, n_outputs: int) -> FloatArray:
    """Bits in a selection (Wolpaw et al. 2002), and none below chance."""
    right = np.clip(accuracy, 1 / n_outputs, 1 - 1e-15)
    wrong = 1 - right
    return np.log2(n_outputs) + right * np.log2(right) + wrong * np.log2(wrong / (n_outputs - 1))


def command_rate(
    commands: IntArray, seconds: FloatArray, labels: IntArray, n_outputs: int
) -> FloatArray:
    """Bits a minute. commands, seconds: (..., n_trials); returns (...)."""
    members = np.eye(n_outputs)[labels]
    given, right = (commands != NONE) @ members, (commands == labels) @ members
    accuracy = (right / np.maximum(given, 1)).sum(-1) / np.maximum((given > 0).sum(-1), 1)
    share = given.sum(-1) / len(labels)
    return 60 * share * wolpaw_bits(accuracy, n_outputs) / (seconds.mean(-1) + PAUSE)


class Events:
    """The events of some runs, each given as targets of the shape (n_samples, n_outputs)."""

    def __init__(self, runs: list[BoolArray], every: int) -> None:
        self.count = 0
        self._numbers: list[IntArray] = []  # (n_readings, n_outputs): which event, from 1, or 0
        for targets in runs:
            starts = targets & np.diff(targets, axis=0, prepend=False)
            numbers = self.count + starts.T.cumsum().reshape(starts.T.shape).T
            self._numbers.append((numbers * targets)[every - 1 :: every])
            self.count += int(starts.sum())

    def f1(self, commands: list[IntArray]) -> float:
        """commands: for each run, an output or NONE at each reading."""
        numbers, outputs = np.concatenate(self._numbers), np.concatenate(commands)
        met = numbers[outputs != NONE, outputs[outputs != NONE]]
        hits, mistakes = len(np.unique(met[met > 0])), int((met == 0).sum())
        return 2 * hits / max(self.count + hits + mistakes, 1)
