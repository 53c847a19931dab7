"""Comparisons, intervals and chance, against SciPy and against their own stated rates."""

import numpy as np
import pytest
from scipy import stats

from bci_bench.scoring.chance import null_peaks, shuffle_labels, shuffle_p_value
from bci_bench.scoring.comparisons import compare, holm
from bci_bench.scoring.guesses import confusion_course
from bci_bench.scoring.intervals import mean_interval, trial_interval
from bci_bench.scoring.itr import bits_per_trial
from bci_bench.scoring.metrics import ACCURACY, KAPPA, METRICS
from bci_bench.scoring.nulls import chance_level, far_tail, null_of_mean


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("n", "tolerance"), [(2, 1e-9), (5, 1e-9), (9, 1e-9), (40, 0.015)])
def test_paired_tests_are_scipys(n, tolerance, rng):
    first, second = rng.normal(0.3, size=n), rng.normal(size=n)
    found, differences = compare(first, second), first - second
    flips = stats.permutation_test([differences], np.mean, permutation_type="samples", rng=rng)
    assert found.p_permutation == pytest.approx(flips.pvalue, abs=2 * tolerance)
    assert found.p_wilcoxon == pytest.approx(stats.wilcoxon(differences).pvalue, abs=tolerance)
    t_test = stats.ttest_rel(first, second)
    assert found.p_t == pytest.approx(t_test.pvalue)
    assert found.effect_size == pytest.approx(t_test.statistic / np.sqrt(n))
    assert (found.wins, found.losses) == ((differences > 0).sum(), (differences < 0).sum())


def test_wilcoxon_sees_ties_and_zeros_through_rounding_error():
    second = np.array([10, 20, 70, 40, 33, 60, 15, 81, 57])
    steps = np.array([3, 3, -3, 0, 7, 7, 12, 0, 5])
    expected = stats.wilcoxon(steps, method=stats.PermutationMethod()).pvalue
    assert compare((second + steps) / 100, second / 100).p_wilcoxon == pytest.approx(expected)


def test_equal_differences_are_not_infinitely_significant():
    assert compare(np.array([0.6, 0.8]), np.array([0.5, 0.7])).p_t == 0.5
    same = compare(np.ones(9), np.ones(9))
    assert (same.p_t, same.p_permutation, same.p_wilcoxon, same.effect_size) == (1, 1, 1, None)


def test_holm():
    corrected = holm(np.array([0.04, 0.005, 0.6, 0.03, 0.7]))
    assert corrected == pytest.approx([0.12, 0.025, 1, 0.12, 1])


def test_bits_are_the_mutual_information_of_a_symmetric_channel():
    assert bits_per_trial(0.7, 4) == pytest.approx(2 - stats.entropy([0.7, 0.1, 0.1, 0.1], base=2))
    assert [bits_per_trial(accuracy, 4) for accuracy in (0, 0.25, 1)] == [0, 0, 2]


def guessing(rng, n_trials=60, n_shuffles=199):
    """The peak kappa of a decoder that knows nothing, and its shuffled peaks."""
    labels = rng.permutation(np.arange(n_trials) % 3)
    guesses = rng.normal(size=(n_trials, 30, 3)).cumsum(axis=1).argmax(axis=-1)
    shuffled = shuffle_labels(labels, np.zeros(n_trials, int), rng, n_shuffles)
    return KAPPA.course(guesses, labels, 3).max(), null_peaks(guesses, shuffled, 3, KAPPA)


def assert_uniform(cases, rng):
    """Kappa takes few values and ties count against it, so only with ties dealt out is p exact."""
    p_values = np.array([shuffle_p_value(*case) for case in cases])
    ties = np.array([(1 + np.isclose(null, peak).sum()) / (1 + len(null)) for peak, null in cases])
    assert stats.kstest(p_values - rng.random(len(cases)) * ties, "uniform").pvalue > 0.01
    assert 0.015 <= (p_values <= 0.05).mean() <= 0.07


def test_the_peaks_p_value_is_uniform_on_shuffled_labels(rng):
    cases = [guessing(rng) for _ in range(600)]
    assert np.mean([peak for peak, _ in cases]) > 0.05
    assert_uniform(cases, rng)


def test_the_p_value_of_a_mean_over_subjects_is_uniform(rng):
    cases = []
    for _ in range(300):
        peaks, nulls = zip(*(guessing(rng) for _ in range(3)), strict=True)
        cases.append((np.mean(peaks), null_of_mean(list(zip("abc", nulls, strict=True)), rng)))
    assert_uniform(cases, rng)


def test_scores_that_share_labels_do_not_narrow_the_null(rng):
    nulls = list(rng.normal(size=(4, 999)))
    assert null_of_mean([("a", null) for null in nulls], rng).std() == pytest.approx(1, abs=0.06)
    assert null_of_mean([(labels, nulls[0]) for labels in "abcd"], rng).std() == pytest.approx(
        0.5, abs=0.06
    )


def test_the_chance_level_is_where_p_reaches_five_percent(rng):
    null = rng.normal(size=999)
    level = chance_level(null)
    assert shuffle_p_value(level + 1e-9, null) <= 0.05 < shuffle_p_value(level, null)


def test_the_far_tail_is_not_below_the_true_one(rng):
    _, many = guessing(rng, n_shuffles=50_000)
    few = many[:999]
    beyond = np.unique(many[many > few.max()])
    assert len(beyond)
    assert all(far_tail(peak, few) >= (many >= peak).mean() for peak in beyond)
    assert far_tail(few.max(), few) == 1
    assert far_tail(0.9, few) < 1e-5


@pytest.mark.parametrize("n_subjects", [3, 6, 9, 30])
@pytest.mark.parametrize("shape", [(8, 8), (1.5, 2.5)], ids=["bell", "skewed"])
def test_the_interval_of_a_mean_covers(n_subjects, shape, rng):
    intervals = [mean_interval(rng.beta(*shape, n_subjects), rng) for _ in range(500)]
    covered = np.mean([low <= shape[0] / sum(shape) <= high for low, high in intervals])
    assert 0.92 <= covered <= 0.98


@pytest.mark.parametrize("metric", ["kappa", "accuracy"])
@pytest.mark.parametrize(("n_classes", "n_trials", "skill"), [(2, 45, 0.3), (4, 288, 0.8)])
def test_the_interval_over_trials_covers(metric, n_classes, n_trials, skill, rng):
    shares = (skill * np.eye(n_classes) + (1 - skill) / n_classes) / n_classes
    truth = skill if metric == "kappa" else shares.trace()
    confusions = rng.multinomial(n_trials, shares.ravel(), 500).reshape(-1, n_classes, n_classes)
    intervals = [trial_interval(confusion, METRICS[metric], rng) for confusion in confusions]
    assert 0.92 <= np.mean([low <= truth <= high for low, high in intervals]) <= 0.98


def test_the_interval_at_a_peak_of_noise_covers_the_expected_peak(rng):
    peaks, intervals = [], []
    for _ in range(300):
        labels, guesses = np.arange(100) % 2, rng.integers(2, size=(100, 8))
        course = KAPPA.course(guesses, labels, 2)
        peaks.append(course.max())
        confusion = confusion_course(guesses, labels, 2)[course.argmax()]
        intervals.append(trial_interval(confusion, KAPPA, rng))
    assert np.mean([low <= np.mean(peaks) <= high for low, high in intervals]) >= 0.95


def test_a_perfect_score_is_not_certain(rng):
    low, high = trial_interval(np.diag([20, 20]), ACCURACY, rng)
    assert (low, high) == (pytest.approx(stats.beta.ppf(0.025, 40.5, 0.5), abs=0.01), 1)


def test_few_subjects_get_students_interval(rng):
    values = np.array([0.42, 0.21, 0.11, 0.95, 0.29, 0.25])
    expected = stats.t.interval(0.95, 5, values.mean(), stats.sem(values))
    assert mean_interval(values, rng) == pytest.approx(expected)
