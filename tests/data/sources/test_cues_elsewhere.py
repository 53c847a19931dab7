"""Cues in a second file, in a file's name, or inside a JSON marker."""

import json
import re
from dataclasses import replace

import mne
import numpy as np
import pytest

from bci_bench.cli.main import make_app
from bci_bench.data.sources import open_source
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track
from tests.lab_files import (
    CODES,
    RATE,
    assert_holds,
    eeg_stream,
    read,
    refusal,
    session,
    write_edf,
    write_fif,
    write_table,
    write_xdf,
)
from tests.support import load_subject, make_track

S = session(n_trials=8)
DAYS = [S, session(1, 8)]
SIDES = np.array(["left", "right"])
UV = 'unit = "uV"'


def advised(message, key):
    return re.search(rf'{key} = (".*?"|\[.*?\])', message)[0]


def suggested(folder):
    make_app()(["inspect", str(folder), "--save", str(folder / "t.toml")], standalone_mode=False)
    return load_track(str(folder / "t.toml"))


def write_days_and_cues(folder):
    for day, s in enumerate(DAYS, start=1):
        write_table(folder / f"day{day}.csv", {"time": 1.6e9 + s.times, **s.columns()})
        cues = {"time": 1.6e9 + s.cues / RATE, "cue": SIDES[s.labels]}
        write_table(folder / f"cues{day}.csv", cues)
    return folder / "day{session}.csv"


@pytest.mark.parametrize("keys", ["", 'labels = "cues{session}.csv"'])
def test_the_refusal_names_the_second_file_and_following_it_works(tmp_path, keys):
    pattern = write_days_and_cues(tmp_path)
    line = advised(refusal(pattern, f"{UV}\n{keys}"), "events")
    subject = read(pattern, f"{UV}\n{line}")
    assert_holds(subject, *DAYS)
    assert not subject.notes


def test_inspect_suggests_the_second_file_which_counts_as_data(tmp_path):
    write_days_and_cues(tmp_path)
    track = suggested(tmp_path)
    assert_holds(load_subject(track), *DAYS)
    assert tmp_path / "cues2.csv" in open_source(track, tmp_path).files("1")


@pytest.mark.parametrize("name", ["{}_cues.csv", "events_{}.csv"])
def test_inspect_takes_no_table_of_cues_for_a_recording_that_its_pattern_matches(tmp_path, name):
    for person in ("anna", "ben"):
        for day, s in enumerate(DAYS, start=1):
            write_table(tmp_path / f"{person}_day{day}.csv", {"time": s.times, **s.columns()})
            cues = {"onset": s.cues / RATE, "side": SIDES[s.labels]}
            write_table(tmp_path / name.format(f"{person}_day{day}"), cues)
    track = suggested(tmp_path)
    assert open_source(track, tmp_path).subjects() == ["anna", "ben"]
    assert_holds(open_source(track, tmp_path).load("ben"), *DAYS)


def test_the_track_suggested_for_a_file_without_cues_says_where_they_may_be(tmp_path):
    write_edf(tmp_path / "a.edf", S, [])
    with pytest.raises(InputError, match="events = "):
        load_subject(suggested(tmp_path))


def dated(seconds):
    return [f"2024-01-31 10:{time // 60:02.0f}:{time % 60:06.3f}" for time in seconds]


@pytest.mark.parametrize(
    ("clock", "column", "times"),
    [
        (5e6 + 1000 * S.times, "Timestamp", 5e6 + 1000 * S.cues / RATE),
        (5e6 + 1000 * S.times, "time (s)", 5e3 + S.cues / RATE),
        (dated(S.times), "time", dated(S.cues / RATE)),
        (2 + S.times, "onset", S.cues / RATE),
        (2 + S.times, "onset (ms)", 1000 * S.cues / RATE),
        (2 + S.times, "sample", S.cues),
    ],
)
def test_the_name_of_the_column_says_how_cues_are_timed(tmp_path, clock, column, times):
    path = write_table(tmp_path / "a.csv", {"time": clock, **S.columns()})
    cues = {"trial": list("12345678"), column: times, "code": [str(y + 1) for y in S.labels]}
    write_table(tmp_path / "e.csv", cues, "Our log\n", ";", ",")
    assert_holds(read(path, f'{UV}\nevents = "e.csv"', outputs=CODES), S)


@pytest.mark.parametrize(("column", "zero"), [("time", 50), ("onset", 0)])
def test_cues_after_a_pause_are_placed_by_the_clock(tmp_path, column, zero):
    times = S.times + 100 * (S.times >= 29.5)
    path = write_xdf(tmp_path / "a.xdf", eeg_stream(S, 50 + times))
    write_table(tmp_path / "e.csv", {column: zero + times[S.cues], "cue": SIDES[S.labels]})
    assert_holds(read(path, 'events = "e.csv"'), S)


def test_the_second_file_wins_over_the_recordings_marks_and_its_column_can_be_named(tmp_path):
    path = write_edf(tmp_path / "a.edf", S, S.marks(("right", "left")))
    columns = {"time": S.cues / RATE, "answer": SIDES[1 - S.labels], "Asked": SIDES[S.labels]}
    write_table(tmp_path / "e.csv", columns)
    assert "other cues in asked" in read(path, 'events = "e.csv"').notes[0]
    assert_holds(read(path, 'events = "e.csv"\nclass_from = "Asked"'), S)
    assert "Did you mean" in refusal(path, 'events = "e.csv"\nclass_from = "Askd"')


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,cue\n1600000003,left\n", "in e.csv fall outside"),
        ("time,cue\n3,left\nsoon,right\n", "line 3: time is 'soon'"),
        ("when,cue\n3,left\n", "no column of times"),
        ("time\n3\n", "no column of classes"),
    ],
)
def test_a_second_file_in_doubt_is_refused(tmp_path, text, words):
    (tmp_path / "e.csv").write_text(text)
    assert words in refusal(write_edf(tmp_path / "a.edf", S, []), 'events = "e.csv"')


def test_each_recording_needs_its_own_second_file(tmp_path):
    pattern = write_days_and_cues(tmp_path)
    assert "of 2 recordings" in refusal(pattern, 'events = "cues1.csv"')
    (tmp_path / "cues1.csv").rename(tmp_path / "day1_cues.csv")
    assert "There is no" in refusal(pattern, 'events = "day{session}_cues.csv"')
    (tmp_path / "cues2.csv").rename(tmp_path / "day2_cues.csv")
    assert_holds(read(pattern, f'{UV}\nevents = "day{{session}}_cues.csv"'), *DAYS)


def write_json(folder, marks_of):
    marks = [each for n, (at, side) in enumerate(S.marks()) for each in marks_of(n, at, side)]
    stream = "cues", "Markers", 0, [at for at, _ in marks], [json.dumps(m) for _, m in marks], 0, ""
    return write_xdf(folder / "a.xdf", eeg_stream(S), stream)


@pytest.mark.parametrize(
    "marks_of",
    [
        lambda n, at, side: [(at, {"n": n, "side": side})],
        lambda n, at, side: [(at, {"block": n // 4, "cue": {"n": n, "is": side}}), (at + 1, [n])],
    ],
)
def test_a_field_of_a_json_marker_gives_the_class(tmp_path, marks_of):
    path = write_json(tmp_path, marks_of)
    assert_holds(read(path, advised(refusal(path), "class_from")), S)
    track = suggested(tmp_path)
    assert list(track.outputs) == ["left", "right"]
    assert_holds(load_subject(track), S)


def test_a_trials_two_json_markers_are_told_apart(tmp_path):
    def marks_of(n, at, side):
        return [(at + late, {"n": n, "is": stage, "side": side}) for late, stage in stages]

    stages = (0, "start"), (2, "end")
    path = write_json(tmp_path, marks_of)
    line = advised(refusal(path), "class_from")
    assert line in read(path, 'class_from = "side"').notes[0]
    assert_holds(read(path, line, outputs='a = "start/left"\nb = "start/right"'), S)


def write_trials(folder, s, name):
    """`name` has the class, the trial's number, and its number within its class."""
    for n, (trial, y) in enumerate(zip(s.trials(0, 2), s.labels, strict=True)):
        path = folder / name.format(SIDES[y], n, (s.labels[:n] == y).sum())
        path.parent.mkdir(parents=True, exist_ok=True)
        write_table(path, dict(zip(s.names, trial, strict=True)), f"# fs = {RATE}\n")


def named(folder, pattern, **parts):
    data = f'source = "files"\n{UV}\n{pattern}'
    return make_track(folder, data=data, **{"window": (0, 2)} | parts)


def played(subject, s):
    """The session's number of each trial. Its class must be the right one."""
    starts = s.microvolts[0, s.cues]
    order = [np.abs(starts - run.signal[0, run.cues[0]]).argmin() for run in subject.recordings]
    assert [run.labels.item() for run in subject.recordings] == s.labels[order].tolist()
    return order


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("day1/{0}_{1:02}.csv", "day{session}/{run}.csv"),
        ("{0}/{1}.csv", "{session}/{run}.csv"),
        ("{1}-{0}.csv", "{run}.csv"),
    ],
)
def test_the_refusal_shows_the_class_in_the_name_and_numbers_give_the_order(
    tmp_path, name, pattern
):
    write_trials(tmp_path, S, name)
    with pytest.raises(InputError) as refused:
        load_subject(named(tmp_path, f'pattern = "{pattern}"'))
    for track in (named(tmp_path, advised(str(refused.value), "pattern")), suggested(tmp_path)):
        subject = load_subject(track)
        assert played(subject, S) == list(range(8))
        assert not subject.marks
        assert not any(re.search("left|right", run.place) for run in subject.recordings)


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        (np.arange(40) // 20, "{0}_{1}.csv"),
        (np.arange(40) % 2, "{0}_{1}.csv"),
        (session(0, 40).labels, "{0}_{2}.csv"),
    ],
)
def test_an_order_that_follows_the_classes_or_is_unknown_is_shuffled(tmp_path, labels, name):
    s, orders = replace(session(0, 40), labels=labels), []
    for folder, each in ((tmp_path / "a", s), (tmp_path / "b", replace(s, labels=1 - labels))):
        write_trials(folder, each, name)
        track = named(folder, 'pattern = "{class}_{trial}.csv"', split='scheme = "k-fold"')
        subject = load_subject(track)
        orders.append(played(subject, each))
        assert subject.marks == ("shuffled trials",)
    assert orders[0] == orders[1] and sorted(orders[0]) == list(range(40))
    assert 10 < np.count_nonzero(np.diff(labels[orders[0]])) < 30
    for fold in make_splits(track, subject)[0].folds:
        assert 10 < sum(run.labels.item() for run in fold.train) < len(fold.train) - 10


def test_files_of_epochs_that_are_named_for_their_class_are_mixed(tmp_path):
    s, info = session(0, 24), mne.create_info(list(S.names), RATE, "eeg")
    for label, side in enumerate(SIDES):
        trials = s.trials()[s.labels == label] * 1e-6
        epochs = mne.EpochsArray(trials, info, tmin=-1, verbose="error")
        write_fif(tmp_path / f"{side}_epo.fif", epochs)
    subject = load_subject(suggested(tmp_path))
    assert np.count_nonzero(np.diff(s.labels[played(subject, s)])) > 5
    assert "shuffled trials" in subject.marks


def test_a_class_may_have_two_words_and_no_note_tells_a_trials_class(tmp_path, capsys):
    write_trials(tmp_path, S, "{0}_hand_{1}.csv")
    (tmp_path / "rest_9.csv").write_text("never read")
    first = tmp_path / f"{SIDES[S.labels[0]]}_hand_0.csv"
    first.write_text(first.read_text() + "1.5\n")
    pattern, outputs = 'pattern = "{class}_{trial}.csv"', 'a = "left_hand"\nb = "right_hand"'
    track = named(tmp_path, pattern, outputs=outputs, split='scheme = "k-fold"\nfolds = 2')
    assert played(load_subject(track), S) == list(range(8))
    make_app()(["inspect", track.reference], standalone_mode=False)
    shown = capsys.readouterr().out
    assert "*_0.csv is cut off" in shown and "'rest'" in shown and "_hand" not in shown
    with pytest.raises(InputError, match="Did you mean 'left_hand'"):
        load_subject(named(tmp_path, pattern))
    with pytest.raises(InputError, match="continuous recording"):
        load_subject(named(tmp_path, pattern, outputs=outputs, kind="events"))
    with pytest.raises(InputError, match="in place of"):
        named(tmp_path, 'pattern = "{class}_{run}.csv"')


def test_files_with_no_marker_are_told_all_the_ways_to_give_cues(tmp_path):
    message = refusal(write_edf(tmp_path / "a.edf", S, []))
    assert "events = " in message and "{class}" in message
