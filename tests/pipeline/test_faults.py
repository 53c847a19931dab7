import contextlib
import os
import re
import resource
import shutil
import signal
import threading
import time

import psutil

from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.request import Request
from bci_bench.pipeline.handover import run_workflow
from bci_bench.workspace.ownership import claim
from bci_bench.workspace.resolving import board_lineups
from tests.support import LATERAL, Project, make_raw, save_raw


def board(project):
    return (project.results / "small" / "scores.csv").read_bytes()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_killed_at_any_stage_the_next_run_ends_with_the_same_scores(project, undisturbed):
    # The command alone, whose jobs must then stop, or with all that it started.
    stages = {
        ".work/prepared/*/*/*.f32": True,
        "*/stored/*/*.npz": False,
        "small/figures": True,
    }
    for stage, with_its_jobs in stages.items():
        assert not list(project.results.glob(stage))
        process = project.start("run", "small.toml", "--submission", "lateral", "--cores", "1")
        while not list(project.results.glob(stage)):
            assert process.poll() is None, process.communicate()[0]
            time.sleep(0.005)
        started = psutil.Process(process.pid).children(recursive=True)
        for member in [process, *(started if with_its_jobs else [])]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        process.communicate()
        assert process.returncode == -signal.SIGKILL and len(started) >= 2
        patience = time.monotonic() + 60
        while not all(map(has_ended, started)):
            assert time.monotonic() < patience, "a job outlives its run"
            time.sleep(0.02)
        assert not (project.results / "small" / "scores.csv").exists()
    project.run()
    assert board(project) == board(undisturbed)


def test_a_run_ends_when_the_reader_of_its_output_goes_during_a_fit(project, monkeypatch):
    class ClosedPipe(ProgressLine):
        def __call__(self, doing, share=None):
            if doing == "starting":
                return
            while not list(project.results.glob(".work/logs/evaluate/*/*/*")):
                time.sleep(0.005)
            raise BrokenPipeError

    def run():
        with contextlib.suppress(BrokenPipeError):
            run_workflow(lineups, 1, False, [], ClosedPipe())

    monkeypatch.chdir(project.folder)
    project.write("submissions/lateral.py", LATERAL.replace("pass", "__import__('time').sleep(2)"))
    lineups = board_lineups(Request(tracks=["small.toml"], submissions=["lateral"], subjects="1"))
    running = threading.Thread(target=run, daemon=True)
    running.start()
    running.join(timeout=120)
    assert not running.is_alive()
    assert list(project.results.glob(".work/logs/evaluate/*/*/*")) and not project.fitted()


def test_a_full_disk_is_named_and_harms_nothing(project):
    project.board("--subjects", "1")
    before = board(project)

    def no_room_for_a_signal():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    assert "disk is full" in project.run(code=2, preexec_fn=no_room_for_a_signal)
    assert board(project) == before
    assert not list(project.results.rglob("*.partial"))
    project.board()
    assert project.statuses()["lateral", "2"] == "ok"


def test_damaged_files_heal(project):
    project.board()
    before, prepared = board(project), project.results / ".work" / "prepared" / "small"
    stored = project.results / "small" / "stored" / "lateral"
    with (prepared / "1" / "signal.f32").open("r+b") as file:
        file.seek(700_000)
        file.write(bytes(90_000))
    for path in (prepared / "2.json", stored / "1.npz", stored / "2.json"):
        path.write_bytes(path.read_bytes()[:100])
    project.board()
    assert board(project) == before

    (project.results / "small" / "scores.csv").unlink()
    fitted = project.fitted()
    project.board()
    assert (board(project), project.fitted()) == (before, fitted)


def test_a_false_score_in_a_fresh_checkout_is_mended_in_one_run(project):
    """It shows only once the labels are prepared, and Snakemake plans before that."""
    project.board()
    before, fitted = board(project), project.fitted()
    record = project.results / "small/stored/lateral/2.json"
    record.write_text(re.sub(r'("kappa_held_out": ?)[-0-9.e]+', r"\g<1>0.99", record.read_text()))
    shutil.rmtree(project.results / ".work")
    project.board()
    assert board(project) == before
    refitted = [name for name, timing in project.fitted().items() if timing != fitted[name]]
    assert refitted == ["small/stored/lateral/2.json"]


def test_a_second_run_on_the_same_folder_is_told_so(project, monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    lock = claim(project.results)
    assert "Another run is using" in project.board(code=2)
    lock.release()


def test_one_broken_subject_is_named_and_costs_the_others_nothing(project):
    project.record()
    (project.folder / "sub-2_ses-2_raw.fif").write_text("<html>not a recording")
    assert "sub-2_ses-2_raw.fif" in project.board()
    assert project.statuses() == {("lateral", "1"): "ok", ("lateral", "2"): "skipped"}
    first = project.fitted()
    save_raw(make_raw(sfreq=128), project.folder, 2, 1)
    save_raw(make_raw(1, sfreq=128), project.folder, 2, 2)
    project.board()
    assert project.statuses()["lateral", "all"] == "ok"  # each subject at its own rate
    assert first.items() <= project.fitted().items()


def test_a_result_from_a_newer_release_is_left_alone(project):
    path = project.write("results/small/stored/lateral/1.json", '{"format_version": 99}')
    assert "Upgrade" in project.board(code=2)
    assert path.read_text() == '{"format_version": 99}'


def test_odd_paths_and_names_and_a_read_only_data_folder(tmp_path):
    name = "Zoë's {idea} $(touch x) ; =1"
    project = Project(tmp_path / "mes données {a} $HOME")
    project.record(subjects=[1])
    data = project.folder / "lecture seule"
    data.mkdir()
    for path in [*project.folder.glob("*.fif"), project.folder / "small.toml"]:
        path.rename(data / path.name.replace("small", name)).chmod(0o444)
    data.chmod(0o555)
    listing = sorted(data.iterdir())
    entry = project.write(f"elsewhere/{name}.py", LATERAL)
    odd = [f"{name}.json", "final" + "!" * 21, "ha" * 30, "two\nlines "]
    entries = [entry, *(project.write(f"elsewhere/{each}.py", "def build(:") for each in odd)]
    project.run("--results", "ré sultats", track=data / f"{name}.toml", submissions=entries)
    statuses = project.statuses(track=name, results="ré sultats")
    assert statuses[name, "all"] == "ok" and {statuses[each, "1"] for each in odd} == {"crashed"}
    assert sorted(data.iterdir()) == listing and not list(project.folder.rglob("x"))
