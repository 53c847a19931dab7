"""Ways round slow checks and loops, each against the long way."""

import numpy as np
import pytest

from bci_bench.blocks import LDA, SVM, Validation


def examples(n_classes, n_features=5, seed=0):
    labels = np.arange(48) % n_classes
    noise = np.random.default_rng(seed).normal(3, 1 + np.arange(n_features), (48, n_features))
    return noise + labels[:, None], labels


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
