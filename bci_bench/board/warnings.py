"""Noticing a score above chance at a time when the task cannot yet show in the EEG."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from bci_bench.board.summary import TEST, Summary, seeded
from bci_bench.scoring.chance import shuffle_p_value
from bci_bench.scoring.nulls import far_tail, null_of_mean

# Stricter than the board's 0.05, which would mark one honest row in twenty.
BEFORE_CUE_P, EARLY_P = 0.001, 0.01
FALSE_ALARM_IN_ONE_SUBJECT = 0.0005


@dataclass(frozen=True)
class Alarm:
    """`mean` is that over subjects, if it is above chance; `subjects` are far above their own."""

    mean: float | None
    subjects: list[str]


def above_chance(summaries: Mapping[str, Summary], metric: str, level: float) -> Alarm | None:
    tested = {s: its for s, its in summaries.items() if metric in its.scores[TEST]}
    if not tested:
        return None
    mean = fmean(its.scores[TEST][metric] for its in tested.values())
    nulls = [(its.orders[TEST], its.nulls[TEST][metric]) for its in tested.values()]
    in_mean = shuffle_p_value(mean, null_of_mean(nulls, seeded(metric))) <= level
    alone = [
        subject
        for subject, its in tested.items()
        if far_tail(its.scores[TEST][metric], its.nulls[TEST][metric]) * len(tested)
        < FALSE_ALARM_IN_ONE_SUBJECT
    ]
    return Alarm(mean if in_mean else None, alone) if in_mean or alone else None
