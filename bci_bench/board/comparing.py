"""One row against the rest of its board: on the trials, over subjects, or from figures alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from bci_bench.board.inputs import TrackResults
from bci_bench.board.references import Reference
from bci_bench.board.rows import SubmissionRow
from bci_bench.protocol import FloatArray
from bci_bench.scoring.comparisons import Paired, compare, holm, mcnemar_bounds
from bci_bench.scoring.intervals import ALPHA, as_student
from bci_bench.scoring.paired_trials import told_apart

Holder = SubmissionRow | Reference


@dataclass(frozen=True)
class Bootstrap:
    """What lies behind a finding on trials: the corrected p is below 0.05 where there is one."""

    interval: tuple[float, float]
    p: float
    p_corrected: float


@dataclass(eq=False)
class Comparison:
    """A row less `other`, on `metric`. Findings are 1 for better, -1 for worse, and else 0.

    `on_trials` speaks of these subjects, and needs both rows' answers. `over_subjects` speaks of
    new people; `corrected` holds its permutation, Wilcoxon and t p-values after Holm's correction
    over the row's comparisons. Against a published accuracy of one subject, `p_bounds` are the
    least and the most that the p-value could be, and `corrected` holds the most.
    `bootstrap` is given where the test on trials is the only one.
    """

    other: Holder
    metric: str
    difference: float
    on_trials: int | None = None
    over_subjects: Paired | None = None
    p_bounds: tuple[float, float] | None = None
    corrected: tuple[float, ...] = ()
    bootstrap: Bootstrap | None = None

    @property
    def from_figures(self) -> int | None:
        """The t-test decides: with nine subjects the other two cannot go below 0.004."""
        if not self.corrected:
            return None
        lead = self.over_subjects.difference if self.over_subjects else self.difference
        return int(np.sign(lead)) if self.corrected[-1] <= ALPHA else 0

    @property
    def finding(self) -> int | None:
        """None if nothing can be tested."""
        return self.from_figures if self.on_trials is None else self.on_trials


def compare_all(holders: Sequence[Holder], results: TrackResults) -> list[list[Comparison]]:
    """For each row, its comparisons with the others, in their order."""
    fair = results.track.way.fair
    ours = [holder for holder in holders if isinstance(holder, SubmissionRow)]
    places = {id(row): place for place, row in enumerate(ours)}
    n_trials = 0
    if ours:
        scores = np.array([row.headline[fair] for row in ours])
        resampled = np.array([row.resampled for row in ours])
        findings = told_apart(scores, resampled, [row.degrees for row in ours])
        is_one_test = len(results.subjects) == 1 and not ours[0].session_splits
        if is_one_test and results.track.way.is_share_right:
            n_trials = round(ours[0].headline["trials"])
    compared = []
    for holder in holders:
        own = [_compare(holder, other, fair, n_trials) for other in holders if other is not holder]
        for comparison in own:
            if id(holder) in places and id(comparison.other) in places:
                comparison.on_trials = int(
                    findings[places[id(holder)], places[id(comparison.other)]]
                )
        _correct(own)
        _add_bootstraps(holder, own)
        compared.append(own)
    return compared


def _compare(holder: Holder, other: Holder, fair: str, n_trials: int) -> Comparison:
    pair = holder, other
    published = [row for row in pair if isinstance(row, Reference)]
    metric = published[0].metric if published else fair
    first, second = (_score(row, metric) for row in pair)
    comparison = Comparison(other, metric, first - second)
    ours, theirs = (np.array(list(_by_subject(row, metric).values())) for row in pair)
    if len(ours) == len(theirs) > 1:
        comparison.over_subjects = compare(ours, theirs)
    elif published and n_trials:
        comparison.p_bounds = mcnemar_bounds(
            round(first * n_trials), round(second * n_trials), n_trials
        )
    return comparison


def _correct(comparisons: list[Comparison]) -> None:
    p_values: dict[Comparison, tuple[float, ...]] = {
        c: (t.p_permutation, t.p_wilcoxon, t.p_t) for c in comparisons if (t := c.over_subjects)
    } or {c: c.p_bounds[1:] for c in comparisons if c.p_bounds}
    families = [holm(family).tolist() for family in np.array(list(p_values.values())).T]
    for comparison, corrected in zip(p_values, zip(*families, strict=True), strict=True):
        comparison.corrected = corrected


def _add_bootstraps(row: Holder, comparisons: list[Comparison]) -> None:
    """This is `told_apart` turned round."""
    others = {
        comparison: comparison.other
        for comparison in comparisons
        if isinstance(comparison.other, SubmissionRow) and not comparison.over_subjects
    }
    if not (others and isinstance(row, SubmissionRow)):
        return
    gaps = np.array(row.resampled) - np.array([other.resampled for other in others.values()])
    errors = np.maximum(gaps.std(axis=1), 1e-9)
    sizes = np.abs(gaps - gaps.mean(axis=1, keepdims=True)) / errors[:, None]
    largest = sizes.max(axis=0)
    for (comparison, other), error, own in zip(others.items(), errors, sizes, strict=True):
        lead, degrees = round(comparison.difference, 12), max(min(row.degrees, other.degrees), 1)
        z = -scipy.special.ndtri(scipy.special.stdtr(degrees, -abs(lead) / error))
        reach = float(as_student(float(np.quantile(own, 1 - ALPHA)), degrees) * error)
        comparison.bootstrap = Bootstrap(
            (lead - reach, lead + reach), _share_beyond(z, own), _share_beyond(z, largest)
        )


def _share_beyond(value: float, sizes: FloatArray) -> float:
    """The inverse of `np.quantile`. No number of resamples can show a share of 0."""
    if value <= 1e-9:
        return 1.0
    share = np.interp(value, np.sort(sizes), np.linspace(1, 0, len(sizes)))
    return max(float(share), 1 / (len(sizes) + 1))


def _score(holder: Holder, metric: str) -> float:
    return holder.headline[metric] if isinstance(holder, SubmissionRow) else holder.score or 0.0


def _by_subject(holder: Holder, metric: str) -> dict[str, float]:
    return holder.by_subject(metric) if isinstance(holder, SubmissionRow) else holder.subjects
