"""What the adapters ask of a classifier, and how they cross-validate one inside `fit`."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any, Self

import numpy as np

from bci_bench.protocol import FloatArray, IntArray

# Anything with scikit-learn's `fit`, and `predict_proba`, `decision_function` or `predict`.
Model = Any


def class_scores(model: Model, examples: FloatArray, n_outputs: int) -> FloatArray:
    """A fitted model's answers as (n_examples, n_outputs), the largest being its guess.

    A class that it never saw scores below all others.
    """
    if not len(examples):
        return np.zeros((0, n_outputs))
    if hasattr(model, "predict_proba"):
        scores = np.asarray(model.predict_proba(examples))
    elif hasattr(model, "decision_function"):
        scores = np.asarray(model.decision_function(examples))
    else:
        return np.eye(n_outputs)[np.asarray(model.predict(examples), int)]
    if scores.ndim == 1:
        scores = np.column_stack([-scores, scores])
    classes = getattr(model, "classes_", range(n_outputs))
    if scores.shape[1] != len(classes):
        raise ValueError(f"the model gives {scores.shape[1]} scores for {len(classes)} classes")
    return with_unseen_classes(scores, np.asarray(classes), n_outputs)


def with_unseen_classes(scores: FloatArray, classes: IntArray, n_outputs: int) -> FloatArray:
    """scores: (n, len(classes)); returns (n, n_outputs), the added columns below all others."""
    if len(classes) == n_outputs:
        return scores
    full = np.repeat(scores.min(axis=1, keepdims=True) - 1, n_outputs, axis=1)
    full[:, classes] = scores
    return full


class Classifier:
    """Base of the classifiers here: scikit-learn's calls without its checks, which cost more
    than a small fit does. `decision_function` has a column for each class, even with two.
    """

    classes_: IntArray

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        """examples: (n_examples, n_features); labels: (n_examples,)."""
        raise NotImplementedError

    def decision_function(self, examples: FloatArray) -> FloatArray:
        """examples: (n_examples, n_features); returns (n_examples, n_classes)."""
        raise NotImplementedError

    def predict(self, examples: FloatArray) -> IntArray:
        return self.classes_[self.decision_function(examples).argmax(axis=1)]


class Steps(Classifier):
    """Transformers (scikit-learn's or the selectors here), then a classifier of either kind."""

    def __init__(self, *steps: Model) -> None:
        *self.transformers, self.classifier = steps

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        for transformer in self.transformers:
            examples = transformer.fit(examples, labels).transform(examples)
        self.classes_, indices = np.unique(labels, return_inverse=True)
        self.classifier.fit(examples, indices)
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        for transformer in self.transformers:
            examples = transformer.transform(examples)
        return class_scores(self.classifier, examples, len(self.classes_))


class Validation:
    """Stratified folds, without shuffling, to compare many candidates on the same `labels`."""

    def __init__(self, labels: IntArray, folds: int) -> None:
        if folds < 2:
            raise ValueError(f"validation needs at least 2 folds, not {folds}")
        self.labels = labels
        fold_of = np.full(len(labels), -1)
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            if len(members) > 1:  # a class's only example always trains
                fold_of[members] = np.arange(len(members)) * folds // len(members)
        self.splits = [
            (np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold))
            for fold in np.unique(fold_of[fold_of >= 0])
        ]

    def accuracy(self, model: Model, examples: FloatArray) -> float:
        """The share of examples that a copy of `model` gets right when it has not seen them."""
        return float(self.accuracies(model, [examples])[0])

    def accuracies(
        self, model: Model, feature_sets: Iterable[FloatArray] | FloatArray
    ) -> FloatArray:
        """`accuracy` for each of several ways to describe the same examples."""
        model = deepcopy(model)
        right = [
            sum(
                np.count_nonzero(
                    model.fit(examples[train], self.labels[train]).predict(examples[test])
                    == self.labels[test]
                )
                for train, test in self.splits
            )
            for examples in feature_sets
        ]
        return np.array(right) / len(self.labels)


class BestOf(Classifier):
    """The candidate with the best inner cross-validated accuracy; the first wins a tie."""

    def __init__(self, candidates: list[Classifier], folds: int = 3) -> None:
        self.candidates, self.folds = candidates, folds

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        validation = Validation(labels, self.folds)
        best = max(self.candidates, key=lambda model: validation.accuracy(model, examples))
        self.best = deepcopy(best).fit(examples, labels)
        self.classes_ = self.best.classes_
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        return self.best.decision_function(examples)
