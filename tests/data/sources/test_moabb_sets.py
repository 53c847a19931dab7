"""The table against MOABB, and a stand-in for each way of storing a set."""

import re
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from bci_bench.data.marks import MAYBE_PREFILTERED, PREFILTERED, UNCHECKED_SET
from bci_bench.data.moabb import supply as moabb_supply
from bci_bench.data.moabb.session import moabb_session
from bci_bench.data.sources import moabb_sets, open_source
from bci_bench.data.sources.base import MissingFiles
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.tracks import moabb_source
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.moabb_others import UNREAD_SETS
from bci_bench.tracks.moabb_table import known_set, set_names
from tests import file_formats, moabb_hosts, standins
from tests.moabb_hosts import HOSTS, PULSE_AT, STEP, SUBJECT, USUAL_PULSE
from tests.support import make_track

HANDS = 'left_hand = "left_hand"\nright_hand = "right_hand"'
LOOK_AHEAD = {
    *("BCIComp2020UpperLimb", "Beetl2021_A", "BNCI2025_001", "HefmiIch2025", "Kaneshiro2015"),
    *("Liu2024", "Pressel2016", "Stieger2021", "Wang2026", "Weibo2014"),
}
RESAMPLED = {"Jeong2020", "Shin2017A"}


@pytest.fixture(scope="module", autouse=True)
def datasets(tmp_path_factory):
    with moabb_session(moabb_supply.Supply(tmp_path_factory.mktemp("empty"))) as session:
        made = {cls.__name__: cls() for cls in session.datasets.utils.dataset_list}
    return {
        name: dataset
        for name, dataset in made.items()
        if dataset.paradigm in ("imagery", "p300", "ssvep") and not name.startswith("Fake")
    }


def own_track(folder, name, keys="", outputs=HANDS, **parts):
    data = f'source = "moabb"\ndataset = "{name}"\n{keys}'
    return make_track(folder, data=data, outputs=outputs, **parts)


def fetched(mirror, folder, name, track=None):
    mirror.offer(HOSTS[name]())
    source = open_source(track or load_track(name), folder / "data")
    source.fetch(SUBJECT.get(name, "1"), offline=False)
    return source


def assert_pulses_lie_at(seconds, subject, track):
    window = track.score.offsets(subject.sfreq)
    assert {int(k) for run in subject.recordings for k in run.labels} == {
        *range(len(track.outputs))
    }
    for run in subject.recordings:
        for cue, label in zip(run.cues, run.labels, strict=True):
            trial = run.signal[0, cue + window.start : cue + window.stop]
            assert window[trial.argmax()] == round(seconds * subject.sfreq)
            assert trial.max() == pytest.approx(STEP * (label + 1), abs=0.3 * STEP)


def test_the_table_has_every_set_of_moabb_and_agrees_with_it(datasets):
    assert set(set_names()) == set(datasets) - set(UNREAD_SETS)
    assert {name: datasets[name].paradigm for name in UNREAD_SETS} == UNREAD_SETS
    for name in set_names():
        known, dataset = known_set(name), datasets[name]
        assert (dataset.subject_list, dataset.paradigm) == (known.all_subjects, known.paradigm)
        assert {*known.classes, *known.true_names.values()} <= set(dataset.event_id), name
        assert len(known.codes) in (0, len(dataset.subject_list)), name
        # NEMAR's copy of OpenNeuro's ds000001 is on000001, and it has no id of the first form.
        assert known.refused or known.nemar == re.sub("^ds", "on", dataset.nemar_id or ""), name


def test_every_loader_that_stitches_trials_is_known_for_it(datasets):
    signs = r"build_raw_from_epochs\(|np\.hstack\(|[Dd]e-?mean|X_flat|buffer_samples"
    for name in set_names():
        source = Path(sys.modules[type(datasets[name]).__module__].__file__).read_text()
        known = known_set(name)
        assert known.refused or bool(re.search(signs, source)) == bool(known.stitched), name


def test_each_usable_set_is_a_track_that_moabb_accepts(tmp_path):
    usable = [name for name in set_names() if not known_set(name).refused]
    with moabb_session(moabb_supply.Supply(tmp_path)) as session:
        for name in usable:
            source = open_source(load_track(name.lower()), tmp_path)
            dataset = source._dataset(session.datasets)
            assert source.track.name == name
            assert set(map(int, source.subjects())) <= set(dataset.subject_list)


@pytest.mark.parametrize("name", sorted(set(HOSTS) - {"BNCI2020_001"}))
def test_the_first_download_gives_a_pulse_at_its_time_after_the_true_cue(
    mirror, tmp_path, monkeypatch, name
):
    for reader in known_set(name).readers:
        pytest.importorskip(reader)
    monkeypatch.setenv(moabb_sets.ACCEPT_VARIABLE, "Shin2017A")
    (unar := tmp_path / "unar").write_text(f'#!/bin/sh\n"{sys.executable}" -m zipfile -e "$4" "$3"')
    unar.chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path))
    number = SUBJECT.get(name, "1")
    source, n_requests = fetched(mirror, tmp_path, name), len(mirror.requests)
    later = open_source(source.track, source.root)
    subject, paths = later.load(number), later.fetch(number, offline=True)
    assert_pulses_lie_at(PULSE_AT.get(name, USUAL_PULSE), subject, source.track)
    assert make_splits(source.track, subject)
    marks = dict.fromkeys(LOOK_AHEAD, PREFILTERED) | dict.fromkeys(RESAMPLED, MAYBE_PREFILTERED)
    assert subject.marks == ((marks[name],) if name in marks else ())
    assert sum(run.artifacts.sum() for run in subject.recordings) == (name == "Pressel2016")
    assert not [note for note in subject.notes if "hash" in note or "left out, as" in note]
    assert paths and later.files(number) in (None, paths) and len(mirror.requests) == n_requests
    assert later.seems_on_disk(number) or not known_set(name).files
    if known_set(name).stitched:
        assert {len(run.cues) for run in subject.recordings} == {1}
    assert len(subject.recordings) == 2 or name != "BNCI2025_001"


def test_self_paced_movements_are_events_at_the_movement_and_never_cues(mirror, tmp_path):
    [run] = fetched(mirror, tmp_path, "BNCI2020_001").load("1").recordings
    for label in (0, 1):
        pulses = np.flatnonzero(abs(run.signal[0] - STEP * (label + 1)) < 50)
        assert np.flatnonzero(run.targets[:, label])[15::30].tolist() == pulses.tolist() != []
    cued = own_track(tmp_path, "BNCI2020_001", outputs='p = "palmar_grasp"\nr = "rest"')
    with pytest.raises(InputError, match="self-paced"):
        open_source(cued, tmp_path / "data").load("1")


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("Cho2017", "cued", "each class's own mean"),
        ("Nguyen2017_V", "cued", "three overlapping"),
        ("Wairagkar2018", "cued", "no cue"),
        ("BNCI2022_001", "cued", "only one class"),
        ("Weibo2014", "events", "stitched from cut trials"),
        ("Tavakolan2017", "cued", "pip install BCI2kReader"),
        ("Wu2020", "cued", "pip install curryreader"),
        ("Rozado2015", "cued", "apt install unar"),
        ("Shin2017A", "cued", "accept its terms.*BCI_BENCH_ACCEPT=Shin2017A"),
    ],
)
def test_a_set_is_refused_for_its_reason_before_any_download(
    mirror, tmp_path, monkeypatch, name, kind, words
):
    monkeypatch.setattr(moabb_sets, "find_spec", lambda _: None)
    monkeypatch.setenv("PATH", str(tmp_path))
    outputs = HANDS.replace("right_hand", "rest") if name == "Rozado2015" else HANDS
    monkeypatch.delenv(moabb_sets.ACCEPT_VARIABLE, raising=False)
    with pytest.raises(InputError, match=words):
        open_source(own_track(tmp_path, name, outputs=outputs, kind=kind), tmp_path).fetch(
            "1", offline=False
        )
    assert not mirror.requests
    if known_set(name).refused:
        with pytest.raises(InputError, match=words):
            load_track(name)


def test_what_comes_late_in_a_stitched_trial_does_not_show_early(mirror, tmp_path):
    labels = moabb_hosts.labels_of(2)
    signal = moabb_hosts.trials(64, 1600, labels, 0)
    signal[:, :, 0] = 0
    signal[:, 1, 1200:1400] += 400 * labels[:, None]
    content = file_formats.mat(data=signal.transpose(1, 2, 0), label=labels + 1)
    (tmp_path / "MNE-weibo-2014").mkdir()
    (tmp_path / "MNE-weibo-2014/subject_1.mat").write_bytes(content)
    subject = open_source(own_track(tmp_path, "Weibo2014", "prefiltered = false"), tmp_path).load(
        "1"
    )
    assert subject.marks == (PREFILTERED,)
    read = np.array([run.signal[1] for run in subject.recordings])
    np.testing.assert_allclose(read, signal[:, 1], atol=1e-3)


def test_a_run_with_wrong_labels_is_left_out_or_refused(mirror, tmp_path):
    subject = fetched(mirror, tmp_path, "Beetl2021_A").load("1")
    assert {run.run for run in subject.recordings} == {"1"}
    assert "run 2 is left out: its labels merge" in " ".join(subject.notes)
    with pytest.raises(InputError, match="Run 2 of Beetl2021_A cannot be used"):
        open_source(own_track(tmp_path, "Beetl2021_A", "runs = 2"), tmp_path).subjects()


def test_a_tracks_own_keys_win(mirror, tmp_path):
    track = own_track(tmp_path, "Yang2025", "cue_offset = 0", window=(-1, 2))
    assert track.fingerprint != own_track(tmp_path, "Yang2025", window=(-1, 2)).fingerprint
    subject = fetched(mirror, tmp_path, "Yang2025", track).load("1")
    assert_pulses_lie_at(USUAL_PULSE - 1.5, subject, track)


def test_a_session_in_another_unit_is_scaled_alone(mirror, tmp_path):
    words = "\n".join(f'{w} = "{w}"' for w in ("avanzar", "retroceder", "derecha", "izquierda"))
    track = own_track(tmp_path, "AguileraRodriguez2025", outputs=words)
    subject = fetched(mirror, tmp_path, "AguileraRodriguez2025", track).load("1")
    assert [run.session for run in subject.recordings] == ["1", "2"]
    assert_pulses_lie_at(USUAL_PULSE, subject, track)


def test_classes_go_by_their_true_names_and_moabbs_wrong_ones_are_pointed_out(tmp_path):
    [[day], _] = standins.write_mental_tasks(tmp_path, 1, n_trials=5)
    track = own_track(tmp_path, "BNCI2015_004", outputs='hand = "right_hand"\nmath = "math"')
    subject = open_source(track, tmp_path).load("1")
    cues = [(day["trial"][day["y"] == code] - 1 + 3 * 256).item() for code in (4, 1)]
    assert subject.recordings[0].cues[subject.recordings[0].labels.argsort()].tolist() == cues
    assert "the class that MOABB calls math is really word" in subject.notes


def test_physionets_runs_keep_their_order_in_time(real_data, tmp_path):
    track = own_track(tmp_path, "PhysionetMI")
    subject = open_source(track, real_data / "mne_data").load("1")
    assert [run.run for run in subject.recordings] == list("142536")
    assert subject.marks == ()


def test_a_set_that_the_table_lacks_is_marked_and_its_folders_are_hashed(
    mirror, tmp_path, monkeypatch
):
    monkeypatch.setattr(moabb_source, "known_set", lambda _: None)
    source = fetched(mirror, tmp_path, "Forenzo2023", own_track(tmp_path, "Forenzo2023"))
    assert source.load("1").marks == (UNCHECKED_SET,)
    assert len([path for path in source.fetch("1", True) if path.suffix == ".mat"]) == 2


def test_a_file_that_was_read_but_not_listed_is_noted(tmp_path):
    standins.write_2b(tmp_path, 1, n_trials=[4] * 5)
    keys = f'files = "{standins.BNCI}/004-2014/B01T.mat"'
    notes = open_source(own_track(tmp_path, "BNCI2014_004", keys), tmp_path).load("1").notes
    assert notes == ("B01E.mat was read, but its hash is not recorded",)


def test_a_session_that_moabb_skips_or_lacks_is_named(mirror, tmp_path):
    source = fetched(mirror, tmp_path, "Zuo2025")
    day = source.root / "MNE-zuo2025-data" / "sub-01_ses-02_task-MI.mat"
    for content, words in (
        (day.read_bytes()[:100_000], "is cut off"),
        (file_formats.mat(other=1), "which is damaged or has gone"),
    ):
        day.write_bytes(content)
        with pytest.raises(InputError, match=f"{day.name},? {words}"):
            source.load("1")
    day.unlink()
    with pytest.raises(MissingFiles, match=day.name):
        source.fetch("1", offline=True)
    assert not source.has_files("1") and day in source.fetch("1", offline=False)


def test_offline_a_missing_archive_is_named_where_it_would_be_found(tmp_path):
    source = open_source(load_track("Forenzo2023"), tmp_path)
    with pytest.raises(MissingFiles) as refusal:
        source.fetch("1", offline=True)
    [content] = HOSTS["Forenzo2023"]().values()
    Path(str(refusal.value).split("\n")[1].strip()).write_bytes(content)
    assert len(source.load("1").recordings) == 2


def test_sessions_that_were_never_published_leave_their_numbers_free(mirror, tmp_path):
    mirror.offer(HOSTS["Zuo2025"](subject=22))
    source = open_source(load_track("Zuo2025"), tmp_path)
    source.fetch("22", offline=False)
    assert [run.session for run in source.load("22").recordings] == ["3", "5"]


@pytest.mark.parametrize(
    ("gone", "unpacked_by_us"),
    [("session_2", False), ("session_3/run_1.npz", False), ("session_3/run_2.npz", True)],
)
def test_a_deleted_session_or_run_is_named_and_changes_the_files(
    mirror, tmp_path, gone, unpacked_by_us
):
    source = fetched(mirror, tmp_path, "Zhou2020")
    folder = source.root / "MNE-zhou2020-data" / "S01"
    assert source.files("1") == sorted(folder.glob("*/*.npz")) and len(source.files("1")) == 6
    if not unpacked_by_us:
        shutil.rmtree(source.root / ".bci-bench")
    (shutil.rmtree if (folder / gone).is_dir() else Path.unlink)(folder / gone)
    assert source.files("1") is None
    with pytest.raises(InputError, match=f"S01/{gone} is missing"):
        source.load("1")


@pytest.mark.parametrize("unpacked_by_us", [True, False])
@pytest.mark.parametrize(
    ("name", "subject", "oddity", "kept", "lacking"),
    [
        ("Jeong2020", "9", [(2, "reaching")], "11 31", "run 1 of session 2"),
        ("Jeong2020", "10", [(3, "multigrasp")], "11 21 31", "run 2 of session 3"),
        ("Gao2026", "8", [("ses-02", "AVI")], "11", "run 1 of session 2"),
        ("Tavakolan2017", "2", "HS001R01", "21 31 41", "run 1 of session 1"),
    ],
)
def test_what_was_never_published_gets_a_note_and_renumbers_nothing(
    mirror, tmp_path, name, subject, oddity, kept, lacking, unpacked_by_us
):
    for reader in known_set(name).readers:
        pytest.importorskip(reader)
    mirror.offer(HOSTS[name](int(subject), oddity))
    source = open_source(load_track(name), tmp_path)
    paths = source.fetch(subject, offline=False)
    if not unpacked_by_us:
        shutil.rmtree(tmp_path / ".bci-bench")
    read = source.load(subject)
    assert [run.session + run.run for run in read.recordings] == kept.split()
    assert f"MOABB finds no {lacking} in the published files" in read.notes
    [*_, last] = (path for path in paths if path.suffix in (".vhdr", ".bdf", ".DAT"))
    last.unlink()
    own = re.escape(str(tmp_path.joinpath(*last.relative_to(tmp_path).parts[:2])))
    if name != "Tavakolan2017":  # which unpacks the file again
        with pytest.raises(InputError, match=f"delete {own} and"):
            source.load(subject)


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("Zhou2020", "MNE-zhou2020-data/S01"),
        ("Wang2026", "MNE-wang2026-data/JointLearning/S001"),
        ("Liu2024", "MNE-liu2024-data"),
    ],
)
def test_we_advise_deleting_no_more_than_it_takes(mirror, tmp_path, name, folder):
    source = fetched(mirror, tmp_path, name)
    paths = source.files("1")
    shutil.rmtree(source._on_disk("1").own or source.root / folder)
    assert not (source.root / folder).exists() and (source.root / folder).parent.exists()
    assert source.fetch("1", offline=False) == paths


def test_a_gap_in_an_archive_that_we_unpacked_was_published_so(mirror, tmp_path):
    mirror.offer(HOSTS["Jeong2020"](1, [(1, "reaching")]))
    source = open_source(load_track("Jeong2020"), tmp_path)
    source.fetch("1", offline=False)
    read = source.load("1")
    assert [run.session for run in read.recordings] == ["2", "3"]
    assert "1 recording(s) that MOABB looks for are not in the published archive" in read.notes


@pytest.mark.parametrize(
    ("name", "option", "sessions"),
    [
        ("Lee2019_MI", "[2]", ["2"]),
        ("AguileraRodriguez2025", "[2]", ["2"]),
        ("BNCI2015_001", '["1B"]', ["2"]),
        ("Liu2025", '["post"]', ["2"]),
        ("Liu2025", '["post", "pre"]', ["1", "2"]),
    ],
)
def test_moabbs_own_choice_of_sessions_keeps_their_numbers(
    mirror, tmp_path, name, option, sessions
):
    outputs = "\n".join(f'{event} = "{event}"' for event in known_set(name).classes)
    whole = fetched(mirror, tmp_path, name, own_track(tmp_path, name, "", outputs))
    if name == "Liu2025":
        whole = open_source(load_track(name), whole.root)
    track = own_track(tmp_path, name, f"options = {{ sessions = {option} }}", outputs)
    chosen = open_source(track, whole.root).load("1").recordings
    expected = [run for run in whole.load("1").recordings if run.session in sessions]
    assert [run.place for run in chosen] == [run.place for run in expected] != []
    assert all(map(np.array_equal, *([run.signal for run in runs] for runs in (chosen, expected))))


def test_a_choice_of_no_session_is_not_blamed_on_the_files(tmp_path):
    standins.write_2b(tmp_path, 1, n_trials=[2] * 5)
    track = own_track(tmp_path, "BNCI2014_004", "options = { sessions = [5] }")
    with pytest.raises(InputError, match="select none of the sessions that MOABB calls 0train"):
        open_source(track, tmp_path).load("1")


def test_two_classes_cued_at_once_are_left_out_with_a_note(tmp_path):
    def with_odd_cues(run):
        run["trial"][2], run["trial"][4] = run["trial"][1] + 10, run["trial"][3] + 500
        run["y"][1:3] = [[1], [2]]
        return run

    days = standins.write_2b(tmp_path, 1, n_trials=[6] * 5, alter=with_odd_cues)
    read = open_source(own_track(tmp_path, "BNCI2014_004", "sessions = 2"), tmp_path).load("1")
    assert read.recordings[0].labels.tolist() == (days[1][0]["y"][[0, 3, 4, 5], 0] - 1).tolist()
    assert read.trials_left_out == {"2": {"two classes cued at once": 2}}
    assert read.notes == (
        "2 cues of session 2 are left out: two classes cued at once",
        "in 1 trial(s), the next cue comes before the window ends",
    )
    overruled = own_track(tmp_path, "BNCI2014_004", 'sessions = 2\noverrule = ["close cues"]')
    assert len(open_source(overruled, tmp_path).load("1").recordings[0].cues) == 6


def test_trials_sorted_by_class_are_mixed_and_keep_their_labels_and_own_order(tmp_path):
    labels = np.repeat(np.arange(4), 15)
    signal = moabb_hosts.trials(32, 800, labels, 200)
    signal[:, 1, 0] = np.arange(60)
    top = tmp_path / "MNE-Beetl2021-B-data"
    for part in ("training", "testing"):
        (folder := top / "finalMI/S4" / part).mkdir(parents=True)
        np.save(folder / f"{part}_s4X.npy", signal)
        np.save(folder / f"{part}_s4y.npy", labels)
    np.savetxt(top / "final_MI_label.txt", np.tile(labels, 5), "%d")
    read = open_source(track := load_track("Beetl2021_B"), tmp_path).load("4")
    assert_pulses_lie_at(USUAL_PULSE, read, track)
    for fold in make_splits(track, read)[0].folds:
        assert len({run.labels.item() for run in fold.test}) == 3
    stored = np.array([round(run.signal[1, 0]) for run in read.recordings])
    assert stored[np.argsort(stored // 15, kind="stable")].tolist() == list(range(45))
    with_rest = own_track(tmp_path, "Beetl2021_B", "", 'f = "feet"\nr = "rest"', window=(0, 4))
    assert "drift may show it" in " ".join(open_source(with_rest, tmp_path).load("4").notes)


def test_an_interrupted_unpacking_is_not_taken_for_the_whole(mirror, tmp_path, monkeypatch):
    extract = zipfile.ZipFile._extract_member

    def until_the_disk_is_full(self, member, *rest):
        if "session_3" in member.filename:
            raise OSError(28, "No space left on device")
        return extract(self, member, *rest)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(zipfile.ZipFile, "_extract_member", until_the_disk_is_full)
        fetched(mirror, tmp_path, "Zhou2020")
    assert len(open_source(load_track("Zhou2020"), tmp_path / "data").fetch("1", False)) == 6


def test_files_from_moabb_itself_are_read_without_its_list_of_them(mirror, tmp_path):
    source = fetched(mirror, tmp_path, "Stieger2021")
    shutil.rmtree(source.root / ".bci-bench")
    assert {run.session for run in source.load("1").recordings} == {"1", "2"}
    with pytest.raises(MissingFiles, match="S2_Session"):
        source.fetch("2", offline=True)
