"""No training outlives a fit, and scikit-learn takes our classifiers."""

import threading
from functools import partial

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from bci_bench import Adjusted, Run, Task
from bci_bench import blocks as b
from bci_bench.blocks.events.best_per_event import BestPerEvent

LABELS = np.arange(60) % 2
EXAMPLES = np.random.default_rng(0).normal(size=(60, 4)) + np.outer(LABELS, [4, 0, 0, 0])
CLASSIFIERS = [
    b.LDA("auto"),
    b.SVM("rbf", 2.0, 0.1),
    b.SLPM(1.0),
    b.AdaptiveLDA(),
    b.ParzenNaiveBayes(),
    b.tuned_svm([0.1, 1]),
    b.Steps(StandardScaler(), b.ForwardSelection(b.LDA()), b.KeepBest(b.r_squared, 1), b.LDA()),
]


@pytest.mark.parametrize("model", CLASSIFIERS, ids=lambda model: type(model).__name__)
def test_scikit_learn_clones_joins_and_validates_a_classifier(model):
    scaled = StandardScaler().fit_transform(EXAMPLES)
    scores = model.fit(scaled, LABELS).decision_function(scaled)
    copy = clone(model)
    assert is_classifier(copy) and not hasattr(copy, "classes_")
    pipeline = make_pipeline(StandardScaler(), copy).fit(EXAMPLES, LABELS)
    assert scores.shape == (60, 2)
    np.testing.assert_allclose(pipeline.decision_function(EXAMPLES), scores)
    plain = [
        np.mean(model.fit(scaled[train], LABELS[train]).predict(scaled[test]) == LABELS[test])
        for train, test in StratifiedKFold(3).split(scaled, LABELS)
    ]
    assert cross_val_score(model, scaled, LABELS, cv=3).tolist() == plain


OF_WINDOWS = [
    b.ToeplitzLDA(),
    b.CCA(Task("cued", 64, ("Oz", "O1"), ("slow", "fast"), (0, 1), frequencies=(8, 13))),
]


@pytest.mark.parametrize("model", OF_WINDOWS, ids=lambda model: type(model).__name__)
def test_scikit_learn_takes_a_classifier_of_windows(model):
    flicker = np.sin(2 * np.pi * np.array([8, 13])[LABELS, None, None] * np.arange(64) / 64)
    windows = flicker + np.random.default_rng(0).normal(size=(60, 2, 64))
    pipeline = make_pipeline(FunctionTransformer(), clone(model))
    assert cross_val_score(pipeline, windows, LABELS, cv=3).min() > 0.9


def test_every_exported_classifier_is_tested_above():
    classes = [x for name in b.__all__ if isinstance(x := getattr(b, name), type)]
    ours = {c for c in classes if issubclass(c, b.Classifier)} - {b.Classifier}
    assert ours == set(map(type, CLASSIFIERS + OF_WINDOWS))


def test_a_search_sets_parameters_which_are_checked():
    pipeline = make_pipeline(b.ForwardSelection(b.LDA()), b.KeepBest(b.r_squared, 1), b.SVM("rbf"))
    grid = {"svm__gamma": [1e6, 0.1], "forwardselection__model__shrinkage": [0.5]}
    best = GridSearchCV(pipeline, grid, cv=3).fit(EXAMPLES, LABELS).best_estimator_
    assert (best[-1].gamma, best[0].model.shrinkage) == (0.1, 0.5)
    assert best[:-1].transform(EXAMPLES).shape == (60, 1)
    for wrong in ({"shrinkage": 2}, {"shrinking": 0}):
        with pytest.raises(ValueError, match="shrink"):
            b.LDA().set_params(**wrong)


class Once(b.LDA):
    """Pretrained, and never to be trained twice."""

    def __init__(self):
        super().__init__()
        self.history = []

    def fit(self, examples, labels):
        assert self.history == ["pretrained"]
        self.history.append("trained")
        return super().fit(examples, labels)


class OnceOnRuns(Once):
    def fit(self, runs):
        return super().fit(EXAMPLES, LABELS)

    def start_run(self):
        pass

    def predict(self, signal, cues):
        return signal[:2].T


def log_power(windows):
    return np.log(windows.var(axis=2))


def on_windows(model):
    return make_pipeline(FunctionTransformer(log_power), model)


def pointwise(kind, task, model, **settings):
    return kind(task, spatial=b.Spatial(np.eye(3), range(3)), classifier=model, **settings)


POWER = b.Chain(b.Power(64, 1.0, 16), b.Log())
BY_BAND = {"features": partial(b.PieceERD, 64), "train_at": 1.25, "survey": "mine", "folds": 2}
ON_RUNS = {
    "Windowed": lambda task, model: b.Windowed(task, on_windows(model)),
    "Pointwise": partial(pointwise, b.Pointwise, features=POWER, window=3),
    "BestSlice": partial(pointwise, b.BestSlice, features=POWER, slices=2),
    "BestBand": partial(pointwise, b.BestBand, **BY_BAND),
    "BestChannel": partial(pointwise, b.BestChannel, **BY_BAND),
    "SlowAndGamma": lambda task, model: b.SlowAndGamma(
        task, slow=b.Spatial(np.eye(3), range(3)), gamma=None, bands=[(8, 12)], spacing=1,
        tapers=2, window=(0.5, 2), classifier=model,
    ),
    "nested_search": lambda task, model: b.nested_search(
        lambda order: ON_RUNS["Pointwise"](task, model), [1, 2]
    ),
    "WholeRecording": lambda task, model: b.WholeRecording(task, model, 1.0),
}  # fmt: skip
ON_EXAMPLES = {
    "Steps": lambda model: b.Steps(StandardScaler(), model),
    "BestOf": lambda model: b.BestOf([model]),
    "ForwardSelection": b.ForwardSelection,
}


def pretrained(kind=Once):
    model = kind()
    model.history.append("pretrained")
    return model


@pytest.mark.parametrize("name", ON_RUNS)
def test_a_decoder_trains_a_fresh_deep_copy_each_time(name, planted):
    task, run = planted(("C3", "Cz", "C4"), 64.0, n_trials=12)
    model = pretrained(OnceOnRuns if name == "WholeRecording" else Once)
    decoder = ON_RUNS[name](task, model)
    for _ in range(2):
        decoder.fit([run])
        decoder.explain()
    assert model.history == ["pretrained"]


@pytest.mark.parametrize("name", ON_EXAMPLES)
def test_a_classifier_trains_a_fresh_deep_copy_each_time(name):
    model = pretrained()
    ON_EXAMPLES[name](model).fit(EXAMPLES, LABELS).fit(EXAMPLES, LABELS)
    assert model.history == ["pretrained"]


def test_event_decoders_train_a_fresh_deep_copy_each_time():
    targets = np.column_stack([np.arange(2000) // 50 % k == 0 for k in (2, 3)])
    run = Run(np.random.default_rng(0).normal(size=(3, 2000)), targets=targets)
    task = Task("events", 64.0, ("C3", "Cz", "C4"), ("a", "b"), (0, 1))
    models = pretrained(), pretrained(OnceOnRuns)
    for decoder in (b.Windowed(task, on_windows(models[0])), BestPerEvent([models[1]])):
        decoder.fit([run])
        decoder.fit([run])
    assert [model.history for model in models] == [["pretrained"]] * 2


def test_a_model_that_cannot_be_copied_still_trains_and_the_log_says_so(planted, caplog):
    (task, run), model = planted(), b.LDA()
    model.lock = threading.Lock()
    b.Windowed(task, on_windows(model)).fit([run])
    assert hasattr(model, "coef_") and "cannot be copied" in caplog.text


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning", "ignore:One or more")
@pytest.mark.parametrize(
    "build",
    [
        ON_RUNS["Windowed"],
        ON_RUNS["Pointwise"],
        lambda task, model: ON_RUNS["Pointwise"](task, b.Steps(model)),
    ],
)
def test_a_search_that_loses_a_point_says_so(build, planted):
    from sklearn.svm import SVC

    task, run = planted(("C3", "Cz", "C4"), 64.0, n_trials=12)
    with pytest.warns(Adjusted, match="1 of the grid's 2 points .* -1"):
        build(task, GridSearchCV(SVC(), {"C": [1, -1]}, cv=2)).fit([run])


def test_a_network_made_outside_build_does_not_learn_the_test_trials(planted, accuracy):
    torch, skorch = pytest.importorskip("torch"), pytest.importorskip("skorch")
    torch.manual_seed(0)
    net = torch.nn.Sequential(torch.nn.Linear(192, 32), torch.nn.ReLU(), torch.nn.Linear(32, 2))
    classifier = skorch.NeuralNetClassifier(
        net, criterion=torch.nn.CrossEntropyLoss, optimizer=torch.optim.Adam, lr=0.003,
        max_epochs=20, train_split=None, verbose=0,
    )  # fmt: skip
    flat = FunctionTransformer(lambda x: x[:, :, -64:].reshape(len(x), -1).astype("float32"))
    model, weights = make_pipeline(flat, classifier), net[0].weight.detach().clone()
    task, noise = planted(("C3", "Cz", "C4"), n_trials=40, active=(0, 0))
    right = []
    for fold in range(5):
        train, test = (
            Run(noise.signal, "1", noise.cues[part], noise.labels[part])
            for part in (np.arange(40) // 8 != fold, np.arange(40) // 8 == fold)
        )
        decoder = b.Windowed(task, model, length=2.0, answer_at=3.0)
        decoder.fit([train])
        right.append(accuracy(decoder, task, test, 3.0))
    assert np.mean(right) <= 0.65
    assert torch.equal(net[0].weight, weights)
