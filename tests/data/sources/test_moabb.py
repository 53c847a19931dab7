"""Simulated files in the real layouts, and the real PhysioNet files, through MOABB's own code."""

import shutil
from functools import partial

import mne
import numpy as np
import pytest

from bci_bench.data.sources import open_source
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track
from tests import standins
from tests.support import evaluator_for, judge, load_subject, make_track

PHYSIONET = "MNE-eegbci-data/files/eegmmidb/1.0.0"
READS_THE_PULSE = """
import numpy as np
class Decoder:
    def __init__(self, task):
        self.classes = np.arange(1, len(task.outputs) + 1)
        assert not [name for name in task.ch_names if "EOG" in name or "STI" in name]
    def fit(self, runs):
        pass
    def start_run(self):
        pass
    def predict(self, signal, cues):
        assert abs(signal).max() < 9000, "this is EOG"
        return abs(signal[0, :, None] - 1000 * self.classes) < 1
def build(task):
    return Decoder(task)
"""


def plant(run, cue_after):
    """One sample, 1.5 s after the cue, spells the class; in marked trials it spells another."""
    run["artifacts"][:] = (np.arange(len(run["y"])) % 4 == 0)[:, None]
    spelt = np.where(run["artifacts"], run["y"] % len(run["classes"]) + 1, run["y"])
    run["X"][run["trial"] - 1 + round((cue_after + 1.5) * float(run["fs"])), 0] = 1000.0 * spelt
    if run["fs"] == 250:
        run["X"][:, -3:] += 10_000
    return run


@pytest.mark.parametrize(
    ("name", "write", "cue_after", "n_test_trials"),
    [
        ("bciciv-2a", standins.write_2a, 2, 288),
        ("bciciv-2b", standins.write_2b, 3, 320),
    ],
)
def test_a_planted_signal_peaks_on_time_and_marked_trials_count_only_among_all(
    tmp_path, name, write, cue_after, n_test_trials
):
    write(tmp_path, 1, alter=partial(plant, cue_after=cue_after))
    track = load_track(name)
    subject = load_subject(track, data=tmp_path)
    (path := tmp_path / "pulse.py").write_text(READS_THE_PULSE)
    with evaluator_for(path, track) as evaluator:
        [scored] = judge(evaluator, subject).scored
    chance = 1 / len(track.outputs)
    assert (scored.metrics["kappa"], scored.metrics["peak_time"]) == (1, 1.5)
    assert scored.metrics["kappa_all_trials"] == pytest.approx((0.75 - chance) / (1 - chance))
    assert scored.arrays["confusion"].sum() == 0.75 * n_test_trials
    assert (subject.notes, subject.ch_types.count("eog")) == ((), 3)


def test_mental_tasks_have_their_true_names_and_cues(tmp_path):
    days = standins.write_mental_tasks(tmp_path, 2, n_trials=10, alter=partial(plant, cue_after=3))
    track = load_track("mental-tasks")
    assert list(track.outputs) == ["word", "subtraction", "navigation", "right_hand", "feet"]
    for run, [written] in zip(load_subject(track, "2", tmp_path).recordings, days, strict=True):
        assert run.labels.tolist() == (written["y"].ravel() - 1).tolist()
        assert run.cues.tolist() == (written["trial"].ravel() - 1 + 3 * 256).tolist()


def test_any_moabb_set_becomes_a_track_without_code(tmp_path):
    standins.write_2b(tmp_path, 3, n_trials=[6] * 5)
    outputs = 'l = "left_hand"\nr = "right_hand"'
    track = make_track(tmp_path, data='source = "moabb"\ndataset = "BNCI2014_004"', outputs=outputs)
    source = open_source(track, tmp_path)
    assert source.subjects() == list("123456789")
    assert [run.session for run in source.load("3").recordings] == list("12345")
    with pytest.raises(InputError, match=r"(?s)B04T\.mat.*B04E\.mat"):
        source.fetch("4", offline=True)


@pytest.mark.parametrize(
    ("dataset", "split", "words"),
    [
        ("PhysionetM1", 'scheme = "k-fold"', "Did you mean 'PhysionetMI'"),
        ("PhysionetMI", 'scheme = "session-pairs"', "only one"),
    ],
)
def test_an_impossible_track_is_refused_before_any_download(tmp_path, dataset, split, words):
    data, outputs = f'source = "moabb"\ndataset = "{dataset}"', 'l = "left_hand"\nr = "right_hand"'
    with pytest.raises(InputError, match=words):
        open_source(
            make_track(tmp_path, data=data, split=split, outputs=outputs), tmp_path
        ).subjects()


def test_physionet_runs_are_the_edf_files_whatever_the_environment_says(real_data, monkeypatch):
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", "/nowhere")
    subject = load_subject(load_track("physionet-mi"), "2", real_data / "mne_data")
    assert [run.run for run in subject.recordings] == ["4", "8", "12"]
    path = real_data / "mne_data" / PHYSIONET / "S002" / "S002R12.edf"
    raw, last = mne.io.read_raw_edf(path, verbose=False), subject.recordings[-1]
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2}, verbose=False)
    assert (last.cues.tolist(), last.labels.tolist()) == (
        events[:, 0].tolist(),
        (events[:, 2] - 1).tolist(),
    )
    np.testing.assert_allclose(last.signal, raw.get_data() * 1e6, atol=1e-3)


def test_a_damaged_file_is_named_with_the_cure(tmp_path, real_data):
    standins.write_2b(tmp_path, 1, n_trials=[6] * 5)
    path = tmp_path / standins.BNCI / "004-2014" / "B01E.mat"
    for content, words in (
        (path.read_bytes()[:9000], "cut off"),
        (b"<html>502</html>", "web page"),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match=f"(?s)(?=.*B01E.mat)(?=.*{words}).*Delete"):
            load_subject(load_track("bciciv-2b"), data=tmp_path)
    (tmp_path / standins.SIMULATED_MARKER).unlink()
    source = real_data / "mne_data" / PHYSIONET / "S002"
    folder = shutil.copytree(source, tmp_path / PHYSIONET / "S002", copy_function=shutil.copyfile)
    (folder / "S002R08.edf").write_bytes((folder / "S002R04.edf").read_bytes())
    with pytest.raises(InputError, match=r"S002R08\.edf does not have the published checksum"):
        load_subject(load_track("physionet-mi"), "2", tmp_path)


@pytest.mark.parametrize("listed", [True, False])
def test_files_are_used_where_an_older_moabb_left_them(tmp_path, mirror, listed):
    standins.write_2b(tmp_path, 1, n_trials=[4] * 5)
    older = tmp_path / "MNE-bnci-data/database/data-sets"
    older.parent.mkdir()
    (tmp_path / standins.BNCI).rename(older)
    data, outputs = (
        'source = "moabb"\ndataset = "BNCI2014_004"',
        'l = "left_hand"\nr = "right_hand"',
    )
    track = load_track("bciciv-2b") if listed else make_track(tmp_path, data=data, outputs=outputs)
    source = open_source(track, tmp_path)
    assert source.fetch("1", offline=False) == [older / f"004-2014/B01{k}.mat" for k in "TE"]
    assert len(source.load("1").recordings) == 5 and not mirror.requests


def test_list_shows_each_set_and_the_details_of_one(project):
    standins.write_2b(project.folder / "data", 2, n_trials=[2] * 5)
    project.write("kept/BNCI2014_004/leaderboard.md", "")
    shown = " ".join(project.call("list", "--data", "data").split())
    assert "BNCI2014_004 imagery 9 5 2 3 subjects 2 " in shown and "Refused: BNCI2022_001" in shown
    assert "Weibo2014 imagery 10 1 6 60 prefiltered none" in shown
    shown = project.call("list", "--track", "bnci2014-004", "--results", "kept")
    assert "session 1, 2, 3 > session 4, 5" in shown and "kept/BNCI2014_004" in shown
    assert "lateral" in shown and "lowpass_bank_logreg" not in shown and "Weibo" not in shown
