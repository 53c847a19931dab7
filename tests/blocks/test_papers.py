"""The papers' own experiments: Evans's, the first chosen feature, and the thesis's points."""

import ast
import csv
import warnings

import numpy as np
import pytest
from scipy.io import loadmat
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bci_bench import Adjusted, Run, Task
from bci_bench import blocks as b
from bci_bench.data.splits import make_splits
from bci_bench.tracks.catalog import BUILT_IN, load_track
from tests import standins
from tests.blocks.shipped import builder, fitted, insights
from tests.support import load_subject

THREE = ("C3", "Cz", "C4")
BANDS = ((8, 12), (20, 25), (40, 50))


def textbook_power(piece, sfreq, band, order=3):
    """Burg's recursion, one piece at a time, with the errors filtered afresh at each order."""
    piece, polynomial = piece - piece.mean(), np.ones(1)
    variance = piece.var()
    for _ in range(order):
        longer = np.append(polynomial, 0)
        forward, backward = (np.convolve(piece, each, "valid") for each in (longer, longer[::-1]))
        reflection = -2 * forward @ backward / (forward @ forward + backward @ backward)
        polynomial, variance = longer + reflection * longer[::-1], variance * (1 - reflection**2)
    circle = np.exp(2j * np.pi * np.arange(band[0], band[1] + 1) / sfreq)
    return np.mean(variance / np.abs(np.polyval(polynomial, circle)) ** 2)


def test_erd_on_real_trials_is_what_a_plain_offline_computation_gives(real_data, play):
    path = real_data / "mne_data" / "bci-competition-ii" / "dataset_BCIcomp1.mat"
    if not path.is_file():
        pytest.skip(f"no {path}")
    file, bands = loadmat(path), ((8, 13), (18, 26))
    trials, labels = 100 * file["x_train"].T[:40], file["y_train"].ravel()[:40].astype(int) - 1
    baseline, active = (
        np.stack(
            [np.apply_along_axis(textbook_power, -1, pieces, 128, band) for band in bands], axis=1
        ).reshape(40, -1)
        for start in (-2.5, 0.25)
        for pieces in [trials[:, ::2, round((3 + start) * 128) :][..., :128].reshape(40, 2, 4, 32)]
    )
    erd = 100 * (active - baseline) / baseline
    expected = LinearDiscriminantAnalysis(solver="lsqr").fit(erd, labels).decision_function(erd)

    task = Task("cued", 128.0, THREE, ("left", "right"), (-3, 6))
    runs = [Run(x, cues=np.array([384]), labels=labels[[i]]) for i, x in enumerate(trials)]
    features, motor = b.PieceERD(128, bands), b.Pick(task, ("C3", "C4"))
    decoder = b.Pointwise(task, spatial=motor, features=features, classifier=b.LDA(), window=1.25)
    decoder.fit(runs)
    answers = [np.diff(play(decoder, run)[384 + 159])[0] for run in runs]
    np.testing.assert_allclose(answers, expected, atol=1e-5)


def test_erd_is_averaged_as_ratios_or_as_powers():
    piece = np.random.default_rng(0).normal(size=(1, 40))
    before, now = ([piece * scale for scale in each] for each in ((1, 1, 1, 3), (2, 1, 1, 1)))
    signal = np.hstack([*before, np.zeros((1, 280)), *now])

    def last(**settings):
        return b.PieceERD(160, [(8, 12)], **settings)(signal)[:, -1]

    assert last(average="ratios") == pytest.approx(100 * ((4 + 1 + 1 + 1 / 9) / 4 - 1))
    assert last(average="powers") == pytest.approx(100 * (7 / 12 - 1))
    assert np.diff(last(measure="power")) == pytest.approx([-np.log(4), 0, 0])
    assert b.PieceERD(160, [(8, 12)], "power").needs == 0
    with pytest.raises(ValueError, match="ratios"):
        last(average="mean")


def test_the_1_norm_svm_reports_its_own_accuracy_and_weights_by_frequency(planted):
    task, train = planted(THREE, n_trials=40)
    settings = {"bands": BANDS, "order": 8, "measure": "ersp", "reference": None}
    sparse, fisher = (
        insights(fitted(name, task, [train], **settings, **more))
        for name, more in [("erd_channels_slpm", {"C": 0.1}), ("erd_channels_fisher", {})]
    )
    lines = sparse["Accuracy by frequency"]["lines"]
    assert lines["Fisher"] == fisher["Accuracy by frequency"]["lines"]["Fisher"]
    assert lines["1-norm SVM"][0] > 0.9 > 0.7 > lines["1-norm SVM"][2]
    assert np.argmax(sparse["Absolute weight by frequency"]["lines"]["1-norm SVM"]) == 0
    for name, all_used in {"Fisher": True, "1-norm SVM": False}.items():
        weights = np.array(sparse[f"Absolute {name} weight in each candidate band"]["values"])
        assert weights[:, 0].argmin() == THREE.index("Cz")
        assert (weights > 1e-9).all() == all_used


@pytest.mark.parametrize("name", ["spectrum_fisher", "spectrum_slpm"])
def test_one_channels_spectrum_is_taken_where_the_classes_differ(name, planted, accuracy):
    task, train = planted(("Pz", "C3", "C4"), n_trials=40)
    _, test = planted(task.ch_names, seed=1)
    for run in (train, test):
        run.signal[2] = np.random.default_rng(0).normal(size=run.signal.shape[1])
    settings = {"bands": BANDS, "order": 8, "measure": "ersp", "reference": None}
    decoder = fitted(name, task, [train], channels=("C4", "Pz", "C3"), **settings)
    assert accuracy(decoder, task, test, at=1.25) > 0.9
    found = insights(decoder)
    assert found["Absolute weight by channel"]["maps"]["all classes"] == pytest.approx([0, 1, 0])
    assert np.argmax(found["Absolute weight by frequency"]["lines"]["all classes"]) == 0
    for each in found["Accuracy above chance of each channel alone"]["maps"].values():
        assert each[1] > 0.4 > 0.25 > max(each[0], each[2])


def test_the_nested_search_takes_the_order_and_penalty_that_work(planted, play):
    task, train = planted(THREE, n_trials=30)
    train.signal[:] = np.random.default_rng(0).normal(size=train.signal.shape)
    for cue, label in zip(train.cues, train.labels, strict=True):
        # Both classes get the same power and lag-1 correlation, so order 1 cannot tell them apart.
        noise = np.random.default_rng(cue).normal(size=(3, 200))
        train.signal[:, cue : cue + 197] = noise[:, 3:] + (2 * label - 1) * noise[:, :-3]
    settings = {"bands": ((40, 45),), "reference": None, "measure": "power"}
    searched = fitted("erd_channels_slpm", task, [train], order=(1, 4), C=(1e-4, 10), **settings)
    lines = insights(searched)["Inner accuracy by model order"]["lines"]
    assert lines["C = 10"][1] > 0.9 > 0.75 > max(lines["C = 10"][0], *lines["C = 0.0001"])
    direct = fitted("erd_channels_slpm", task, [train], order=4, C=10, **settings)
    np.testing.assert_array_equal(play(searched, train), play(direct, train))


def test_the_nested_search_picks_a_channel_without_the_trials_that_judge_it(planted, monkeypatch):
    task, train = planted(THREE, n_trials=20)
    sizes, fit = set(), b.LDA.fit
    monkeypatch.setattr(b.LDA, "fit", lambda *call: sizes.add(len(call[2])) or fit(*call))
    fitted("spectrum_fisher", task, [train], order=(2, 3), bands=BANDS[:1])
    # The search trains on 16 of 20. The choice of a channel holds out two of either.
    assert sizes == {14, 16, 18, 20}


@pytest.mark.parametrize("name", ["stft_sfs_lda", "stft_sfs_svm"])
def test_the_first_chosen_feature_is_mapped_by_class_on_every_channel(name, planted):
    task, train = planted(("Pz", "C3", "Cz", "C4"))
    train.signal[0] = train.signal[3]  # never offered to the selection, yet on the map
    found = insights(fitted(name, task, [train], band=(6, 14)))
    where = found["The first chosen feature"]
    [[channel, frequency]] = np.argwhere(where["values"])
    assert task.ch_names[channel] in ("C3", "C4") and 9 <= where["frequencies"][frequency] <= 11
    [maps] = [each["maps"] for title, each in found.items() if "each class" in title]
    assert np.round(np.clip(maps["left"], -1, 1)).tolist() == [1, -1, 0, 1]
    np.testing.assert_allclose(maps["right"], np.negative(maps["left"]))
    assert "The first chosen feature" not in insights(fitted("stft_pca_svm", task, [train]))


def test_the_pair_of_cognitive_tasks_gets_ten_folds_and_the_cognitive_sites(tmp_path):
    [day], _ = standins.write_mental_tasks(tmp_path, 1, n_trials=25)
    track = load_track("mental-tasks-decision")
    subject = load_subject(track, "1", tmp_path)
    [split] = make_splits(track, subject)
    tested = [label for run in split.test for label in run.labels]
    assert tested == [{1: 0, 3: 1}[code] for code in day["y"].ravel() if code in (1, 3)]
    assert len(split.folds) == 10
    assert b.evans_settings(subject.task(track)).sites == ("F3", "P6")


@pytest.mark.parametrize(
    ("track", "submission"),
    [
        ("physionet-mi-decision", "erd_channels_fisher"),
        ("mental-tasks-decision", "erd_channels_slpm"),
        ("bciciv-2b-decision", "stft_lda"),
    ],
)
def test_a_papers_track_decides_at_the_instant_that_its_method_trains_on(track, submission):
    score = load_track(track).score
    task = Task("cued", 250.0, THREE, ("left", "right"), score.window)
    assert builder(submission)(task).window == (score.at, score.at)


def test_every_point_of_the_thesis_fits_and_only_two_windows_are_cut(planted, play):
    with (BUILT_IN / "published" / "thesis-sweeps.csv").open(encoding="utf-8") as file:
        points = list(csv.DictReader(file))
    assert len(points) == 182
    task, train = planted(THREE, sfreq=250.0, n_trials=2)
    assert task.window == load_track("bciciv-2a").score.window
    with warnings.catch_warnings(record=True, action="always", category=Adjusted) as said:
        for point in points:
            settings = ast.literal_eval(point["settings"])
            decoder = fitted(point["submission"], task, [train], **settings)
            assert np.isfinite(play(decoder, train)).all(), point
    assert sorted(str(each.message) for each in said) == [
        "window (-2, 5.5) was cut to (-2, 4) to fit the trial",
        "window (1, 4.5) was cut to (1, 4) to fit the trial",
    ]
