"""Noticing a score above chance at a time when the task cannot yet show in the EEG."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from bci_bench.scoring.chance import shuffle_p_value
from bci_bench.scoring.nulls import far_tail, null_of_mean
from bci_bench.splits.split import TEST
from bci_bench.ways.summary import Summary, seeded

# Stricter than the board's 0.05, which would mark one honest row in twenty.
BEFORE_CUE_P, EARLY_P = 0.001, 0.01
FALSE_ALARM_IN_ONE_SUBJECT = 0.0005


@dataclass(frozen=True)
class Alarm:
    """`mean` is that over subjects, if it is above chance; `subjects` are far above their own."""

    mean: float | None
    subjects: list[str]


def above_chance(
    summaries: Mapping[str, Summary], scores: Mapping[str, float], metric: str, level: float
) -> Alarm | None:
    """`scores` are those of `metric`, by subject."""
    if not scores:
        return None
    mean = fmean(scores.values())
    nulls = {subject: summaries[subject].nulls[TEST][metric] for subject in scores}
    by_order = [(summaries[subject].orders[TEST], null) for subject, null in nulls.items()]
    in_mean = shuffle_p_value(mean, null_of_mean(by_order, seeded(metric))) <= level
    alone = [
        subject
        for subject, score in scores.items()
        if far_tail(score, nulls[subject]) * len(scores) < FALSE_ALARM_IN_ONE_SUBJECT
    ]
    return Alarm(mean if in_mean else None, alone) if in_mean or alone else None
