"""AUROC and average precision over the samples of all subjects together."""

from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.results.model import Result
from bci_bench.scoring.auroc import Ranking, rank_pooled

ROC_POINTS = 200


def pool_split(
    results: Sequence[Result], split: str, events: Sequence[str]
) -> tuple[dict[str, float], dict[str, FloatArray]]:
    """The pooled metrics, and the ROC curve, (2, n_points), of each event that occurs."""
    by_metric: dict[str, dict[str, float]] = {"auroc": {}, "average_precision": {}}
    curves = {}
    for column, event in enumerate(events):
        positives = np.concatenate(list(_scores(results, split, column, True)))
        if ranking := rank_pooled(positives, _scores(results, split, column, False)):
            by_metric["auroc"][event] = ranking.auroc
            by_metric["average_precision"][event] = ranking.average_precision
            curves[event] = _thin_curve(ranking)
    metrics = {}
    for metric, by_event in by_metric.items():
        metrics[metric] = fmean(by_event.values())
        metrics |= {f"{metric}:{event}": value for event, value in by_event.items()}
    return metrics, curves


def _scores(
    results: Sequence[Result], split: str, column: int, truth: bool
) -> Iterator[FloatArray]:
    for result in results:
        targets = result.array(split, f"targets_{column}")
        yield result.array(split, f"scores_{column}")[targets == truth]


def _thin_curve(ranking: Ranking) -> FloatArray:
    """Points evenly spaced along the curve, so that its steep start is kept."""
    false, true = ranking.roc_curve()
    along = np.linspace(0, 2, ROC_POINTS + 1)
    return np.array([np.interp(along, false + true, rate) for rate in (false, true)])
