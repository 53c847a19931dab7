"""The feature that a selection takes first, and how its frequency looks over the whole scalp."""

import numpy as np

from bci_bench.blocks.insights import channel_frequency, scalp
from bci_bench.blocks.models import Model
from bci_bench.protocol import FloatArray, Insight, IntArray, Task


def first_selected(classifier: Model) -> int | None:
    """Its index, if `classifier` is `Steps` that select from the features, scaled at most."""
    for step in getattr(classifier, "transformers", ()):
        if hasattr(step, "selected"):
            return int(step.selected[0])
        if not hasattr(step, "scale_"):
            break
    return None


def first_feature_insights(
    task: Task,
    frequencies: tuple[float, ...],
    chosen: tuple[int, int],
    features: FloatArray,
    labels: IntArray,
) -> list[Insight]:
    """chosen: its place in `frequencies`, and its channel; features: of every channel,
    (n_trials, n_frequencies, n_channels).
    """
    frequency, channel = chosen
    values = np.where(np.array(task.ch_types) == "eeg", features[:, frequency], 0)
    means = {task.outputs[k]: values[labels == k].mean(axis=0) for k in np.unique(labels)}
    centre = np.mean(list(means.values()), axis=0)
    maps = {name: mean - centre for name, mean in means.items()}
    where = np.zeros((len(task.ch_names), len(frequencies)))
    where[channel, frequency] = 1
    return [
        scalp("First chosen frequency: each class less their mean", maps),
        channel_frequency("The first chosen feature", frequencies, where),
    ]
