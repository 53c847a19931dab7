"""The same request gives the same result: after a reload, from threads, by any name."""

import importlib
import shlex
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from typer.testing import CliRunner

import bci_bench
from bci_bench.cli import sweeping
from bci_bench.cli.main import make_app
from bci_bench.errors import InputError
from bci_bench.evaluation import api, evaluating
from bci_bench.evaluation.batch import Batch, run_batches
from bci_bench.evaluation.lookup import look_up, look_up_track, reference_of
from bci_bench.evaluation.request import Request
from bci_bench.evaluation.subjects import SourceSubjects
from bci_bench.files import shipped
from bci_bench.referee.audit import Procedure
from bci_bench.sandbox.limits import Limits
from bci_bench.tracks.rules import SplitRule
from tests.support import FILES, LATERAL, SERVERS, track_text

SAYS = "import bci_bench\nWORD = '{}'\ndef build(task): raise bci_bench.Skip(WORD)\n"


@pytest.fixture(autouse=True)
def in_project(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    monkeypatch.setattr(evaluating, "fork_servers", lambda: SERVERS)
    project.record()


@pytest.fixture
def mine(project, monkeypatch):
    """A module of the caller's own."""
    project.write("mine.py", SAYS.format("old"))
    monkeypatch.syspath_prepend(project.folder)
    yield importlib.import_module("mine")
    del sys.modules["mine"]


def said(build, cores=2):
    results = bci_bench.evaluate({"a": build}, "small.toml", audit=False, cores=cores)
    return {results.result("a", subject).verdict.reason for subject in (1, 2)}


def test_workers_play_the_code_that_the_caller_has(project, mine, monkeypatch):
    def imports_it_late(task):
        import mine

        return mine.build(task)

    assert said(mine.build) == said(imports_it_late) == {"old"}
    project.write("mine.py", SAYS.format("edited"))
    assert said(mine.build) == {"old"}
    importlib.reload(mine)
    assert said(mine.build) == said(imports_it_late) == {"edited"}
    mine.WORD = "set by hand"
    assert said(mine.build) == {"set by hand"}

    def imports_from_a_new_place(task):
        import later

        return later.build(task)

    monkeypatch.syspath_prepend(project.write("more/later.py", SAYS.format("found")).parent)
    assert said(imports_from_a_new_place) == {"found"}


def test_workers_get_nothing_that_an_earlier_fit_left():
    fits = []

    def build(task):
        fits.append(task)
        raise bci_bench.Skip(str(len(fits)))

    assert said(build, cores=1) == said(build) == {"1"} and len(fits) == 2


def test_a_function_that_cannot_be_sent_runs_here(project, mine, caplog):
    project.write("mine.py", "import threading\nlock = threading.Lock()\n" + SAYS.format("here"))
    importlib.reload(mine)
    assert said(lambda task: mine.build(task)) == {"here"} and "one core" in caplog.text


class Guess:
    def __init__(self, task):
        pass

    def fit(self, runs):
        pass

    def start_run(self):
        pass

    def predict(self, signal, cues):
        time.sleep(0.01 * (signal.shape[1] > 1000))  # other threads get their turn
        return np.random.random((signal.shape[1], 2))  # noqa: NPY002


@pytest.mark.parametrize(("submission", "audit"), [(Guess, True), ("lateral", False)])
def test_calls_from_threads_give_what_one_gives(submission, audit):
    def one(_):
        results = bci_bench.evaluate({"a": submission}, "small.toml", subjects=1, audit=audit)
        return results.result("a", 1).verdict.status, results.result("a", 1).headline

    alone = one(0)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(one, range(4))) == [alone] * 4 and alone[0] == "ok"


def test_an_entrant_wins_over_a_shipped_submission_everywhere(project, monkeypatch):
    project.record(top='entrants = "entries"')
    entry = project.write("entries/chance.py", LATERAL)
    for call in (bci_bench.evaluate, bci_bench.check):
        played = call("chance", "small.toml", subjects=1, audit=False).result("chance", 1)
        assert played.submission.source == LATERAL

    swept = []
    monkeypatch.setattr(sweeping, "bring_up_to_date", lambda lineups, *_: swept.extend(lineups))
    project.write("points.csv", "submission,settings\nchance,{'seconds': 1}\n")
    for words in (["chance", "--set", "seconds=1"], ["--points", "points.csv"]):
        done = CliRunner().invoke(make_app(), ["sweep", *words, "--track", "small.toml"])
        assert done.exit_code == 0, done.exception
        assert [variant.path for variant in swept.pop().variants] == [entry]

    track = look_up_track("small.toml")
    for path in (entry, shipped("submissions") / "chance.py"):
        assert look_up(reference_of(look_up(path, track), track), track).path == path


@pytest.mark.parametrize("verb", ["check", "audit"])
def test_the_command_to_see_it_again_keeps_the_limits(project, verb):
    project.write("submissions/slow.py", "import time\ntime.sleep(20)\n" + LATERAL)
    words = [verb, "slow", "small.toml", "--subjects", "2", "--time-limit", "0.1"]
    lines = []
    for _ in range(2):
        printed = CliRunner().invoke(make_app(), words).stdout
        assert "subject 2: timed_out" in printed
        lines.append(printed.partition("again: bci-bench ")[2].splitlines()[0])
        words = shlex.split(lines[-1])
    assert lines[0] == lines[1]


def test_a_sweeps_page_repeats_it_with_its_limits(monkeypatch):
    swept = []
    monkeypatch.setattr(sweeping, "bring_up_to_date", lambda lineups, *_: swept.extend(lineups))
    words = "sweep lateral --track small.toml --subjects 2 --set seconds=1 --memory-limit 99"
    CliRunner().invoke(make_app(), words.split())
    assert swept[0].repeat.line() == f"bci-bench {words}"


def test_one_call_plays_several_tracks_and_a_split_that_was_changed(project):
    first = look_up_track("small.toml")
    changed = first.model_copy(update={"split": SplitRule(scheme="k-fold", folds=2)})
    project.write("folds.toml", track_text(FILES, 'scheme = "k-fold"\nfolds = 2'))
    exec(LATERAL, namespace := {})
    rows = {"a": look_up(namespace["build"], None)}
    batches = [
        Batch(rows, SourceSubjects(track, Request()), Procedure(prove=False), Limits())
        for track in (first, changed)
    ]
    for together, file in zip(run_batches(batches, 1), ("small.toml", "folds.toml"), strict=True):
        alone = bci_bench.evaluate({"a": namespace["build"]}, file, audit=False)
        assert together.results["a"]["2"].splits == alone.result("a", 2).splits


def test_a_data_set_of_moabb_stands_for_its_track_and_its_subjects():
    from moabb.datasets import BNCI2014_001, FakeDataset, PhysionetMI

    def asked(given, subjects=None, **options):
        track, request = api._track_and_request(given, subjects, None, True, **options)
        return track.name, request.subjects

    assert asked(BNCI2014_001()) == ("BNCI2014_001", "")
    assert asked(PhysionetMI(subjects=[4, 2])) == ("PhysionetMI", "4,2")
    assert asked(PhysionetMI(subjects=[4, 2]), first_by_default=True) == ("PhysionetMI", "4")
    assert asked(PhysionetMI(subjects=[4, 2]), [3]) == ("PhysionetMI", "3")
    for given, cause in [
        (PhysionetMI(executed=True), "executed"),
        (BNCI2014_001(sessions=["0train"]), "sessions"),
        (FakeDataset(), "no track for"),
        (PhysionetMI, "class PhysionetMI"),
    ]:
        with pytest.raises(InputError, match=cause):
            bci_bench.evaluate("chance", given, offline=True)


def test_a_data_set_gives_the_real_recordings_of_its_track(real_data):
    from moabb.datasets import PhysionetMI

    exec(LATERAL, namespace := {})
    where, given = {"data": real_data / "mne_data", "offline": True}, PhysionetMI(subjects=[2])
    with pytest.warns(UserWarning, match="hides nothing"):
        assert bci_bench.training_data(given, **where)[0].subject == "2"
    named = bci_bench.evaluate(namespace["build"], "physionet-mi", 2, audit=False, **where)
    for call in (bci_bench.evaluate, bci_bench.check):
        results = call(namespace["build"], given, audit=False, **where)
        assert results.result("build", 2).headline == named.result("build", 2).headline
