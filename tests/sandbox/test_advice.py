"""Each kind of mistake hears of its own cure."""

import importlib.util
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from bci_bench.blocks import WholeRecording, Windowed
from bci_bench.printing import printable, without_paths
from bci_bench.sandbox.mistakes import wrong_shape
from tests.referee.local import Sign, tiny_subject, verdict_here
from tests.sandbox.guards import needs_sandbox

needs_torch = pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="needs PyTorch")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ((2, 50), "scores.T"),
        ((50,), "np.eye"),
        ((50, 1), "[1 - p, p]"),
        ((2,), "one answer for the whole chunk"),
        ((1, 2), "one answer for the whole chunk"),
        ((1, 50, 2), "axes of length 1"),
        ((50, 4), "task.outputs"),
        ((5, 2), "repeat its last answer"),
        ((550, 2), "scores[-n:]"),
    ],
)
def test_a_wrong_shape(given, words):
    assert words in wrong_shape(given, (50, 2), "in a test").advice


@needs_sandbox
@pytest.mark.parametrize(
    ("fit", "words", "not_words"),
    [
        (f"open({__file__!r})", "may read only", "write"),
        (f"open({__file__ + '.new'!r}, 'w')", "may write only", "read"),
        ("open(__file__, 'a')", "may write only", "read"),
        ("np.load('weights.npy')", "Path(__file__).parent", "write"),
        ("import socket\nsocket.socket()", "no network", "write"),
        ("import multiprocessing\nmultiprocessing.Pool(2)", "plain loop", "write"),
        ("import concurrent.futures as f\nf.ProcessPoolExecutor(2)", "plain loop", "write"),
        ("import my_helpers", "folder with submission.py", "write"),
        ("from . import my_helpers", "by its name alone", "write"),
    ],
)
def test_what_the_sandbox_refuses(entry, audit_path, fit, words, not_words):
    verdict = audit_path(entry(fit=fit))[0].verdict
    assert verdict.status == "crashed"
    assert words in verdict.advice and not_words not in verdict.advice


def test_a_bare_pipeline_hears_of_windowed(tmp_path, audit_path):
    (path := tmp_path / "bare.py").write_text(
        "from sklearn.dummy import DummyClassifier\nfrom sklearn.pipeline import make_pipeline\n"
        "def build(task):\n    return make_pipeline(DummyClassifier())"
    )
    assert "Wrap it: return Windowed(task, model)" in audit_path(path)[0].verdict.advice


def test_a_compiler_can_find_the_source_and_cache_what_it_makes(entry, audit_path):
    """As numba does for cache=True."""
    top = (
        "os.stat((lambda: 0).__code__.co_filename)\n"
        "os.makedirs(os.path.join(os.environ['NUMBA_CACHE_DIR'], 'compiled'))"
    )
    assert audit_path(entry(top=top))[0].verdict.reason == ""


def test_an_adjusted_setting_is_a_warning_once_and_other_warnings_are_only_printed(
    entry, audit_path
):
    top = (
        "import warnings\nfrom bci_bench import Adjusted\nwarnings.simplefilter('ignore', Adjusted)"
    )
    fit = "for _ in 'ab': warnings.warn('Used 3\\nbands.', Adjusted)\nwarnings.warn('Other.')"
    outcome, printed = audit_path(entry(top=top, fit=fit, answer="signal.T * [-1, 1]"))
    assert (outcome.evidence.warnings, "Other." in printed) == (["Used 3 bands."], True)


@needs_torch
@pytest.mark.parametrize(
    ("layers", "status", "words"),
    [
        ("nn.Dropout(0.3), nn.Dropout(0.3)", "chunk_dependent", "dropout"),
        ("nn.BatchNorm1d(2)", "looks_ahead", "batch norm"),
    ],
)
def test_a_layer_left_in_training_mode(entry, audit_path, layers, status, words):
    bodies = {
        "top": "import torch\nfrom torch import nn",
        "answer": "self.net(torch.tensor(signal.T * [-1, 1]).float()).detach()",
    }
    fit = f"self.net = nn.Sequential({layers})"
    verdict = audit_path(entry(fit=fit, **bodies))[0].verdict
    assert (verdict.status, words in verdict.advice) == (status, True)
    assert "eval()" in verdict.advice and "filtfilt" not in verdict.advice
    assert audit_path(entry(fit=f"{fit}.eval()", **bodies))[0].verdict.status == "ok"


@needs_torch
@needs_sandbox
def test_data_loader_workers_and_gradients(entry, audit_path):
    fit = "list(torch.utils.data.DataLoader(range(9), num_workers=2))"
    assert "num_workers=0" in audit_path(entry(top="import torch", fit=fit))[0].verdict.advice
    answer = "torch.zeros(signal.shape[1], 2, requires_grad=True)"
    assert "no_grad" in audit_path(entry(top="import torch", answer=answer))[0].verdict.advice


@needs_torch
def test_batch_norm_without_running_statistics_is_not_told_to_call_eval(entry, audit_path):
    path = entry(
        top="import torch\nfrom torch import nn",
        fit="self.net = nn.BatchNorm1d(2, track_running_stats=False).eval()",
        answer="self.net(torch.tensor(signal.T * [-1, 1]).float()).detach()",
    )
    advice = audit_path(path)[0].verdict.advice
    assert "track_running_stats" in advice and "eval()" not in advice


class CentredOnItsBatch:
    def fit(self, windows, labels):
        pass

    def predict_proba(self, windows):
        means = windows.mean(axis=(1, 2))
        return 0.5 + np.outer(np.tanh(50 * (means - means.mean())), [-0.4, 0.4])


class Wrapped:
    def __init__(self, decoder):
        self.fit, self.start_run, self.predict = decoder.fit, decoder.start_run, decoder.predict


def in_short_runs(subject):
    pieces = [
        run.piece(cue - 50, cue + 100, range(1)) for run in subject.recordings for cue in run.cues
    ]
    return replace(subject, recordings=tuple(pieces))


def test_a_statistic_over_the_batch_is_named_even_inside_a_wrapper(cued_track):
    def build(task):
        return Wrapped(Windowed(task, CentredOnItsBatch(), band=(1, 10), length=1.0))

    verdict = verdict_here(cued_track, in_short_runs(tiny_subject()), build)
    assert verdict.status == "looks_ahead" and "first" not in verdict.reason
    assert "statistic over the batch" in verdict.advice
    assert f"built at line {build.__code__.co_firstlineno + 1}" in verdict.advice


def test_most_of_a_short_run_is_not_called_its_start(cued_track):
    class Centred(Sign):
        def score(self, x, cues):
            return x - x[: 140 - self.elapsed].mean() if self.elapsed < 140 else x

    verdict = verdict_here(cued_track, in_short_runs(tiny_subject()), Centred)
    assert verdict.status == "looks_ahead" and "first" not in verdict.reason + verdict.advice


@pytest.mark.parametrize(("past", "status"), [(1, "chunk_dependent"), (20, "ok")])
def test_too_little_past_is_named(cued_track, past, status):
    class Slow:
        def fit(self, runs):
            pass

        def predict(self, signal, cues):
            return lfilter([1], [1, -0.95], signal).T * [-1, 1]

    verdict = verdict_here(cued_track, tiny_subject(), lambda t: WholeRecording(t, Slow(), past))
    assert verdict.status == status
    assert ("only 1 s of the past" in verdict.advice) == (status != "ok")


def test_a_class_that_a_notebook_pickled_is_found_in_the_file_or_asked_for(entry, audit_path):
    fit = "self.model = __import__('pickle').loads(b'c__main__\\nModel\\n)R.')"
    assert audit_path(entry(top="class Model: pass", fit=fit))[0].verdict.status == "ok"
    assert "class lay in __main__" in audit_path(entry(fit=fit))[0].verdict.advice


def test_a_failure_with_no_frame_of_its_own_still_gives_its_line(tmp_path, entry, audit_path):
    (path := tmp_path / "ready.py").write_text(
        "from types import SimpleNamespace as Decoder\ndef build(task):\n    pass\n"
        "    return Decoder(fit=int, start_run=int, predict=int)"
    )
    assert "(in the decoder built at line 4)" in audit_path(path)[0].verdict.reason
    assert "in predict, from line 11" in audit_path(entry(answer="signal"))[0].verdict.advice


def test_a_verdict_holds_no_path_of_this_machine_and_a_log_no_colour(entry, audit_path, tmp_path):
    fit = "print('\\x1b[36m0.69\\x1b[0m', end='\\r\\n')\nraise OSError(__file__, os.getcwd())"
    outcome, printed = audit_path(entry(fit=fit))
    assert printed.startswith("0.69\n") and ".../entry.py" in outcome.verdict.reason
    text = outcome.verdict.model_dump_json()
    assert str(tmp_path.parent) not in text and "bci-bench-" not in text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("No such file: '/srv/lab/w.npz'", "No such file: '.../w.npz'"),
        (r"in 'D:\\lab\\w.npz' or D:\lab\w.npz", "in '.../w.npz' or .../w.npz"),
        ("/home/Ann Lee/my/w.npz", ".../w.npz"),
        ("uV/Hz/s, a / b, weights/a/w.npz, https://example.org/a/b", None),
    ],
)
def test_only_absolute_paths_are_cut(monkeypatch, text, shown):
    monkeypatch.setenv("HOME", "/home/Ann Lee")
    assert without_paths(printable(text)) == (shown or text)
