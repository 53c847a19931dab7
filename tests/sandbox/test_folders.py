import hashlib

import numpy as np
import pytest

from bci_bench.cli.starting import new
from bci_bench.errors import InputError
from bci_bench.sandbox import code_files, submission
from bci_bench.sandbox.submission import find_submission, read_submission, registered
from tests.sandbox.guards import attempt, needs_sandbox, results_of
from tests.support import evaluator_for, judge

HERE = "from pathlib import Path\nHERE = Path(__file__).parent"


@pytest.fixture
def folder(entry, tmp_path):
    """Writes submissions/net.v2, with `files` beside its main file."""

    def write(files=(), top="", **bodies):
        path = tmp_path / "submissions" / "net.v2"
        for name, text in {"submission.py": "", **dict(files)}.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_text(text)
        entry(top=f"{HERE}\n{top}", **bodies).replace(path / "submission.py")
        return path

    return write


def test_it_imports_its_neighbours_and_reads_its_weights(folder, audit_path):
    files = {
        "psutil.py": "SIGN = -1",  # a library of this name is imported already
        "parts/net.py": "import psutil\nclass Net:\n    sign = psutil.SIGN",
        "weights/w.txt": "2 -2",
    }
    path = folder(
        files,
        top="from parts.net import Net",
        fit="self.net = Net()",
        answer="signal.T * self.net.sign * np.loadtxt(HERE / 'weights' / 'latest')",
    )
    (path / "weights" / "latest").symlink_to("w.txt")
    outcome, printed = audit_path(path)
    assert (outcome.verdict.reason, printed) == ("", "")
    assert outcome.scored[0].metrics["kappa"] == 1
    assert np.sign(outcome.answers[0][:, 1] * outcome.answers[0][:, 0]).max() == -1


@needs_sandbox
def test_it_reads_no_data_no_results_and_nothing_unhashed_and_writes_nothing(
    folder, audit_path, tmp_path
):
    inside = ["data/labels.txt", "results/scores.csv", "day2.edf", "__pycache__/x", ".git/x"]
    (outside := tmp_path / "labels.txt").write_text("left right")
    path = tmp_path / "submissions" / "net.v2"
    links = {"out": outside, "out_folder": tmp_path, "in": path / "data", "one": "day2.edf"}
    names = [*inside, "out", "out_folder/labels.txt", "in/labels.txt", "one", "../orders.json"]
    tries = [
        f"open({base} / {name!r})" for name in names for base in ("HERE", f"Path({str(path)!r})")
    ]
    tries += ["os.listdir(HERE / 'data')", "open(HERE / 'w.txt', 'a')", "open(HERE / 'new', 'w')"]
    code = "\n".join(map(attempt, tries))
    folder(dict.fromkeys([*inside, "w.txt"], "1"), fit=f"open(HERE / 'w.txt')\n{code}")
    for name, target in links.items():
        (path / name).symlink_to(target)
    outcome, printed = audit_path(path, [path / "data", path / "results", path / "day2.edf"])
    assert (outcome.verdict.status, results_of(printed)) == ("ok", {"REFUSED"})
    assert "ALLOWED" in audit_path(path)[1]


def test_every_file_counts_in_the_hash_by_name_and_content(folder):
    path = folder({"w.bin": "1", "deep/.hidden": "2"}, top="PRETRAINED_ON = 'all  of\\nTUH'")
    first = read_submission(path)
    assert (first.name, first.pretrained_on) == ("net.v2", "all of TUH")
    assert sorted(first.files) == ["deep/.hidden", "submission.py", "w.bin"]
    assert first.files["w.bin"] == hashlib.sha256(b"1").hexdigest()
    (path / "__pycache__").mkdir()
    (path / "__pycache__" / "x.pyc").touch()
    hashes = [read_submission(path).sha256]
    assert hashes == [first.sha256]
    for change in (
        lambda: (path / "w.bin").write_text("3"),
        lambda: (path / "w.bin").rename(path / "v.bin"),
        lambda: (path / "deep" / ".hidden").unlink(),
        lambda: (path / "link").symlink_to("nowhere"),
    ):
        change()
        hashes.append(read_submission(path).sha256)
    assert len(set(hashes)) == 5


def test_large_weights_are_read_once_until_they_change(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(code_files, "_SETTLED_SECONDS", -1)
    reads, real = [], code_files.hash_file
    monkeypatch.setattr(code_files, "hash_file", lambda path: reads.append(path) or real(path))
    for n_reads, content in enumerate((bytes(2**23), bytes(2**23) + b"1"), 1):
        (weights := tmp_path / "w.bin").write_bytes(content)
        for _ in range(2):
            monkeypatch.setattr(code_files, "_digests", {})  # as in the next command
            assert code_files.digest(weights) == hashlib.sha256(content).hexdigest()
        assert len(reads) == n_reads


def test_weights_that_change_after_they_were_hashed_are_not_run(folder, cued_track, monkeypatch):
    hashed = read_submission(path := folder({"w.bin": "1"}))
    (path / "w.bin").write_text("2")
    monkeypatch.setattr("tests.support.read_submission", lambda _: hashed)
    with pytest.raises(InputError, match=r"w\.bin changed"):
        evaluator_for(path, cued_track)


def test_it_is_found_by_name_or_path_and_an_ambiguous_name_is_refused(folder, monkeypatch):
    path = folder()
    monkeypatch.chdir(path.parents[1])
    for reference in ("net.v2", "submissions/net.v2/", "submissions/net.v2/submission.py"):
        assert find_submission(reference) == path
    (path.parent / "empty").mkdir()
    with pytest.raises(InputError, match=r"needs a file submission\.py"):
        find_submission("empty")
    (path.parent / "net.v2.py").touch()
    assert "share a name" in read_submission(registered()["net.v2"]).problem
    assert "share a name" in read_submission(path).problem


@pytest.mark.parametrize(
    ("files", "top", "words"),
    [
        ({"signal.py": ""}, "import signal", "'signal' has the name of one of Python's"),
        ({}, "PRETRAINED_ON = True", "PRETRAINED_ON must be a string"),
        (dict.fromkeys("abc", ""), "", "more than 3 files"),
    ],
)
def test_a_mistake_in_a_folder_is_named(folder, monkeypatch, files, top, words):
    monkeypatch.setattr(submission, "MAX_FILES", 3)
    read = read_submission(folder(files, top))
    assert (read.name, words in read.problem) == ("net.v2", True)


def test_new_starts_a_folder_that_works(cued_track, cued_subject, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    new("my_net", folder=True)
    with evaluator_for(find_submission("my_net"), cued_track) as evaluator:
        assert judge(evaluator, cued_subject).scored[0].metrics["kappa_held_out"] > 0.3


def test_a_crash_in_a_neighbour_shows_its_frame(folder, audit_path):
    path = folder({"helpers.py": "def f():\n    1 / 0"}, "import helpers", fit="helpers.f()")
    verdict = audit_path(path)[0].verdict
    assert "(line 2 of helpers.py)" in verdict.reason
    assert '"helpers.py", line 2, in f\n    1 / 0' in verdict.details


def test_no_hash_depends_on_line_ends_or_place_but_binary_files_count_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(code_files, "_BLOCK_BYTES", 4)  # so that a block ends inside a line end

    def read(place, end, weights=b"\0\n"):
        (path := tmp_path / place / "net").mkdir(parents=True)
        for name in ("submission.py", "bands.csv"):
            (path / name).write_bytes(b"a=1" + end + b"b=2" + end)
        (path / "w.bin").write_bytes(weights)
        (path / "latest").symlink_to(path / "w.bin")
        found = read_submission(path), read_submission(path / "submission.py")
        return [(one.sha256, one.files, one.source) for one in found]

    assert read("unix", b"\n") == read("windows", b"\r\n") != read("other", b"\n", b"\0\r\n")


@pytest.mark.parametrize(("file", "is_own"), [("old.py", False), ("__init__.py", True)])
def test_a_plain_folder_gives_way_to_a_library_but_a_package_does_not(
    folder, audit_path, file, is_own
):
    files = {f"psutil/{file}": "", "json/notes.py": ""}
    top = f"import json, psutil\nassert hasattr(psutil, 'Process') != {is_own}"
    assert audit_path(folder(files, top))[0].verdict.reason == ""


def test_an_entry_that_cannot_be_read_has_a_problem_that_names_no_place(tmp_path):
    (tmp_path / "dangling.py").symlink_to("nowhere")
    (tmp_path / "empty.v2").mkdir()
    for name, file in (("dangling", "dangling.py"), ("empty.v2", "empty.v2")):
        read = read_submission(tmp_path / file)
        assert (read.name, read.refusal("cued").status) == (name, "crashed")
        assert tmp_path.name not in read.problem
