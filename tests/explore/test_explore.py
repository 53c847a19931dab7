"""`explore` finds a planted desynchronisation, in every form of data."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bci_bench.data.recording import Recording, Subject
from bci_bench.errors import InputError
from bci_bench.explore import rhythms
from bci_bench.explore.epochs import REST, cut_epochs
from bci_bench.report.site.explore_page import publish_exploration
from bci_bench.tracks.catalog import load_track

SFREQ, N_TRIALS = 100, 30
CUES = 400 + 800 * np.arange(N_TRIALS)
LABELS = np.arange(N_TRIALS) % 2


def two_classes(window):
    track = load_track("demo-sessions")
    return track.model_copy(update={"score": track.score.model_copy(update={"window": window})})


def planted(channels=("C4", "Cz", "C3")):
    """A 10 Hz rhythm whose amplitude halves on the last channel for 3 s after a cue of class 1."""
    rng, n_samples = np.random.default_rng(0), CUES[-1] + 500
    amplitude, targets = np.full((len(channels), n_samples), 10.0), np.zeros((n_samples, 1), bool)
    for cue in CUES[LABELS == 1]:
        amplitude[-1, cue : cue + 300] = 5
        targets[cue - 15 : cue + 15] = True
    rhythm = amplitude * np.sin(2 * np.pi * 10 * np.arange(n_samples) / SFREQ)
    signal = (300 + rhythm + rng.normal(size=rhythm.shape)).astype(np.float32)
    marked = np.arange(N_TRIALS) == 0
    run = Recording("1", "1", signal, CUES, LABELS, marked, np.arange(N_TRIALS), targets)
    return Subject("1", SFREQ, channels, ("eeg",) * len(channels), (run,))


def erd_at(epochs, row, seconds):
    hertz, times, power = rhythms.class_power(epochs, [row], 20)
    change, baseline = rhythms.percent_change(power, epochs, times)
    return change[:, 0, hertz == 10, np.abs(times - seconds).argmin()].ravel(), baseline


def test_the_erd_has_its_planted_depth_time_and_place():
    epochs = cut_epochs(two_classes((-2, 4)), planted())
    assert np.bincount(epochs.labels).tolist() == [14, 15]
    change, baseline = erd_at(epochs, 2, 1.5)
    assert (change, baseline) == (pytest.approx([0, -75], abs=3), "the time before the cue")
    for row, seconds in [(2, -0.3), (2, 3.3), (0, 1.5)]:
        assert erd_at(epochs, row, seconds)[0] == pytest.approx([0, 0], abs=4)


def test_spectra_r_squared_and_accuracy_point_to_the_rhythm():
    epochs = cut_epochs(two_classes((-2, 4)), planted())
    hertz, density = rhythms.spectra(epochs, prefiltered=False)
    assert density[:, 0].mean(axis=0).sum() == pytest.approx(10**2 / 2 + 1, rel=0.03)
    [(_, _, side)], features = rhythms.contrasts(epochs), np.log(density)
    explained = rhythms.r_squared(features, side)
    assert explained[1, 5] == pytest.approx(stats.pearsonr(features[:, 1, 5], side)[0] ** 2)
    assert explained[:, hertz == 10].argmax() == 2
    accuracy = rhythms.accuracy_by_frequency(features, side)
    assert accuracy[hertz == 10] == 1
    assert accuracy[hertz > 20].mean() == pytest.approx(0.5, abs=0.08)


def test_a_filters_stop_band_is_left_out():
    epochs = cut_epochs(two_classes((0, 4)), planted())
    clean = np.broadcast_to(np.sin(2 * np.pi * 20 * epochs.times), epochs.signal.shape)
    assert rhythms.spectra(replace(epochs, signal=clean), prefiltered=True)[0][-1] == 21


def test_c3_and_c4_are_found_or_replaced_by_the_most_telling_channels():
    relevance = np.array([0.1, 0.9, 0.2])
    assert rhythms.motor_channels(["c4..", "Cz", "EEG:C3"], relevance) == [2, 0]
    assert rhythms.motor_channels(["a", "b", "c"], relevance) == [1, 2]


def test_events_are_cut_at_their_annotation_and_set_against_rest():
    track = load_track("demo-events").model_copy(update={"outputs": {"grasp": "1"}})
    epochs = cut_epochs(track, planted())
    assert epochs.classes == ["grasp", REST]
    assert erd_at(epochs, 2, -0.28)[0][0] == pytest.approx(0, abs=4)
    assert erd_at(epochs, 2, 0.28)[0][0] == pytest.approx(-75, abs=4)


@pytest.mark.parametrize(
    ("track", "channels", "words"),
    [
        (two_classes((-2, 4)), ("C3", "C4"), "the time before the cue"),
        (two_classes((0, 0.5)), ("$1",), "there is no baseline"),
        (load_track("demo-events").model_copy(update={"outputs": {"a": "1"}}), "xyz", "pauses"),
    ],
    ids=["continuous", "short cut trials on one unknown channel", "events"],
)
def test_the_page_has_all_five_figures(tmp_path, track, channels, words):
    page = publish_exploration(track, planted(tuple(channels)), tmp_path, simulated=True, note="<")
    figures = list(tmp_path.glob("*.svg"))
    assert len(figures) == 5
    assert words in page.read_text(encoding="utf-8")
    for figure in figures:
        assert f'src="{figure.name}"' in page.read_text(encoding="utf-8")
        assert "simulated" in figure.read_text(encoding="utf-8")


def test_too_few_trials_are_refused():
    subject = planted()
    few = replace(subject, recordings=(subject.recordings[0].with_trials(np.arange(5)),))
    with pytest.raises(InputError, match="too little to explore"):
        cut_epochs(two_classes((0, 4)), few)
