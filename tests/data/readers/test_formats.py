import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_bench.data.readers.opening import open_recording
from bci_bench.errors import InputError
from tests.conftest import CHECKOUT
from tests.lab_files import (
    CODES,
    RATE,
    STIMULI,
    assert_holds,
    edf_signal,
    eeg_stream,
    noise,
    read,
    refusal,
    session,
    write_brainvision,
    write_edf,
    write_eeglab,
    write_fif,
    write_graz,
    write_xdf,
)
from tests.support import FILES, track_text

S = session()


def test_edf_text_may_be_latin_1_or_utf_8(tmp_path):
    path = write_edf(tmp_path / "a.edf", S, [(1, "D?but"), *S.marks(("à gauche", "right"))])
    path.write_bytes(path.read_bytes().replace(b"D?but", "Début".encode("latin-1")))
    assert_holds(read(path, outputs='left = "à gauche"\nright = "right"'), S)


def test_no_channel_of_an_edf_file_is_resampled(tmp_path):
    more = [
        edf_signal("Sound", noise(1, 4 * S.n_samples), 4 * RATE),
        edf_signal("O1", noise(2, S.n_samples // 2), RATE // 2),
        edf_signal("Marker", S.line()[::4], RATE // 4),
    ]
    subject = read(write_edf(tmp_path / "a.edf", S, [], more), outputs=CODES)
    assert_holds(subject, S)
    assert subject.channels_left_out["O1"] == "sampled at 64 Hz, unlike the EEG"


def test_an_edf_file_that_is_cut_off_says_so(tmp_path):
    path = write_edf(tmp_path / "a.edf", S)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert any("cut off: its last 58 s" in note for note in read(path).notes)


@pytest.fixture(scope="module")
def short_edf(tmp_path_factory):
    path = write_edf(tmp_path_factory.mktemp("edf") / "a.edf", session(n_trials=1))
    return path, path.read_bytes().replace(b"EDF+C", b"EDF+D")


@settings(max_examples=150)
@given(
    at=st.integers(184, 255) | st.integers(1120, 1152) | st.integers(256, 4000),
    new=st.text("0123456789+-. e\0\x14", max_size=8).map(str.encode) | st.binary(max_size=4),
    length=st.none() | st.integers(0, 3000),
)
def test_any_edf_header_is_read_or_refused_with_a_message(short_edf, at, new, length):
    path, content = short_edf
    path.write_bytes((content[:at] + new + content[at + len(new) :])[:length])
    with suppress(InputError):
        contents = open_recording(path)
        assert contents.read([0]).shape == (1, contents.n_samples)


def test_a_brainvision_header_that_names_the_wrong_files_is_refused(tmp_path):
    (
        write_brainvision(tmp_path / "old.vhdr", S),
        write_brainvision(tmp_path / "new.vhdr", session(1)),
    )
    (tmp_path / "new.vhdr").write_bytes((tmp_path / "old.vhdr").read_bytes())
    assert "though new.eeg lies beside it" in refusal(tmp_path / "new.vhdr", outputs=STIMULI)
    (tmp_path / "old.eeg").unlink()
    assert "correct that line to DataFile=new.eeg" in refusal(tmp_path / "new.vhdr")
    assert "Name new.vhdr instead" in refusal(tmp_path / "new.eeg")


def test_rates_that_differ_by_rounding_are_one(tmp_path):
    other = session(1)
    path = write_brainvision(tmp_path / "1.vhdr", S, [("Comment", "Début", 9)])
    path.write_bytes(path.read_bytes().replace(b"Interval=7812.5", b"Interval=7813"))
    write_brainvision(tmp_path / "2.vhdr", other)
    subject = read(tmp_path / "{session}.vhdr", outputs=STIMULI)
    assert subject.sfreq == RATE
    assert_holds(subject, S, other)


def test_eeglab_epochs_are_named_by_the_event_at_their_time_zero(tmp_path):
    events = [
        (name, (6 * number + second) * RATE + 1.0)
        for number, label in enumerate(S.labels)
        for name, second in ((f"{2 - label}", 1), (f"{label + 1}", 2), ("press", 3))
    ]
    rejected = {"rejmanual": np.arange(16) == 5}
    data = S.trials(-2, 4).transpose(1, 2, 0)
    path = write_eeglab(tmp_path / "a.set", data, events, xmin=-2.0, reject=rejected)
    subject = read(path, outputs=CODES)
    assert_holds(subject, S)
    assert [run.part for run in subject.recordings if run.artifacts[0]] == [6]


def test_epochs_exported_to_eeglab_read_as_they_do_from_fif(tmp_path):
    epochs = mne.Epochs(S.raw(), tmin=-1, tmax=4, baseline=None, preload=True, verbose="error")
    epochs.drop([3], verbose="error").export(tmp_path / "a.set", verbose="error")
    assert_holds(read(tmp_path / "a.set"), S, lost=[3])
    subject = read(write_fif(tmp_path / "a_epo.fif", epochs))
    assert subject.trials_left_out == {"1": {"dropped before the file was saved": 1}}


def test_xdf_markers_land_on_their_samples_despite_clocks_jitter_drift_and_a_gap(tmp_path):
    index = np.arange(S.n_samples)
    true = 500 + index / (RATE * 1.001) + 2 * (index >= 50 * RATE + 64)
    stamped = true + np.random.default_rng(0).uniform(-0.004, 0.004, len(true))
    names, in_the_gap = [name for _, name in S.marks()], true[50 * RATE + 63] + 1
    markers = "cues", "Markers", 0, [*true[S.cues], in_the_gap], [*names, "left"], 321.0, ""
    subject = read(write_xdf(tmp_path / "a.xdf", markers, eeg_stream(S.plus("X"), stamped)))
    assert_holds(subject, S)
    assert len(subject.recordings) == 2
    assert subject.trials_left_out == {"1": {"cue outside the signal": 1}}


def test_an_xdf_file_in_doubt_is_refused(tmp_path):
    path, times = tmp_path / "a.xdf", np.arange(S.n_samples) / RATE
    markers = "codes", "Markers", 0, times[S.cues], S.labels[:, None] + 1, 0.0, ""
    write_xdf(path, markers, eeg_stream(session(1), times, "other"), eeg_stream(S, times, rate=250))
    assert "other, amp. Name one" in refusal(path)
    assert "states 250 Hz" in refusal(path, 'stream = "amp"')
    assert_holds(read(path, 'stream = "amp"\nsfreq = 128', outputs=CODES), S)


def test_strong_hum_does_not_mislead_the_advice_on_units(tmp_path):
    hum = 200 * np.sin(2 * np.pi * 50 * np.arange(S.n_samples) / RATE)
    raw = replace(S, microvolts=(S.microvolts + hum) * 1e6).raw()
    assert 'Set unit = "uV"' in refusal(write_fif(tmp_path / "a_raw.fif", raw))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.edf", b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("a.gdf", b"", "is empty"),
        ("a.zip", b"PK", "Unpack it"),
        ("a.npy", b"\x93NUMPY", "Save it as FIF"),
        ("a.mat", b"MATLAB 5.0", "Save it as FIF"),
        (
            "a.csv",
            b",".join(b"c%d" % n for n in range(1025)) + b"\n" + b"1," * 1024 + b"1",
            "1,024",
        ),
    ],
)
def test_what_is_no_recording_is_named(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in refusal(tmp_path / name)


@pytest.mark.parametrize("name", ["a.csv", "a.xdf", "a.set", "a.edf"])
def test_a_file_past_its_limit_is_refused_unread(tmp_path, name):
    with write_edf(tmp_path / "a.edf", S).rename(tmp_path / name).open("ab") as file:
        file.truncate(2**33)
    assert any(words in refusal(tmp_path / name) for words in ("the limit", "Save it as several"))


def test_listing_a_subjects_files_imports_no_reader(tmp_path):
    write_graz(tmp_path, 1, (S, S))
    data = FILES.replace("sub-{subject}_ses-{session}_raw.fif", "A0{subject}{session}.gdf")
    (tmp_path / "t.toml").write_text(track_text(data=data))
    code = (
        "import sys, bci_bench.cli.inspecting as cli\n"
        f"assert cli.open_source(cli.load_track({str(tmp_path / 't.toml')!r}), None).files('1')\n"
        "print(sorted({'mne', 'pandas', 'pyxdf', 'pymatreader'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=CHECKOUT).strip() == b"[]"
