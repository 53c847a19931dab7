"""The AUROC of one decision a trial, against scikit-learn."""

from itertools import permutations

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from bci_bench.board.ranking import make_board
from bci_bench.errors import InputError
from bci_bench.report.notices import board_warnings
from bci_bench.report.site.gallery import track_plots
from bci_bench.report.terminal import board_text
from bci_bench.scoring.trial_auroc import auroc_pulls, auroc_tail, margin_ranks, mean_auroc
from bci_bench.splits.split import Split, SplitKey
from bci_bench.ways.table import kept_arrays, score_again
from tests.board.simulation import SFREQ, factory_of, folded_sheet, track_with

FOLDS = np.arange(45) // 15


@pytest.fixture
def track(tmp_path):
    return track_with(tmp_path, window=(0, 1), metric="auroc", at=0.5)


def trials(seed=0, skill=1.0):
    """Each fold has a level of its own, so that pooling them would give another score."""
    rng = np.random.default_rng(seed)
    labels, scores = rng.permutation(45) % 2, rng.normal(size=(45, 10, 2)).round(1)
    scores[:, 4, 1] += skill * labels + 5 * FOLDS
    return scores, labels


def by_scikit_learn(margins, labels, folds=(0, 1, 2)):
    return np.mean([roc_auc_score(labels[f == FOLDS], margins[f == FOLDS]) for f in folds])


def test_it_is_the_mean_over_folds_at_the_decision_and_so_is_its_null(track):
    scores, labels = trials()
    scores = (4 * scores).round()  # many ties
    sheet, margins = folded_sheet(track, scores, labels, FOLDS), np.diff(scores[:, 4])[:, 0]
    metrics, arrays = sheet.summary()
    assert metrics["auroc"] == pytest.approx(by_scikit_learn(margins, labels))
    assert metrics["auroc"] > roc_auc_score(labels, margins) + 0.02
    expected = [by_scikit_learn(margins, labels) for labels in sheet.trials.shuffled_labels()[:3]]
    assert arrays["null_peaks"][:3] == pytest.approx(expected)
    assert set(sheet.proof_offsets.ravel()) == {4}
    again = score_again(track, SFREQ, Split(SplitKey(True), sheet.folds), kept_arrays(arrays))
    assert again[0] == metrics


def test_saturated_probabilities_keep_their_order():
    second = np.array([1e-30, 1e-20, 1e-20, 0.5, 1e-40])
    assert margin_ranks(np.column_stack([1 - second, second])).tolist() == [1, 2, 2, 3, 0]
    assert margin_ranks(np.array([[1.0, 2], [3, 4]])).tolist() == [0, 0]


def test_a_fold_of_one_class_is_left_out_with_a_word(track, tmp_path):
    scores, labels = trials()
    labels[:15] = 0
    summary = folded_sheet(track, scores, labels, FOLDS).summary()
    expected = by_scikit_learn(np.diff(scores[:, 4])[:, 0], labels, (1, 2))
    assert summary[0]["auroc"] == pytest.approx(expected, abs=0.01)
    factory = factory_of(tmp_path, track)
    factory.add("a", scored={"test": summary})
    assert "one class only" in " ".join(board_warnings(make_board(factory.gathered())))
    with pytest.raises(InputError, match="No fold has"):
        folded_sheet(track, scores, FOLDS % 2, FOLDS).summary()


def test_the_pulls_give_delongs_variance():
    rng = np.random.default_rng(0)
    labels, ranks = rng.permutation(30) % 2, rng.integers(9, size=30)
    wins = (np.sign(ranks[labels == 1, None] - ranks[labels == 0]) + 1) / 2
    expected = sum(wins.mean(axis=axis).var(ddof=1) / 15 for axis in (0, 1))
    assert (auroc_pulls(ranks, labels, np.zeros(30)) ** 2).sum() == pytest.approx(expected)


def test_the_tail_bound_holds_over_every_order():
    labels, folds = np.array([0, 0, 0, 0, 1, 1, 1]), np.zeros(7, int)
    orders = np.array(list(set(permutations(labels))))
    aurocs = mean_auroc(np.arange(7), orders, folds)
    assert all(auroc_tail(auroc, labels, folds) >= (aurocs >= auroc).mean() for auroc in aurocs)
    assert auroc_tail(1, labels, folds) < 0.11


def test_doubts_are_of_the_scores_and_not_of_the_guesses(track):
    def raised(scores, labels):
        return " ".join(track.way.doubts(*folded_sheet(track, scores, labels, FOLDS).summary()))

    scores, labels = trials(skill=9)
    assert not raised(scores + np.array([0, 99]), labels)
    assert "far below chance" in raised(scores, 1 - labels)
    assert "same in every trial" in raised(0 * scores, labels)


def test_the_board_ranks_by_it(track, tmp_path):
    factory = factory_of(tmp_path, track)
    for name, skill in {"perfect": 20, "fair": 1.8, "guess": 0}.items():
        summary = folded_sheet(track, *trials(skill=skill), FOLDS).summary()
        factory.add(name, scored={"test": summary})
    board = make_board(factory.gathered())
    assert [(s.name, s.could_be, s.is_set_apart) for s in board.standings] == [
        ("perfect", (1, 1), False),
        ("fair", (2, 2), False),
        ("guess", (3, 3), True),
    ]
    assert 0.9 < board.ranked[0].headline["trial_interval_low"] < 1
    assert "Chance level of the AUROC" in board_text(board)
    assert "figures/course.svg" not in [plot.path for plot in track_plots(board)]
