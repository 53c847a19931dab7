"""Decoders that learn from the labels of test trials."""

from dataclasses import replace
from itertools import pairwise

import mne
import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt, sosfilt_zi
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from bci_bench import Run, Task
from bci_bench.blocks import AdaptiveLDA, WholeRecording, Windowed
from bci_bench.referee.feedback import samples_before_label
from tests.blocks.shipped import fitted

NAMES = ("C3", "Cz", "C4")
LDAS = ("static_lda", "adaptive_lda", "adaptive_lda_labels")


def play_told(decoder, task, run, cuts=()):
    ends = run.cues + samples_before_label(task)
    decoder.start_run()
    answers = []
    for a, b in pairwise(sorted({0, *ends, *cuts})):
        cues = run.cues[(run.cues >= a) & (run.cues < b)] - a
        answers.append(decoder.predict(run.signal[:, a:b], cues))
        for label in run.labels[ends == b]:
            decoder.feedback(int(label))
    return np.concatenate(answers)


class Keeper:
    def fit(self, windows, labels):
        self.trained, self.told = (windows, labels), []

    def partial_fit(self, windows, labels):
        self.told.append((windows.copy(), labels))

    def predict(self, windows):
        return np.zeros(len(windows), int)


@pytest.mark.parametrize(
    ("end", "settings"),
    [
        (4, {}),
        (4, {"answer_at": 2.5, "decimate": 2}),
        (4, {"train_at": [-0.5, 4], "band": [(8, 12), (12, 20)]}),
        (-0.2, {"train_at": -0.2}),
    ],
)
def test_partial_fit_gets_the_windows_that_training_would_have_cut(planted, end, settings):
    task, run = planted(NAMES, n_trials=4)
    task = replace(task, window=(-2, end), feedback=True)
    decoder = Windowed(task, Keeper(), **settings)
    decoder.fit([run])
    play_told(decoder, task, run, range(0, run.signal.shape[1], 37))
    assert len(decoder.model.told) == 4
    for told, trained in zip(
        zip(*decoder.model.told, strict=True), decoder.model.trained, strict=True
    ):
        assert np.allclose(np.concatenate(told), trained)


def test_nothing_is_learnt_without_feedback_or_from_a_flat_trial(planted):
    task, run = planted(NAMES, n_trials=4)
    for feedback, test in [(False, run), (True, replace(run, signal=0 * run.signal))]:
        decoder = Windowed(replace(task, feedback=feedback), Keeper())
        decoder.fit([run])
        play_told(decoder, task, test)
        assert not decoder.model.told


@pytest.mark.parametrize(
    "last",
    [
        AdaptiveLDA(mean_rate=0.2),
        GridSearchCV(SGDClassifier(learning_rate="constant", eta0=0.1, random_state=0), {}, cv=2),
    ],
)
def test_a_pipelines_last_step_follows_swapped_classes_with_or_without_short_cuts(planted, last):
    task, train = planted(NAMES, n_trials=10)
    task, test = replace(task, feedback=True), planted(NAMES, n_trials=20, seed=1)[1]
    test, answers = replace(test, labels=1 - test.labels), []
    for fast in (True, False):
        model = make_pipeline(Covariances("oas"), TangentSpace(), last)
        decoder = Windowed(task, model, train_at=[3, 4], answer_at=4, fast=fast)
        decoder.fit([train])
        answers.append(play_told(decoder, task, test)[test.cues + 511])
    right = answers[0].argmax(axis=1) == test.labels
    assert not right[0]
    assert right[-10:].mean() >= 0.8
    assert np.allclose(*answers, atol=1e-4)


def test_a_model_on_whole_recordings_is_told_too(planted):
    class Offline(list):
        feedback = list.append

    decoder = WholeRecording(planted(NAMES, n_trials=2)[0], Offline(), past=1.0)
    decoder.feedback(1)
    assert decoder.model == [1]


def test_the_twin_of_adaptive_riemann_differs_only_by_what_it_is_told(planted, play):
    task, train = planted(NAMES, n_trials=10)
    test = planted(NAMES, n_trials=20, seed=1)[1]
    test = replace(test, labels=1 - test.labels)
    plain = play(fitted("adaptive_riemann", task, [train]), test)
    twin = fitted("adaptive_riemann_labels", replace(task, feedback=True), [train])
    told = play_told(twin, task, test, range(0, test.signal.shape[1], 301))
    assert np.allclose(told[: test.cues[8]], plain[: test.cues[8]])
    late = test.cues[-4:] + 511
    assert (told[late].argmax(axis=1) == test.labels[-4:]).all()
    assert (plain[late].argmax(axis=1) != test.labels[-4:]).all()


def plain_guesses(name, train, test, sfreq):
    def features(runs):
        rows = []
        for band in [(8, 13), (16, 24)]:
            sos = butter(4, band, "bandpass", fs=sfreq, output="sos")
            trials = np.array([run.signal for run in runs])
            start = sosfilt_zi(sos)[:, None, None] * trials[..., :1]
            filtered = sosfilt(sos, trials, zi=start)[0]
            rows.append(np.log(filtered[..., round(0.5 * sfreq) : round(2.5 * sfreq)].var(axis=2)))
        return np.hstack(rows), np.concatenate([run.labels for run in runs])

    xs, ys = features(train)
    means = [xs[ys == 0].mean(axis=0), xs[ys == 1].mean(axis=0)]
    moment = np.mean([np.outer([1, *x], [1, *x]) for x in xs], axis=0)
    m, guesses = (means[0] + means[1]) / 2, []
    for x, y in zip(*features(test), strict=True):
        w = np.linalg.inv(moment)[1:, 1:] @ (means[1] - means[0])
        guesses.append(int(w @ x - w @ m > 0))
        if name == "adaptive_lda":
            m = 0.95 * m + 0.05 * x
        if name == "adaptive_lda_labels":
            means[y] = 0.95 * means[y] + 0.05 * x
            moment = 0.97 * moment + 0.03 * np.outer([1, *x], [1, *x])
            m = (means[0] + means[1]) / 2
    return guesses


def accuracies(train, test, sfreq):
    """Of each LDA, whose guesses must be the plain loop's."""
    task, found = Task("cued", sfreq, NAMES, ("left", "right"), (0.0, 4.0), feedback=True), []
    for name in LDAS:
        decoder = fitted(name, task, train)
        guesses = [play_told(decoder, task, run)[-1].argmax() for run in test]
        assert guesses == plain_guesses(name, train, test, sfreq)
        found.append(np.mean(guesses == np.concatenate([run.labels for run in test])))
    return found


def as_runs(signals, labels):
    pairs = zip(signals, labels, strict=True)
    return [Run(signal, cues=np.array([0]), labels=np.array([label])) for signal, label in pairs]


def test_the_ldas_guess_as_a_plain_loop_and_adapting_follows_a_drift():
    generator = np.random.default_rng(0)
    labels, signals = generator.integers(2, size=160), generator.normal(size=(160, 3, 400))
    signals[labels == 1, 0] *= 1.4
    signals[50:, 0] *= 1.4
    runs = as_runs(signals, labels)
    static, *adapted = accuracies(runs[:50], runs[50:], 100.0)
    assert min(adapted) > static + 0.15


def test_labels_lift_the_lda_on_the_real_2b_trials(real_data):
    def day(subject, session):
        name = f"bci-iv-2b-trials/sub-{subject}_ses-{session}_epo.fif"
        epochs = mne.read_epochs(real_data / name, verbose=False)
        labels = (epochs.events[:, 2] == epochs.event_id["right"]).astype(int)
        return as_runs(epochs.get_data(units="uV"), labels)

    by_subject = [
        accuracies(day(subject, 1), [run for d in range(2, 6) for run in day(subject, d)], 250.0)
        for subject in range(1, 7)
    ]
    assert np.mean(by_subject, axis=0) == pytest.approx([0.641, 0.647, 0.700], abs=0.002)
