"""Whatever a model returns is understood or refused by name."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from bci_bench import blocks as b
from bci_bench.blocks.models import event_scores

NAMES = ("left", "right", "feet")
P = np.array([0.1, 0.9, 0.4, 0.6, 0.3])
BOTH, TRUTH = np.column_stack([1 - P, P]), np.array([0, 1, 0, 1, 0])


def model(method, returned, **attributes):
    return SimpleNamespace(**{method: lambda examples: returned}, **attributes)


def scores(method, returned, n_outputs=2, n_examples=5, **attributes):
    given = model(method, returned, **attributes)
    return b.class_scores(given, np.zeros(n_examples), n_outputs, NAMES[:n_outputs])


@pytest.mark.parametrize(
    ("method", "returned"),
    [
        ("predict", TRUTH),
        ("predict", TRUTH.tolist()),
        ("predict", TRUTH[:, None]),
        ("predict", TRUTH.astype(float)),
        ("predict", TRUTH.astype(bool)),
        ("predict", np.array(NAMES)[TRUTH]),
        ("predict", pd.Series(np.array(NAMES)[TRUTH])),
        ("predict", P),
        ("predict", P[:, None]),
        ("predict", BOTH),
        ("predict", np.eye(2, dtype=int)[TRUTH]),
        ("predict", np.log(BOTH)[:, :, None, None]),
        ("predict_proba", P),
        ("predict_proba", P[:, None]),
        ("predict_proba", pd.DataFrame(BOTH)),
        ("decision_function", P - 0.5),
        ("decision_function", P[:, None] - 0.5),
    ],
)
def test_each_way_to_say_the_same_gives_the_same_guesses(method, returned):
    assert scores(method, returned).argmax(axis=1).tolist() == TRUTH.tolist()


def test_a_tensor_with_gradients_is_read():
    torch = pytest.importorskip("torch")
    np.testing.assert_allclose(scores("predict", torch.tensor(BOTH, requires_grad=True)), BOTH)


@pytest.mark.parametrize("squeezed", [np.float64(0.9), np.array([0.1, 0.9])])
def test_a_squeezed_answer_to_one_example_is_read(squeezed):
    np.testing.assert_allclose(scores("predict", squeezed, n_examples=1), [[0.1, 0.9]])


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        ([2, 0, 1], [20, 30, 10]),
        ([1, 2, 3], [10, 20, 30]),
        (["feet", "left", "right"], [20, 30, 10]),
        ([2, 0], [20, 9, 10]),
    ],
)
def test_columns_follow_the_models_classes(classes, expected):
    given = [[10, 20, 30][: len(classes)]]
    assert scores("predict_proba", given, 3, 1, classes_=classes).tolist() == [expected]


@pytest.mark.parametrize(
    ("method", "returned", "n_outputs", "message"),
    [
        ("predict", TRUTH + 1, 2, "the label 2, .* 0 to 1.* subtract 1"),
        ("predict", TRUTH + 1.0, 2, "returned 2, which is neither"),
        ("predict", 2 * TRUTH - 1, 2, "the label -1"),
        ("predict", np.array(["a", "b"])[TRUTH], 2, "the label 'a'"),
        ("predict", P - 0.5, 2, "-0.4, .* decision_function"),
        ("predict", P * np.nan, 2, "returned nan. Scores must be finite"),
        ("predict", P, 3, "0.1, .* among 3 classes"),
        ("predict", None, 2, "returned None"),
        ("predict", (TRUTH, BOTH), 2, "a tuple"),
        ("predict", (TRUTH, P), 2, "a tuple"),
        ("predict", {"logits": BOTH}, 2, "a dict"),
        ("predict", BOTH.T, 2, r"\(2, 5\) for 5 examples. Transpose"),
        ("predict", 1, 2, "a row for each"),
        ("predict", np.zeros((5, 2, 7)), 2, "average over it"),
        ("predict_proba", BOTH, 3, "2 scores for 3 classes"),
        ("predict_proba", np.array(NAMES)[TRUTH], 2, "text, such as 'left'"),
    ],
)
def test_the_rest_is_refused_by_name(method, returned, n_outputs, message):
    with pytest.raises(ValueError, match=message):
        scores(method, returned, n_outputs)


def test_a_refusal_gives_the_line_of_the_method_that_returned():
    class Mine:
        def predict(self, examples):
            return None

    line = Mine.predict.__code__.co_firstlineno
    with pytest.raises(ValueError, match=f"Mine.predict begins at line {line} "):
        b.class_scores(Mine(), np.zeros(5), 2)


def test_a_regressor_may_overshoot():
    examples = np.array([[-9.0], [0.4], [0.6], [9]])
    fitted = make_pipeline(Ridge(1e-6)).fit([[0], [1]], [0, 1])
    assert b.class_scores(fitted, examples, 2).argmax(axis=1).tolist() == [0, 0, 1, 1]


def test_three_pairs_are_not_taken_for_three_classes():
    labels = np.arange(30) % 3
    examples = np.eye(3)[labels]
    search = GridSearchCV(SVC(decision_function_shape="ovo"), {"C": [1]}, cv=2)
    fitted = make_pipeline(search).fit(examples, labels)
    np.testing.assert_array_equal(b.class_scores(fitted, examples, 3).argmax(axis=1), labels)


@pytest.mark.parametrize("method", ["predict", "decision_function"])
def test_an_events_score_ignores_what_both_columns_share(method):
    shared = 10 * np.arange(5)[:, None]
    found = event_scores(model(method, BOTH + shared), np.zeros(5))
    assert found.argsort().tolist() == P.argsort().tolist()


def test_windowed_reads_one_probability(planted, accuracy):
    class Sigmoid:
        def fit(self, windows, labels):
            pass

        def predict(self, windows):
            c3, c4 = windows.var(axis=2).T
            return c3 / (c3 + c4)

    task, run = planted(("C3", "C4"), n_trials=8)
    decoder = b.Windowed(task, Sigmoid())
    decoder.fit([run])
    assert accuracy(decoder, task, run, 3.0) == 1
