"""No cue is lost, and cues come from the right place."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests import file_formats
from tests.lab_files import (
    CODES,
    RATE,
    STIMULI,
    Session,
    assert_holds,
    cue_stream,
    edf_signal,
    eeg_stream,
    noise,
    read,
    refusal,
    session,
    write_bci2000,
    write_bdf,
    write_brainvision,
    write_edf,
    write_eeglab,
    write_fif,
    write_gdf,
    write_table,
    write_xdf,
)

S = session()
MICROVOLTS = 'unit = "uV"'


def table(path, s, **more):
    return write_table(path, {"time": s.times, **s.columns(), **more})


def table_of_trials(path, s, label=("left", "right"), **more):
    """Each trial's second before the cue and 4 after it, end to end, with its class on each row."""
    eeg = dict(zip(s.names, np.hstack(s.trials()), strict=True))
    return write_table(
        path, {**more, **eeg, "label": np.repeat(np.take(label, s.labels), 5 * RATE)}
    )


def times_from_the_cue(s):
    return np.tile(np.arange(-RATE, 4 * RATE) / RATE, len(s.cues))


def trial_numbers(s):
    return np.repeat(np.arange(len(s.cues)), 5 * RATE)


def times_with_gaps(s):
    return times_from_the_cue(s) + np.repeat(s.cues / RATE, 5 * RATE)


def epochs(path, s):
    return write_fif(path, mne.Epochs(s.raw(), tmin=-1, tmax=4, baseline=None, verbose="error"))


def bids(path, s):
    rows = [f"{time}\t4\t{name}\n" for time, name in s.marks()]
    path.with_name("sub-1_events.tsv").write_text("onset\tduration\ttrial_type\n" + "".join(rows))
    return write_edf(path, s, [])


def sampled_in_xdf(path, s):
    """It sends the class at 16 Hz, and nothing between trials."""
    line = s.line(width=2 * RATE)
    sent = np.concatenate([np.arange(cue, cue + 2 * RATE, 8) for cue in s.cues])
    return write_xdf(
        path, eeg_stream(s), ("m", "Markers", 16, sent / RATE, line[sent, None], 0, "")
    )


def neuroscan(path, s):
    marks = list(zip(s.cues, s.labels + 1, strict=True))
    path.write_bytes(file_formats.cnt(s.microvolts, s.names, RATE, marks))
    return path


FROM_THE_START = f"{MICROVOLTS}\ncue_offset = 1"
ZERO_AND_ONE = "left = 0\nright = 1"
# By file name: its writer, and its track's keys and outputs.
FORMATS = {
    "a_raw.fif": (lambda p, s: write_fif(p, s.raw()), "", None),
    "a_epo.fif": (epochs, "", None),
    "a.edf": (write_edf, "", None),
    "sub-1_eeg.edf": (bids, "", None),
    "a.bdf": (lambda p, s: write_bdf(p, s, s.line() + 0x1D0000), "", CODES),
    "a.gdf": (
        lambda p, s: write_gdf(p, s, list(zip(s.cues, s.labels + 1, strict=True))),
        "prefiltered = false",
        CODES,
    ),
    "a.vhdr": (write_brainvision, "", STIMULI),
    "a.set": (
        lambda p, s: write_eeglab(p, s.microvolts, [(n, t * RATE + 1) for t, n in s.marks()]),
        "",
        None,
    ),
    "a.cnt": (neuroscan, "", CODES),
    "a.dat": (write_bci2000, "", CODES),
    "a.xdf": (lambda p, s: write_xdf(p, eeg_stream(s), cue_stream(s)), "", None),
    "rate.xdf": (lambda p, s: write_xdf(p, eeg_stream(s), cue_stream(s, rate=100)), "", None),
    "sampled.xdf": (sampled_in_xdf, "", CODES),
    "pulses.csv": (lambda p, s: table(p, s, marker=s.line(width=1)), MICROVOLTS, CODES),
    "words.csv": (lambda p, s: table(p, s, task=s.held(["left", "right"], "")), MICROVOLTS, None),
    "zero.csv": (lambda p, s: table(p, s, label=s.held([0, 1], -1)), MICROVOLTS, ZERO_AND_ONE),
    "blank.csv": (lambda p, s: table(p, s, label=s.held("01", "")), MICROVOLTS, ZERO_AND_ONE),
    "zero.edf": (
        lambda p, s: write_edf(p, s, [], [edf_signal("Label", s.held([0.0, 1], -1), unit="")]),
        "",
        ZERO_AND_ONE,
    ),
    "restarts.csv": (
        lambda p, s: table_of_trials(p, s, time=times_from_the_cue(s)),
        MICROVOLTS,
        None,
    ),
    "gaps.csv": (
        lambda p, s: table_of_trials(p, s, (1, 2), time=times_with_gaps(s)),
        FROM_THE_START,
        CODES,
    ),
    "numbered.csv": (
        lambda p, s: table_of_trials(p, s, (0, 1), trial=trial_numbers(s)),
        f"{FROM_THE_START}\nsfreq = 128",
        ZERO_AND_ONE,
    ),
}


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=4)
@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 100)), min_size=3, max_size=7))
@example([(1, 9), (1, 0), (0, 77), (0, 3), (0, 50)])
def test_any_sequence_of_cues_is_read_back_from_every_format(tmp_path_factory, name, trials):
    labels, delays = np.array([*trials, (0, 0), (1, 5)]).T
    cues = np.cumsum(6 * RATE + delays) - 4 * RATE
    signal = noise(0, 3, (cues[-1] // RATE + 6) * RATE).round(1)
    s, (write, keys, outputs) = Session(signal, cues, labels, S.names), FORMATS[name]
    subject = read(write(tmp_path_factory.mktemp("cues") / name, s), keys, outputs=outputs)
    assert_holds(subject, s)
    assert (subject.notes, subject.marks) == ((), ())


def test_labels_that_last_until_the_next_mark_the_row_unless_trials_are_numbered(tmp_path):
    s = replace(S, labels=np.array([0, 1, 1, 0, 1, 0, 0, 1] * 2))
    latched = edf_signal("Marker", s.line(width=7 * RATE), unit="")
    subject = read(write_edf(tmp_path / "a.edf", s, [], [latched]), outputs=CODES)
    assert subject.marks == ("cues may be lost",) and 'a column "trial"' in subject.notes[0]
    numbers = edf_signal("Trial", 1.0 * np.searchsorted(s.cues, np.arange(s.n_samples), "right"))
    subject = read(write_edf(tmp_path / "a.edf", s, [], [latched, numbers]), outputs=CODES)
    assert_holds(subject, s)
    assert not subject.marks
    in_turns = replace(S, labels=np.arange(16) % 2)
    latched = edf_signal("Marker", in_turns.line(width=7 * RATE), unit="")
    assert not read(write_edf(tmp_path / "a.edf", S, [], [latched]), outputs=CODES).marks


def test_a_gap_within_a_label_is_no_new_trial(tmp_path):
    s = session(n_trials=4)
    lost_time = s.times + (s.times > 11)
    path = write_table(
        tmp_path / "a.csv", {"time": lost_time, **s.columns(), "label": s.held([1, 2], 0)}
    )
    subject = read(path, MICROVOLTS, outputs=CODES, window=(0, 2))
    assert sum(len(run.cues) for run in subject.recordings) == 3


def test_the_rest_between_pulses_is_no_class(tmp_path):
    path = write_bdf(tmp_path / "a.bdf", S, S.line())
    assert "0 means no cue: number the classes from 1" in refusal(path, outputs=ZERO_AND_ONE)


def test_emotivs_index_of_marks_does_not_win_over_their_codes(tmp_path):
    index, value = np.full((2, S.n_samples), "", "U2")
    index[S.cues], value[S.cues] = 1 + np.arange(16), S.labels + 1
    path = table(tmp_path / "a.csv", S, MarkerIndex=index, MarkerValueInt=value)
    path.write_text(
        "title:a, start timestamp:1.6e9, sampling rate:eeg_128;mot_32\n" + path.read_text()
    )
    subject = read(path, MICROVOLTS, outputs=CODES)
    assert_holds(subject, S)
    assert not subject.notes


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Event count", S.times // 7 + 1),
        ("Oz", 1 + S.times // 1.7 % 2),
        ("Ch9", 1 + S.times // 9 % 2),
    ],
)
def test_a_counter_or_a_dead_electrode_does_not_win_over_the_trigger(tmp_path, name, values):
    lines = [edf_signal(name, values), edf_signal("Marker", S.line())]
    assert_holds(read(write_edf(tmp_path / "a.edf", S, [], lines), outputs=CODES), S)


def test_cues_from_a_dead_electrode_are_a_last_resort_and_noted(tmp_path):
    dead, one_class = edf_signal("Oz", 1 + S.times // 9 % 2), S.marks(("1", "1"))
    write_edf(tmp_path / "1.edf", S, one_class, [dead])
    write_edf(tmp_path / "2.edf", session(1), [], [edf_signal("Oz", S.line())])
    subject = read(tmp_path / "{session}.edf", outputs=CODES)
    assert subject.recordings[0].cues.tolist() == S.cues.tolist()
    assert "cues of 2.edf come from channel Oz, which looks like" in subject.notes[0]
    assert not read(tmp_path / "2.edf", 'stim = "Oz"', outputs=CODES).notes
