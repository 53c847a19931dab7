"""AUROC and average precision over the samples of several subjects together, and how sure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.scoring.auroc import Ranking, rank
from bci_bench.scoring.chance import N_SHUFFLES
from bci_bench.scoring.paired_trials import resampled_pulls
from bci_bench.scoring.time_blocks import blocks_of_time, effective_degrees, pooled_uncertainty
from bci_bench.splits.split import SplitKey
from bci_bench.ways.summary import seeded

if TYPE_CHECKING:
    from bci_bench.results.model import Result

ROC_POINTS = 200
_POOLED = ("auroc", "average_precision")


@dataclass(frozen=True)
class Pooled:
    """`roc` has a curve, (2, n_points), for each event that occurs.

    `resampled` is the mean AUROC on resamples of stretches of time, which every row shares, with
    so many `degrees` of freedom. `null` is the same with the events rolled in time.
    """

    metrics: dict[str, float]
    roc: dict[str, FloatArray]
    resampled: FloatArray
    degrees: float
    null: FloatArray


def pool_split(results: Sequence[Result], key: SplitKey, events: Sequence[str]) -> Pooled:
    """One event's samples are in memory at a time."""
    split, names = key.name, [(result.subject, key.test_data) for result in results]
    sizes = [len(result.array(split, "targets_0")) for result in results]
    blocks = list(map(blocks_of_time, sizes, (result.task.sfreq for result in results)))
    shifts = [
        seeded("shifts", *name).integers(size, size=N_SHUFFLES)
        for name, size in zip(names, sizes, strict=True)
    ]
    rankings, pulls, nulls = {}, [], []
    for column, event in enumerate(events):
        scores = [result.array(split, f"scores_{column}") for result in results]
        targets = [result.array(split, f"targets_{column}") for result in results]
        if ranking := rank(np.concatenate(scores), np.concatenate(targets)):
            rankings[event] = ranking
            event_pulls, null = pooled_uncertainty(scores, targets, blocks, shifts)
            pulls.append(event_pulls)
            nulls.append(null)
    metrics: dict[str, float] = {}
    for metric in _POOLED:
        by_event = {f"{metric}:{e}": getattr(ranking, metric) for e, ranking in rankings.items()}
        metrics |= {metric: fmean(by_event.values()), **by_event}
    # Each subject is resampled alone, so that its share of the pool stays as it is.
    by_subject = [np.mean(of_events, axis=0) for of_events in zip(*pulls, strict=True)]
    generators = (seeded("blocks", *name) for name in names)
    resampled = metrics["auroc"] + np.sum(
        list(map(resampled_pulls, by_subject, generators)), axis=0
    )
    roc = {event: _thin_curve(ranking) for event, ranking in rankings.items()}
    degrees = effective_degrees(np.concatenate(by_subject))
    return Pooled(metrics, roc, resampled, degrees, np.mean(nulls, axis=0))


def _thin_curve(ranking: Ranking) -> FloatArray:
    """Points evenly spaced along the curve, so that its steep start is kept."""
    false, true = ranking.roc_curve()
    along = np.linspace(0, 2, ROC_POINTS + 1)
    return np.array([np.interp(along, false + true, rate) for rate in (false, true)])
