"""Files in the layouts of real headsets and recorders."""

import re
import struct
import sys
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import savemat

from tests.conftest import CHECKOUT
from tests.lab_files import (
    CODES,
    RATE,
    assert_holds,
    cue_stream,
    eeg_stream,
    noise,
    read,
    refusal,
    session,
    write_bci2000,
    write_brainvision,
    write_edf,
    write_table,
    write_xdf,
)

S = session(n_trials=6)
MICROVOLTS = 'unit = "uV"'


def assert_clean(subject, s=S):
    assert_holds(subject, s)
    assert (subject.sfreq, subject.notes, subject.marks) == (RATE, (), ())


def write_rows(path, top, columns, between=", "):
    write_table(path, {str(n): column for n, column in enumerate(columns)}, delimiter=between)
    path.write_text(top + path.read_text().partition("\n")[2])
    return path


EIGHT = session(n_trials=4, names=[f"EXG Channel {n}" for n in range(8)])
ZEROS, ACCELERATION = 0 * EIGHT.times, noise(1, 3, EIGHT.n_samples) / 500
SIGNAL = [np.arange(EIGHT.n_samples) % 256, *EIGHT.microvolts, *ACCELERATION]
# They arrive in packets, and the recording passes midnight.
ARRIVALS = np.ceil(EIGHT.times * 16) / 16 + 86_390
UNIX = 1.6e12 + 1000 * ARRIVALS
CLOCK = [f"{t // 3600 % 24:02.0f}:{t // 60 % 60:02.0f}:{t % 60:06.3f}" for t in ARRIVALS]
EXG, CODE = ", ".join(EIGHT.names), EIGHT.line(width=1)
ACCEL = "Accel Channel 0, Accel Channel 1, Accel Channel 2"
STATED = "%Number of channels = 8\n%Sample Rate = 128 Hz\n%Board = OpenBCI_GUI$BoardCytonSerial\n"
OLD = "%Sample Rate = 128.0 Hz\n%First Column = SampleIndex\n%Other Columns = EEG data, then Aux\n"
OPENBCI = {
    "2": (f"%\n{OLD}", [*SIGNAL[:-1], CODE], "Other 3"),
    "4": (f"%Number of channels = 8\n{OLD}", [*SIGNAL[:-1], CODE, CLOCK, UNIX], "Other 3"),
    "5, early": (f"{STATED}{'0.0,' * 14}0.0\n", [*SIGNAL, CODE, UNIX, CLOCK], "Other 4"),
    "5": (
        f"{STATED}Sample Index, {EXG}, {ACCEL}, Other, Other, Analog Channel 0, Timestamp, "
        "Timestamp (Formatted)\n",
        [*SIGNAL, ZEROS + 192, ZEROS, CODE, UNIX / 1000, [f"2024-01-01 {t}" for t in CLOCK]],
        "Analog Channel 0",
    ),
    "6": (
        f"{STATED}Sample Index, {EXG}, {ACCEL}, Not Used, Digital Channel 0 (D11), Not Used, "
        "Timestamp, Marker Channel, Timestamp (Formatted)\n",
        [*SIGNAL, ZEROS + 192, ZEROS, ZEROS, UNIX, CODE, CLOCK],
        "",
    ),
}


@pytest.mark.parametrize("version", OPENBCI)
def test_each_version_of_openbcis_export(tmp_path, version):
    top, columns, stim = OPENBCI[version]
    path = write_rows(tmp_path / "a.txt", f"%OpenBCI Raw EEG Data\n{top}", columns)
    subject = read(path, f'stim = "{stim}"', outputs=CODES)
    assert_clean(subject, EIGHT)
    assert subject.ch_names == EIGHT.names and subject.recordings[0].cues[0] == EIGHT.cues[0]


def test_a_pause_shows_in_the_time_of_day(tmp_path):
    clock = [f"10:{t // 60:02.0f}:{t % 60:06.3f}" for t in S.times + 30 * (S.times > 15)]
    path = write_table(tmp_path / "a.csv", {"time": clock, **S.columns(), "marker": S.line()})
    subject = read(path, MICROVOLTS, outputs=CODES)
    assert_clean(subject)
    assert len(subject.recordings) == 2


def test_the_track_names_the_columns_of_a_table_that_has_none_or_wrong_ones(tmp_path):
    columns, names = [S.times, *S.microvolts, S.line()], '"time", "C3", "Cz", "C4", "marker"'
    for top, between in (("", "\t"), ("# day one\n", " "), ("a,b,b,c,d\n", ",")):
        path = write_rows(tmp_path / "a.txt", top, columns, between)
        assert "columns" in refusal(path)
        assert_clean(read(path, f"{MICROVOLTS}\ncolumns = [{names}]", outputs=CODES))
    assert "5 columns, and the track names 2" in refusal(path, 'columns = ["C3", "C4"]')


@pytest.mark.parametrize("seconds", [0.01, 5])
def test_rows_without_a_mark_may_stop_before_its_column(tmp_path, seconds):
    marks = [("", "1", "2")[int(code)] for code in S.line(width=round(seconds * RATE))]
    path = write_table(tmp_path / "a.csv", {"time": S.times, **S.columns(), "marker": marks})
    path.write_text(path.read_text().replace(",\n", "\n"))
    assert_clean(read(path, MICROVOLTS, outputs=CODES))


def test_an_electrode_that_no_row_has_is_refused(tmp_path):
    path = write_rows(
        tmp_path / "a.csv", "time,marker,C3,Cz,C4\n", [S.times, S.line(), *S.microvolts[:2]]
    )
    assert "line 2 has 4 cells, not 5" in refusal(path)


def test_mind_monitor_gives_each_mark_a_row_of_its_own(tmp_path):
    columns = {"TimeStamp": [f"2024-03-01 12:00:{t:06.3f}" for t in S.times]}
    columns |= {"Alpha_C3": S.times // 0.1 % 3, **{f"RAW_{n}": v for n, v in S.columns().items()}}
    columns |= {"AUX_RIGHT": noise(1, S.n_samples), "HeadBandOn": 1 + 0 * S.times}
    header, *rows = write_table(tmp_path / "a.csv", columns).read_text().splitlines()
    marks = [
        (0, "/muse/event/connected"),
        *zip(S.cues, [f"/Marker/{y + 1}" for y in S.labels], strict=True),
    ]
    for at, mark in marks[::-1]:
        rows.insert(at, f"{columns['TimeStamp'][at]},,,,,,,{mark}")
    (tmp_path / "a.csv").write_text("\n".join([f"{header},Elements", *rows]))
    assert_clean(read(tmp_path / "a.csv", MICROVOLTS, outputs='a = "/Marker/1"\nb = "/Marker/2"'))


@pytest.mark.parametrize("suffix", [".csv", ".xdf"])
def test_a_radio_that_loses_samples_keeps_its_rate(tmp_path, suffix):
    for day, share in ((1, 0.002), (2, 0.07)):
        s, path = session(day, 6), tmp_path / f"{day}{suffix}"
        kept = (np.random.default_rng(day).random(s.n_samples) > share) | (s.line() > 0)
        if suffix == ".csv":
            columns = {"time": s.times, **s.columns(), "marker": s.line()}
            write_table(path, {name: column[kept] for name, column in columns.items()})
        else:
            stream = eeg_stream(replace(s, microvolts=s.microvolts[:, kept] * 1e6), s.times[kept])
            write_xdf(path, stream, cue_stream(s, "12"))
    subject = read(tmp_path / f"{{session}}{suffix}", MICROVOLTS, outputs=CODES)
    assert subject.sfreq == RATE and "loses samples" in subject.notes[-1] and not subject.marks
    assert subject.recordings[1].labels.tolist() == s.labels.tolist()


def test_rates_that_differ_name_sfreq_which_marks_the_row_if_the_stamps_disagree(tmp_path):
    for day, pace in ((1, 1), (2, 1.1)):
        s = session(day, 6)
        columns = {"time": s.times * pace, **s.columns(), "marker": s.line()}
        write_table(tmp_path / f"{day}.csv", columns)
    assert "as sfreq" in refusal(tmp_path / "{session}.csv", MICROVOLTS, outputs=CODES)
    subject = read(tmp_path / "{session}.csv", f"{MICROVOLTS}\nsfreq = 128", outputs=CODES)
    assert subject.marks == ("check overruled",) and "2.csv is read at 128 Hz" in subject.notes[0]


def test_openvibes_xdf(tmp_path):
    codes = "openvibeMarkers", "Markers", 0, S.cues / RATE, S.labels[:, None] + 769, 0.0, ""
    path = write_xdf(tmp_path / "a.xdf", eeg_stream(S, name="openvibeSignal", kind="signal"), codes)
    assert "openvibeSignal. Name one" in refusal(path)
    assert_clean(read(path, 'stream = "openvibeSignal"', outputs="left = 769\nright = 770"))


def test_an_xdf_file_is_read_as_far_as_it_goes_wherever_it_is_cut(tmp_path):
    whole = write_xdf(tmp_path / "a.xdf", eeg_stream(S), cue_stream(S)).read_bytes()
    footer = b"<info><sample_count>6</sample_count></info>"
    footer = struct.pack("<BIHI", 4, len(footer) + 6, 6, 1) + footer
    for end in (*(footer[:n] for n in (2, 6, 9, 30)), bytes(99), footer[:30].ljust(99, b"\0")):
        (tmp_path / "a.xdf").write_bytes(whole + end)
        subject = read(tmp_path / "a.xdf")
        assert_holds(subject, S)
        assert subject.notes == ("a.xdf is cut off, and read as far as it goes",)
    (tmp_path / "a.xdf").write_bytes(whole.replace(b"\4\4\0\0\0left", b"\7\4\0\0\0left", 1))
    assert "a.xdf is damaged" in refusal(tmp_path / "a.xdf")


@pytest.mark.parametrize(
    ("state", "named", "gain"), [("TargetCode", True, "0.01muV"), ("StimulusCode", False, "1e-5mV")]
)
def test_bci2000s_gains_offsets_names_and_states(tmp_path, state, named, gain):
    subject = read(write_bci2000(tmp_path / "a.dat", S, state, named, gain), outputs=CODES)
    assert_clean(subject)
    assert subject.ch_names == (S.names if named else ("EEG1", "EEG2", "EEG3"))


def test_a_missing_reader_is_no_damaged_file(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    (tmp_path / "a.cnt").write_bytes(b"RIFF\0\0\0\0CNT ")
    message = refusal(tmp_path / "a.cnt")
    assert (
        "pip install antio" in message and "not installed" in message and "damaged" not in message
    )
    (tmp_path / "a.dat").write_bytes(b"\1\2\3")
    assert "as FIF" in refusal(tmp_path / "a.dat") and "damaged" not in refusal(tmp_path / "a.dat")


@pytest.mark.parametrize("suffix", [".xdf", ".edf"])
def test_cues_on_another_clock_are_named_as_the_cause(tmp_path, suffix):
    for day, start in ((1, 0), (2, 1.6e6)):
        s, path = session(day, 6), tmp_path / f"{day}{suffix}"
        if suffix == ".xdf":
            write_xdf(path, eeg_stream(s), cue_stream(s, start=start))
        else:
            write_edf(path, s, [(start + time, name) for time, name in s.marks()])
    message = refusal(tmp_path / f"{{session}}{suffix}")
    assert f"cues of 2{suffix} lie outside its signal" in message and "window" not in message


def test_utf8_that_ends_in_what_latin_1_calls_a_space(tmp_path):
    outputs = 'left = "вверх"\nright = "là"'
    s = replace(S, names=("C3", "Cz", "EEG là"))
    path = write_edf(
        tmp_path / "a.edf", replace(S, names=("C3", "Cz", "EEG l??")), S.marks(("вверх", "là"))
    )
    path.write_bytes(path.read_bytes().replace(b"l??", "là".encode(), 1))
    assert_clean(read(path, outputs=outputs))
    assert read(path, outputs=outputs).ch_names == s.names
    path = write_brainvision(tmp_path / "a.vhdr", s)
    markers = path.with_suffix(".vmrk")
    text = markers.read_text("utf-8").replace("Stimulus,S  1", "Comment,вверх")
    markers.write_text(text.replace("Stimulus,S  2", "Comment,là"), "utf-8")
    assert_clean(read(path, outputs=outputs))


def test_the_code_on_the_page_of_other_formats_gives_files_that_are_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (CHECKOUT / "docs" / "recordings.md").read_text()
    savemat("day1.mat", {"eeg": S.microvolts.T, "pos": S.cues + 1, "y": S.labels + 1, "fs": RATE})
    savemat("trials1.mat", {"x": S.trials().transpose(2, 1, 0), "y": S.labels + 1, "fs": RATE})
    with mne.use_log_level("error"):
        for code in re.findall("```python\n(.*?)```", page, re.S):
            exec(code, {})
    for name in ("day1_raw.fif", "day1_epo.fif"):
        assert_clean(read(tmp_path / name))
