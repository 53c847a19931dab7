"""The order of the labels is learnt, kept by the shuffles where it can be, and else marked."""

import numpy as np
import pytest

from bci_bench.scoring.order import CLUMPED, CYCLIC, REPLAYED, learn_order
from tests.board.simulation import cued_run, folded_sheet, ordered_labels, track_with


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def order_of(tmp_path):
    track = track_with(tmp_path, window=(0, 0.2))

    def learnt(labels, trained=None, **layout):
        train = () if trained is None else [cued_run(track, trained, session="1")]
        sheet = folded_sheet(track, np.zeros((len(labels), 2, 2)), labels, train=train, **layout)
        return sheet.trials

    return learnt


def found(trials):
    return trials.order.pattern, trials.order.predictable


@pytest.mark.parametrize(("n_trials", "n_classes"), [(20, 2), (45, 2), (288, 4)])
def test_a_random_order_is_left_alone(rng, n_trials, n_classes):
    layout = np.divmod(np.arange(n_trials), 16)
    orders = [learn_order(rng.permutation(n_trials) % n_classes, *layout) for _ in range(100)]
    assert not any(order.predictable for order in orders)
    assert sum(order.pattern != "random" for order in orders) <= 1


def test_pairs_are_kept_within_runs_of_odd_length(rng, order_of):
    labels = np.concatenate([ordered_labels(rng, "paired", 16)[:15] for _ in range(3)])
    trials = order_of(labels, runs=np.arange(45) // 15)
    assert found(trials) == ("balanced", "")
    shuffled = trials.shuffled_labels()
    assert (shuffled[:, 15:29:2] != shuffled[:, 16:30:2]).all() and shuffled[:, 15].std() > 0.4
    assert np.bincount(trials.units).tolist() == ([2] * 7 + [1]) * 3
    # The blocks decide where chunks end, so what was learnt from labels must not move them.
    assert trials.blocks.tolist() == (np.arange(45) // 9).tolist()


def test_blocks_that_hold_each_class_once_are_found_despite_a_slip(rng):
    labels = np.concatenate([rng.permutation(4) for _ in range(20)])
    labels[[3, 40]] = labels[[2, 41]]
    order = learn_order(labels, np.zeros(80, int), np.arange(80))
    assert (order.pattern, order.groups.tolist()) == ("balanced", (np.arange(80) // 4).tolist())


def test_each_run_keeps_its_own_classes(rng):
    runs = np.arange(120) // 30
    order = learn_order(rng.integers(2, size=120) + 2 * (runs % 2), runs, np.arange(120) % 30)
    assert (order.pattern, order.predictable) == ("runs", "")


def test_many_stretches_are_kept_unless_folds_cut_through_them(rng, order_of):
    labels = ordered_labels(rng, "blocks of 4", 400)
    trials = order_of(labels, folds=np.arange(400) // 80)
    assert found(trials) == ("stretches", "")
    shuffled = trials.shuffled_labels().reshape(-1, 100, 4)
    assert not np.ptp(shuffled, axis=2).any() and shuffled[:, 0].std() > 0.4
    assert trials.units.max() == np.count_nonzero(np.diff(labels))
    assert found(order_of(labels, folds=np.arange(400) % 5)) == ("stretches", CLUMPED)


def test_a_class_a_run_is_marked(order_of):
    trials = order_of(np.repeat([0, 1, 1, 0], 15), runs=np.arange(60) // 15)
    assert found(trials) == ("stretches", CLUMPED)
    assert len(np.unique(trials.shuffled_labels(), axis=0)) == 6


def test_files_of_one_trial_are_taken_in_the_order_of_their_names(order_of):
    assert found(order_of(np.arange(40) // 20, runs=np.arange(40)))[1] == CLUMPED
    assert found(order_of(np.arange(40) % 2, runs=np.arange(40)))[1] == CYCLIC


def test_one_class_that_comes_last_is_marked(rng):
    labels = np.r_[rng.permutation(240) % 6, np.full(40, 6)]
    assert learn_order(labels, np.zeros(280, int), np.arange(280)).predictable == CLUMPED


@pytest.mark.parametrize("cycle", [[0, 1], [0, 1, 2], [0, 1, 1, 0]])
def test_turns_are_marked(cycle):
    order = learn_order(np.resize(cycle, 48), np.zeros(48, int), np.arange(48))
    assert order.predictable == CYCLIC


def test_the_order_of_the_training_day_or_of_the_run_before_is_marked(rng, order_of):
    labels = rng.permutation(60) % 2
    assert found(order_of(labels, trained=labels)) == ("random", REPLAYED)
    assert found(order_of(labels, trained=rng.permutation(labels))) == ("random", "")
    assert found(order_of(np.tile(labels, 2), runs=np.arange(120) // 60))[1] == REPLAYED
    assert found(order_of(labels, folds=np.arange(60) % 5))[1] == ""


def test_a_faint_pattern_in_very_many_trials_marks_nothing(rng):
    labels = (rng.random(8000) < 0.45).cumsum() % 2
    assert learn_order(labels, np.zeros(8000, int), np.arange(8000)).pattern == "random"
