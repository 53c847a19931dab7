"""When a decoder is told a trial's label."""

from collections.abc import Iterable

from bci_bench.protocol import Task


def samples_before_label(task: Task) -> int:
    """How many samples, from the cue on, are answered before its label is told."""
    return max(round(task.window[1] * task.sfreq), 1)


def labels_by_chunk_end(
    task: Task, cues: Iterable[int], labels: Iterable[int]
) -> dict[int, list[int]]:
    """A chunk must end at each of these samples of the run, and its labels follow the answer."""
    told: dict[int, list[int]] = {}
    # A probe's made-up future may have fewer cues than labels.
    for cue, label in zip(cues, labels, strict=False) if task.feedback else ():
        told.setdefault(int(cue) + samples_before_label(task), []).append(int(label))
    return told
