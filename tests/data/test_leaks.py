"""The future in the file, sessions out of order, and test signal that is also training signal."""

from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from bci_bench.data.prepared import load_subject, save_subject
from bci_bench.data.sharing import refuse_shared_signal
from bci_bench.data.sources import open_source
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.tracks.development import ValidationRule, development_track
from tests.lab_files import (
    CODES,
    RATE,
    STIMULI,
    read,
    refusal,
    session,
    write_brainvision,
    write_edf,
    write_eeglab,
    write_fif,
)
from tests.support import make_track

S = session()
EEGLAB_EVENTS = [(name, time * RATE + 1) for time, name in S.marks()]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a_raw.fif", lambda p: write_fif(p, S.raw().filter(0.5, 40, verbose="error"))),
        ("b_raw.fif", lambda p: write_fif(p, S.raw().filter(None, 30, verbose="error"))),
        ("a.edf", lambda p: write_edf(p, S, prefiltering="0.1-35 Hz")),
        (
            "a.set",
            lambda p: write_eeglab(
                p, S.microvolts, EEGLAB_EVENTS, history="EEG = pop_eegfiltnew(EEG, 1, 0);"
            ),
        ),
    ],
)
def test_a_reported_filter_marks_the_row_until_the_track_says_which_way_it_ran(
    tmp_path, name, write
):
    path = write(tmp_path / name)
    assert read(path).marks == ("may be prefiltered",)
    assert read(path, "prefiltered = true").marks == ("prefiltered",)
    subject = read(path, "prefiltered = false")
    assert (subject.marks, subject.notes) == ((), ())


def test_no_filter_is_no_mark_but_a_baseline_past_the_cue_is_one(tmp_path):
    assert not read(write_edf(tmp_path / "a.edf", S, prefiltering="HP:0Hz LP:64.0Hz N:0Hz")).marks
    for baseline, marks in {(None, 0): (), (None, None): ("late baseline",)}.items():
        epochs = mne.Epochs(S.raw(), tmin=-1, tmax=4, baseline=baseline, verbose="error")
        assert read(write_fif(tmp_path / "a_epo.fif", epochs), "prefiltered = false").marks == marks


def write_days(folder, months, suffix="_raw.fif"):
    for seed, (name, month) in enumerate(months.items()):
        raw = session(seed).raw().set_meas_date(month and datetime(2020, month, 1, tzinfo=UTC))
        path = folder / f"{name}{suffix}"
        write_fif(path, raw) if suffix == "_raw.fif" else raw.export(path, verbose="error")
    return folder / f"{{session}}{suffix}"


@pytest.mark.parametrize("suffix", ["_raw.fif", ".edf", ".vhdr"])
def test_dates_order_the_sessions_and_choose_the_one_to_develop_on(tmp_path, suffix):
    pattern = write_days(tmp_path, {"naive": 1, "expert": 2}, suffix)
    data = f'source = "files"\npattern = "{pattern.name}"'
    track = make_track(tmp_path, data=data, split='scheme = "session-pairs"')
    subject = open_source(track, tmp_path).load("1")
    assert (make_splits(track, subject)[0].name, subject.notes) == ("naive>expert", ())
    training = open_source(development_track(track, ValidationRule()), tmp_path).load("1")
    assert [run.session for run in training.recordings] == ["naive"]


@pytest.mark.parametrize(
    ("months", "keys", "order", "note"),
    [
        ({"pre": 1, "post": 2}, "", "pre post", ""),
        ({"pre": None, "post": None}, "", "pre post", ""),
        ({"1": 2, "2": 1}, "", "2 1", "by their dates"),
        ({"naive": 1, "expert": 1}, "", "expert naive", "List them under [data] as sessions"),
        ({"naive": 1, "expert": 1}, 'sessions = ["naive", "expert"]', "naive expert", ""),
    ],
)
def test_an_order_in_doubt_is_noted(tmp_path, months, keys, order, note):
    subject = read(write_days(tmp_path, months), keys)
    assert [run.session for run in subject.recordings] == order.split()
    assert note in subject.notes[0] if note else not subject.notes


def copy_noted(subject):
    assert "repeated signal" in subject.marks
    return subject.notes[0]


def test_a_copy_is_refused_only_where_it_joins_training_and_test(tmp_path):
    for day, s in enumerate((S, S, session(1)), start=1):
        write_edf(tmp_path / f"{day}.edf", s)
    whole = read(tmp_path / "{session}.edf", split='scheme = "session-pairs"')
    layout = save_subject(whole, tmp_path / "kept")
    subject = load_subject(layout.model_validate_json(layout.model_dump_json()), tmp_path / "kept")
    first, second, third = subject.recordings
    refuse_shared_signal(subject, [first, second], [third])
    for train, test in ((first, second), (second, first)):
        with pytest.raises(InputError, match=r"2\.edf from 0 s hold the same signal"):
            refuse_shared_signal(subject, [train, third], [test])
    with pytest.raises(InputError, match="hold the same signal"):
        make_splits(make_track(tmp_path), subject)


def test_the_same_recording_twice_is_found_even_if_filtered(tmp_path):
    write_fif(tmp_path / "1_raw.fif", S.raw())
    for copy in (S.raw(), S.raw().filter(8, 30, verbose="error")):
        write_fif(tmp_path / "2_raw.fif", copy)
        assert "hold the same signal" in copy_noted(read(tmp_path / "{session}_raw.fif"))


def test_a_part_that_was_saved_again_with_other_rounding_is_found_despite_hum(tmp_path):
    hum = 100 * np.sin(2 * np.pi * 50 * np.arange(S.n_samples) / RATE)
    first, second = (replace(s, microvolts=s.microvolts + hum) for s in (S, session(1)))
    write_edf(tmp_path / "1.edf", first), write_edf(tmp_path / "2.edf", second)
    assert not read(tmp_path / "{session}.edf").notes
    second.microvolts[:, 1300:1700] = first.microvolts[:, 5000:5400] + 2000
    write_edf(tmp_path / "2.edf", second, physical_range=(-3000, 3001))
    assert "1.edf from 39 s and 2.edf from 10 s" in copy_noted(read(tmp_path / "{session}.edf"))


def test_a_repeat_outside_all_trials_does_no_harm(tmp_path):
    other = session(1)
    other.microvolts[:, :200] = S.microvolts[:, :200]
    write_brainvision(tmp_path / "1.vhdr", S), write_brainvision(tmp_path / "2.vhdr", other)
    assert not read(tmp_path / "{session}.vhdr", outputs=STIMULI).notes


def write_array(path, microvolts, tmin=0):
    count = len(microvolts)
    events = np.c_[np.arange(count), np.zeros(count, int), np.arange(count) % 2 + 1]
    info = mne.create_info(list(S.names), RATE, "eeg")
    return write_fif(path, mne.EpochsArray(microvolts * 1e-6, info, events, tmin, verbose="error"))


def test_sliding_windows_are_found_in_any_order(tmp_path):
    windows = np.array([S.microvolts[:, at : at + RATE] for at in range(0, 20 * RATE, RATE // 2)])
    parts = {"outputs": CODES, "window": (0, 1)}
    assert "windows share" in refusal(write_array(tmp_path / "a_epo.fif", windows), **parts)
    apart = np.concatenate([windows[::2], windows[1::2]])
    assert "same signal" in copy_noted(read(write_array(tmp_path / "a_epo.fif", apart), **parts))


def test_epochs_without_true_positions_are_cut_back_where_their_margins_overlap(tmp_path):
    wide = replace(S, cues=S.cues[1:-1]).trials(-3, 5)
    runs = read(write_array(tmp_path / "a_epo.fif", wide, -3), outputs=CODES).recordings
    played = np.hstack([run.signal for run in runs])
    np.testing.assert_allclose(played, S.microvolts[:, 7 * RATE : 106 * RATE], atol=1e-4)
