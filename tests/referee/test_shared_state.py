"""No fit of a function learns from those before it, wherever the function keeps its state."""

import gc
import sys
import weakref

import numpy as np
import pytest

from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import Evaluator
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.shared_state import SharedState
from bci_bench.sandbox.submission import Submission
from tests.referee.local import tiny_subject
from tests.support import make_track

SUBJECT = tiny_subject(n_trials=60, sessions="1")

# It learns by heart the label that goes with the sample at each cue. So it can know a test trial
# only from another fold's fit.
CELL = """
import collections, functools, pickle, types
import numpy as np
{top}

class Decoder:
    {member}
    def fit(self, runs):
        self.known = {{
            run.signal[0, cue]: 2 * label - 1 for run in runs
            for cue, label in zip(run.cues, run.labels)
        }}
        {fit}
    def start_run(self):
        self.last = 0
    def predict(self, signal, cues):
        score = np.full(signal.shape[1], float(self.last))
        for cue in cues:
            score[cue:] = self.last = self.known.get(signal[0, cue], 0)
        ripple = 0.01 * np.cos(99 * signal[0]) * getattr(self, "gain", 1)
        return np.column_stack([-score, score + ripple])

def build(task):
    return Decoder()
"""
SHARES = "{0}.update(self.known); self.known = dict({0})"
LEAKS = {
    "global dict": ("memory = {}", "", SHARES.format("memory")),
    "rebound global": (
        "memory = ()",
        "",
        "global memory; memory += tuple(self.known.items()); self.known = dict(memory)",
    ),
    "first fit wins": (
        "",
        "",
        "global memory; self.known = memory = globals().get('memory') or self.known",
    ),
    "class attribute": ("", "memory = {}", SHARES.format("self.memory")),
    "new class attribute": (
        "",
        "",
        "self.known = Decoder.memory = getattr(self, 'memory', {}) | self.known",
    ),
    "closure": ("memory = (lambda kept: lambda: kept)({})", "", SHARES.format("memory()")),
    "default": ("def memory(kept={}): return kept", "", SHARES.format("memory()")),
    "cache": ("memory = functools.cache(lambda: {})", "", SHARES.format("memory()")),
    "filled cache": (
        "memory = functools.lru_cache(lambda: {}); memory()",
        "",
        SHARES.format("memory()"),
    ),
    "part-filled cache": (
        "memory = functools.lru_cache(lambda key: {}); memory(0)",
        "",
        SHARES.format("memory(1)"),
    ),
    "array": (
        "memory = types.SimpleNamespace(rows=np.zeros((999, 2)), n=0)",
        "",
        "for row in self.known.items(): memory.rows[memory.n % 999] = row; memory.n += 1\n"
        "        self.known = dict(memory.rows.tolist())",
    ),
    "slot": (
        "class Box: __slots__ = ('held',)\nmemory = Box()",
        "",
        "self.known = memory.held = getattr(memory, 'held', {}) | self.known",
    ),
    "module": ("", "", f"import memory; {SHARES.format('memory.kept')}"),
}
NAMED = {"new class attribute": "Decoder", "closure": "kept"}


@pytest.fixture(scope="module")
def track(tmp_path_factory):
    return make_track(tmp_path_factory.mktemp("folds"), split='scheme = "k-fold"\nfolds = 3')


@pytest.fixture(scope="module")
def honest_score(track):
    score = score_of(play(track, cell()))
    assert score < 0.6
    return score


def cell(top="", member="", fit=""):
    exec(CELL.format(top=top, member=member, fit=fit), namespace := {})
    return namespace


def play(track, namespace, prove=False):
    submission = Submission.of_function("mine", namespace["build"])
    with Evaluator(submission, track, Limits(), ()) as evaluator:
        return evaluator.audit(SUBJECT, 0, Procedure(prove=prove, control=False))[0]


def score_of(outcome):
    assert outcome.verdict.status == "ok", outcome.verdict
    return outcome.scored[0].metrics["kappa"]


@pytest.mark.parametrize("kind", LEAKS)
def test_a_leak_is_undone_and_named_in_this_call_and_the_next(
    track, honest_score, kind, tmp_path, monkeypatch
):
    (tmp_path / "memory.py").write_text("kept = {}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "memory", None)  # so that it is taken out again
    del sys.modules["memory"]
    namespace = cell(*LEAKS[kind])
    for prove in (False, True):
        outcome = play(track, namespace, prove)
        assert score_of(outcome) == honest_score
        assert NAMED.get(kind, "memory") in outcome.evidence.warnings[0]


def test_what_the_caller_changes_between_two_calls_stands_and_no_more(track, honest_score):
    namespace = cell(*LEAKS["global dict"])
    play(track, namespace)
    namespace["memory"]["a setting"] = 1
    assert score_of(play(track, namespace)) == honest_score
    [run] = SUBJECT.recordings
    namespace["memory"].update(zip(run.signal[0, run.cues], 2 * run.labels - 1, strict=True))
    assert score_of(play(track, namespace)) == 1


def test_what_the_caller_appends_between_two_calls_stands_and_no_more():
    state = SharedState(lambda: log)
    log = ["given"]
    with state.watched():
        log.append("of a fit")
    log.append("appended")
    with state.watched(), state.set_aside():
        assert log == ["given", "appended"]
    assert log == ["given", "of a fit", "appended"]


@pytest.mark.parametrize(
    ("top", "fit"),
    [
        ("", "self.gain = np.random.rand()"),
        ("rng = np.random.default_rng(0)", "self.gain = 1 + rng.random()"),
        ("", "self.gain = 1 + np.random.default_rng().random()"),
        ("n = 0", "global n; n += 1; self.gain = 1 + np.random.default_rng().random()"),
        ("size = functools.cache(lambda n: n + 1)", "self.gain = size(len(runs))"),
    ],
)
def test_chance_and_harmless_state_are_no_fault(track, honest_score, top, fit):
    outcome = play(track, cell(top, "", fit), prove=True)
    assert score_of(outcome) == honest_score
    assert not any("share state" in warning for warning in outcome.evidence.warnings)


def test_a_log_is_left_as_one_evaluation_writes_it(track):
    namespace = cell("log = []", "", "log.append(len(self.known))")
    assert play(track, namespace).evidence.warnings == []
    assert namespace["log"] == [40, 39, 39]


def test_state_out_of_reach_costs_the_score(track, tmp_path):
    (file := tmp_path / "kept").write_text("{}")
    fit = (
        "self.known = eval(file.read_text()) | {float(k): int(v) for k, v in self.known.items()}\n"
        "        file.write_text(repr(self.known))"
    )
    outcome = play(track, cell(f"import pathlib; file = pathlib.Path(r'{file}')", "", fit), True)
    assert (outcome.verdict.status, outcome.scored) == ("not_repeatable", [])


def test_a_network_and_its_optimiser_start_each_fit_as_they_were_given(track):
    pytest.importorskip("torch")
    top = (
        "import torch\nnet, starts = torch.nn.Linear(1, 1), __import__('io').StringIO()\n"
        "net.weight.data[:] = 2\nadam = torch.optim.Adam(net.parameters(), 0.5)"
    )
    fit = (
        "net(torch.ones(1)).backward(); adam.step()\n"
        "        print(round(net.weight.item(), 3), net.weight.grad.item(), file=starts)"
    )
    play(track, namespace := cell(top, "", fit))
    lines = namespace["starts"].getvalue().splitlines()
    assert len(set(lines[:3])) == 3 and lines[3:] == ["1.5 1.0"] * 3


def test_state_that_the_caller_has_dropped_is_not_kept_alive():
    def use(array):
        with SharedState(lambda: array).watched():
            array += 1

    watched = weakref.ref(array := np.zeros(3))
    use(array)
    del array
    gc.collect()
    with SharedState().watched():
        pass
    assert watched() is None
