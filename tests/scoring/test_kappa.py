import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import accuracy_score, cohen_kappa_score, confusion_matrix

from bci_bench.scoring.guesses import confusion_course, guess, peak_index
from bci_bench.scoring.metrics import ACCURACY, KAPPA


@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(5, 40))
def test_courses_agree_with_scikit_learn(seed, n_classes, n_trials):
    rng = np.random.default_rng(seed)
    labels = np.r_[0, 1, rng.integers(n_classes, size=n_trials - 2)]
    guesses = rng.integers(n_classes, size=(n_trials, 2))
    kappas = KAPPA.course(guesses, labels, n_classes)
    confusion = confusion_course(guesses, labels, n_classes)
    for time, column in enumerate(guesses.T):
        assert kappas[time] == pytest.approx(cohen_kappa_score(labels, column))
        assert ACCURACY.course(guesses, labels, n_classes)[time] == accuracy_score(labels, column)
        assert (confusion[time] == confusion_matrix(labels, column, labels=range(n_classes))).all()


def test_courses_agree_with_biosig_wherever_no_answer_is_missing(real_data):
    n_peaks = n_points = 0
    for case in json.loads((real_data / "biosig-kappa.json").read_text())["cases"]:
        n_classes, expected, length = case["n_classes"], case["expected"], case["window_length"]
        output = np.array(case["output"], float).reshape(len(case["output"]), -1)
        if case["output_kind"] == "labels":
            output = np.where(np.isnan(output), np.nan, output == np.arange(1, n_classes + 1))
        elif case["output_kind"] == "signed":
            output = np.where(output == 0, np.nan, np.hstack([-output, output]))
        output = np.vstack([output, np.full((length, n_classes), np.nan)])
        kept = ~np.array(case["excluded"], bool)
        trials = output[np.array(case["trial_start"])[kept, None] + np.arange(length)]
        labels, guesses = np.array(case["true_label"])[kept] - 1, guess(trials)
        whole = ~np.isnan(trials).any(axis=(0, 2))
        course = KAPPA.course(guesses, labels, n_classes)
        ours = {
            "kappa": course,
            "accuracy": ACCURACY.course(guesses, labels, n_classes),
            "confusion": confusion_course(guesses, labels, n_classes),
        }
        for name, values in ours.items():
            theirs = np.array(expected[name], float)
            np.testing.assert_allclose(
                values[whole], theirs[whole], atol=1e-12, err_msg=case["name"]
            )
        n_points += whole.sum()
        if whole[expected["peak_offset"]]:
            assert peak_index(np.where(whole, course, -1)) == expected["peak_offset"]
            n_peaks += 1
    assert n_points == 140 and n_peaks >= 7


def test_ties_go_to_the_lowest_class_and_the_earliest_peak():
    assert guess(np.array([[1.0, 3, 3], [2, 2, 2]])).tolist() == [1, 0]
    assert peak_index(np.array([0.1, 0.5, 0.2, 0.5])) == 1
