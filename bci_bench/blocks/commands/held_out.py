"""A decoder's answers to training signal that it has not learnt from."""

import warnings
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bci_bench.protocol import Adjusted, Decoder, FloatArray, Run, Skip, Task

CHUNK = 4096  # samples at a time: a decoder's features for a whole run might fill the memory


def held_out_answers(
    decoder: Decoder, task: Task, runs: list[Run], folds: int
) -> Iterator[tuple[Run, FloatArray]]:
    """Stretches of the runs, each with the answers of a copy that trained on the other folds.

    Folds are contiguous in time. Other subjects' runs always train, if there are own ones.
    """
    runs = [run for run in runs if len(run.cues) or task.kind == "events"]
    own = [run for run in runs if run.subject == task.subject] or runs
    others = [run for run in runs if run not in own]
    if len(own) < folds:
        cut = _cut_between_trials if task.kind == "cued" else _cut_between_events
        own = [piece for run in own for piece in cut(task, run, folds)]
    fold_of = np.arange(len(own)) * folds // max(len(own), 1)
    reason, has_answered = "there are too few of them", False
    for fold in np.unique(fold_of) if len(own) > 1 else ():
        copy = _copy_of(decoder)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Adjusted)  # the last fit says what counts
                copy.fit(others + [own[i] for i in np.flatnonzero(fold_of != fold)])
        except Skip as skip:
            reason = str(skip)
            continue
        has_answered = True
        for index in np.flatnonzero(fold_of == fold):
            yield own[index], _play(copy, task, own[index])
    if not has_answered:
        raise Skip(f"Commit can hold out no part of the training runs: {reason}")


def _copy_of(decoder: Decoder) -> Decoder:
    try:
        return deepcopy(decoder)
    except Exception as error:
        error.add_note("Commit learns on copies of the decoder. Else give it all its settings.")
        raise


def _cut_between_trials(task: Task, run: Run, n_pieces: int) -> Iterator[Run]:
    before, after = (round(seconds * task.sfreq) for seconds in task.window)
    for trials in np.array_split(np.arange(len(run.cues)), min(n_pieces, len(run.cues))):
        cues, first = run.cues[trials], trials[0]
        start = min(run.cues[first - 1] + after, cues[0] + min(before, 0)) if first else 0
        yield replace(
            run,
            signal=run.signal[:, start : cues[-1] + after],
            cues=cues - start,
            labels=run.labels[trials],
            artifacts=run.artifacts[trials] if len(run.artifacts) else run.artifacts,
        )


def _cut_between_events(task: Task, run: Run, n_pieces: int) -> Iterator[Run]:
    """Each piece ends with an event, so the next has the rest before its first."""
    ends = np.flatnonzero((run.targets[:-1] & ~run.targets[1:]).any(axis=1)) + 1
    groups = np.array_split(ends, max(1, min(n_pieces, len(ends))))
    for start, stop in pairwise([0, *(group[-1] for group in groups[:-1]), len(run.targets)]):
        yield replace(run, signal=run.signal[:, start:stop], targets=run.targets[start:stop])


def _play(decoder: Decoder, task: Task, run: Run) -> FloatArray:
    """As the referee would, feedback included."""
    n_samples = run.signal.shape[1]
    listens = task.feedback and hasattr(decoder, "feedback")
    ends = run.cues + round(task.window[1] * task.sfreq) if listens else run.cues[:0]
    answers = []
    decoder.start_run()
    for start, stop in pairwise(sorted({*range(0, n_samples, CHUNK), *ends, n_samples})):
        cues = run.cues[(run.cues >= start) & (run.cues < stop)] - start
        answers.append(answers_of(decoder, task, run.signal[:, start:stop].copy(), cues))
        for trial in np.flatnonzero(ends == stop):
            tell(decoder, int(run.labels[trial]))
    return np.concatenate(answers)


def answers_of(decoder: Decoder, task: Task, signal: FloatArray, cues: np.ndarray) -> FloatArray:
    """Checked here, as the referee will see only the commands."""
    scores = np.array(decoder.predict(signal, cues), float)
    wanted, name = (signal.shape[1], len(task.outputs)), type(decoder).__name__
    if scores.shape != wanted:
        raise ValueError(f"{name}.predict returned the shape {scores.shape}, not {wanted}")
    if not np.isfinite(scores).all():
        raise ValueError(f"{name}.predict returned NaN or infinity. Give zeros for no answer")
    return scores


def tell(decoder: object, label: int) -> None:
    if hasattr(decoder, "feedback"):
        decoder.feedback(label)
