"""Probabilities that round to 0 or 1 keep the AUROC that scikit-learn's scorer gives."""

from dataclasses import replace

import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import get_scorer, roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from bci_bench import Run, Task
from bci_bench import blocks as b
from bci_bench.blocks.certainty import EDGE, from_log_odds
from bci_bench.blocks.events.logistic import EventLogistic
from bci_bench.blocks.moabb_pipeline import builder
from bci_bench.blocks.models import event_scores, ordered_scores
from bci_bench.scoring.trial_auroc import margin_ranks
from bci_bench.tracks.catalog import load_track
from tests.support import load_subject

LOG_ODDS = np.concatenate([-np.geomspace(1e9, 0.1, 200), np.geomspace(0.1, 1e9, 200)])
LABELS = np.arange(40) % 2
EXAMPLES = np.random.default_rng(0).normal(LABELS[:, None], 0.5, (40, 1))


def log_power(windows):
    return np.log(windows.var(axis=2))


def lda():
    return make_pipeline(FunctionTransformer(log_power), LinearDiscriminantAnalysis())


def test_probabilities_rise_with_any_log_odds_and_hardly_move():
    probabilities = from_log_odds(LOG_ODDS)
    assert (np.diff([0, *probabilities, 1]) > 0).all()
    np.testing.assert_allclose(probabilities, expit(LOG_ODDS), rtol=0, atol=EDGE)
    middle = np.abs(LOG_ODDS) < 13
    np.testing.assert_array_equal(probabilities[middle], expit(LOG_ODDS[middle]))


@pytest.mark.parametrize(
    "build",
    [
        lambda task: b.Windowed(task, lda(), band=None, answer_at=3.0),
        lambda task: b.Windowed(task, GridSearchCV(lda(), {}), band=None, train_at=3.0, step=1.0),
        *(
            lambda task, model=model: b.Pointwise(
                task, features=Variance(256, 128), classifier=model, window=3.0
            )
            for model in (LinearDiscriminantAnalysis(), b.Steps(LinearDiscriminantAnalysis()))
        ),
    ],
)
def test_a_channel_that_is_four_times_as_large_on_the_test_day(build, planted, play):
    (task, train), (_, test) = (planted(("C3", "Cz", "C4"), seed=seed) for seed in (0, 1))
    test = replace(test, signal=test.signal * [[4], [1], [1]])
    seen, new = (
        r.signal[:, r.cues[:, None] + range(128, 384)].swapaxes(0, 1) for r in (train, test)
    )
    plain = lda().fit(seen, train.labels)
    expected = get_scorer("roc_auc")(plain, new, test.labels)
    assert roc_auc_score(test.labels, margin_ranks(b.class_scores(plain, new, 2))) < expected - 0.1
    decoder = build(task)
    decoder.fit([train])
    scores = play(decoder, test)[test.cues + 383]
    assert roc_auc_score(test.labels, margin_ranks(scores)) == expected == 1
    np.testing.assert_allclose(scores, plain.predict_proba(new), rtol=0, atol=EDGE)


class Variance(b.Framed):
    def measure(self, frames):
        return np.log(frames.var(axis=2) + 1e-9)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_an_event_model_keeps_the_order_of_its_decision_function(dtype):
    model = LinearDiscriminantAnalysis().fit(EXAMPLES.astype(dtype), LABELS)
    assert (np.diff(event_scores(model, np.arange(-300, 300, dtype=dtype)[:, None])) > 0).all()


class Softmax(BaseEstimator):
    """As a network or pyRiemann's MDM: it has no decision function."""

    def fit(self, examples, labels):
        self.classes_ = np.unique(labels)
        return self

    def predict_proba(self, examples):
        return softmax(examples.reshape(len(examples), -1)[:, -1:] * [0, 1], axis=1)


def test_a_softmax_keeps_its_order_for_events_and_in_a_pipeline_file(play):
    logits = np.arange(-300.0, 300, 10)
    assert (np.diff(event_scores(Softmax(), logits[:, None])) > 0).all()
    cues, signal = 10 * np.arange(60), np.zeros((1, 600))
    signal[0, cues + 8], signal[0, cues + 9] = 1, logits
    run, task = Run(signal, "1", cues, cues // 10 % 2), Task("cued", 10, ("C3",), "ab", (0, 1))
    decoder = builder({"paradigms": ["Imagery"], "pipeline": Softmax()}, "")(task, band=None)
    decoder.fit([run])
    assert margin_ranks(play(decoder, run)[cues + 9]).tolist() == list(range(60))


def test_the_event_decoders_logistic_regression_keeps_its_order():
    model = EventLogistic(1.0).fit(EXAMPLES.copy(), LABELS[:, None] == 1, np.ones(40))
    assert (np.diff(model.probabilities(np.arange(-900.0, 900)[None])[:, 0]) > 0).all()


class Counting(TransformerMixin, BaseEstimator):
    def fit(self, examples, labels):
        self.seen_ = 0
        return self

    def transform(self, examples):
        self.seen_ += len(examples)
        return examples


class CountingLDA(LinearDiscriminantAnalysis):
    asked = 0

    def decision_function(self, examples):
        self.asked += 1
        return super().decision_function(examples)


def test_steps_that_adapt_still_see_each_example_once():
    model = make_pipeline(Counting(), "passthrough", CountingLDA()).fit(EXAMPLES, LABELS)
    assert margin_ranks(ordered_scores(model, np.array([[60.0], [50.0]]), 2)).tolist() == [1, 0]
    assert (model[0].seen_, model[-1].asked) == (len(EXAMPLES) + 2, 1)


def test_on_real_recordings_windowed_a_pipeline_file_and_scikit_learn_agree(real_data, play):
    """PhysioNet's subject 2, with 24 CSP filters for 30 trials: LDA is far too sure."""
    subject = load_subject(load_track("physionet-mi-auroc"), "2", real_data / "mne_data")
    runs = [Run(r.signal.astype(float), "1", r.cues, r.labels) for r in subject.recordings]
    task = Task("cued", 160.0, tuple(subject.ch_names), ("left", "right"), (1.0, 3.006), at=3.006)
    model = make_pipeline(Covariances("oas"), CSP(24), LinearDiscriminantAnalysis())
    band = b.BandPass(160, 7, 35, order=4)
    epochs = [
        band.whole(r.signal)[:, r.cues[:, None] + range(160, 481)].swapaxes(0, 1) for r in runs
    ]
    decoders = [
        b.Windowed(task, model, band=band, length=2.006, answer_at=3.006),
        builder({"paradigms": ["Imagery"], "pipeline": model}, "")(task, band=(7, 35)),
    ]
    aurocs = []
    for k, test in enumerate(runs):
        train = runs[:k] + runs[k + 1 :]
        labels = np.concatenate([run.labels for run in train])
        plain = clone(model).fit(np.concatenate(epochs[:k] + epochs[k + 1 :]), labels)
        answers = [b.class_scores(plain, epochs[k], 2)]
        for decoder in decoders:
            decoder.fit(train)
            answers.append(play(decoder, test)[test.cues + 480])
        found = [roc_auc_score(test.labels, margin_ranks(scores)) for scores in answers]
        aurocs.append([*found, get_scorer("roc_auc")(plain, epochs[k], test.labels)])
    rounded, windowed, as_file, expected = np.mean(aurocs, axis=0)
    assert (rounded, expected) == pytest.approx((0.676, 0.726), abs=0.01)
    assert (windowed, as_file) == pytest.approx((expected, expected))
