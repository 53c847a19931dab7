"""Classifiers and feature selection against scikit-learn, SciPy and closed forms."""

import numpy as np
import pytest
from scipy.special import log_softmax
from scipy.stats import gaussian_kde, pearsonr
from sklearn.covariance import ledoit_wolf
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bci_bench import blocks as b
from bci_bench.blocks.insights import feature_weights


def blobs(n_classes=2, n=120, n_features=6, shift=1.5, seed=0):
    """Class k is shifted in feature k."""
    generator = np.random.default_rng(seed)
    labels = generator.permutation(np.arange(n) % n_classes)
    examples = generator.normal(size=(n, n_features))
    examples[np.arange(n), labels] += shift
    return examples, labels


@pytest.mark.parametrize("n_classes", [2, 5])
def test_lda_gives_scikit_learns_posteriors(n_classes):
    examples, labels = blobs(n_classes, n=103)
    examples = examples @ np.triu(np.ones((6, 6))) + 50
    expected = LinearDiscriminantAnalysis("lsqr").fit(examples, labels).predict_log_proba(examples)
    scores = b.LDA().fit(examples, labels).decision_function(examples)
    np.testing.assert_allclose(log_softmax(scores, axis=1), expected, atol=1e-6)


def test_lda_shrinks_as_ledoit_and_wolf_do_when_examples_are_few():
    examples, labels = blobs(n=20, n_features=30)
    examples += examples[:, :1]
    means = np.array([examples[labels == k].mean(axis=0) for k in (0, 1)])
    spread = (examples - means[labels]).std(axis=0)
    covariance, _ = ledoit_wolf((examples - means[labels]) / spread)
    expected = np.linalg.solve(covariance, (means[1] - means[0]) / spread) / spread
    np.testing.assert_allclose(np.diff(b.LDA().fit(examples, labels).coef_, axis=0)[0], expected)


def test_lda_ignores_constant_and_repeated_features():
    examples, labels = blobs()
    padded = np.column_stack([examples, examples[:, 0], np.full(120, -18.42), np.zeros(120)])
    ours, plain = (b.LDA().fit(x, labels).decision_function(x) for x in (padded, examples))
    np.testing.assert_allclose(ours, plain, atol=1e-6)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
@pytest.mark.parametrize("n_classes", [2, 4])
def test_svm_is_scikit_learns(kernel, n_classes):
    examples, labels = blobs(n_classes)
    new = blobs(n_classes, n=200, seed=1)[0]
    expected = SVC(kernel=kernel, C=3, gamma=0.2).fit(examples, labels).decision_function(new)
    ours = b.SVM(kernel, 3, 0.2).fit(examples, labels).decision_function(new)
    np.testing.assert_allclose(ours[:, 1] if n_classes == 2 else ours, expected, atol=1e-9)


@pytest.mark.parametrize(("dtype", "offset"), [(np.float32, 1e3), (float, 1e7)])
def test_svm_is_scikit_learns_in_single_precision_and_far_from_zero(dtype, offset):
    examples, labels = blobs()
    examples = (examples + offset).astype(dtype)
    expected = SVC(gamma=0.2).fit(examples, labels).decision_function(examples)
    ours = b.SVM("rbf", gamma=0.2).fit(examples, labels).decision_function(examples)
    np.testing.assert_allclose(ours[:, 1], expected, atol=1e-6)


@pytest.mark.parametrize("kind", [b.SVM, b.LDA, b.SLPM, b.ParzenNaiveBayes])
def test_a_classifier_takes_any_class_names_and_refuses_bad_input(kind):
    examples, labels = blobs(n=20, shift=9)
    holed = examples.copy()
    holed[3, 4] = np.nan
    for given, message in [
        ((examples, labels[:15]), r"each of 20 examples, not the shape \(15,\)"),
        ((examples[:15], labels), "each of 15 examples"),
        ((examples, labels + 0.5), "classes as labels"),
        ((holed, labels), "feature 4 of example 3 is nan"),
        ((examples[None], labels), "n_examples, n_features"),
        ((examples[:, :0], labels), "nothing to learn"),
    ]:
        with pytest.raises(ValueError, match=message):
            kind().fit(*given)
    for names in (2 * labels - 1, np.array(["left", "right"])[labels]):
        model = kind().fit(examples.tolist(), names.tolist())
        np.testing.assert_array_equal(model.predict(examples), names)
    for given, message in [(holed, "is nan"), (examples[:, :1], "fitted on 6 features, not 1")]:
        with pytest.raises(ValueError, match=message):
            model.predict(given)


def test_svm_refuses_one_class():
    with pytest.raises(ValueError, match="two classes"):
        b.SVM().fit(np.eye(3), np.zeros(3, int))


def test_tuned_svm_picks_what_a_grid_search_picks():
    examples, labels = blobs()
    grid = {"C": [0.1, 10], "gamma": [50, 0.5, 0.02]}
    expected = GridSearchCV(SVC(), grid, cv=3).fit(examples, labels).best_params_
    best = b.tuned_svm([0.1, 10], [0.1, 1, 5]).fit(examples, labels).best
    assert {"C": best.C, "gamma": best.gamma} == pytest.approx(expected)


def test_slpm_finds_the_sparse_plane_of_a_case_solved_by_hand():
    # Either feature separates. The first needs weight 1/2, the second 2; the plane lies at 3.
    examples = np.array([[1, 0], [0, -1], [5, 1], [7, 2]], float)
    machine = b.SLPM().fit(examples, np.array([0, 0, 1, 1]))
    np.testing.assert_allclose([*machine.coef_[1], machine.intercept_[1]], [0.5, 0, -1.5])


def test_slpm_drops_noise_when_errors_are_cheap():
    examples, labels = blobs(3, n=150, shift=4)
    machine = b.SLPM(0.05).fit(examples, labels)
    assert np.mean(machine.predict(examples) == labels) > 0.95
    assert not machine.coef_[:, 3:].any()


def test_parzen_naive_bayes_multiplies_scipys_kernel_densities():
    examples, labels = blobs(3, n=100)
    joint = np.zeros((100, 3))
    for k in range(3):
        own = examples[labels == k]
        factor = (4 / (3 * len(own))) ** 0.2 * own[:, 0].std() / own[:, 0].std(ddof=1)
        densities = (gaussian_kde(own[:, j], factor).logpdf(examples[:, j]) for j in range(6))
        joint[:, k] = sum(densities) + np.log(len(own))
    ours = b.ParzenNaiveBayes().fit(examples, labels).decision_function(examples)
    np.testing.assert_allclose(ours, log_softmax(joint, axis=1), atol=0.005)


def test_mutual_information_of_two_gaussians():
    labels = np.arange(1000) % 2
    examples = np.random.default_rng(0).normal(size=(1000, 3)) + np.outer(labels, [0, 2, 40])
    capacity_at_0_db = 0.486  # bits, of the binary-input Gaussian channel
    expected = [0, capacity_at_0_db, 1]
    np.testing.assert_allclose(b.mutual_information(examples, labels), expected, atol=0.05)


def test_r_squared_is_pearsons_squared():
    examples, labels = blobs(n=51)
    expected = [pearsonr(column, labels).statistic ** 2 for column in examples.T]
    ours = b.r_squared(np.column_stack([examples, np.full(51, 0.1)]), labels)
    np.testing.assert_allclose(ours, [*expected, 0])


@pytest.mark.parametrize("ranking", [b.r_squared, b.dslvq, b.mutual_information])
def test_rankings_find_the_planted_features_whatever_their_scale(ranking):
    examples, labels = blobs(shift=2.5)
    examples = (examples * [1, 0.01, 100, 1, 1, 1])[:, ::-1]
    selector = b.KeepBest(ranking, 2).fit(examples, labels)
    assert set(selector.selected) == {4, 5}
    np.testing.assert_array_equal(selector.transform(examples), examples[:, selector.selected])


def test_validation_is_stratified_k_fold():
    examples, labels = blobs(3, shift=1)
    expected = cross_val_score(SVC(), examples, labels, cv=StratifiedKFold(4)).mean()
    assert b.Validation(labels, 4).accuracy(SVC(), examples) == pytest.approx(expected)


def test_forward_selection_is_scikit_learns():
    examples, labels = blobs(4, n_features=10)
    theirs = SequentialFeatureSelector(LinearDiscriminantAnalysis("lsqr"), tol=0.01, cv=3)
    expected = np.flatnonzero(theirs.fit(examples, labels).get_support())
    assert sorted(b.ForwardSelection(b.LDA()).fit(examples, labels).selected) == expected.tolist()


def test_steps_is_a_pipeline_and_a_class_never_seen_is_never_the_guess():
    examples, labels = blobs(3)
    labels = np.array([0, 2, 3])[labels]
    expected = make_pipeline(StandardScaler(), SVC(break_ties=True)).fit(examples, labels)
    scores = b.class_scores(b.Steps(StandardScaler(), SVC()).fit(examples, labels), examples, 4)
    np.testing.assert_array_equal(scores.argmax(axis=1), expected.predict(examples))
    assert (scores.argmin(axis=1) == 1).all()


def test_feature_weights_of_a_linear_model_are_its_standardised_coefficients():
    examples, labels = blobs()
    examples *= np.arange(1, 7)
    model = LinearDiscriminantAnalysis().fit(examples, labels)
    expected = np.abs(model.coef_[0]) * examples.std(axis=0) / 2
    ours = feature_weights(b.LDA().fit(examples, labels), examples, 2)
    np.testing.assert_allclose(ours, [expected, expected], rtol=0.03)
