"""Each fault of a host, acted out by a server on loopback."""

import shutil
import socket
import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from bci_bench.data.downloads import download, hosts
from bci_bench.data.downloads.checksums import IGNORE_VARIABLE
from bci_bench.data.downloads.wholeness import is_whole
from bci_bench.data.marks import UNVERIFIED_DOWNLOAD, WRONG_CHECKSUM
from bci_bench.data.moabb.session import moabb_session
from bci_bench.data.moabb.supply import Supply
from bci_bench.data.sources import open_source
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track
from tests import file_formats as form
from tests import standins
from tests.mirror import Fault, serving
from tests.moabb_hosts import HOSTS, marked

MAT = form.mat(first=np.arange(200_000.0), second=np.ones(9))
AFTER_FIRST = len(form.mat(first=np.arange(200_000.0)))
CUT, UNSIZED_CUT = Fault(cut=100_000), Fault(cut=100_000, length=False)


@pytest.fixture
def get(mirror, tmp_path):
    """Downloads MAT as a new run would, and returns what was kept."""
    mirror.offer({"/a.mat": MAT})

    def get(formats=("mat",), checksum=None):
        url, target = "https://host.invalid/a.mat", tmp_path / "a.mat"
        download.download(download.patient_hosts(False), url, target, formats, checksum)
        assert list(tmp_path.iterdir()) == [target]
        return target.read_bytes()

    return get


@pytest.fixture
def waits(monkeypatch):
    monkeypatch.setattr(hosts, "time", SimpleNamespace(sleep=(seconds := []).append))
    return seconds


def ranges(mirror):
    return [headers.get("Range") for _, headers in mirror.requests]


def test_we_send_our_own_name_and_show_progress(get, mirror, capsys):
    assert get() == MAT
    assert mirror.requests[0][1]["User-Agent"].startswith("bci-bench/")
    assert "downloading: a.mat" in capsys.readouterr().err


def test_retry_after_is_followed_in_seconds_and_as_a_date(get, mirror, waits):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=200), usegmt=True)
    mirror.faults = [Fault(429, {"Retry-After": when}) for when in (7, date, 1, 2)] + [Fault(503)]
    assert get() == MAT
    assert waits == [7, pytest.approx(170, abs=30), 1, 2, 0]


def test_a_host_that_wants_a_long_wait_is_left(get, mirror, waits):
    mirror.faults = [Fault(503, {"Retry-After": 7200})]
    with pytest.raises(InputError, match="come back in 7200 s"):
        get()
    assert (waits, len(mirror.requests)) == ([], 1)


def test_a_file_is_resumed_as_often_as_it_gets_further(get, mirror):
    mirror.faults = [CUT] * 6
    assert get() == MAT
    starts = [int(asked[6:-1]) for asked in ranges(mirror)[1:]]
    assert len(starts) == 6 and starts[-1] > 500_000


@pytest.mark.parametrize("changed", [False, True])
def test_a_later_run_resumes_unless_the_file_has_changed(get, mirror, tmp_path, changed):
    mirror.faults = [Fault(cut=1_200_000), *[Fault(500)] * 3]
    with pytest.raises(InputError, match="500"):
        get()
    assert not (tmp_path / "a.mat").exists()
    other = form.mat(first=-np.arange(200_000.0), second=np.ones(9))
    mirror.offer({"/a.mat": other} if changed else {})
    assert get() == (other if changed else MAT)
    assert int(ranges(mirror)[-1][6:-1]) > 2**20


@pytest.mark.parametrize("can_resume", [True, False])
@pytest.mark.parametrize(
    ("fault", "formats"),
    [
        (CUT, ["mat"]),
        (UNSIZED_CUT, ["mat"]),
        (UNSIZED_CUT, []),
        (Fault(cut=AFTER_FIRST, length=False), ["mat"]),
        (Fault(content=MAT[:100_000]), ["mat"]),
        (Fault(content=b"Too many requests"), ["mat"]),
        (Fault(length=False), []),
        (Fault(cut=100_000, chunked=True), []),
        (Fault(cut=100_000, compressed=True), []),
        (Fault(cut=100_000, compressed=True, length=False), []),
    ],
)
def test_only_the_whole_file_is_kept(get, mirror, fault, formats, can_resume):
    mirror.faults, mirror.ranges = [fault], can_resume
    assert get(formats) == MAT


@pytest.mark.parametrize("can_resume", [True, False])
@pytest.mark.parametrize(
    ("how", "n_requests"),
    [
        (Fault(chunked=True), 1),
        (Fault(compressed=True), 1),
        (Fault(compressed=True, chunked=True), 1),
        (Fault(compressed=True, length=False), 2),
    ],
)
def test_a_reply_is_fetched_again_only_if_its_end_is_unmarked(
    get, mirror, how, n_requests, can_resume
):
    mirror.faults, mirror.ranges = [how] * 9, can_resume
    assert get() == MAT
    assert ranges(mirror) == [None] * n_requests


def test_a_compressed_part_is_not_joined_to_a_plain_start(get, mirror):
    mirror.faults = [CUT, Fault(headers={"Content-Encoding": "gzip"}, cut=0)]
    assert get() == MAT
    assert [bool(asked) for asked in ranges(mirror)] == [False, True, False]


def test_no_open_file_is_deleted_as_windows_forbids_it(mirror, tmp_path, monkeypatch):
    unlink = Path.unlink

    def as_on_windows(path, **how):
        assert str(path) not in [file.path for file in psutil.Process().open_files()]
        unlink(path, **how)

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    mirror.offer(HOSTS["TrianaGuzman2024"]())
    assert open_source(load_track("TrianaGuzman2024"), tmp_path).fetch("1", offline=False)
    assert not list(tmp_path.rglob("*.file"))


@pytest.mark.parametrize(
    ("fault", "n_requests", "words"),
    [
        (Fault(404), 1, "404"),
        (Fault(502), 3, "502"),
        (CUT, 3, "cut off"),
        (UNSIZED_CUT, 3, "cut off"),
        (Fault(content=b""), 3, "sent nothing"),
        (Fault(content=b"\n<!DOCTYPE html><p>Busy"), 3, "web page"),
        (Fault(content=b'{"message": "Forbidden"}'), 3, "no mat file"),
    ],
)
def test_a_failed_download_says_why_and_leaves_nothing(
    get, mirror, tmp_path, fault, n_requests, words
):
    mirror.faults, mirror.ranges = [fault] * 9, False
    with pytest.raises(InputError, match=f"{words}.*save the file yourself as .*a.mat"):
        get()
    assert len(mirror.requests) == n_requests and not list(tmp_path.iterdir())


def test_each_format_shows_when_it_is_cut(tmp_path, real_data):
    import h5py

    with h5py.File(path := tmp_path / "file", "w", userblock_size=512) as file:
        file["x"] = np.ones(999)
    hdf5 = b"MATLAB 7.3".ljust(512) + path.read_bytes()[512:]
    physionet = next((real_data / "mne_data").rglob("S001R01.edf"))
    for name, content in (
        ("mat", hdf5),
        ("mat", (real_data / "bci-iv-2a-labels" / "A01T.mat").read_bytes()),
        ("gdf", (real_data / "graz-sample" / "sample.gdf").read_bytes()),
        ("edf", physionet.read_bytes()),
        ("bdf", form.edf(*marked([1, 2]), bdf=True)),
        ("fif", *HOSTS["AlexMI"]().values()),
        ("zip", form.zipped({"inner.zip": form.zipped({"a": MAT})})),
    ):
        for size in (len(content), len(content) - 5, len(content) // 2):
            path.write_bytes(content[:size])
            assert is_whole(path, [name]) is (size == len(content)), (name, size)


@pytest.mark.parametrize(
    ("fault", "n_requests", "words"),
    [
        (Fault(silent=True), 3, "cannot be reached .it does not answer"),
        (Fault(503), 6, "keeps failing"),
        (None, 0, "cannot be reached .Connection refused"),
    ],
)
def test_a_dead_host_is_not_asked_again(mirror, tmp_path, monkeypatch, fault, n_requests, words):
    mirror.faults = [fault] * 99
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.2 if fault and fault.silent else 30)
    source, messages = open_source(load_track("physionet-mi"), tmp_path), []
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        if not fault:
            url = f"http://127.0.0.1:{closed.getsockname()[1]}"
            monkeypatch.setenv(download.MIRROR_VARIABLE, url)
        for subject in "12345":
            with pytest.raises(InputError) as refusal:
                source.fetch(subject, offline=False)
            messages.append(str(refusal.value))
    assert len(mirror.requests) == n_requests and len(set(messages[2:])) == 1
    assert refusal.match(f"127.0.0.1:\\d+ {words}")


def test_with_a_mirror_no_other_host_is_tried(get, mirror, tmp_path):
    mirror.faults = [Fault(302, {"Location": "/a.mat"})]
    with serving() as other:
        mirror.faults += [Fault(302, {"Location": f"{other.url}/a.mat"})]
        with pytest.raises(InputError, match="no other host"):
            get()
        with (
            moabb_session(Supply(tmp_path, download.patient_hosts(False))),
            pytest.raises(InputError, match="by means of its own"),
        ):
            socket.create_connection(other.server_address)
    assert (len(mirror.requests), other.requests) == (2, [])


def test_a_fault_that_the_loader_swallows_is_reported_and_forgotten(mirror, tmp_path):
    mirror.offer(HOSTS["HefmiIch2025"]())
    mirror.faults = [Fault(403)]
    with pytest.raises(InputError, match="403"):
        open_source(load_track("HefmiIch2025"), tmp_path).fetch("1", offline=False)
    assert open_source(load_track("HefmiIch2025"), tmp_path).fetch("1", offline=False)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl makes the test's certificate")
    path = tmp_path_factory.mktemp("tls") / "own.pem"
    command = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    how = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", path, "-out", path]
    subprocess.run([*command.split(), *how], check=True, capture_output=True)
    return path


@pytest.mark.parametrize(
    ("name", "subject"), [("AlexMI", "1"), ("Weibo2014", "2"), ("Wang2026", "1")]
)
def test_a_bad_certificate_is_named_and_going_past_it_leaves_a_mark(
    tmp_path, monkeypatch, certificate, name, subject
):
    """Weibo2014's second subject comes out of the first one's archive, under a new name."""

    def source(insecure=False):
        return open_source(load_track(name), tmp_path, insecure)

    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate)
    with serving(tls) as server:
        server.offer(HOSTS[name]())
        monkeypatch.setenv(download.MIRROR_VARIABLE, server.url)
        with pytest.raises(InputError, match=r"bad certificate \(self.signed.*--insecure"):
            source().fetch("1", offline=False)
        source(insecure=True).fetch("1", offline=False)
        assert UNVERIFIED_DOWNLOAD in source().load(subject).marks
        shutil.rmtree(next(tmp_path.glob("MNE-*")))
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        source(insecure=True).fetch("1", offline=False)
        assert UNVERIFIED_DOWNLOAD not in source().load(subject).marks


def test_the_command_downloads_unless_it_is_offline_and_leaves_mnes_config_alone(mirror, project):
    standins.write_2a(origin := project.folder / "origin", 1, n_runs=1, n_trials=12)
    top = origin / "MNE-bnci-data"
    mirror.offer({f"/{path.relative_to(top)}": path.read_bytes() for path in top.rglob("*.mat")})
    arguments = ("--subjects", "1", "--data", "my data")
    refusal = project.board(*arguments, "--offline", track="bciciv-2a", code=2)
    assert "A01T.mat" in refusal and "A01E.mat" in refusal and not mirror.requests
    project.environment[IGNORE_VARIABLE] = "1"  # as the stand-ins are not the real files
    printed = project.run(*arguments, track="bciciv-2a", submissions=["chance"])
    assert "downloading: A01T.mat" in printed
    assert project.statuses(track="bciciv-2a")["chance", "all"] == "ok"
    board = (project.results / "bciciv-2a" / "leaderboard.md").read_text()
    assert "Kai Keng Ang" in board and "unlike the published data set" in board
    assert WRONG_CHECKSUM in board
    assert not (project.home / ".mne").exists()
