"""Files whose checksum is not the published one: refused, or used with a mark."""

import csv
import hashlib
import zipfile
from pathlib import Path

import pytest

from bci_bench.data.downloads.checksums import IGNORE_VARIABLE, known_checksum
from bci_bench.data.downloads.download import download, patient_hosts
from bci_bench.data.downloads.ledger import Ledger
from bci_bench.data.marks import DATA_MARKS, UNVERIFIED_DOWNLOAD, WRONG_CHECKSUM
from bci_bench.data.moabb.supply import Supply
from bci_bench.data.sources import open_source
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track
from tests import file_formats as form
from tests import standins
from tests.mirror import Fault

URL = "https://host.invalid/a.zip"
PUBLISHED, OTHER, THIRD, FOURTH = (form.zipped({"a.txt": b"%d" % n}) for n in range(4))
MD5 = f"md5:{hashlib.md5(PUBLISHED).hexdigest()}"


@pytest.fixture
def get(mirror, tmp_path):
    """Downloads a file whose replies are these. Returns its marks and its content."""

    def get(*replies):
        mirror.faults = [Fault(content=reply) for reply in replies]
        marks = download(patient_hosts(False), URL, tmp_path / "a.zip", ["zip"], MD5)
        return marks, (tmp_path / "a.zip").read_bytes()

    return get


@pytest.fixture
def ignoring(monkeypatch):
    monkeypatch.setenv(IGNORE_VARIABLE, "1")


@pytest.mark.parametrize(("name", "folder"), [("2a", "001-2014"), ("2b", "004-2014")])
def test_our_lists_are_nemars(real_data, name, folder):
    with (real_data / f"bci-iv-{name}-checksums.csv").open() as file:
        listed = {row["file"]: f"sha256:{row['sha256']}" for row in csv.DictReader(file)}
    assert len(listed) == 18
    assert {file: known_checksum(Path("/data", folder, file)) for file in listed} == listed


@pytest.mark.parametrize("value", ["", "0"])
def test_the_same_other_file_twice_is_refused_with_the_way_on(
    get, mirror, tmp_path, monkeypatch, value
):
    monkeypatch.setenv(IGNORE_VARIABLE, value)
    monkeypatch.setattr("bci_bench.data.downloads.download.WORTH_RESUMING_BYTES", 1)
    with pytest.raises(InputError, match=f"{IGNORE_VARIABLE}=1"):
        get(OTHER, OTHER, PUBLISHED)
    assert len(mirror.requests) == 2 and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("replies", "marks"),
    [
        ((OTHER, OTHER), {WRONG_CHECKSUM}),
        ((THIRD, OTHER, OTHER), {WRONG_CHECKSUM}),
        ((OTHER, PUBLISHED), set()),
    ],
)
def test_only_a_file_that_came_twice_is_taken_with_a_mark(get, ignoring, replies, marks):
    assert get(*replies) == (marks, replies[-1])


@pytest.mark.parametrize(
    "replies", [(OTHER, THIRD, FOURTH), (OTHER[:-9],) * 3, (b"<html>",) * 3, (b"no archive",) * 3]
)
def test_damage_is_refused_even_so(get, ignoring, tmp_path, replies):
    with pytest.raises(InputError, match="Cannot download"):
        get(*replies)
    assert not list(tmp_path.iterdir())


def test_the_mark_covers_what_is_unpacked(mirror, ignoring, tmp_path):
    mirror.offer({URL: OTHER})
    supply, folder = Supply(tmp_path, patient_hosts(False)), tmp_path / "MNE-set"
    with zipfile.ZipFile(supply.retrieve(URL, MD5, "a.zip", folder)) as archive:
        supply.unpack(archive.extractall, folder)
    supply.settle()
    assert Ledger(tmp_path).marks(folder / "a.txt") == {WRONG_CHECKSUM}


def test_a_ledger_of_an_earlier_release_keeps_its_marks(tmp_path):
    (path := tmp_path / "a.mat").write_bytes(b"abc")
    (folder := tmp_path / ".bci-bench" / "unverified").mkdir(parents=True)
    (folder / f"3-{hashlib.sha256(b'abc').hexdigest()}").write_text("a.mat\n")
    assert Ledger(tmp_path).marks(path) == {UNVERIFIED_DOWNLOAD}


@pytest.mark.parametrize(
    ("track", "write", "first"),
    [
        ("bciciv-2a", lambda data: standins.write_2a(data, 1, n_runs=1, n_trials=4), "A01T.mat"),
        ("bciciv-2b", lambda data: standins.write_2b(data, 1, n_trials=[2] * 5), "B01T.mat"),
    ],
)
def test_other_files_than_the_real_ones_are_used_only_on_request_and_marked(
    mirror, tmp_path, monkeypatch, track, write, first
):
    write(tmp_path / "own")
    own, fetched = (open_source(load_track(track), tmp_path / name) for name in ("own", "fetched"))
    assert WRONG_CHECKSUM not in own.load("1").marks
    (own.root / standins.SIMULATED_MARKER).unlink()
    top = own.root / "MNE-bnci-data"
    mirror.offer({f"/{path.relative_to(top)}": path.read_bytes() for path in top.rglob("*.mat")})
    for attempt in (lambda: own.load("1"), lambda: fetched.fetch("1", offline=False)):
        with pytest.raises(InputError, match=f"{first}.*checksum.*{IGNORE_VARIABLE}=1"):
            attempt()

    monkeypatch.setenv(IGNORE_VARIABLE, "1")
    fetched.fetch("1", offline=False)
    subjects = [own.load("1")]
    monkeypatch.delenv(IGNORE_VARIABLE)  # the data folder remembers a download
    for subject in (*subjects, fetched.load("1")):
        assert WRONG_CHECKSUM in DATA_MARKS.keys() & subject.marks
        assert any(first in note for note in subject.notes)
