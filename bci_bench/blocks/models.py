"""What the adapters ask of a classifier, and how they cross-validate one inside `fit`."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from bci_bench.blocks.certainty import EDGE, in_order, log_odds_of
from bci_bench.blocks.estimator import Estimator, own_copy
from bci_bench.blocks.returned import as_rows, class_indices, two_columns
from bci_bench.protocol import Adjusted, FloatArray, IntArray

# Anything with scikit-learn's `fit`, and `predict_proba`, `decision_function` or `predict`.
Model = Any


def _last_step(model: Model) -> Model:
    """What answers in the end, inside any pipelines and searches."""
    if hasattr(model, "best_estimator_"):
        return _last_step(model.best_estimator_)
    return _last_step(model.steps[-1][1]) if hasattr(model, "named_steps") else model


def answering_method(model: Model) -> str:
    """The name of the method that says most about each class."""
    if hasattr(model, "predict_proba"):
        return "predict_proba"
    if hasattr(model, "decision_function"):
        last = _last_step(model)
        # Such columns stand for pairs of classes, and three classes have three pairs.
        if getattr(last, "decision_function_shape", "") != "ovo" or len(last.classes_) == 2:
            return "decision_function"
    if not hasattr(model, "predict"):
        raise ValueError(
            f"{type(_last_step(model)).__name__} has no predict_proba, decision_function or "
            "predict. End the pipeline with a classifier"
        )
    return "predict"


def class_scores(
    model: Model, examples: FloatArray, n_outputs: int, names: Sequence[str] = ()
) -> FloatArray:
    """A fitted model's answers, as one score for each class.

    It calls `predict_proba`, else `decision_function`, else `predict`. The method may return a
    column for each class, one number for two classes, or labels. Anything else is a `ValueError`.

    Parameters
    ----------
    model : estimator
        The fitted model.
    examples : ndarray, shape (n_examples, ...)
        What the model takes.
    n_outputs : int
        How many classes the task has.
    names : list of str
        The classes' names, if the model may answer with those.

    Returns
    -------
    ndarray, shape (n_examples, n_outputs)
        The largest is the guess. A class that the model never saw scores below all others.
    """
    if not len(examples):
        return np.zeros((0, n_outputs))
    return _ask(model, answering_method(model), examples, n_outputs, names)


def _ask(
    model: Model, method: str, examples: FloatArray, n_outputs: int, names: Sequence[str]
) -> FloatArray:
    returned = getattr(model, method)(examples)
    try:
        return _read_scores(
            model, method, as_rows(returned, len(examples), method), n_outputs, names
        )
    except ValueError as error:
        # The method has returned, so the traceback lacks its line.
        function: Any = getattr(_last_step(model), method, None)
        if code := getattr(inspect.unwrap(function), "__code__", None):
            error.add_note(f"{code.co_qualname} begins at line {code.co_firstlineno} of its file.")
        raise


def _read_scores(
    model: Model, method: str, scores: np.ndarray, n_outputs: int, names: Sequence[str]
) -> FloatArray:
    are_numbers, said = scores.dtype.kind == "f", f"the model's {method}() returned"
    if method == "predict" and scores.shape[1] == 1 and not (are_numbers and n_outputs == 2):
        if are_numbers and (scores % 1).any():
            raise ValueError(
                f"{said} {scores[scores % 1 != 0][0]:g}, and one such number cannot choose among "
                f"{n_outputs} classes. Return a label, or a column for each class"
            )
        return np.eye(n_outputs)[class_indices(scores[:, 0], n_outputs, names, said)]
    if scores.dtype.kind in "SU":
        raise ValueError(f"{said} text, such as {scores.item(0)!r}. Scores must be numbers")
    scores = scores if are_numbers else scores.astype(float)
    classes = _column_classes(model, n_outputs, names)
    if scores.shape[1] == 1 and len(classes) == 2:
        is_regressor = any(c.__name__ == "RegressorMixin" for c in type(_last_step(model)).__mro__)
        scores = two_columns(scores[:, 0], method, is_regressor)
    if scores.shape[1] != len(classes):
        raise ValueError(
            f"the model gives {scores.shape[1]} scores for {len(classes)} classes. "
            f"Its {method}() must return a column for each"
        )
    order = np.argsort(classes)
    return with_unseen_classes(scores[:, order], classes[order], n_outputs)


def _column_classes(model: Model, n_outputs: int, names: Sequence[str]) -> IntArray:
    """The output that each column of the model's scores stands for."""
    classes = getattr(model, "classes_", None)
    classes = np.arange(n_outputs) if classes is None else np.asarray(classes)
    if len(classes) == n_outputs and classes.dtype.kind in "iuf":
        return classes.argsort().argsort()  # however it numbers them
    return class_indices(classes, n_outputs, names, "the model's classes_ hold")


def ordered_scores(
    model: Model, examples: FloatArray, n_outputs: int, names: Sequence[str] = ()
) -> FloatArray:
    """`class_scores`, with two classes' probabilities near 0 and 1 kept in order for an AUROC."""
    has_both = hasattr(model, "predict_proba") and hasattr(model, "decision_function")
    if n_outputs != 2 or not has_both or not len(examples):
        return class_scores(model, examples, n_outputs, names)
    # The classifier is asked twice, but a step that adapts must see each example once.
    classifier, features = _at_classifier(model, examples)
    scores = class_scores(classifier, features, 2, names)
    if not ((scores >= 0) & (scores < EDGE)).any():
        return scores
    try:
        margins = _ask(own_copy(classifier), "decision_function", features, 2, names)
    except NotImplementedError:  # a `Classifier` that gives only probabilities
        return scores
    evidence = (margins - margins[:, ::-1]) / 2
    return np.where((scores >= 0) & (scores <= 1), in_order(scores, evidence), scores)


def _at_classifier(model: Model, examples: FloatArray) -> tuple[Model, FloatArray]:
    """What answers inside scikit-learn's own pipelines and searches, and what it is given."""
    if type(model).__module__.startswith("sklearn."):
        if hasattr(model, "best_estimator_"):
            return _at_classifier(model.best_estimator_, examples)
        if hasattr(model, "named_steps"):
            for _, step in model.steps[:-1]:
                examples = examples if step in (None, "passthrough") else step.transform(examples)
            return _at_classifier(model.steps[-1][1], examples)
    return model, examples


def warn_of_failed_points(model: Model) -> None:
    """A search that loses points of its grid goes on without them, and so is another model."""
    table = getattr(model, "cv_results_", None)
    if isinstance(table, dict) and "mean_test_score" in table:
        failed = np.flatnonzero(np.isnan(table["mean_test_score"]))
        if len(failed):
            warning = (
                f"{len(failed)} of the grid's {len(table['params'])} points could not be fitted or "
                f"scored, such as {table['params'][failed[0]]}. The log has the cause"
            )
            warnings.warn(warning, Adjusted, stacklevel=2)
    if hasattr(model, "best_estimator_"):
        warn_of_failed_points(model.best_estimator_)
    for step in getattr(model, "named_steps", {}).values():
        warn_of_failed_points(step)


def event_scores(model: Model, examples: FloatArray, names: Sequence[str] = ()) -> FloatArray:
    """How far a model of two classes leans to the second: (n_examples,)."""
    scores, method = ordered_scores(model, examples, 2, names), answering_method(model)
    absent, present = scores.T
    if method == "predict_proba":
        # Near 1, only the column that is dropped here still tells the examples apart.
        is_rounded = (present > 1 - EDGE) & (present <= 1) & (absent > 0)
        return np.where(is_rounded, in_order(present, log_odds_of(scores)), present)
    # Either column of raw scores may carry a term that both share.
    lead = (present - absent) / 2
    return lead + 0.5 if method == "predict" else lead


def with_unseen_classes(scores: FloatArray, classes: IntArray, n_outputs: int) -> FloatArray:
    """scores: (n, len(classes)); returns (n, n_outputs), the added columns below all others."""
    if len(classes) == n_outputs:
        return scores
    full = np.repeat(scores.min(axis=1, keepdims=True) - 1, n_outputs, axis=1)
    full[:, classes] = scores
    return full


def read_examples(model: object, examples: FloatArray, n_features: int | None = None) -> FloatArray:
    """`examples` as finite float64, (n_examples, n_features), or an error that names `model`."""
    examples, name = np.asarray(examples, float), type(model).__name__
    if examples.ndim != 2:
        raise ValueError(
            f"{name} takes (n_examples, n_features), not an array with dim {examples.ndim}: "
            f"{examples.shape}"
        )
    if n_features not in (None, examples.shape[1]):
        raise ValueError(f"{name} was fitted on {n_features} features, not {examples.shape[1]}")
    if not np.isfinite(examples).all():
        row, column = np.argwhere(~np.isfinite(examples))[0]
        raise ValueError(
            f"{name} needs finite numbers, but feature {column} of example {row} is "
            f"{examples[row, column]}. Mend the step that makes that feature"
        )
    return examples


def read_training_set(
    model: object, examples: FloatArray, labels: IntArray
) -> tuple[FloatArray, IntArray]:
    """`read_examples`, and one class label for each."""
    examples, labels, name = (
        read_examples(model, examples),
        np.asarray(labels),
        type(model).__name__,
    )
    if labels.shape != (len(examples),):
        raise ValueError(
            f"{name} needs one label for each of {len(examples)} examples, not the shape "
            f"{labels.shape}"
        )
    if not examples.size:
        raise ValueError(f"{name} has nothing to learn from in the shape {examples.shape}")
    if labels.dtype.kind == "f" and not (labels % 1 == 0).all():
        raise ValueError(f"{name} needs classes as labels, not {labels[labels % 1 != 0][0]}")
    return examples, labels


class Classifier(Estimator):
    """Base of the classifiers here. A subclass gives `fit` and `decision_function`.

    scikit-learn's `clone`, pipelines and searches take them. Unlike scikit-learn's classifiers,
    they give `decision_function` a column for each class, even with two.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        After `fit`: the labels, sorted.
    """

    classes_: IntArray

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        """Train the classifier.

        Parameters
        ----------
        examples : ndarray, shape (n_examples, n_features)
            The feature vectors.
        labels : ndarray, shape (n_examples,)
            The class of each.

        Returns
        -------
        self
        """
        raise NotImplementedError

    def decision_function(self, examples: FloatArray) -> FloatArray:
        """Score each class.

        Parameters
        ----------
        examples : ndarray, shape (n_examples, n_features)
            The feature vectors.

        Returns
        -------
        ndarray, shape (n_examples, n_classes)
            In the order of `classes_`. The largest is the guess.
        """
        raise NotImplementedError

    def predict(self, examples: FloatArray) -> IntArray:
        """Guess the class.

        Parameters
        ----------
        examples : ndarray, shape (n_examples, n_features)
            The feature vectors.

        Returns
        -------
        ndarray, shape (n_examples,)
            The label with the largest score.
        """
        return self.classes_[self.decision_function(examples).argmax(axis=1)]

    def score(self, examples: FloatArray, labels: IntArray) -> float:
        """The share of `examples` whose label it guesses."""
        return float(np.mean(self.predict(examples) == labels))


class Steps(Classifier):
    """A pipeline for feature vectors.

    Parameters
    ----------
    *steps : estimator
        Transformers with `fit` and `transform`, and last a classifier. Each may be scikit-learn's
        or one of the blocks. `fit` trains copies of them.

    Examples
    --------
    >>> Steps(StandardScaler(), KeepBest(r_squared, 10), LDA())
    """

    def __init__(self, *steps: Model) -> None:
        self._given = steps
        *self.transformers, self.classifier = steps

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {"steps": self._given}

    def _made_with(self, params: dict[str, Any]) -> Self:
        return type(self)(*params["steps"])

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        *self.transformers, self.classifier = map(own_copy, self._given)
        for transformer in self.transformers:
            examples = transformer.fit(examples, labels).transform(examples)
        self.classes_, indices = np.unique(labels, return_inverse=True)
        self.classifier.fit(examples, indices)
        warn_of_failed_points(self.classifier)
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        for transformer in self.transformers:
            examples = transformer.transform(examples)
        return ordered_scores(self.classifier, examples, len(self.classes_))


# `make_pipeline` names a step after its class, and refuses the name "steps".
Steps.__name__ = "JoinedSteps"


class Validation:
    """Stratified cross-validation without shuffling, to compare candidates on the same folds.

    Parameters
    ----------
    labels : ndarray, shape (n_examples,)
        The class of each example. A class's only example is never tested.
    folds : int
        How many, from 2.

    Examples
    --------
    >>> Validation(labels, 5).accuracy(LDA(), examples)
    """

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
        right = []
        for examples in feature_sets:
            hits = 0
            for train, test in self.splits:
                fitted = own_copy(model).fit(examples[train], self.labels[train])
                guesses = fitted.predict(examples[test])
                hits += int(np.sum(guesses == self.labels[test]))
            right.append(hits)
        return np.array(right) / len(self.labels)


class BestOf(Classifier):
    """The classifier with the best inner cross-validated accuracy, refitted on all examples.

    Parameters
    ----------
    candidates : list of Classifier
        The first wins a tie.
    folds : int
        Of the inner cross-validation.

    Attributes
    ----------
    best : Classifier
        After `fit`: a fitted copy of the winner.
    """

    def __init__(self, candidates: list[Classifier], folds: int = 3) -> None:
        self.candidates, self.folds = candidates, folds

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        validation = Validation(labels, self.folds)
        best = max(self.candidates, key=lambda model: validation.accuracy(model, examples))
        self.best = own_copy(best).fit(examples, labels)
        self.classes_ = self.best.classes_
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        return self.best.decision_function(examples)
