"""The held-out score, against a slow reading of its definition and against pure luck."""

import numpy as np
import pytest
from sklearn.metrics import accuracy_score, cohen_kappa_score

from bci_bench.scoring.chance import shuffle_labels, shuffle_p_value
from bci_bench.scoring.held_out import blocks_of, held_out_times, null_held_out
from bci_bench.scoring.information import information_course
from bci_bench.scoring.metrics import KAPPA, METRICS
from tests.support import cued_sheet, make_track

SCORERS = {"kappa": cohen_kappa_score, "accuracy": accuracy_score}


def track_with(folder, **score):
    track = make_track(folder)
    return track.model_copy(update={"score": track.score.model_copy(update=score)})


def by_the_book(guesses, labels, metric):
    blocks, pooled = 5 * np.arange(len(labels)) // len(labels), np.empty_like(labels)
    for block in range(5):
        rest = blocks != block
        course = np.round([SCORERS[metric](labels[rest], its) for its in guesses[rest].T], 12)
        pooled[~rest] = guesses[~rest, course.argmax()]
    return SCORERS[metric](labels, pooled)


def paired_labels(rng, n_trials):
    first = rng.integers(2, size=(n_trials + 1) // 2)
    return np.column_stack([first, 1 - first]).ravel()[:n_trials]


def alternating(rng, n_trials, n_times):
    """Random guesses that reverse on every second trial."""
    return np.column_stack([paired_labels(rng, n_trials) for _ in range(n_times)])


@pytest.mark.parametrize("metric", SCORERS)
def test_it_is_what_its_definition_says_on_clean_trials(tmp_path, metric):
    rng = np.random.default_rng(1)
    labels, guesses, marked = (
        rng.integers(2, size=43),
        rng.integers(2, size=(43, 10)),
        np.arange(43) % 7 == 0,
    )
    metrics, _ = cued_sheet(track_with(tmp_path), guesses, labels, 2, marked).summary()
    expected = by_the_book(guesses[~marked], labels[~marked], metric)
    assert metrics[f"{metric}_held_out"] == pytest.approx(expected)
    assert metrics[f"{metric}_held_out"] < metrics[metric]
    assert metrics["trials"] == 36


@pytest.mark.parametrize("metric", SCORERS)
def test_its_null_chooses_the_times_afresh_for_each_shuffle(metric):
    rng = np.random.default_rng(2)
    guesses = rng.integers(3, size=(31, 4)).repeat([1, 2, 1, 1], axis=1)
    shuffled = shuffle_labels(rng.integers(3, size=31), np.zeros(31, int), rng, 4)
    null = null_held_out(guesses, shuffled, 5 * np.arange(31) // 31, 3, METRICS[metric])
    assert null == pytest.approx([by_the_book(guesses, labels, metric) for labels in shuffled])


def test_a_cut_splits_no_pair_and_repeats_stay_together():
    trials = np.arange(13)
    assert blocks_of(trials, trials).tolist() == (5 * trials // 13).tolist()
    assert blocks_of(trials, trials // 2).tolist() == [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 3, 3, 4]
    twice = np.r_[trials[::-1], trials]
    assert blocks_of(twice, twice).tolist() == [*5 * trials // 13, *(5 * trials // 13)[::-1]]


def test_a_sheet_keeps_pairs_and_repeats_together_and_counts_a_trial_once(tmp_path):
    numbers = np.tile(np.arange(12), 2)
    track, guesses = track_with(tmp_path, shuffle="pairs"), np.zeros((24, 50), int)
    sheet = cued_sheet(track, guesses, numbers % 2, numbers=numbers)
    assert sheet.trials.blocks.tolist() == [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4] * 2
    shuffled = sheet.trials.shuffled_labels()
    assert (shuffled[:, :12] == shuffled[:, 12:]).all()
    assert (shuffled[:, ::2] != shuffled[:, 1::2]).all() and shuffled[:, 0].std() > 0.4
    assert sheet.summary()[0]["trials"] == 12


def test_the_earliest_of_equal_peaks_is_taken():
    labels = np.arange(20) % 2
    guesses = np.column_stack([1 - labels, labels, labels])
    assert held_out_times(guesses, labels, np.arange(20) // 4, 2, KAPPA).tolist() == [1] * 5


@pytest.mark.parametrize("shuffle", ["trials", "pairs"])
def test_guesses_that_ignore_the_labels_are_centred_on_zero_and_rarely_pass(tmp_path, shuffle):
    track, rng, found = track_with(tmp_path, shuffle=shuffle), np.random.default_rng(3), []
    for _ in range(100):
        if shuffle == "pairs":
            labels, guesses = paired_labels(rng, 45), alternating(rng, 45, 50)
        else:
            labels, guesses = rng.permutation(45) % 2, rng.integers(2, size=(45, 50))
        metrics, arrays = cued_sheet(track, guesses, labels).summary()
        passes = [
            shuffle_p_value(metrics[metric], arrays[null]) <= 0.05
            for metric, null in [
                ("kappa_held_out", "null_held_out"),
                ("kappa", "null_peaks"),
                ("kappa_before_cue", "null_before_cue"),
            ]
        ]
        found.append([metrics["kappa_held_out"], metrics["kappa"], *passes])
    held_out, peak, *false_alarms = np.mean(found, axis=0)
    assert abs(held_out) < 0.05 and peak > 0.3
    # Shuffling paired labels one by one would pass about half of these.
    assert max(false_alarms) < 0.09


def test_noise_on_the_answers_raises_the_peak_but_not_the_held_out_score(tmp_path):
    track, rng, gains = track_with(tmp_path), np.random.default_rng(5), []
    for _ in range(30):
        labels = rng.permutation(100) % 2
        steady = (0.6 * np.eye(2)[labels] + rng.normal(size=(100, 2)))[:, None].repeat(50, axis=1)
        plain, noisy = (
            cued_sheet(track, answers, labels).summary()[0]
            for answers in (steady, steady + 0.4 * rng.normal(size=steady.shape))
        )
        gains.append([noisy[metric] - plain[metric] for metric in ("kappa", "kappa_held_out")])
    peak, held_out = np.mean(gains, axis=0)
    assert peak > 0.08 and held_out < 0


def test_scores_before_and_soon_after_the_cue_each_read_their_own_stretch(tmp_path):
    labels = np.arange(40) % 2
    guesses = np.zeros((40, 50), int)
    for sample, n_right in {9: 24, 10: 28, 14: 32, 15: 40}.items():  # the cue is at sample 10
        guesses[:, sample] = np.where(np.arange(40) < n_right, labels, 1 - labels)
    metrics, _ = cued_sheet(track_with(tmp_path, too_early=0.5), guesses, labels).summary()
    found = [metrics[name] for name in ("kappa_before_cue", "kappa_early", "kappa")]
    assert found == pytest.approx([0.2, 0.6, 1])
    assert "kappa_early" not in cued_sheet(track_with(tmp_path), guesses, labels).summary()[0]


@pytest.mark.parametrize(("at", "sample"), [(2.0, 29), (2.05, 30), (4.0, 49), (0.7, 16)])
def test_one_decision_is_the_last_sample_before_its_time(tmp_path, at, sample):
    labels = np.arange(40) % 2
    guesses = np.tile(labels[:, None], 50)
    guesses[:10, sample] = 1 - labels[:10]
    sheet = cued_sheet(track_with(tmp_path, at=at), guesses, labels)
    metrics, arrays = sheet.summary()
    assert metrics["accuracy"] == metrics["accuracy_held_out"] == 0.75
    assert metrics["kappa"] == metrics["kappa_all_trials"] == 0.5
    assert set(sheet.proof_offsets.ravel()) == {sample - 10}
    assert abs(arrays["null_peaks"].mean()) < 0.02


def test_every_answer_behind_a_score_is_among_those_to_prove(tmp_path):
    rng, track = np.random.default_rng(4), track_with(tmp_path)
    labels, guesses, marked = (
        rng.integers(2, size=60),
        rng.integers(2, size=(60, 50)),
        rng.random(60) < 0.2,
    )
    played = cued_sheet(track, guesses, labels, artifacts=marked)
    others = rng.integers(2, size=guesses.shape)
    proved = np.arange(60)[:, None], played.proof_offsets + 10
    others[proved] = guesses[proved]
    assert cued_sheet(track, others, labels, artifacts=marked).confirm(played)
    peaks, held_out = np.split(proved[1], [len(played.peaks)], axis=1)
    trial = np.flatnonzero(~marked & (held_out[:, :1] != peaks).all(axis=1))[0]
    others[trial, held_out[trial, 0]] ^= 1
    assert not cued_sheet(track, others, labels, artifacts=marked).confirm(played)


def test_mutual_information_is_biosigs(tmp_path):
    # Means of -2 and 2, and z = 1, 3, 1, 3 with variance 4/3: SNR = 16 / (16/3) = 3, so 1 bit.
    outputs, labels = np.array([-1.0, -3, 1, 3]), np.array([0, 0, 1, 1])
    for scale in (1, 1e300):
        assert information_course(scale * outputs[:, None], labels) == pytest.approx([1])
    assert information_course(np.array([[0.0, -1], [0, 1]]), labels[1:3]).tolist() == [0, 10]
    answers, marked = np.zeros((5, 50, 2)), np.arange(5) == 4
    answers[:, [15, 30], 1] = np.r_[outputs, 9][:, None]  # 0.5 s is too soon for the steepness
    sheet = cued_sheet(track_with(tmp_path), answers + 7, [*labels, 0], artifacts=marked)
    metrics, arrays = sheet.summary()
    assert metrics["mutual_information"] == pytest.approx(1)
    assert metrics["mutual_information_steepness"] == pytest.approx(0.5)
    assert np.flatnonzero(arrays["mutual_information"]).tolist() == [15, 30]
