"""Choosing training points from long runs, and reading a stream's output at them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_bench.blocks.stream import Stream
from bci_bench.protocol import BoolArray, FloatArray, IntArray, Run, Skip, Task

PIECE = 4096  # samples at a time: a filter bank's output for a whole run would fill the memory


def require_events(task: Task) -> None:
    if task.kind != "events":
        raise Skip(
            "this method trains on events marked sample by sample, and cued tracks lack them"
        )


@dataclass(frozen=True)
class Points:
    """Training points in recording order.

    columns: for each run, rising indices into a stream's output. targets: (n_points, n_events).
    weights: (n_points,), the seconds of signal that each point stands for.
    """

    columns: list[IntArray]
    targets: BoolArray
    weights: FloatArray


def choose_points(
    runs: Sequence[Run], sfreq: float, spacing: float, limit: int, step: int = 1
) -> Points:
    """Choose the samples of long runs that an event decoder trains on.

    Events are rare, so points inside and outside them each get half of the limit. The weights
    restore their true shares.

    Parameters
    ----------
    runs : list of Run
        The training runs.
    sfreq : float
        The sampling rate, in Hz.
    spacing : float
        Seconds between points. It grows where there would be too many.
    limit : int
        The most points.
    step : int
        That of the stream which will be read. A column's answer is held until the next, so its
        target is that of the middle of this time.

    Returns
    -------
    Points
        Each run's `columns`, and the points' `targets` and `weights`.
    """
    middles = [np.arange(step - 1, len(run.targets), step) + step // 2 for run in runs]
    run_targets = [
        run.targets.take(at, axis=0, mode="clip") for run, at in zip(runs, middles, strict=True)
    ]
    targets = np.concatenate(run_targets)
    if not targets.any():
        raise Skip("no event occurs in the training runs")
    weights = np.zeros(len(targets))
    inside = targets.any(axis=1)
    for group in (np.flatnonzero(inside), np.flatnonzero(~inside)):
        wanted = int(np.ceil(len(group) * step / sfreq / spacing))
        if count := min(len(group), wanted, limit // 2):
            chosen = group[((np.arange(count) + 0.5) * len(group) / count).astype(int)]
            weights[chosen] = len(group) / count * step / sfreq
    by_run = np.split(weights, np.cumsum([len(part) for part in run_targets])[:-1])
    kept = weights > 0
    return Points([np.flatnonzero(part) for part in by_run], targets[kept], weights[kept])


def read_points(stream: Stream, runs: Sequence[Run], points: Points) -> FloatArray:
    """Read a stream's output at the training points, in bounded memory.

    Parameters
    ----------
    stream : Stream
        Gives the features.
    runs : list of Run
        The training runs.
    points : Points
        From `choose_points`.

    Returns
    -------
    ndarray of float32, shape (n_points, n_features)
    """
    n_features = len(stream.whole(runs[0].signal[:, :1]))
    features = np.empty((len(points.weights), n_features), np.float32)
    filled = 0
    for run, columns in zip(runs, points.columns, strict=True):
        for start in range(0, run.signal.shape[1], PIECE):
            output = stream(run.signal[:, start : start + PIECE])
            first = start // stream.step
            here = columns[(columns >= first) & (columns < first + output.shape[1])] - first
            features[filled : filled + len(here)] = output[:, here].T
            filled += len(here)
        stream.reset()
    return features


def hold_out(runs: Sequence[Run], share: float) -> tuple[list[Run], list[Run]]:
    """The runs without their last `share` of samples, and those samples. One run may be cut."""
    if not 0 < share < 1:
        raise ValueError(f"the held-out share must lie between 0 and 1, not {share}")
    left = int((1 - share) * sum(len(run.targets) for run in runs))
    earlier: list[Run] = []
    later: list[Run] = []
    for run in runs:
        for group, part in ((earlier, slice(left)), (later, slice(left, None))):
            if len(run.targets[part]):
                group.append(Run(run.signal[:, part], run.session, targets=run.targets[part]))
        left = max(left - len(run.targets), 0)
    return earlier, later
