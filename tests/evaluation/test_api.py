"""`training_data`, `check` and `evaluate`."""

import inspect
import os
import runpy
import subprocess
import sys
import traceback

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest

import bci_bench
from bci_bench.errors import InputError
from bci_bench.evaluation import batch, evaluating
from tests.support import HOLDOUT, LATERAL, SERVERS, SIMULATED, make_raw, save_raw, track_text

# It learns, from other subjects too, so that a wrong split or a wrong set of others would show.
LEARNS = '''"""The nearest class mean of log power."""
import numpy as np
from scipy.signal import lfilter

class Decoder:
    def __init__(self, task):
        self.task, self.keep = task, 1 - 1 / task.sfreq
    def fit(self, runs):
        features, targets = [], []
        for run in runs:
            self.start_run()
            power = self.features(run.signal)
            late = run.cues + round(0.7 * self.task.window[1] * self.task.sfreq)
            cued = self.task.kind == "cued"
            features.append(power[late] if cued else power)
            targets.append(np.eye(len(self.task.outputs))[run.labels] if cued else run.targets)
        self.weights = np.linalg.lstsq(np.vstack(features), np.vstack(targets) * 1.0)[0]
    def start_run(self):
        self.state = np.zeros((3, 1))
    def features(self, signal):
        power, self.state = lfilter([1], [1, -self.keep], signal[:3] ** 2, zi=self.state)
        return np.column_stack([np.log1p(power).T, np.ones(signal.shape[1])])
    def predict(self, signal, cues):
        return self.features(signal) @ self.weights

def build(task):
    return Decoder(task)
'''


@pytest.fixture(autouse=True)
def in_project(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    monkeypatch.setattr(evaluating, "fork_servers", lambda: SERVERS)


def function_of(source):
    namespace = {}
    exec(source, namespace)
    return namespace["build"]


def test_a_function_scores_as_its_file_does_on_real_data_under_every_split(project, real_data):
    trials = real_data / "bci-iv-2b-trials" / "bciciv-2b-trials.toml"
    text = trials.read_text().replace('pattern = "', f'pattern = "{trials.parent.as_posix()}/')
    before, _, rest = text.partition("[split]")
    after = rest[rest.index("[score]") :]
    before = before.replace("[data]", '[data]\nsessions = ["3", "4"]')
    splits = {
        "holdout": 'scheme = "holdout"\ntrain = ["3"]\ntest = ["4"]',
        "folds": 'scheme = "k-fold"\nfolds = 2',
        "pairs": 'scheme = "session-pairs"\nfolds = 2',
        "others": 'scheme = "new-subjects"\ntest = ["4"]',
    }
    for name, split in splits.items():
        project.write(f"{name}.toml", f"{before}[split]\n{split}\n{after}")
    tracks = [*(f"{name}.toml" for name in splits), "physionet-events"]
    path = project.write("submissions/learns.py", LEARNS)
    where = {"subjects": "4-5", "data": real_data / "mne_data", "offline": True}
    flags = ["--subjects", "4-5", "--data", where["data"], "--offline", "--cores", "1"]
    project.call("run", *tracks, "--submission", "learns", *flags)
    for track in tracks:
        results = bci_bench.evaluate({"learns": runpy.run_path(path)["build"]}, track, **where)
        folder = project.results / track.removesuffix(".toml")
        written = pd.read_csv(folder / "scores.csv", dtype={"subject": str})
        assert set(written["status"]) == {"ok"}
        pd.testing.assert_frame_equal(results.to_frame(), written)
        pd.testing.assert_frame_equal(results.ranking(), pd.read_csv(folder / "ranking.csv"))
        assert "not sandboxed" in results.marks["learns"]


def test_a_function_that_looks_ahead_is_convicted_unless_the_audit_is_off(project):
    peeks = function_of(LATERAL.replace("signal[self.rows]]", "signal[self.rows][:, ::-1]]"))
    entries = {"peeks": peeks, "=honest": function_of(LATERAL), "file": "lateral"}
    audited = bci_bench.evaluate(entries, "small.toml", subjects=1)
    assert audited.result("peeks", 1).verdict.status == "looks_ahead"
    assert set(audited.ranking()["name"]) == {"=honest", "file"} and "looks_ahead" in repr(audited)
    assert "proved" in audited.marks["file"]

    quick = bci_bench.evaluate(entries, "small.toml", subjects=[1], audit=False)
    assert quick.marks["peeks"][:1] == ["not audited"] and len(quick.ranking()) == 3
    assert quick.result("file", 1).headline == pytest.approx(audited.result("=honest", 1).headline)
    assert not project.results.exists()

    axes = audited.plot_course(matplotlib.figure.Figure().subplots())
    kappa = audited.result("file", 1).array("test", "kappa")
    assert axes.lines[0].get_ydata().max() == pytest.approx(kappa.max(), abs=0.1)


def test_a_track_of_aurocs_says_why_it_has_no_time_course(project):
    project.write("auroc.toml", track_text().replace('"kappa"', '"auroc"\nat = 3.0'))
    results = bci_bench.evaluate(function_of(LATERAL), "auroc.toml", subjects=[1], audit=False)
    with pytest.raises(InputError, match="no time course"):
        results.plot_course()


def test_a_fault_in_the_function_is_an_ordinary_traceback():
    def build(task):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        bci_bench.check(build, "small.toml")
    assert traceback.extract_tb(caught.tb)[-1].line == "return 1 / 0"


def test_two_cores_give_the_scores_of_one_and_share_an_odd_subject(project, monkeypatch):
    project.write("three.toml", track_text(SIMULATED.replace("subjects = 2", "subjects = 3")))
    builds = {"a": function_of(LEARNS), "b": function_of(LATERAL), "c": function_of(LEARNS)}
    totals = []
    monkeypatch.setattr(batch.ProgressLine, "count", lambda _, done, total: totals.append(total))
    one, two = (bci_bench.evaluate(builds, "three.toml", audit=False, cores=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.to_frame(), two.to_frame())
    assert set(two.to_frame()["subject"]) == {"1", "2", "3", "all"}
    assert (totals[0], totals[-1]) == (3, 4)


def test_workers_keep_freed_memory_and_the_callers_environment_is_untouched():
    def build(task):
        raise bci_bench.Skip(f"keeps {os.environ.get('MALLOC_TRIM_THRESHOLD_')} bytes")

    before = dict(os.environ)
    results = bci_bench.evaluate(build, "small.toml", audit=False, cores=2)
    assert f"keeps {2**29} bytes" in repr(results) and dict(os.environ) == before


@pytest.mark.parametrize(
    "split", [HOLDOUT, 'scheme = "session-pairs"', 'scheme = "new-subjects"\ntest = ["2"]']
)
def test_training_data_and_check_reach_no_test_signal_or_label(project, split):
    project.record(split=split)
    if "pairs" not in split:  # there, the files' dates must say which session is the first
        for path in project.folder.glob("*ses-2*"):
            path.write_text("Reading this would fail.")
    seen = []

    class Spy:
        def __init__(self, task):
            pass

        def fit(self, runs):
            seen.extend(run.signal for run in runs)

        def start_run(self):
            pass

        def predict(self, signal, cues):
            seen.append(signal)
            return signal[:2].T

    task, [run] = bci_bench.training_data("small.toml", subject=2)
    raw = make_raw(21)
    assert np.allclose(run.signal, 1e6 * raw.get_data(), atol=1e-4) and run.signal.dtype == float
    assert [task.outputs[label] for label in run.labels] == list(raw.annotations.description)
    results = bci_bench.check(Spy, "small.toml")
    first_days = [bci_bench.training_data("small.toml", s)[1][0].signal for s in (1, 2)]
    assert np.isin(np.hstack(seen), first_days).all() and "Training data only" in repr(results)
    assert results.result("Spy", 1).verdict.status == "ok"


def test_training_data_warns_where_the_track_hides_nothing(project):
    project.record(subjects=[1], split='scheme = "k-fold"')
    with pytest.warns(UserWarning, match="hides nothing"):
        bci_bench.training_data("small.toml")


def test_a_broken_subject_is_skipped_as_on_a_board(project):
    project.record()
    save_raw(make_raw(labels=[0] * 20), project.folder, 2, 1)
    frame = bci_bench.evaluate(function_of(LATERAL), "small.toml", audit=False).to_frame()
    assert dict(zip(frame["subject"], frame["status"], strict=True)) == {"1": "ok", "2": "skipped"}


@pytest.mark.parametrize(
    ("submission", "options", "words"),
    [
        (function_of(LATERAL)(bci_bench.Task("cued", 9, ("C3", "C4"), (), (0, 1))), {}, "build"),
        ({}, {}, "empty"),
        ("latral", {}, "Did you mean 'lateral'"),
        ("lateral", {"subjects": []}, "empty"),
        ("lateral", {"subjects": [3]}, "no subject '3'"),
        ("lateral", {"cores": 0}, "1 or more"),
    ],
)
def test_wrong_input_names_its_cause(submission, options, words):
    with pytest.raises(InputError, match=words):
        bci_bench.evaluate(submission, "small.toml", **options)


def test_importing_the_package_loads_none_of_the_harness():
    code = (
        "import sys, bci_bench; print(*(m for m in sys.modules if m.startswith(('bci', 'pandas'))))"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert set(loaded.split()) == {"bci_bench", "bci_bench.protocol"}


@pytest.mark.parametrize("name", ["training_data", "check", "evaluate", "Task", "Run"])
def test_help_names_every_parameter(name):
    documented = getattr(bci_bench, name)
    for parameter in inspect.signature(documented).parameters:
        assert f"{parameter} : " in documented.__doc__
