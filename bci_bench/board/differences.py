"""A row's comparisons as a paper reports them: each with one test, its interval and its p."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.board.comparing import Comparison, Holder
from bci_bench.board.ranking import Placing
from bci_bench.board.rows import SubmissionRow
from bci_bench.board.spread import student_interval, subject_scores

OVER_SUBJECTS, ON_TRIALS, AT_MOST = "paired t", "paired bootstrap", "McNemar at most"


@dataclass(frozen=True)
class Difference:
    """A row less `other`, on `metric`. What the `test` does not give is None.

    `finding` is 1 or -1 where the test, after its correction, shows the row better or worse, and
    else 0. It is None where nothing can be tested.
    """

    other: Holder
    metric: str
    difference: float
    test: str = ""
    finding: int | None = None
    interval: tuple[float, float] | None = None
    effect_size: float | None = None
    p: float | None = None
    p_corrected: float | None = None


def name_of(holder: Holder) -> str:
    return holder.name if isinstance(holder, SubmissionRow) else holder.row.name


def differences(placing: Placing, against: Collection[str] | None = None) -> list[Difference]:
    """From the scores and the board's findings alone, so a stored board gives the same."""
    return [
        _difference(placing.holder, comparison)
        for comparison in placing.comparisons
        if against is None or name_of(comparison.other) in against
    ]


def _difference(holder: Holder, comparison: Comparison) -> Difference:
    other, metric = comparison.other, comparison.metric
    plain = Difference(other, metric, round(comparison.difference, 12))
    if comparison.corrected:
        plain = replace(
            plain, finding=comparison.from_figures, p_corrected=comparison.corrected[-1]
        )
    if paired := comparison.over_subjects:
        ours, theirs = subject_scores(holder, metric), subject_scores(other, metric)
        low, high = student_interval(np.array([ours[name] - theirs[name] for name in ours]))
        return replace(
            plain,
            difference=round(paired.difference, 12),
            test=OVER_SUBJECTS,
            interval=None if paired.effect_size is None else (float(low), float(high)),
            effect_size=paired.effect_size,
            p=paired.p_t,
        )
    if comparison.p_bounds:
        return replace(plain, test=AT_MOST, p=comparison.p_bounds[1])
    if comparison.on_trials is not None:
        behind = vars(comparison.bootstrap) if comparison.bootstrap else {}
        return replace(plain, test=ON_TRIALS, finding=comparison.on_trials, **behind)
    return plain
