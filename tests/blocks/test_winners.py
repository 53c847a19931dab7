"""The winners of Competition II, against textbook computations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.signal import periodogram
from scipy.signal.windows import dpss
from scipy.stats import multivariate_normal, norm, zscore
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bci_bench import Adjusted, Run, Skip, Task
from bci_bench import blocks as b
from bci_bench.blocks.bayes_over_time import error_bound
from bci_bench.sandbox.submission import read_submission
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.published import published_rows
from tests.blocks.shipped import SUBMISSIONS, fitted
from tests.support import load_subject

IA = Task("cued", 256.0, ("A1", "A2", "FC3", "CP3", "FC4", "CP4"), ("down", "up"), (0, 3.5))


WINNERS = pytest.mark.parametrize(
    ("name", "track", "mean"),
    [("wavelet_bayes", "bcicii-iii", 0.893), ("slow_gamma_lda", "bcicii-ia", 0.887)],
)


@WINNERS
def test_each_comes_near_its_published_accuracy(real_data, play, name, track, mean):
    """A check of the reader and the blocks together. Never choose a setting by it."""
    if not (real_data / "mne_data" / "bci-competition-ii").is_dir():
        pytest.skip(f"no BCI Competition II in {real_data}")
    track = load_track(track)
    subject = load_subject(track, "1", real_data / "mne_data")
    train, test = (
        [Run(r.signal, day, r.cues, r.labels) for r in subject.recordings if r.session == day]
        for day in "12"
    )
    decoder = fitted(name, subject.task(track), train)
    course = np.mean([play(decoder, run).argmax(axis=1) == run.labels for run in test], axis=0)
    assert (course[-1] if track.score.at else course.max()) == pytest.approx(mean, abs=0.03)


@WINNERS
def test_each_names_its_winner(name, track, mean):
    named = read_submission(SUBMISSIONS / f"{name}.py").reproduced_rows(track)
    assert [row.mean for row in published_rows(load_track(track)) if row.name in named] == [mean]


def test_a_wavelet_gives_its_own_rhythms_amplitude_three_deviations_late():
    times = np.arange(1024) / 128
    rhythm = 500 + 3 * np.sin(2 * np.pi * 10 * times) * (times >= 4)
    mu, beta = b.Morlet(128, (10, 22), (10, 6)).whole(rhythm[None])
    assert mu[:512].max() < 1e-9
    np.testing.assert_allclose(mu[-100:], 3, rtol=0.01)
    assert beta[-100:].max() < 0.05
    assert times[np.argmax(mu > 1.5)] - 4 == pytest.approx(3 * 10 / (2 * np.pi * 10), abs=0.02)


def test_the_error_bound_is_half_the_overlap_of_the_densities():
    overlap, _ = quad(lambda x: np.sqrt(norm.pdf(x, 0, 1) * norm.pdf(x, 2, 3)), -30, 30)
    bound = error_bound(np.zeros(1), np.eye(1), np.full(1, 2.0), 9 * np.eye(1))
    assert bound == pytest.approx(overlap / 2)


def test_evidence_is_the_weighted_mean_of_each_instants_posterior(play):
    generator, labels = np.random.default_rng(0), np.arange(60) % 2
    trials = generator.normal(size=(60, 2, 10))
    trials[:, 0, 4:6] += 2 * labels[:, None]
    run = Run(np.hstack(list(trials)), cues=2 + 10 * np.arange(60), labels=labels)
    decoder = b.BayesOverTime(Task("cued", 1.0, ("a", "b"), ("x", "y"), (-2, 6)), b.Chain())
    decoder.fit([run])
    assert set(np.argsort(decoder.weights)[-2:]) == {2, 3}
    densities = np.array(
        [
            [multivariate_normal(x.mean(axis=1), np.cov(x)).pdf(trials[7, :, t]) for x in both]
            for t in range(2, 8)
            for both in [[trials[labels == k, :, t].T for k in (0, 1)]]
        ]
    )
    posteriors = densities / densities.sum(axis=1, keepdims=True)
    expected = [np.average(posteriors[:n], 0, decoder.weights[:n]) for n in range(1, 7)]
    answers = play(decoder, run)[70:80]
    np.testing.assert_allclose(answers[2:8], expected, atol=1e-4)
    assert not answers[[0, 1, 8, 9]].any()


def test_wavelet_bayes_takes_a_small_montage_whole_and_skips_a_large_one(planted, accuracy):
    task, train = planted(tuple("abc"), n_classes=3, n_trials=18)
    with pytest.warns(Adjusted, match="every channel"):
        decoder = fitted("wavelet_bayes", task, [train])
    assert accuracy(decoder, task, planted(tuple("abc"), n_classes=3, seed=1)[1], at=3) == 1
    with pytest.raises(Skip, match="C3, C4"):
        fitted("wavelet_bayes", replace(task, ch_names=tuple("abcdefghi"), ch_types=()), [train])


def test_slow_gamma_lda_answers_as_the_papers_recipe_does_offline(play):
    generator, labels = np.random.default_rng(0), np.arange(40) % 2
    trials = generator.normal(size=(40, 6, 896)) + generator.normal(0, 9, (40, 6, 1))
    trials[:, 0] += 9 * labels[:, None]
    trials[:, 5] *= 1 + 0.1 * labels[:, None]
    runs = [Run(x, cues=np.array([0]), labels=labels[[i]]) for i, x in enumerate(trials)]
    spectra = [
        periodogram(trials[:, [3, 5], 128:], 256, taper, nfft=2048)[1][..., 24 * 8 : 37 * 8 + 1]
        for taper in dpss(768, 3.5, 6)
    ]
    gamma = zscore(np.log(np.mean(spectra, axis=0))).mean(axis=2)
    features = np.hstack([trials[:, :2, 128:].mean(axis=2), gamma])
    lda = LinearDiscriminantAnalysis(solver="lsqr").fit(features, labels)
    decoder = fitted("slow_gamma_lda", IA, runs)
    answers = [np.diff(play(decoder, run)[-1])[0] for run in runs]
    np.testing.assert_allclose(answers, lda.decision_function(features), rtol=1e-6)
    [weights] = decoder.explain()
    assert [IA.ch_names[np.argmax(each)] for each in weights["maps"].values()] == ["A1", "CP4"]


def test_elsewhere_it_finds_the_band_and_an_offset_does_no_harm(planted, accuracy):
    task, train = planted(("C3", "Cz", "C4"), n_trials=40)
    with pytest.warns(Adjusted, match="picks a band"):
        decoder = fitted("slow_gamma_lda", task, [train])
    assert decoder.band == (8, 13)
    assert accuracy(decoder, task, planted(task.ch_names, seed=1)[1], at=3.5) > 0.9
