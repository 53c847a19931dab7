"""What a kit holds, and where there can be none."""

import shutil

import numpy as np
import pytest

from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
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
