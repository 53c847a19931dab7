"""What a kit holds, and where there can be none."""

import errno
import os
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError, explain_os_error
from bci_bench.files import write_file
from bci_bench.organising.kit import make_kit
from bci_bench.tracks.catalog import load_track
from tests.organising.cup import FILES, contents, labels_of, record, write_track
from tests.support import SIMULATED, load_subject, make_raw, save_raw


@pytest.fixture
def cup(tmp_path):
    record(folder := tmp_path / "cup {é}")
    return folder


def test_the_kit_has_the_training_day_and_the_rules_and_stands_alone(cup, tmp_path):
    data = f'{FILES}\nrename = {{ "Cz" = "C\\"z" }}\nsessions = ["1", "2", "3"]\ncue_offset = 0.5'
    top = 'hidden = true\nentrants = "entries"'
    track = write_track(cup, "cup", data=data, top=top, end="[limits]\nseconds = 7\n")
    kit = tmp_path / "kit"
    assert make_kit(track, ["1"], kit) == ["recordings/rec/day1_raw.fif"]
    assert set(contents(kit)) == {"README.md", "cup.toml", "recordings/rec/day1_raw.fif"}
    cues = load_subject(track).recordings[0].cues
    shutil.rmtree(cup)
    practice = load_track(str(kit / "cup.toml"))
    subject = load_subject(practice)
    [run] = subject.recordings
    assert np.array_equal(run.labels, labels_of(1)) and np.array_equal(run.cues, cues)
    assert subject.ch_names == ("C3", 'C"z', "C4")
    assert len(make_splits(practice, subject)[0].folds) == 5
    assert (practice.limits.seconds, practice.score, practice.entrants) == (7, track.score, "")
    assert "7 s for one fit" in (kit / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "split"),
    [
        ("session", 'scheme = "session-pairs"'),
        ("session", 'scheme = "new-subjects"\ntest = ["2"]'),
        ("session", 'scheme = "holdout"\ntrain = ["1"]\ntest = ["9"]'),  # not yet recorded
        ("run", 'scheme = "holdout"\nby = "run"\ntrain = ["1"]\ntest = ["2"]'),
    ],
)
def test_each_split_that_hides_something_and_files_outside_the_tracks_folder(tmp_path, name, split):
    (tmp_path / "private").mkdir(), (tmp_path / "tracks").mkdir()
    for subject in (1, 2):
        for number in (1, 2):
            save_raw(make_raw(10 * subject + number, 10), tmp_path / "private", subject, number)
    data = f'source = "files"\npattern = "../private/sub-{{subject}}_ses-{{{name}}}_raw.fif"'
    track = write_track(tmp_path / "tracks", "cup", data=data, split=split)
    names = make_kit(track, ["1", "2"], tmp_path / "kit")
    assert names == [f"recordings/sub-{subject}_ses-1_raw.fif" for subject in (1, 2)]
    assert "private" not in (tmp_path / "kit" / "cup.toml").read_text()


def test_a_kit_is_refused_where_nothing_can_be_held_back(cup, tmp_path):
    def refused(track, words, to=tmp_path / "kit"):
        with pytest.raises(InputError, match=words):
            make_kit(track, ["1"], to)
        assert not (tmp_path / "kit").exists()

    refused(write_track(cup, "folds", split='scheme = "k-fold"'), "tests on all of its data")
    refused(write_track(cup, "made", data=SIMULATED), "can get its test data too")
    refused(write_track(cup, "cup"), "not an empty folder", to=cup)
    trains_on_2 = 'scheme = "holdout"\ntrain = ["2"]\ntest = ["3"]'
    one_file = FILES.replace("truth/day{session}", "truth/day2")
    later = trains_on_2.replace("3", "4")
    refused(write_track(cup, "one", data=one_file, split=later), "belongs to the training")
    shutil.copy(cup / "truth" / "day2.txt", cup / "truth" / "day3.txt")
    refused(write_track(cup, "same", split=trains_on_2), "day2.txt is a copy of .*overrule")
    shutil.copy(cup / "rec" / "day1_raw.fif", cup / "rec" / "day2_raw.fif")
    (cup / "truth" / "day2.txt").unlink()
    refused(write_track(cup, "copied"), "signal")


def test_cues_in_a_second_file_come_along_for_the_training_day_alone(tmp_path):
    for day in (1, 2):
        raw = make_raw(day, labels=labels_of(day))
        cues = zip(raw.annotations.onset, raw.annotations.description, strict=True)
        table = "onset,trial_type\n" + "".join(f"{onset},{name}\n" for onset, name in cues)
        write_file(tmp_path / f"cues/{day}.csv", table)
        save_raw(raw.set_annotations(None), tmp_path, 1, day)
    data = (
        'source = "files"\npattern = "sub-1_ses-{session}_raw.fif"\nevents = "cues/{session}.csv"'
    )
    kit = tmp_path / "kit"
    make_kit(write_track(tmp_path, "cup", data=data), ["1"], kit)
    copies = {"recordings/cues/1.csv", "recordings/sub-1_ses-1_raw.fif"}
    assert set(contents(kit)) == {"README.md", "cup.toml", *copies}

    one_table = write_track(tmp_path, "one", data=data.replace("{session}.csv", "1.csv"))
    with pytest.raises(InputError, match=r"1\.csv"):
        make_kit(one_table, ["1"], tmp_path / "other")
    shutil.copy(tmp_path / "cues/1.csv", tmp_path / "cues/2.csv")
    with pytest.raises(InputError, match=r"1\.csv is a copy"):
        make_kit(write_track(tmp_path, "cup", data=data), ["1"], tmp_path / "other")
    shutil.rmtree(tmp_path / "cues")
    [run] = load_subject(load_track(str(kit / "cup.toml"))).recordings
    assert np.array_equal(run.labels, labels_of(1))


@pytest.mark.parametrize("name", ["day{session}/{class}_{trial}", "{class}/d{session}_t{trial}"])
def test_files_that_are_named_for_their_class_give_no_test_name_away(tmp_path, name):
    rng, info, names = np.random.default_rng(0), mne.create_info(["C3", "C4"], 100, "eeg"), {}
    for day in (1, 2):
        for trial, label in enumerate(labels_of(day)):
            fields = {"session": day, "class": ("left", "right")[label], "trial": trial}
            path = tmp_path / "rec" / f"{name.format(**fields)}_raw.fif"
            path.parent.mkdir(parents=True, exist_ok=True)
            raw = mne.io.RawArray(rng.normal(0, 1e-5, (2, 300)), info, verbose=False)
            raw.save(path, verbose=False)
            names.setdefault(day, set()).add(path.read_bytes())
    data, kit = f'source = "files"\npattern = "rec/{name}_raw.fif"', tmp_path / "kit"
    make_kit(write_track(tmp_path, "cup", data=data, window=(0, 2)), ["1"], kit)
    assert set(contents(kit / "recordings").values()) == names[1]
    assert {path.name for path in kit.iterdir()} == {"README.md", "cup.toml", "recordings"}
    shutil.rmtree(tmp_path / "rec")
    runs = load_subject(load_track(str(kit / "cup.toml"))).recordings
    assert np.array_equal(np.concatenate([run.labels for run in runs]), labels_of(1))


def test_the_kits_folder_may_be_a_disk_of_its_own(cup, tmp_path, monkeypatch):
    (usb := tmp_path / "usb").mkdir()

    def rename_on_one_disk(old, new):
        if (usb in old.parents) != (usb in new.parents):
            raise OSError(errno.EXDEV, os.strerror(errno.EXDEV))
        old.replace(new)

    monkeypatch.setattr(Path, "rename", rename_on_one_disk)
    make_kit(write_track(cup, "cup"), ["1"], usb)
    assert {path.name for path in usb.iterdir()} == {"README.md", "cup.toml", "recordings"}


def test_a_full_disk_is_named_and_keeps_no_half_of_a_kit(cup, tmp_path, monkeypatch):
    def no_room(source, target):
        raise OSError(errno.ENOSPC, "No space", os.fspath(source), None, os.fspath(target))

    def explained(write, *arguments):
        with pytest.raises(OSError) as raised:
            write(*arguments)
        return explain_os_error(raised.value)

    def no_room_in_an_open_file(*_):
        raise OSError(errno.ENOSPC, "No space")

    monkeypatch.setattr(shutil, "copyfile", no_room)
    kit = tmp_path / "kit"
    assert f"({kit})" in explained(make_kit, write_track(cup, "cup"), ["1"], kit)
    assert not kit.exists()
    assert "(there)" in explained(no_room, "here", "there")
    monkeypatch.setattr(Path, "write_bytes", no_room_in_an_open_file)
    assert f"({cup / 'page'})" in explained(write_file, cup / "page", "text")
