"""A `build` function plays as the same code in a file does, and leaves the process as it was."""

import logging
import random
import sys
import threading
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from bci_bench import Adjusted, Skip
from bci_bench.errors import InputError
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import Evaluator
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import Submission
from tests.referee.local import Sign, audit_here, tiny_subject
from tests.support import evaluator_for, make_track

SUBJECT = tiny_subject()


def play(track, build, subject=SUBJECT, **procedure):
    """The outcome and its backing."""
    with Evaluator(Submission.of_function("mine", build), track, Limits(), ()) as evaluator:
        outcome, _ = evaluator.audit(subject, 0, Procedure(**procedure))
        return outcome, evaluator.backing(outcome, subject)


def scoring(score):
    return type("Decoder", (Sign,), {"score": lambda self, x, cues: score(x)})


@pytest.mark.parametrize("keeps", ["None", "threading.Lock()"])
def test_it_gives_the_very_answers_of_its_file(entry, cued_track, keeps):
    path = entry(
        top="import bci_bench, logging, random, threading, warnings",
        fit=f"self.kept, self.seen = {keeps}, 0\n"
        "self.gain = np.random.rand() + random.random() + runs[0].signal.std()\n"
        "runs[0].signal[:] = runs[0].labels[:] = 0\n"
        "warnings.warn('Used 3 bands.', bci_bench.Adjusted)\n"
        "for _ in 'ab': logging.getLogger('bci_bench.short_cuts').info('quick %s', 'sums')",
        predict="age = self.seen + np.arange(signal.shape[1])\nself.seen += len(age)\n"
        "signal *= self.gain + age + np.random.rand(len(age))",
        answer="signal.T * [-1, 1]",
    )
    finer = [replace(run, signal=run.signal.astype(float) / 3) for run in SUBJECT.recordings]
    subject, module = replace(SUBJECT, recordings=tuple(finer)), {}
    exec(path.read_text(), module)
    with evaluator_for(path, cued_track) as evaluator:
        from_file, _ = evaluator.audit(subject, 0, Procedure())
    for prove, mark in ((True, "proved"), (False, "not audited")):
        outcome, backing = play(cued_track, module["build"], subject, prove=prove)
        assert backing == [mark, "not sandboxed"]
        assert np.array_equal(outcome.answers, from_file.answers)
        assert outcome.scored[0].metrics == from_file.scored[0].metrics
        assert outcome.evidence.warnings == from_file.evidence.warnings == ["Used 3 bands."]
        assert outcome.timing.short_cuts == from_file.timing.short_cuts == ["quick sums"]


@pytest.mark.parametrize(
    ("score", "status"),
    [
        (lambda x: x - x.mean(), "looks_ahead"),
        (lambda x: x - x[60] if len(x) < 200 or x[200] else x, "looks_ahead"),  # and it crashes
        (lambda x: x * np.nan, "invalid_output"),
        (lambda x: x[1:], "invalid_output"),
    ],
)
def test_a_broken_rule_is_a_verdict(cued_track, score, status):
    outcome, backing = play(cued_track, scoring(score))
    assert (outcome.verdict.status, backing) == (status, ["not sandboxed"])


def test_attributes_are_its_declarations(cued_track):
    def build(task, why):
        raise Skip(f"{why} {task.ch_types}")

    build.USES_EOG, build.AUTHORS, build.TUNED_ON = True, "A.  Author", "bcicii-iii"
    declared = Submission.of_function("a.b", bound := partial(build, why="has"))
    assert (declared.name, declared.authors) == ("a.b", "A. Author")
    assert declared.tuned_on == ("bcicii-iii",)
    verdict = play(cued_track, bound, replace(SUBJECT, ch_types=("eog",)))[0].verdict
    assert (verdict.status, verdict.reason) == ("skipped", "has ('eog',)")
    build.USES_EOG = "yes"
    with pytest.raises(InputError, match="USES_EOG must be True or False"):
        Submission.of_function("mine", build)


def test_pytorch_is_seeded_even_if_build_is_the_first_to_import_it(
    cued_track, tmp_path, monkeypatch
):
    (tmp_path / "torch.py").write_text(
        "seeds = []\nmanual_seed = seeds.append\nget_rng_state = set_rng_state = lambda *_: None\n"
        "class cuda: is_initialized = bool"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "torch", None)  # so that the stand-in is taken out again
    del sys.modules["torch"]

    def build(task):
        import torch

        raise Skip(torch.seeds)

    assert play(cued_track, build)[0].verdict.reason == "[0]"


def state_of_the_process():
    logger = logging.getLogger("bci_bench.short_cuts")
    return (
        (list(warnings.filters), warnings.showwarning, logger.level, list(logger.filters)),
        (random.getstate(), np.random.get_state()[1].tolist()),  # noqa: NPY002
        (list(sys.meta_path), sys.getprofile(), threading.active_count()),
    )


def test_its_exception_is_raised_with_its_own_frames_and_nothing_is_left_changed(cued_track):
    def fails(x):
        warnings.simplefilter("error", Adjusted)
        raise KeyError("mine")

    random.seed(5)
    before = state_of_the_process()
    with pytest.raises(KeyError, match="mine") as raised:
        play(cued_track, scoring(fails))
    assert raised.traceback[-1].name == "fails"
    assert "in predict at 0.00 s" in raised.value.__notes__[0]
    assert play(cued_track, scoring(lambda x: x[::-1]))[0].verdict.status == "looks_ahead"
    assert state_of_the_process() == before


def test_without_proof_there_is_one_fit_one_pass_and_no_copy(cued_track):
    class Uncopied(Sign):
        def __deepcopy__(self, memo):
            pytest.fail("it was copied")

        explain = __deepcopy__

    outcome, host = audit_here(cued_track, SUBJECT, Uncopied, prove=False)
    assert host.passes == [[[0, 900, 1800, 2700, 3050]]]
    assert outcome.scored[0].metrics["kappa"] > 0.5


def test_without_proof_a_fit_that_serves_two_days_starts_each_afresh(tmp_path):
    class Ages(Sign):
        def score(self, x, cues):
            return x * (1 + self.n_cues + np.searchsorted(cues, np.arange(len(x)), "right"))

    data, split = 'source = "simulated"\ndays = 3', 'scheme = "session-pairs"\nfolds = 2'
    track, subject = make_track(tmp_path, data=data, split=split), tiny_subject(sessions="123")
    quick, proved = (play(track, Ages, subject, prove=prove)[0] for prove in (False, True))
    assert [s.metrics for s in quick.scored] == [s.metrics for s in proved.scored]
