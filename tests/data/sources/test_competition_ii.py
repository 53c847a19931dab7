"""Stand-ins are written here as the competition's pages describe the files."""

import shutil
from contextlib import suppress

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from bci_bench.data.marks import RANDOM_SPLIT
from bci_bench.data.readers import trial_files
from bci_bench.data.sources import open_source
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.development import ValidationRule, development_track
from bci_bench.tracks.published import published_rows
from tests.support import evaluator_for, judge, make_track

NAMES_IV = (
    "F3 F1 Fz F2 F4 FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 "
    "CP5 CP3 CP1 CPz CP2 CP4 CP6 O1 O2"
)
SHAPES = {"ia": (6, 896), "iii": (3, 1152), "iv": (28, 50)}
LABELS = np.array([0] * 5 + [1] * 5 + [1, 0, 0, 1, 1, 0])
TRAIN, TEST = slice(10), slice(10, None)


def microvolts(name):
    """(trial, channel, time). The last sample of the first channel tells the class."""
    signals = np.random.default_rng(0).normal(0, 10, (len(LABELS), *SHAPES[name])).round(2)
    signals[:, 0, -1] = 100 * LABELS - 50
    return signals


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ii")
    rows = np.array([np.concatenate(trial) for trial in microvolts("ia")])
    for label in (0, 1):
        table = np.column_stack([LABELS, rows])[TRAIN][LABELS[TRAIN] == label]
        np.savetxt(folder / f"Traindata_{label}.txt", table, "%.2f")
    np.savetxt(folder / "Testdata.txt", rows[TEST], "%.2f")
    for name in ("ia", "iv"):
        np.savetxt(folder / f"labels_data_set_{name}.txt", LABELS[TEST], "%16.7e")
    x = np.dstack([trial.T for trial in microvolts("iii")]) / 100
    iii = {"x_train": x[..., TRAIN], "x_test": x[..., TEST], "y_train": LABELS[TRAIN, None] + 1}
    savemat(folder / "dataset_BCIcomp1.mat", iii | {"Copyright": "a stand-in"})
    savemat(folder / "labels_data_set_iii.mat", {"y_test": LABELS[TEST, None] + 1.0})
    x = np.dstack([trial.T for trial in microvolts("iv")])
    iv = {"x_train": x[..., TRAIN], "x_test": x[..., TEST], "y_train": LABELS[TRAIN]}
    savemat(folder / "sp1s_aa.mat", iv | {"clab": np.array(NAMES_IV.split(), object)})
    return folder


@pytest.fixture
def folder(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "bci-competition-ii")


def load(name, folder, development=False):
    track = load_track(f"bcicii-{name}")
    track = development_track(track, ValidationRule()) if development else track
    return track, open_source(track, folder.parent).load("1")


def session(subject, name):
    runs = [run for run in subject.recordings if run.session == name]
    return np.array([run.signal for run in runs]), np.concatenate([run.labels for run in runs])


@pytest.mark.parametrize(
    ("name", "sfreq", "cue"), [("ia", 256, 0), ("iii", 128, 384), ("iv", 100, 0)]
)
def test_each_layout_is_read_as_written(folder, name, sfreq, cue):
    _, subject = load(name, folder)
    assert (subject.sfreq, {int(run.cues[0]) for run in subject.recordings}) == (sfreq, {cue})
    signals, labels = session(subject, "2")
    np.testing.assert_allclose(signals, microvolts(name)[TEST], atol=1e-4)
    assert labels.tolist() == LABELS[TEST].tolist()
    signals, labels = session(subject, "1")
    for label in (0, 1):
        written = microvolts(name)[TRAIN][LABELS[TRAIN] == label]
        np.testing.assert_allclose(signals[labels == label], written, atol=1e-4)
    assert any("has 6 trials and the competition's had" in note for note in subject.notes)
    assert any("no unit" in note for note in subject.notes) == (name == "iii")


def test_set_iv_is_decided_at_its_last_sample(folder, entry):
    track, subject = load("iv", folder)
    assert subject.ch_names == tuple(NAMES_IV.split())
    with evaluator_for(entry(answer="np.outer(signal[0], [1, -1])"), track) as evaluator:
        [scored] = judge(evaluator, subject).scored
    assert scored.metrics["accuracy"] == 0  # any peak would be higher


def test_outputs_follow_the_track_and_not_the_files(folder):
    data = 'source = "bci-competition-ii"\ndataset = "iv"'
    track = make_track(folder, data=data, outputs='right = "1"\nleft = "0"', window=(0, 0.5))
    _, labels = session(open_source(track, folder.parent).load("1"), "2")
    assert labels.tolist() == (1 - LABELS[TEST]).tolist()
    with pytest.raises(InputError, match="'left' never occurs"):
        open_source(make_track(folder, data=data), folder.parent).load("1")
    with pytest.raises(InputError, match="cut trials"):
        open_source(make_track(folder, data=data, kind="events"), folder.parent)


def test_development_deals_the_sorted_classes_and_needs_no_test_file(folder):
    for name in ("Testdata.txt", "labels_data_set_ia.txt"):
        (folder / name).unlink()
    track, subject = load("ia", folder, development=True)
    turns = np.count_nonzero(np.diff(session(subject, "1")[1]))
    assert 1 < turns < 9  # neither sorted nor in strict turns
    assert len(make_splits(track, subject)[0].folds) == 5


@pytest.mark.parametrize("name", SHAPES)
def test_without_files_the_message_says_where_to_get_them_and_where_to_put_them(tmp_path, name):
    source = open_source(load_track(f"bcicii-{name}"), tmp_path)
    with pytest.raises(InputError, match=f"labels_data_set_{name}.*bbci.de") as refusal:
        source.subjects()
    assert str(tmp_path / "bci-competition-ii") in str(refusal.value)
    assert not source.has_files("1")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_windows_saves_it_reads_the_same(folder, encoding):
    before = session(load("ia", folder)[1], "2")
    for path in folder.glob("*.txt"):
        text = path.read_text().replace(" ", "\t").replace("\n", " \r\n\r\n")
        path.write_bytes(text.encode(encoding))
    np.testing.assert_equal(session(load("ia", folder)[1], "2"), before)


def retyped(edit):
    return lambda path: path.write_bytes(edit(path.read_bytes()))


def resaved(name, edit):
    def spoil(path):
        variables = {k: v for k, v in loadmat(path).items() if not k.startswith("_")}
        variables[name] = edit(variables[name])
        savemat(path, {k: v for k, v in variables.items() if v is not None})

    return spoil


III, IV = "dataset_BCIcomp1.mat", "sp1s_aa.mat"
FAULTS = [
    ("ia", "Testdata.txt", retyped(lambda b: b[:-2000]), r"line 6 has \d+ value.*not 5376"),
    ("ia", "Testdata.txt", retyped(lambda b: b"0 " + b), "line 1 has more than 5376"),
    ("ia", "Testdata.txt", retyped(lambda b: b.replace(b".", b",")), "line 1: could not convert"),
    ("ia", "Traindata_0.txt", retyped(lambda b: b"1" + b[1:]), "Trial 1 .* has the label 1"),
    ("ia", "Traindata_1.txt", retyped(lambda b: b"\n"), "is empty"),
    ("ia", "labels_data_set_ia.txt", retyped(lambda b: b + b"1\n"), "7 labels for the 6 trials"),
    ("iv", "labels_data_set_iv.txt", retyped(lambda b: b"1\n2\n" * 3), "Label 2 .* is 2, not 0"),
    ("iii", "labels_data_set_iii.mat", resaved("y_test", lambda y: y - 1), "is 0, not 1 or 2"),
    ("iii", III, retyped(lambda b: b[:9000]), "cut off or no MATLAB file"),
    ("iii", III, retyped(lambda b: b"<html>Not found</html>" * 9), "cut off or no MATLAB file"),
    ("iii", III, retyped(lambda b: b[:124] + b"\x00\x02IM" + b[128:]), "format 7.3"),
    ("iii", III, resaved("x_test", lambda x: None), "no variable 'x_test'"),
    ("iii", III, resaved("x_test", np.transpose), "is 6 x 3 x 1152, not 1152 x 3"),
    ("iii", III, resaved("x_test", lambda x: x * np.nan), "has no signal"),
    ("iii", III, resaved("y_train", lambda y: "left"), "no array of real numbers"),
    ("iv", IV, resaved("clab", lambda c: c[:, 1:]), "not 50 x 27"),
    ("iv", IV, resaved("clab", lambda c: c[:, [0] * 28]), "no list of distinct names"),
    ("iv", IV, resaved("clab", lambda c: np.arange(28)), "no list of distinct names"),
]


@pytest.mark.parametrize(("name", "file", "spoil", "message"), FAULTS, ids=[f[3] for f in FAULTS])
def test_a_faulty_file_is_named_with_its_fault(folder, name, file, spoil, message):
    spoil(folder / file)
    with pytest.raises(InputError, match=message) as refusal:
        load(name, folder)
    assert file in str(refusal.value)


def test_a_file_cut_anywhere_is_refused_or_read_whole(folder):
    whole, before = (folder / IV).read_bytes(), session(load("iv", folder)[1], "2")
    for length in [*range(0, 300, 20), *np.linspace(300, len(whole) - 1, 30).astype(int)]:
        (folder / IV).write_bytes(whole[:length])
        with suppress(InputError):
            np.testing.assert_equal(session(load("iv", folder)[1], "2"), before)


@pytest.mark.parametrize(
    ("name", "limit", "message"),
    [("ia", "MAX_FILE_BYTES", "larger than the limit"), ("iv", "MAX_MAT_VALUES", "more than")],
)
def test_what_is_too_large_is_refused(folder, monkeypatch, name, limit, message):
    monkeypatch.setattr(trial_files, limit, 1000)
    with pytest.raises(InputError, match=message):
        load(name, folder)


def test_the_boards_say_what_their_lists_of_entrants_lack():
    tracks = [load_track(f"bcicii-{name}") for name in SHAPES]
    entrants = [sum(row.standing == "entry" for row in published_rows(t)) for t in tracks]
    assert entrants == [15, 1, 1]
    for track, word in zip(tracks, ["second-hand", "incomplete", "incomplete"], strict=True):
        assert word in track.published_note


@pytest.mark.parametrize(("name", "sizes"), [("ia", (268, 293)), ("iii", (140, 140))])
def test_the_real_files_are_whole_and_every_training_fold_has_both_classes(real_data, name, sizes):
    folder = real_data / "mne_data" / "bci-competition-ii"
    if not folder.is_dir():
        pytest.skip(f"no BCI Competition II in {folder}")
    _, subject = load(name, folder)
    assert tuple(len(session(subject, each)[1]) for each in "12") == sizes
    assert 2 < np.median(session(subject, "1")[0].std(axis=2)) < 20
    assert len(subject.notes) == (name == "iii")
    [split] = make_splits(*load(name, folder, development=True))
    assert all(0.3 < np.mean([run.labels for run in fold.test]) < 0.7 for fold in split.folds)


@pytest.mark.parametrize(("name", "marked"), [("bcicii-iii", True), ("bcicii-ia", False)])
def test_a_random_split_is_marked_where_it_is_used(real_data, name, marked):
    whole = load_track(name)
    for track in (whole, development_track(whole, ValidationRule())):
        subject = open_source(track, real_data / "mne_data").load("1")
        assert (RANDOM_SPLIT in subject.marks) == (marked and track is whole)
