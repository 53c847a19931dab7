"""A row's comparisons as a paper reports them: each with one test, its interval and its p."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import scipy

from bci_bench.board.comparing import Comparison, Holder
from bci_bench.board.ranking import Placing
from bci_bench.board.rows import SubmissionRow
from bci_bench.board.spread import student_interval, subject_scores
from bci_bench.protocol import FloatArray
from bci_bench.scoring.intervals import ALPHA, as_student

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
        return replace(plain, test=ON_TRIALS, finding=comparison.on_trials)
    return plain


def differences_with_resamples(placing: Placing) -> list[Difference]:
    """With the intervals and p-values behind the findings on trials, if the resamples are at hand.

    This is `told_apart` turned round: a corrected p is below 0.05 where that has a finding.
    """
    found, row = differences(placing), placing.holder
    if not isinstance(row, SubmissionRow) or row.resampled is None:
        return found
    others = {
        index: difference.other
        for index, difference in enumerate(found)
        if difference.test == ON_TRIALS and isinstance(difference.other, SubmissionRow)
    }
    if not others:
        return found
    gaps = row.resampled - np.array([other.resampled for other in others.values()])
    errors = np.maximum(gaps.std(axis=1), 1e-9)
    sizes = np.abs(gaps - gaps.mean(axis=1, keepdims=True)) / errors[:, None]
    for (index, other), error, own in zip(others.items(), errors, sizes, strict=True):
        lead, degrees = found[index].difference, max(min(row.degrees, other.degrees), 1)
        z = scipy.stats.norm.isf(scipy.stats.t.sf(abs(lead) / error, degrees))
        reach = float(as_student(float(np.quantile(own, 1 - ALPHA)), degrees) * error)
        found[index] = replace(
            found[index],
            interval=(lead - reach, lead + reach),
            p=_share_beyond(z, own),
            p_corrected=_share_beyond(z, sizes.max(axis=0)),
        )
    return found


def _share_beyond(value: float, sizes: FloatArray) -> float:
    """The inverse of `np.quantile`. No number of resamples can show a share of 0."""
    if value <= 1e-9:
        return 1.0
    share = np.interp(value, np.sort(sizes), np.linspace(1, 0, len(sizes)))
    return max(float(share), 1 / (len(sizes) + 1))
