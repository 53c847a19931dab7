"""NEMAR's copy of a set: on disk as MOABB's `download()` leaves it, and served on loopback."""

import hashlib
import json
import os
import shutil
import socket

import numpy as np
import pytest

from bci_bench.data.downloads import download
from bci_bench.data.downloads.checksums import IGNORE_VARIABLE
from bci_bench.data.marks import WRONG_CHECKSUM
from bci_bench.data.moabb import nemar
from bci_bench.data.moabb.session import moabb_session
from bci_bench.data.moabb.supply import Supply
from bci_bench.data.sources import open_source
from bci_bench.data.sources.base import MissingFiles
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.moabb_table import known_set
from tests import standins
from tests.mirror import serving
from tests.moabb_hosts import HOSTS

LIST = "sourcedata_provenance.json"
# The folder that each deposit copies. They hold files as the loader leaves them, unpacked.
COPIED = {
    "BNCI2014_001": "MNE-bnci-data/~bci/database/001-2014",
    "AguileraRodriguez2025": "MNE-aguilerarodriguez2025-data/public-files/datasets/57g8z63tmy",
    "Jeong2020": "MNE-jeong2020-data",
    "Weibo2014": "MNE-weibo-2014",
}


def deposit_of(name, mirror, folder):
    """The deposit's files, and the subject as read from the first host."""
    source = open_source(load_track(name), folder)
    if name in HOSTS:
        mirror.offer(HOSTS[name]())
    else:
        standins.write_2a(folder, 1, n_runs=1, n_trials=4)
    source.fetch("1", offline=False)
    mirror.files.clear()
    mirror.requests.clear()
    top = folder / COPIED[name]
    files = {
        path.relative_to(top).as_posix(): path.read_bytes()
        for path in top.rglob("*")
        if path.is_file() and path.suffix != ".zip"
    }
    return with_list(files, COPIED[name]), source.load("1")


def with_list(files, copied):
    entries = [
        {"file": name, "bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        for name, content in files.items()
    ]
    listed = {"upstream_cache_root": f"/home/someone/mne_data/{copied}", "files": entries}
    return files | {LIST: json.dumps(listed).encode()}


def store(files, name, data):
    folder = data / "NEMAR" / known_set(name).nemar / "sourcedata"
    for file, content in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(content)
    return folder


def served(files, nemar_id):
    return {f"/{nemar_id}/": b'{"latest": "v1.0.2"}'} | {
        f"/{nemar_id}/v1.0.2/sourcedata/{file}": content for file, content in files.items()
    }


@pytest.mark.parametrize("name", COPIED)
def test_the_copy_is_used_on_disk_and_fetched_when_the_first_host_fails(mirror, tmp_path, name):
    files, expected = deposit_of(name, mirror, tmp_path / "first")
    store(files, name, tmp_path / "stored")
    mirror.offer(served(files, known_set(name).nemar))
    for folder in ("stored", "empty"):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / standins.SIMULATED_MARKER).touch()
        source = open_source(load_track(name), tmp_path / folder)
        if name != "AguileraRodriguez2025":  # whose files only MOABB can name
            assert source.seems_on_disk("1") == (folder == "stored")
        source.fetch("1", offline=False)
        assert bool(mirror.requests) == (folder == "empty")
        read = source.load("1")
        assert read.notes == expected.notes
        for ours, first in zip(read.recordings, expected.recordings, strict=True):
            np.testing.assert_array_equal(ours.signal, first.signal)
    assert "sourcedata" not in mirror.requests[0][0]


def test_a_part_or_a_damaged_copy_is_not_used_and_is_made_whole(mirror, tmp_path, monkeypatch):
    files, _ = deposit_of("Jeong2020", mirror, tmp_path / "first")
    source = open_source(load_track("Jeong2020"), data := tmp_path / "data")
    last = "sub1/session3_sub1_twist_MI.eeg"
    for content in (files[last][:-8], bytes(len(files[last]))):
        store(files | {last: content}, "Jeong2020", data)
        with pytest.raises(MissingFiles):
            source.fetch("1", offline=True)
        assert not list(data.rglob("MNE-*/**/*.eeg"))
    with pytest.raises(InputError, match=r"sub1\.zip.*404.*NEMAR's copy could not be had"):
        source.fetch("1", offline=False)
    mirror.offer(served({last: files[last]}, known_set("Jeong2020").nemar))

    def without_hard_links(*_):
        raise OSError(95, "Operation not supported")

    monkeypatch.setattr(os, "link", without_hard_links)
    source.fetch("1", offline=False)
    assert (data / COPIED["Jeong2020"] / last).read_bytes() == files[last]
    shutil.rmtree(data / "NEMAR")
    assert len(source.load("1").recordings) == 3


@pytest.mark.parametrize(
    ("name", "nemar_id"), [("physionet-mi", "on004362"), ("Nieto2022", "on003626")]
)
def test_a_deposit_without_a_list_is_asked_once_for_all_subjects(mirror, tmp_path, name, nemar_id):
    mirror.offer(served({}, nemar_id))
    source = open_source(load_track(name), tmp_path)
    for subject in "123":
        with pytest.raises(InputError, match="404"):
            source.fetch(subject, offline=False)
    asked = [path for path, _ in mirror.requests if not path.endswith((".edf", ".bdf"))]
    assert asked == [f"/{nemar_id}/", f"/{nemar_id}/v1.0.2/sourcedata/{LIST}"]


@pytest.mark.parametrize("name", ["AguileraRodriguez2025", "Jeong2020"])
def test_a_copy_that_fails_its_own_checksum_has_a_way_on(mirror, tmp_path, monkeypatch, name):
    files, _ = deposit_of(name, mirror, tmp_path / "first")
    wrong = with_list({file: b"" for file in files if file != LIST}, COPIED[name])[LIST]
    mirror.offer(served(files | {LIST: wrong}, known_set(name).nemar))
    source = open_source(load_track(name), tmp_path / "data")
    with pytest.raises(InputError, match=f"sourcedata.*{IGNORE_VARIABLE}"):
        source.fetch("1", offline=False)
    monkeypatch.setenv(IGNORE_VARIABLE, "1")
    source.fetch("1", offline=False)
    assert WRONG_CHECKSUM in source.load("1").marks


def test_a_dead_first_host_and_a_live_nemar(tmp_path, monkeypatch):
    monkeypatch.delenv(download.MIRROR_VARIABLE, raising=False)
    monkeypatch.setattr(download, "PAUSE_SECONDS", 0)
    with serving() as second, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(nemar, "NEMAR", second.url)
        second.offer(served(with_list({"train/1 a.bin": b"1", "1 a.bin": b"2"}, ""), "nm1"))
        supply = Supply(tmp_path, download.patient_hosts(False))
        supply.nemar_id, folder = "nm1", tmp_path / "MNE-set/train"
        supply.retrieve(f"http://127.0.0.1:{closed.getsockname()[1]}/a", None, "1 a.bin", folder)
    assert (folder / "1 a.bin").read_bytes() == b"1" and supply.failure is None


@pytest.mark.parametrize(
    ("file", "copied"), [("../a.mat", "MNE-set"), ("a.mat", "MNE-set/../.."), ("a.mat", "other")]
)
def test_a_list_that_leads_out_of_its_folder_is_not_followed(tmp_path, file, copied):
    store({LIST: with_list({file: b"1"}, copied)[LIST]}, "AlexMI", tmp_path)
    assert not nemar.Deposit(tmp_path, known_set("AlexMI").nemar).matching(["**/*.mat"], [])


def test_we_look_where_moabb_stores(tmp_path):
    with moabb_session(Supply(tmp_path)) as session:
        theirs = session.datasets.download.nemar_store("BNCI2014-004", "nm000135")
        theirs /= session.datasets.download.SOURCEDATA_PROVENANCE
    assert theirs == nemar.Deposit(tmp_path, "nm000135").store / LIST
