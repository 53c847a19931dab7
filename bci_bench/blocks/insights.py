"""Turning a fitted decoder's parts into what `explain` reports.

Titles and labels never depend on the subject, and values are scaled to a largest of 1, so that
subjects can be averaged.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from bci_bench.blocks.models import Model, class_scores
from bci_bench.protocol import FloatArray, Insight, Task


def scalp(title: str, maps: Mapping[str, FloatArray], signed: bool = False) -> Insight:
    values = {label: values.tolist() for label, values in maps.items()}
    return {"kind": "scalp", "title": title, "maps": values, "signed": signed}


def curve(
    title: str,
    x: Sequence[float] | FloatArray,
    xlabel: str,
    ylabel: str,
    lines: Mapping[str, FloatArray],
) -> Insight:
    return {
        "kind": "curve",
        "title": title,
        "x": [float(value) for value in x],
        "xlabel": xlabel,
        "ylabel": ylabel,
        "lines": {label: line.tolist() for label, line in lines.items()},
    }


def channel_frequency(title: str, frequencies: Sequence[float], values: FloatArray) -> Insight:
    return {
        "kind": "channel_frequency",
        "title": title,
        "frequencies": [float(frequency) for frequency in frequencies],
        "values": relative(values).tolist(),
    }


def relative(values: FloatArray) -> FloatArray:
    return values / (np.abs(values).max() or 1.0)


def feature_weights(model: Model, examples: FloatArray, n_outputs: int) -> FloatArray:
    """How far each class's score moves against the others when a feature rises by its deviation.

    For a linear model that is the absolute weight of the standardised feature, through any
    scaling, PCA or selection; other models are averaged over some of the examples.
    examples: (n_examples, n_features); returns (n_outputs, n_features).
    """
    probes = examples[np.linspace(0, len(examples) - 1, 16).astype(int)]
    n_features = examples.shape[1]
    nudges = np.concatenate([np.zeros((1, n_features)), np.diag(examples.std(axis=0))])
    scores = class_scores(model, (nudges[:, None] + probes).reshape(-1, n_features), n_outputs)
    scores = scores.reshape(n_features + 1, len(probes), n_outputs).mean(axis=1)
    scores -= scores.mean(axis=1, keepdims=True)
    return np.abs(scores[1:] - scores[0]).T


def weight_insights(
    task: Task, weights: FloatArray, frequencies: Sequence[float], sites: Sequence[int]
) -> list[Insight]:
    """Weights by channel, by frequency and by both, as far as the features have either.

    weights: (n_outputs, n_frequencies or 1, n_rows); `sites` gives each row's channel.
    """

    def by_class(values: FloatArray) -> dict[str, FloatArray]:
        values = relative(values)
        classes = dict(zip(task.outputs, values, strict=True)) if len(values) > 2 else {}
        return {"all classes": values.mean(axis=0), **classes}  # two classes mirror each other

    insights = []
    if len(frequencies) > 1:
        lines = by_class(weights.sum(axis=2))
        title = "Absolute weight by frequency"
        insights.append(curve(title, frequencies, "Frequency (Hz)", "Weight (relative)", lines))
    if sites:
        placed = weights @ np.eye(len(task.ch_names))[list(sites)]
        insights.append(scalp("Absolute weight by channel", by_class(placed.sum(axis=1))))
        if len(frequencies) > 1:
            title = "Absolute weight by channel and frequency"
            insights.append(channel_frequency(title, frequencies, placed.mean(axis=0).T))
    return insights
