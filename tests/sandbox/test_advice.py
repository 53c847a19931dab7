"""Each kind of mistake hears of its own cure."""

import importlib.util

import pytest

from bci_bench.sandbox.mistakes import wrong_shape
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
