"""Finding the training trials in runs."""

import warnings
from collections.abc import Sequence

import numpy as np

from bci_bench.protocol import Adjusted, FloatArray, IntArray, Run, Skip, Task


def require_cues(task: Task) -> None:
    if task.kind != "cued":
        raise Skip("this method trains on cued trials, and an event track has none")


def decision_time(task: Task) -> float:
    """When a trial's one answer is read, in seconds from its cue."""
    return task.at or task.window[1]


def cues_overlap(task: Task, runs: Sequence[Run]) -> bool:
    """Whether most cues come before the last one's trial is decided, as a speller's flashes do.

    Where every instant is scored, a trial may lose its last tenth to the next cue.
    """
    gaps = [gap for run in runs for gap in np.diff(run.cues)]
    needed = round((task.at or 0.9 * task.window[1]) * task.sfreq)
    return bool(gaps) and bool(np.median(gaps) < needed)


def require_separate_trials(task: Task, runs: Sequence[Run]) -> None:
    if cues_overlap(task, runs):
        raise Skip(
            "it follows one trial at a time, and here a cue comes before the last trial ends"
        )


def require_two_classes(labels: IntArray) -> None:
    if len(np.unique(labels)) < 2:
        raise Skip("the training trials hold fewer than two classes")


def all_labels(runs: Sequence[Run]) -> IntArray:
    """The labels of all runs in order: (n_trials,)."""
    labels = np.concatenate([run.labels for run in runs]).astype(np.intp)
    require_two_classes(labels)
    return labels


def within_trial(task: Task, window: float | Sequence[float]) -> tuple[float, float]:
    """A training window, or one instant, in seconds from the cue, made to fit the track's trial.

    It is cut at the trial's end, and moved back if less than half would be left. Any change
    is announced with `Adjusted`.
    """
    start, stop = (window, window) if isinstance(window, int | float) else window
    if start > stop:
        raise ValueError(f"a training window cannot end at {stop} s, before its start at {start} s")
    end = min(stop, task.window[1])
    if end <= task.window[0]:
        raise Skip(f"it trains up to {stop:g} s, and trials begin at {task.window[0]:g} s")
    begin = max(min(start, end - (stop - start) / 2), task.window[0])
    if (begin, end) != (start, stop):
        verb = "cut" if begin >= start else "moved"
        change = f"window ({start:g}, {stop:g}) was {verb} to ({begin:g}, {end:g})"
        if start == stop:
            change = f"training at {stop:g} s was moved to {end:g} s"
        warnings.warn(f"{change} to fit the trial", Adjusted, stacklevel=2)
    return begin, end


def trial_columns(
    cues: IntArray, window: tuple[float, float], sfreq: float, step: int = 1
) -> IntArray:
    """The columns of a stream's output that fall in each trial's window: (n_trials, n_times).

    The last is the one that a decoder holds at the window's end; there is always that one.
    """
    n_times = max(1, round((window[1] - window[0]) * sfreq / step))
    ends = (cues + round(window[1] * sfreq)) // step
    return np.maximum(ends[:, None] + np.arange(-n_times, 0), 0)


def cut(output: FloatArray, columns: IntArray) -> FloatArray:
    """output: (n_rows, n); columns: (n_trials, n_times); returns (n_trials, n_rows, n_times)."""
    return np.ascontiguousarray(output.take(columns, axis=1).swapaxes(0, 1))
