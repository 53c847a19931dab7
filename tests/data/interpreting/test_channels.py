from dataclasses import replace

import mne
import numpy as np
import pytest

from bci_bench.data.interpreting.channels import strangers
from bci_bench.data.readers.channel_names import is_electrode, kind_by_name
from tests.lab_files import (
    RATE,
    STIMULI,
    assert_holds,
    edf_signal,
    noise,
    read,
    refusal,
    session,
    write_brainvision,
    write_edf,
    write_fif,
)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("emg", ["Right EMG", "lEMG", "EMG2", "chin", "LeftForearm", "R_FDI"]),
        ("ecg", ["EEG EKG1-REF", "bipolar ecg"]),
        ("eog", ["hEOG", "EOG-left", "EEG LOC-REF"]),
        ("stim", ["STI 014", "MARKER", "Marker Channel", "my_trigger"]),
        ("misc", ["AccX", "GyroY", "GSR1", "Resp", "Temp", "Right AUX", "CQ_F3", "Sample Index"]),
        (
            "eeg",
            ["Temporal", "Channel 5", "E12", "EEG-0", "EXG Channel 3", "A17", "Fc5.", "Fpz-Cz"],
        ),
    ],
)
def test_the_whole_name_decides(kind, names):
    assert {name: kind_by_name(name) for name in names} == dict.fromkeys(names, kind)


def test_every_site_of_the_finest_grid_is_known_as_an_electrode():
    sites = mne.channels.make_standard_montage("colin27_1005").ch_names
    assert [name for name in sites if not is_electrode(name)] == []


def test_what_is_not_eeg_is_left_out_by_name_sensor_or_unit(tmp_path):
    s = session()
    more = [
        edf_signal("X1", noise(1, s.n_samples), transducer_type="EMG surface electrode"),
        edf_signal("X2", noise(2, s.n_samples), unit="mmHg"),
    ]
    subject = read(write_edf(tmp_path / "a.edf", s.plus("Right EMG").plus("EXG3"), more=more))
    assert_holds(subject, s)
    assert subject.channels_left_out == {
        "Right EMG": "EMG, by its name",
        "EXG3": "an external electrode, by its name",
        "X1": "EMG, by its sensor",
        "X2": "not EEG, by its unit, mmHg",
    }


def test_what_one_file_marks_bad_or_types_holds_for_all(tmp_path):
    days = session(1), session(2)
    first, second = (
        s.plus("F3").plus("Fp1", noise(n, s.n_samples)).raw() for n, s in enumerate(days)
    )
    second.set_channel_types({"Fp1": "eog"}).info["bads"] = ["F3"]
    write_fif(tmp_path / "1_raw.fif", first), write_fif(tmp_path / "2_raw.fif", second)
    subject = read(tmp_path / "{session}_raw.fif")
    assert_holds(subject.without_eog(), *days)
    assert subject.notes == ("F3 left out: marked bad in the file",)


def test_a_step_function_is_left_out_even_under_an_electrodes_name(tmp_path):
    s = session()
    path = write_brainvision(tmp_path / "a.vhdr", s.plus("Oz", s.line((5, 10), width=300)))
    subject = read(path, outputs=STIMULI)
    assert_holds(subject, s)
    assert subject.notes == ("Oz left out: a step function, not EEG",)


@pytest.mark.parametrize(("codes", "width"), [((0, 60), 300), ((200, 400), 1)])
def test_a_noisy_copy_of_the_cues_is_left_out_or_on_an_electrode_marked(tmp_path, codes, width):
    s = session(n_trials=30)
    copy = s.line(codes, width) + noise(1, s.n_samples)
    subject = read(write_brainvision(tmp_path / "a.vhdr", s.plus("X", copy)), outputs=STIMULI)
    assert_holds(subject, s)
    assert subject.notes == ("X left out: a copy of the cues, not EEG",)
    subject = read(write_brainvision(tmp_path / "a.vhdr", s.plus("Oz", copy)), outputs=STIMULI)
    assert subject.marks == ("cues in the signal",) and "is in Oz." in subject.notes[0]


def test_a_copy_is_found_in_epochs_and_on_event_tracks_but_a_slow_wave_is_none(tmp_path):
    s = session(n_trials=30)
    wave = np.convolve(s.line((-30, 30), width=1), np.hanning(RATE))[: s.n_samples]
    raw = s.plus("Pz", wave + noise(2, s.n_samples))
    raw = raw.plus("X", s.line((100, 200), width=64) + noise(1, s.n_samples)).raw()
    epochs = mne.Epochs(raw, tmin=-1, tmax=4, baseline=None, verbose="error")
    assert list(read(write_fif(tmp_path / "a_epo.fif", epochs)).channels_left_out) == ["X"]
    subject = read(write_fif(tmp_path / "a_raw.fif", raw), kind="events")
    assert list(subject.channels_left_out) == ["X"] and not subject.marks


def test_a_stranger_among_electrodes_marks_the_row_until_the_track_decides(tmp_path):
    path = write_edf(tmp_path / "a.edf", session().plus("Bip1"))
    subject = read(path)
    assert subject.marks == ("unknown channels",) and "Bip1 taken as EEG" in subject.notes[0]
    assert read(path, 'exclude = ["bip1"]').marks == ()
    kept = read(path, 'rename = { Bip1 = "EEG Bip1" }')
    assert (kept.marks, kept.ch_names[-1]) == ((), "EEG Bip1")


def test_a_caps_own_numbering_and_the_mastoids_are_no_strangers():
    biosemi = [f"{bank}{number}" for bank in "AB" for number in range(1, 33)]
    assert strangers([*biosemi, "Left mastoid", "X1"]) == ["X1"]


def test_references_are_taken_off_names_unless_two_would_then_be_alike(tmp_path):
    s = session(names=("EEG C3-REF", "C4-A1", "Fpz-Cz", "O1-A1", "O1-A2", "EEG F3-LE"))
    subject = read(write_edf(tmp_path / "a.edf", s), 'exclude = ["EEG F3-LE"]')
    assert (subject.ch_names, subject.notes) == (("C3", "C4", "Fpz-Cz", "O1-A1", "O1-A2"), ())


def test_rename_joins_files_and_cannot_make_twins(tmp_path):
    days = session(1), session(2)
    write_edf(tmp_path / "1.edf", days[0])
    write_edf(tmp_path / "2.edf", replace(days[1], names=("C3", "Vertex", "C4")))
    assert_holds(read(tmp_path / "{session}.edf", 'rename = { vertex = "Cz" }'), *days)
    assert "Two channels" in refusal(tmp_path / "2.edf", 'rename = { vertex = "C3" }')


@pytest.mark.parametrize("change", [lambda raw: raw.pick(["C3"]), lambda raw: raw.resample(100)])
def test_a_file_without_trials_that_does_not_fit_is_left_out(tmp_path, change):
    s, pattern = session(), tmp_path / "{run}_raw.fif"
    write_fif(tmp_path / "1_raw.fif", change(session(1).raw([])))
    write_fif(tmp_path / "2_raw.fif", s.raw())
    subject = read(pattern)
    assert_holds(subject, s)
    assert [run.run for run in subject.recordings] == ["2"]
    assert "1_raw.fif is left out" in subject.notes[1]
    write_fif(tmp_path / "1_raw.fif", session(1).raw().pick(["C3"]))
    assert "as runs" in refusal(pattern)
