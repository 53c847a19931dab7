from itertools import permutations
from math import comb

import numpy as np
import pytest
from scipy.stats import hypergeom

from bci_bench.scoring.chance import (
    agreement_tail,
    lowest_convicting_kappa,
    null_peaks,
    shuffle_labels,
)
from bci_bench.scoring.metrics import ACCURACY, KAPPA


def test_null_peaks_are_the_peaks_of_each_shuffle():
    rng = np.random.default_rng(0)
    guesses = np.repeat(rng.integers(3, size=(30, 300)), 2, axis=1)
    shuffled = shuffle_labels(rng.integers(3, size=30), np.zeros(30, int), rng, 20)
    kappas = [KAPPA.course(guesses, labels, 3).max() for labels in shuffled]
    accuracies = [ACCURACY.course(guesses, labels, 3).max() for labels in shuffled]
    assert null_peaks(guesses, shuffled, 3, KAPPA).tolist() == kappas
    assert null_peaks(guesses, shuffled, 3, ACCURACY).tolist() == accuracies


def test_labels_move_only_within_their_group():
    labels, groups = np.array([0, 1, 7, 2, 3]), np.array([4, 4, -1, 0, 0])
    shuffled = shuffle_labels(labels, groups, np.random.default_rng(0), 100)
    assert set(map(tuple, shuffled.tolist())) == {
        (*first, 7, *second) for first in [(0, 1), (1, 0)] for second in [(2, 3), (3, 2)]
    }


@pytest.mark.parametrize(
    ("n_trials", "n_left", "n_said_left"), [(12, 6, 6), (45, 30, 20), (200, 20, 90)]
)
def test_the_tail_bound_is_never_below_the_exact_tail_and_not_far_above(
    n_trials, n_left, n_said_left
):
    labels = (np.arange(n_trials) >= n_left) * 1
    for hits in range(max(0, n_left + n_said_left - n_trials), min(n_left, n_said_left) + 1):
        guesses = np.ones(n_trials, int)
        guesses[:hits] = guesses[n_left : n_left + n_said_left - hits] = 0
        exact = hypergeom.sf(hits - 1, n_trials, n_left, n_said_left)
        bound = agreement_tail(guesses[:, None], labels, 2)
        assert exact * (1 - 1e-9) <= bound < 200 * exact


def test_the_tail_bound_holds_over_every_order_of_three_classes():
    labels = np.array([0, 0, 0, 1, 1, 1, 2, 2])
    orders = np.array(sorted(set(permutations([0, 0, 1, 1, 1, 2, 2, 2]))))
    matches = (orders == labels).sum(axis=1)
    for order, count in zip(orders, matches, strict=True):
        assert agreement_tail(order[:, None], labels, 3) >= (matches >= count).mean()


def test_the_tail_bound_is_exact_for_a_perfect_score_and_pays_for_every_time_point():
    labels = np.arange(40) % 2
    perfect = np.tile(labels[:, None], 500)
    assert agreement_tail(perfect, labels, 2) * comb(40, 20) == pytest.approx(500)
    assert agreement_tail(np.zeros((40, 1), int), labels, 2) == 1


def test_power_grows_with_the_number_of_trials():
    few, some, many = (lowest_convicting_kappa(np.arange(n) % 2, 800, 1e-6) for n in (20, 46, 320))
    assert few is None and some > 0.9 and many < 0.4
