"""The cued methods find what was planted, and say so; awkward recordings do not break them."""

import json
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest

from bci_bench import Adjusted, Run, Skip
from bci_bench import blocks as b
from bci_bench.blocks.fbcsp_model import Tournament
from bci_bench.blocks.trials import trial_columns, within_trial
from tests.blocks.shipped import SUBMISSIONS, fitted, insights

FAMILIES = (
    *("bandpower", "tdp", "riemann", "fbcsp", "csp", "stft", "slice", "erd"),
    *("wavelet", "slow", "spectrum"),
)
METHODS = sorted(p.stem for p in SUBMISSIONS.glob("*.py") if p.stem.split("_")[0] in FAMILIES)
THREE = ("C3", "Cz", "C4")


@pytest.mark.filterwarnings("ignore::bci_bench.Adjusted")
@pytest.mark.parametrize("name", METHODS)
def test_flat_and_repeated_channels_a_dropout_and_a_missing_class(name, planted, play):
    task, train = planted(sfreq=125.0, n_classes=3)
    _, test = planted(sfreq=125.0, n_classes=3, n_trials=3, seed=1)
    task = replace(task, ch_names=tuple(map(str.lower, task.ch_names)), outputs=("up", "down") * 2)
    for run in (train, test):
        run.signal[task.ch_names.index("c3")] = 42.0
        run.signal[0] = run.signal[1]
        run.signal[:, 900:1900] = run.signal[:, 899:900]
    few_bands = {"bands": ((8, 12), (20, 25))} if name.endswith("slpm") else {}
    decoder = fitted(name, task, [train], **few_bands)
    json.dumps(decoder.explain(), allow_nan=False)
    whole = play(decoder, test)
    assert np.isfinite(whole).all()
    assert (whole.argmax(axis=1) != 3).all()
    cuts = np.random.default_rng(0).integers(1, len(whole), 20)
    again = play(cloudpickle.loads(cloudpickle.dumps(decoder)), test, cuts)
    np.testing.assert_allclose(again, whole, atol=1e-5 * np.abs(whole).mean())


@pytest.mark.parametrize("name", ["bandpower_lda", "fbcsp", "riemann_mdm", "erd_channels_fisher"])
def test_a_second_fit_is_a_fresh_one_and_keeps_no_trials(name, planted, play):
    task, few = planted(THREE)
    _, many = planted(THREE, n_trials=96, seed=1)
    fresh, reused = fitted(name, task, [few]), fitted(name, task, [many])
    assert len(cloudpickle.dumps(reused)) < len(cloudpickle.dumps(fresh)) + 20_000
    reused.fit([few])
    np.testing.assert_array_equal(play(reused, few), play(fresh, few))


def test_training_columns_end_with_the_last_finished_block():
    # Samples 13 to 52 are the window. Block 12 ends at sample 51, and block 13 at 55.
    assert trial_columns(np.array([3]), (1, 5), 10, step=4).tolist() == [list(range(3, 13))]


def test_a_training_window_is_fitted_into_a_short_trial(planted):
    task = replace(planted(n_trials=2)[0], window=(0, 3))
    with pytest.warns(Adjusted) as said:
        windows = [within_trial(task, w) for w in ((1.5, 4), (3, 5), 3.5, (-1, 2), (0, 3), 3)]
    assert windows == [(1.5, 3), (2, 3), (3, 3), (0, 2), (0, 3), (3, 3)]
    assert [str(each.message).removesuffix(" to fit the trial") for each in said] == [
        "window (1.5, 4) was cut to (1.5, 3)",
        "window (3, 5) was moved to (2, 3)",
        "training at 3.5 s was moved to 3 s",
        "window (-1, 2) was cut to (0, 2)",
    ]


def test_filtering_after_csp_gives_the_features_that_were_trained_on(planted, play):
    task, run = planted()
    decoder = fitted("bandpower_lda", task, [run])
    features = b.Chain(decoder.prefilter, decoder.spatial, decoder.features).whole(run.signal)
    expected = decoder.classifier.decision_function(features.T)
    np.testing.assert_allclose(play(decoder, run)[1::2][50:], expected[50:], atol=1e-6)


@pytest.mark.parametrize("scheme", ["ovr", "pairwise", "divide"])
def test_fbcsp_finds_the_band_with_each_scheme(scheme, planted, accuracy):
    task, train = planted(n_classes=4, n_trials=48)
    decoder = fitted("fbcsp", task, [train], scheme=scheme)
    assert len(decoder.model.duels) == {"ovr": 4, "pairwise": 6, "divide": 3}[scheme]
    assert accuracy(decoder, task, planted(n_classes=4, seed=1)[1], at=2.5) > 0.9
    by_band = insights(decoder)["Best feature by band"]
    assert {by_band["x"][np.argmax(line)] for line in by_band["lines"].values()} == {10}
    for duel in decoder.model.duels:
        assert all({3 - i for i in rows} == set(rows) for rows in duel.selected.values())
        assert 4 <= sum(map(len, duel.selected.values())) <= 8


def test_divide_and_conquer_stops_at_the_first_win():
    model = Tournament("divide", 1, 1)
    model.classes_ = np.arange(4)
    odds = np.array([[0.1, 9, 9], [-5, 0.1, 9], [-0.1, -9, 0.1], [-0.1, -0.2, -0.1]])
    assert model.combine(odds).argmax(axis=1).tolist() == [0, 1, 2, 3]


def test_fbcsp_leaves_out_a_useless_session(planted):
    task, first = planted(THREE)
    _, second = planted(THREE, seed=1, session="2", active=(0, 0))
    _, third = planted(THREE, seed=2, session="3")
    runs = [first, second, third]
    assert fitted("fbcsp", task, runs).trained_on == ["1", "3"]
    assert fitted("fbcsp", task, runs, sessions="all").trained_on == ["1", "2", "3"]


def test_the_best_slice_is_where_the_signal_was(planted, accuracy):
    task, train = planted(THREE, n_trials=40, active=(2.0, 2.5))
    decoder = fitted("slice_lda", task, [train], smoothing=0.5)
    assert 2.3 < decoder.time < 3.0
    curve = insights(decoder)["Validation accuracy by time slice"]
    assert len(curve["x"]) == 85
    best = insights(decoder)["The best time slice"]["lines"]["best slice"]
    assert [time for time, chosen in zip(curve["x"], best, strict=True) if chosen] == [decoder.time]
    assert np.mean(curve["lines"]["validation"][:40]) < 0.65
    assert accuracy(decoder, task, planted(THREE, seed=1, active=(2.0, 2.5))[1], 2.65) == 1


def test_the_best_band_and_its_channels_are_the_planted_ones(planted):
    task, train = planted(n_trials=80)
    decoder = fitted("erd_channels_fisher", task, [train], order=8, measure="ersp")
    assert decoder.band == (8, 12)
    weights = insights(decoder)["Absolute weight by channel"]["maps"]["all classes"]
    assert {task.ch_names[i] for i in np.argsort(weights)[-2:]} == {"C3", "C4"}


def test_weights_land_on_the_planted_channel_and_frequency_of_each_class(planted):
    task, train = planted(n_classes=3, n_trials=60)
    found = insights(fitted("stft_pca_lda", task, [train], band=(8, 13)))
    maps = found["Absolute weight by channel"]["maps"]
    assert [task.ch_names[np.argmax(maps[name])] for name in task.outputs] == ["C4", "C3", "Cz"]
    grid = found["Absolute weight by channel and frequency"]
    assert np.shape(grid["values"]) == (len(task.ch_names), 6)
    assert grid["frequencies"][np.argmax(np.sum(grid["values"], axis=0))] == 10


def test_erd_skips_trials_that_have_no_baseline(planted):
    task, run = planted(THREE, n_trials=4)
    trials = [
        Run(run.signal[:, cue : cue + 512], cues=np.array([0]), labels=np.array([label]))
        for cue, label in zip(run.cues, run.labels, strict=True)
    ]
    with pytest.raises(Skip, match=r"2\.5 s before the cue"):
        fitted("erd_channels_fisher", replace(task, window=(0, 4)), trials)


@pytest.mark.parametrize(
    "name", ["bandpower_lda", "fbcsp", "riemann_tangent", "slice_svm_rbf", "wavelet_bayes"]
)
def test_a_recording_without_signal_is_skipped(name, planted):
    task, run = planted(THREE)
    run.signal[:] = 5.0
    with pytest.raises(Skip, match="flat"):
        fitted(name, task, [run])
