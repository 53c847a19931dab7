"""Each short cut against the plain way, and its fall back to that."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import gaussian_kde
from sklearn import svm as sklearn_svm

from bci_bench import Run
from bci_bench import blocks as b
from bci_bench.blocks import svm
from bci_bench.blocks.matrix_log import logarithms


@pytest.mark.parametrize("size", [1, 3, 22])
def test_logarithms_are_right_for_narrow_and_wide_spectra(size):
    generator = np.random.default_rng(0)
    axes = np.linalg.qr(generator.normal(size=(60, size, size))).Q
    logs = generator.uniform(-1, 1, (60, 1, size))
    logs[:, 0, 0] = np.linspace(-6, 6, 60)
    found = logarithms((axes * np.exp(logs)) @ axes.mT)
    np.testing.assert_allclose(found, (axes * logs) @ axes.mT, atol=1e-9)


class Changed(sklearn_svm.SVC):
    """SVC, had it come to show other intercepts than it uses."""

    def fit(self, examples, labels):
        super().fit(examples, labels)
        self.intercept_ = self.intercept_ + 1
        return self


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("kind", [sklearn_svm.SVC, Changed])
def test_svm_falls_back_when_the_coefficients_mean_something_else(kind, n_classes, monkeypatch):
    monkeypatch.setattr(svm, "SVC", kind)
    monkeypatch.setattr(svm, "_machine", cache(svm._machine.__wrapped__))
    labels = np.arange(40) % n_classes
    examples = np.random.default_rng(1).normal(labels[:, None], 1, (40, 2))
    ours = b.SVM("rbf").fit(examples, labels)
    expected = sklearn_svm.SVC(gamma=1).fit(examples, labels).decision_function(examples)
    scores = ours.decision_function(examples)
    np.testing.assert_allclose(scores[:, 1] if n_classes == 2 else scores, expected, atol=1e-9)
    assert isinstance(ours._fitted, svm._DirectMachine) == (kind is not Changed)


@pytest.mark.parametrize("outlier", [3, 1e4])
def test_parzens_table_is_dropped_when_an_outlier_makes_it_too_coarse(outlier):
    labels = np.arange(60) % 3
    values = np.random.default_rng(0).normal(labels, 1)
    values[2] = outlier
    densities = np.array([gaussian_kde(v, bandwidth(v))(values) for v in values.reshape(-1, 3).T])
    model = b.ParzenNaiveBayes().fit(values[:, None], labels)
    found = np.exp(model.decision_function(values[:, None]))
    np.testing.assert_allclose(found, (densities / densities.sum(axis=0)).T, atol=1e-3)
    assert model._uses_table == (outlier == 3)


def bandwidth(values):
    return (4 / (3 * len(values))) ** 0.2 * values.std() / values.std(ddof=1)


def test_a_network_that_folds_wrongly_answers_for_itself(planted, play, monkeypatch):
    pytest.importorskip("torch")
    from bci_bench.blocks.events.network import ConvNet, FoldedNetwork

    def fitted():
        decoder = ConvNet(replace(task, kind="events"), length=0.25, epochs=1)
        decoder.fit([run])
        return isinstance(decoder.stream.blocks[1], FoldedNetwork), play(decoder, run, [2, 3, 77])

    task, cued = planted(("C3", "C4"), n_trials=2)
    run = Run(cued.signal, targets=np.arange(cued.signal.shape[1])[:, None] % [200, 300] < 20)
    is_folded, expected = fitted()
    assert is_folded
    real = FoldedNetwork.__call__
    monkeypatch.setattr(FoldedNetwork, "__call__", lambda self, signal: real(self, signal) + 0.01)
    is_folded, scores = fitted()
    assert not is_folded
    np.testing.assert_allclose(scores, expected, atol=1e-5)
