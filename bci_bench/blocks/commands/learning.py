"""The search for the rule that scores best on held-out answers."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter

from bci_bench.blocks.commands.rules import Grid, Rule, evidence_of, streaks
from bci_bench.blocks.commands.worth import NONE, Events, command_rate
from bci_bench.protocol import BoolArray, FloatArray, IntArray, Run, Skip, Task

DWELLS = (0, 0.2, 0.4, 0.7, 1.0, 1.5)  # seconds
MOST_TIMES = 20
# The share of readings above each threshold. Events can be rare, so these crowd towards none.
SHARES = {"cued": np.linspace(1, 0.05, 15), "events": np.geomspace(0.8, 0.002, 30)}

Answers = Iterable[tuple[Run, FloatArray]]


def learn_rule(task: Task, answers: Answers, given: dict[str, Any]) -> tuple[Rule, float]:
    """The best rule that has the `given` fields, and its score on these answers."""
    grid = Grid.of(task)
    search = (_Trials if task.kind == "cued" else _Runs)(task, grid, answers)
    candidates: dict[str, Sequence[Any]] = {
        "threshold": _thresholds(search.all_sureness, SHARES[task.kind]),
        "dwell": sorted({grid.readings_in(seconds) for seconds in DWELLS}),
        **search.times,
    }
    axes = [[given[name]] if name in given else values for name, values in candidates.items()]
    thresholds, dwells, *times = axes
    scores = np.array([[search.scores(t, d, *times) for d in dwells] for t in thresholds])
    # The best of many noisy scores is mostly luck, unless its neighbours do well too.
    steadied = scores + uniform_filter(scores, 3, mode="nearest") * 2
    best = np.unravel_index(steadied.argmax(), scores.shape)
    return Rule(*(axis[i] for axis, i in zip(axes, best, strict=True))), float(scores[best])


def _thresholds(sureness: FloatArray, shares: FloatArray) -> list[float]:
    """Each lies between two values that occurred, as votes and rounded probabilities repeat."""
    answered = sureness[np.isfinite(sureness)]
    if not len(answered):
        raise Skip("its decoder gave Commit no answer on held-out training data")
    values = np.unique(answered)
    below = np.append(-np.inf, (values[:-1] + values[1:]) / 2)
    quantiles = np.quantile(answered, 1 - shares, method="lower")
    return np.unique(below[np.searchsorted(values, quantiles)]).tolist()


class _Trials:
    def __init__(self, task: Task, grid: Grid, answers: Answers) -> None:
        n = grid.n_readings
        offsets = np.arange(1, n + 1) * grid.every - 1
        read = [(run.labels, scores[run.cues[:, None] + offsets]) for run, scores in answers]
        self._labels, scores = (np.concatenate(part) for part in zip(*read, strict=True))
        self._leaders, self.all_sureness = evidence_of(scores, "cued")
        self._n_outputs = len(task.outputs)
        # One more reading stands for the trials that get no command.
        self._commands = np.pad(self._leaders, ((0, 0), (0, 1)), constant_values=NONE)
        self._seconds = np.append((offsets + 1) / task.sfreq, task.window[1])
        first = min(max(0, grid.readings_in(task.window[0]) - 1), n - 1)
        times = list(range(n - 1, first - 1, -int(np.ceil((n - first) / MOST_TIMES))))[::-1]
        self.times: dict[str, Sequence[float]] = {"earliest": times, "latest": [*times, np.inf]}

    def scores(
        self, threshold: float, dwell: int, earliest: Sequence[int], latest: Sequence[float]
    ) -> FloatArray:
        """Returns (n_earliest, n_latest)."""
        is_sure = streaks(self._leaders, self.all_sureness, threshold) > dwell
        starts, n = np.array(earliest), is_sure.shape[1]
        limits = np.minimum(np.maximum(starts[:, None], latest), n).astype(int)
        sure, forced = _next(is_sure)[starts], _next(self._leaders != NONE)[limits]
        readings = np.minimum(sure[:, None], forced)
        commands = self._commands[np.arange(len(self._labels)), readings]
        return command_rate(commands, self._seconds[readings], self._labels, self._n_outputs)


def _next(mask: BoolArray) -> IntArray:
    """mask: (n_trials, n); returns (n + 1, n_trials), the first true place from each on, or n."""
    places = np.where(np.pad(mask, ((0, 0), (0, 1))), np.arange(mask.shape[1] + 1), mask.shape[1])
    return np.minimum.accumulate(places.T[::-1])[::-1]


class _Runs:
    def __init__(self, task: Task, grid: Grid, answers: Answers) -> None:
        read = [
            (run.targets, evidence_of(scores[grid.every - 1 :: grid.every], "events"))
            for run, scores in answers
        ]
        self._events = Events([targets for targets, _ in read], grid.every)
        self._evidence, self._rest = [evidence for _, evidence in read], grid.rest
        self.all_sureness = np.concatenate([sureness for _, sureness in self._evidence])
        self.times: dict[str, Sequence[float]] = {}

    def scores(self, threshold: float, dwell: int) -> float:
        return self._events.f1(
            [
                self._commands(leaders, streaks(leaders, sureness, threshold) > dwell)
                for leaders, sureness in self._evidence
            ]
        )

    def _commands(self, leaders: IntArray, is_sure: BoolArray) -> IntArray:
        commands, free_from = np.full(len(leaders), NONE), 0
        asked = np.where(is_sure, leaders, NONE)
        edges = np.flatnonzero(np.diff(asked, prepend=NONE, append=NONE))
        for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            reading = max(start, free_from)
            if is_sure[start] and reading < stop:
                commands[reading], free_from = leaders[reading], reading + self._rest
        return commands
