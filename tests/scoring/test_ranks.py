"""The parts of the ranges of ranks. tests/board/test_coverage.py has their rates."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from sklearn.metrics import roc_auc_score

from bci_bench.scoring.comparisons import mcnemar_bounds
from bci_bench.scoring.metrics import ACCURACY, KAPPA
from bci_bench.scoring.paired_trials import (
    draw_units,
    resampled_held_out,
    resampled_scores,
    told_apart,
)
from bci_bench.scoring.time_blocks import pooled_uncertainty


def findings(rng, accuracies):
    """Two subjects of 60 trials, hard or easy for every row alike."""
    scores, resampled = np.zeros(len(accuracies)), 0
    for _ in range(2):
        labels, weights = rng.permutation(60) % 2, draw_units(60, rng)
        luck = stats.norm.cdf((rng.normal(size=60) + rng.normal(size=(len(scores), 60))) / 2**0.5)
        guesses = np.where(luck < np.array(accuracies)[:, None], labels, 1 - labels)
        scores += KAPPA.course(guesses.T, labels, 2)
        resampled += np.array([resampled_scores(g, labels, weights, 2, KAPPA) for g in guesses])
    return told_apart(scores, resampled, [118] * len(scores))


def test_rows_that_differ_get_narrow_ranges_that_hold():
    rng, truth = np.random.default_rng(1), np.arange(1, 5)
    found = np.array([findings(rng, [0.95, 0.76, 0.74, 0.5]) for _ in range(40)])
    best, worst = 1 + (found < 0).sum(axis=2), 4 - (found > 0).sum(axis=2)
    assert ((best <= truth) & (truth <= worst)).mean() >= 0.95
    assert (worst - best).mean() < 0.7


def test_equal_answers_are_never_told_apart():
    resampled = np.random.default_rng(0).normal(size=(1, 99)).repeat(2, axis=0)
    assert not told_apart(np.array([0.5, 0.5]), resampled, [98, 98]).any()


@pytest.mark.parametrize(("first", "second", "n"), [(266, 260, 293), (3, 9, 20), (5, 5, 10)])
def test_mcnemars_bounds_are_those_of_every_possible_overlap(first, second, n):
    both = range(max(0, first + second - n), min(first, second) + 1)
    each = [
        stats.binomtest(first - k, first + second - 2 * k).pvalue if first + second > 2 * k else 1
        for k in both
    ]
    assert mcnemar_bounds(first, second, n) == pytest.approx((min(each), max(each)))


class Stored:
    """Two minutes at 10 Hz, with slowly varying noise."""

    def __init__(self, rng, lift):
        self.targets = (rng.random(240) < 0.1).repeat(5)
        self.scores = lfilter([0.6], [1, -0.8], rng.normal(size=1200)) + lift * self.targets


def test_chance_for_a_pooled_auroc_rolls_each_subjects_own_events():
    rng = np.random.default_rng(3)
    subjects, shifts = (
        [Stored(rng, 1), Stored(rng, 1)],
        [np.array([0, 77]), np.array([0, 1199])],
    )
    scores, targets = [its.scores.round(1) for its in subjects], [its.targets for its in subjects]
    _, null = pooled_uncertainty(scores, targets, [np.arange(1200) // 100] * 2, shifts)
    rolled = [
        np.r_[np.roll(targets[0], a), np.roll(targets[1], b)] for a, b in zip(*shifts, strict=True)
    ]
    assert null == pytest.approx([roc_auc_score(its, np.concatenate(scores)) for its in rolled])


def test_resamples_of_few_units_have_the_variance_of_their_mean():
    guesses, labels = np.array([0, 0, 1, 1]), np.zeros(4, int)
    rng = np.random.default_rng(0)
    resampled = resampled_scores(guesses, labels, draw_units(4, rng), 2, ACCURACY)
    assert resampled.std() == pytest.approx(stats.sem(guesses), rel=0.04)


def test_a_blocks_pull_is_what_the_auroc_loses_without_it():
    its, blocks = Stored(np.random.default_rng(4), 1), np.arange(1200) // 20
    [pulls], _ = pooled_uncertainty([its.scores], [its.targets], [blocks], [np.array([0])])
    whole = roc_auc_score(its.targets, its.scores)
    without = [roc_auc_score(its.targets[blocks != b], its.scores[blocks != b]) for b in range(60)]
    assert pulls == pytest.approx(whole - np.array(without), rel=0.15, abs=3e-4)


def test_a_resamples_best_time_does_not_depend_on_the_order_of_summing():
    rng = np.random.default_rng(0)
    labels, blocks, weights = np.arange(60) % 3, np.arange(60) // 12, draw_units(60, rng)
    guesses = rng.integers(3, size=(60, 40))
    forwards, backwards = (
        resampled_held_out(guesses[o], guesses[o, 0], labels[o], blocks[o], weights[:, o], 3, KAPPA)
        for o in (slice(None), slice(None, None, -1))
    )
    assert forwards == pytest.approx(backwards, abs=1e-12)
