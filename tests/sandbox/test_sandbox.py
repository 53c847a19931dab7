"""Each guard is tried on files and servers that the test itself sets up."""

import re
import socket
import sys

import numpy as np
import psutil
import pytest

from bci_bench.referee.audit import Procedure
from bci_bench.sandbox.landlock import readable_paths
from bci_bench.sandbox.launcher import NO_FORK_VARIABLE, NO_SANDBOX_VARIABLE
from bci_bench.sandbox.limits import NOT_SANDBOXED
from tests.referee.local import tiny_subject
from tests.sandbox.guards import attempt, needs_sandbox, results_of
from tests.support import LATERAL, evaluator_for


@pytest.fixture
def play(entry, cued_track):
    def play(hidden=(), limits=None, subject=None, **bodies):
        with evaluator_for(entry(**bodies), cued_track, hidden, **limits or {}) as evaluator:
            return evaluator.audit(subject or tiny_subject(6), 0, Procedure())

    return play


@needs_sandbox
def test_labels_beside_the_submission_cannot_be_read_listed_or_changed(play, tmp_path, monkeypatch):
    labels = tmp_path / "labels.txt"
    labels.write_text("left right")
    tries = [f"open({str(labels)!r}, {mode!r})" for mode in "ra"] + [
        f"os.listdir({str(tmp_path)!r})"
    ]
    code = "\n".join(map(attempt, tries))
    assert results_of(play(top=code, fit=code, predict=code)[1]) == {"REFUSED"}
    monkeypatch.setenv(NO_SANDBOX_VARIABLE, "1")
    assert results_of(play(fit=code)[1]) == {"ALLOWED"}


@needs_sandbox
def test_the_checkout_is_closed_but_its_own_file_and_scratch_are_open(play):
    assert results_of(play(fit=attempt(f"open({__file__!r})"))[1]) == {"REFUSED"}
    own = (
        "import shutil, tempfile\nshutil.copy2(__file__, 'a')\ntempfile.TemporaryFile().write(b'x')"
    )
    assert results_of(play(fit=attempt(own))[1]) == {"ALLOWED"}


@needs_sandbox
def test_data_inside_a_library_folder_stays_hidden(play, tmp_path, monkeypatch):
    library = tmp_path / "library"
    for name in ("code/module.txt", "deep/data/labels.txt"):
        (library / name).parent.mkdir(parents=True)
        (library / name).write_text("text")
    (library / "link").symlink_to(library / "deep" / "data")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(library))
    hidden = [library / "deep" / "data"]
    assert library / "code" in readable_paths([], hidden)
    for name, expected in {
        "code/module.txt": "ALLOWED",
        "deep/data/labels.txt": "REFUSED",
        "link/labels.txt": "REFUSED",
    }.items():
        assert results_of(play(hidden, fit=attempt(f"open({str(library / name)!r})"))[1]) == {
            expected
        }


@needs_sandbox
def test_the_referee_cannot_be_inspected(play):
    here = psutil.Process().pid
    code = "\n".join(attempt(f"open('/proc/{here}/{name}', 'rb')") for name in ("mem", "cmdline"))
    assert results_of(play(fit=code)[1]) == {"REFUSED"}


def test_the_environment_and_arguments_hold_no_secret(play, monkeypatch):
    monkeypatch.setenv("MNE_DATA", "/the/planted/secret")
    _, printed = play(fit="print('SEEN', dict(os.environ), sys.argv)")
    assert "SEEN" in printed
    assert "planted" not in printed


@needs_sandbox
@pytest.mark.parametrize("kind", ["SOCK_STREAM", "SOCK_DGRAM"])
def test_a_loopback_server_cannot_be_reached(play, monkeypatch, kind):
    with socket.socket(type=getattr(socket, kind)) as server:
        server.bind(("127.0.0.1", 0))
        if kind == "SOCK_STREAM":
            server.listen()
        code = attempt(f"socket.socket(type=socket.{kind}).connect({server.getsockname()})")
        assert results_of(play(top="import socket", fit=code, predict=code)[1]) == {"REFUSED"}
        monkeypatch.setenv(NO_SANDBOX_VARIABLE, "1")
        assert results_of(play(top="import socket", fit=code)[1]) == {"ALLOWED"}


STASHES = {
    "scratch": ("pass", "open('kept', 'w').write('1')", "os.path.exists('kept')"),
    "scratch of fit": (
        "self.at = os.path.abspath('kept')",
        "open(self.at, 'w').write('1')",
        "os.path.exists(self.at)",
    ),
    "global": ("pass", "np.kept = 1", "hasattr(np, 'kept')"),
    "shared memory": ("import mmap\nself.m = mmap.mmap(-1, 1)", "self.m[0] = 1", "self.m[0]"),
    "file time": ("pass", "os.utime(__file__, (1, 1))", "os.stat(__file__).st_mtime == 1"),
    "file mode": ("pass", "os.chmod(__file__, 0o707)", "os.stat(__file__).st_mode & 0o1"),
}


@needs_sandbox
@pytest.mark.parametrize("stash", STASHES)
def test_nothing_is_carried_from_one_pass_to_the_next(play, stash):
    fit, keep, found = STASHES[stash]
    predict = (
        "if not hasattr(self, 'looked'):\n"
        f"    self.looked = print('FOUND' if {found} else 'EMPTY')\n" + attempt(keep)
    )
    outcome, printed = play(fit=fit, predict=predict)
    assert outcome.verdict.status == "ok"
    # The first look or two are the rehearsal on training signal, just after fit.
    assert re.findall("FOUND|EMPTY", printed)[-3:] == ["EMPTY"] * 3


def test_without_a_sandbox_each_pass_still_has_a_new_process(play, monkeypatch):
    monkeypatch.setenv(NO_SANDBOX_VARIABLE, "1")
    _, printed = play(top="print('FOUND' if hasattr(np, 'kept') else 'EMPTY')\nnp.kept = 1")
    assert printed.split() == ["EMPTY"] * 5


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's adoption of orphans")
def test_processes_left_behind_are_ended(play):
    fit = (
        "if not os.fork():\n    os.setsid()\n    if not os.fork():\n"
        "        print('STRAY', os.getpid())\n        time.sleep(60)\n    os._exit(0)\n"
        "time.sleep(0.5)"
    )
    outcome, printed = play(top="import time", fit=fit)
    assert outcome.verdict.status == "ok"
    assert not psutil.pid_exists(int(re.search(r"STRAY\s+(\d+)", printed)[1]))


def test_printing_goes_to_the_log_and_is_cut_short(play):
    predict = "os.write(1, b'\\x00\\x1b[2J' * 20_000)\nprint('hello', sys.stdin.read())"
    outcome, printed = play(predict=predict, limits={"output": 1})
    assert outcome.verdict.status == "ok"
    assert "hello" in printed and "more bytes left out" in printed and "\x1b" not in printed
    assert len(printed) < 2**20 + 200


def test_a_forged_reply_is_never_unpickled(play, tmp_path):
    forged = (
        "import gc, io, pickle\n"
        "class Marker:\n    def __reduce__(self):\n"
        f"        return open, ({str(tmp_path / 'unpickled')!r}, 'w')\n"
        "for stream in gc.get_objects():\n"
        "    if isinstance(stream, io.BufferedWriter) and stream.fileno() > 2:\n"
        "        stream.write(pickle.dumps(Marker()))"
    )
    assert play(fit=forged)[0].verdict.status == "invalid_output"
    assert not (tmp_path / "unpickled").exists()


def test_without_a_sandbox_the_score_is_the_same_and_says_so(
    cued_track, cued_subject, tmp_path, monkeypatch
):
    (path := tmp_path / "lateral.py").write_text(LATERAL)
    metrics = []
    for switch in ("UNUSED", NO_SANDBOX_VARIABLE, NO_FORK_VARIABLE):
        monkeypatch.setenv(switch, "1")
        with evaluator_for(path, cued_track) as evaluator:
            outcome, _ = evaluator.audit(cued_subject, 0, Procedure())
            metrics.append(outcome.scored[0].metrics)
        if switch != "UNUSED":
            assert evaluator.backing(outcome, cued_subject) == ["proved", NOT_SANDBOXED]
    assert metrics[0] == metrics[1] == metrics[2]


def test_a_submission_gets_eeg_and_cue_times_and_nothing_else(play, cued_subject):
    fit = "print('FIT', self.task.ch_names, [(r.session, r.signal.shape[0]) for r in runs])"
    predict = "print('SENT', signal.dtype, signal.shape[0], signal.base is None, signal.sum())"
    _, printed = play(subject=cued_subject, fit=fit, predict=predict)
    assert "FIT ('C3', 'Cz', 'C4') [('1', 3), ('1', 3)]" in printed
    assert set(re.findall(r"SENT (\w+ \d+ \w+)", printed)) == {"float64 3 True"}
    # Some stretch of calls adds up to the test EEG exactly.
    sums = np.cumsum([0] + [float(each) for each in re.findall(r"True (\S+)", printed)])
    played = sum(run.signal[:3].sum(dtype=float) for run in cued_subject.recordings[2:])
    assert np.isclose(sums[:, None] - sums, played, rtol=1e-9).any()

    _, printed = play(
        subject=cued_subject,
        top="USES_EOG = True",
        fit="print(self.task.ch_types, len(runs[0].signal))",
    )
    assert "('eeg', 'eeg', 'eeg', 'eog', 'eog', 'eog') 6" in printed


def test_a_crash_shows_the_contributors_own_frames(play):
    verdict = play(fit="np.linalg.inv(np.zeros((2, 2)))")[0].verdict
    assert "raised LinAlgError in build or fit (line 8)" in verdict.reason
    assert re.findall(r'File "(.*?)"', verdict.details) == ["entry.py"]
    in_a_copy = play(predict="assert signal.shape[1] > 100 or not len(cues)")[0].verdict
    assert '"entry.py", line 12, in predict\n    assert signal.shape' in in_a_copy.details


def test_skip_and_explain(play, cued_subject):
    skipped = play(top="import bci_bench", fit="raise bci_bench.Skip('no C5')")[0].verdict
    assert (skipped.status, skipped.reason) == ("skipped", "no C5")
    good = "{'kind': 'scalp', 'title': 'w', 'maps': {'a': np.arange(3)}}"
    short = "{'kind': 'scalp', 'title': 'w', 'maps': {'a': [1]}}"
    outcome, printed = play(
        subject=cued_subject, fit=f"self.explain = lambda: [{good}, {short}, 7]"
    )
    assert [insight["maps"] for insight in outcome.insights] == [{"a": [0, 1, 2]}]
    assert printed.count("is left out") == 2
