"""Ways round slow checks and loops, each against the long way."""

from functools import partial

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from bci_bench.blocks import LDA, SVM, Validation
from bci_bench.blocks.linear import answering, transform_of


def examples(n_classes, n_features=5, seed=0):
    labels = np.arange(48) % n_classes
    noise = np.random.default_rng(seed).normal(3, 1 + np.arange(n_features), (48, n_features))
    return noise + labels[:, None], labels


class Doubling(StandardScaler):
    def transform(self, examples):
        return 2 * examples


@pytest.mark.parametrize(
    "step",
    [
        *(MinMaxScaler((-1, 1), clip=clip) for clip in (False, True)),
        *(StandardScaler(), StandardScaler(with_mean=False), StandardScaler(with_std=False)),
        *(PCA(3, whiten=whiten) for whiten in (False, True)),
        *(LinearDiscriminantAnalysis(), LinearDiscriminantAnalysis(n_components=1)),
        *(LinearDiscriminantAnalysis(solver="eigen"), Doubling()),
    ],
    ids=repr,
)
def test_a_fitted_step_transforms_as_scikit_learn_does(step):
    step.fit(*examples(3))
    fresh = 2 * examples(3, seed=1)[0]
    np.testing.assert_allclose(transform_of(step)(fresh), step.transform(fresh), atol=1e-10)


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("make", [LinearDiscriminantAnalysis, partial(LogisticRegression, C=0.01)])
def test_a_linear_classifier_gives_scikit_learns_probabilities(make, n_classes):
    model, fresh = make_pipeline(make()).fit(*examples(n_classes)), examples(n_classes, seed=1)[0]
    plain = answering(model)
    assert plain is not model
    np.testing.assert_allclose(plain.predict_proba(fresh), model.predict_proba(fresh), atol=1e-12)


def test_a_classifier_whose_probabilities_are_no_softmax_answers_for_itself():
    model = LogisticRegression().fit(*examples(3))
    model.predict_proba = model._predict_proba_lr  # one class against the rest
    assert answering(model) is model


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize(
    ("kind", "settings"),
    [(LDA, ()), (LDA, ("auto",)), (LDA, (0.3,)), (SVM, ()), (SVM, ("rbf", 2.0, 0.1))],
)
def test_many_sets_of_features_validate_as_each_does_alone(kind, settings, n_classes):
    class OneByOne(kind):
        def fit(self, *given):
            fits.append(1)
            return super().fit(*given)

    fits, sets = [], [examples(n_classes, 3, seed)[0] for seed in range(50)]
    validation = Validation(examples(n_classes)[1], 3)
    expected = validation.accuracies(OneByOne(*settings), sets)
    assert len(fits) == 150
    assert len(set(expected)) > 5
    np.testing.assert_array_equal(validation.accuracies(kind(*settings), iter(sets)), expected)
