"""What a submission says once it has test signal is kept apart, for hidden tracks."""

import pytest

from bci_bench.referee.audit import Procedure
from tests.referee.local import tiny_subject
from tests.support import evaluator_for, make_track

SUBJECT = tiny_subject(8)
IN_THE_TEST = f"signal[0, 0] == {float(SUBJECT.recordings[1].signal[0, 0])!r}"
TALKATIVE = (
    "print('SAID in fit')\nwarnings.warn('SAID', bci_bench.Adjusted)\n"
    "logging.getLogger('bci_bench.short_cuts').info('SAID')\n"
    "self.explain = lambda: [{'kind': 'scalp', 'title': 'SAID', 'maps': {'a': [1]}}]"
)


@pytest.fixture
def audit(entry):
    def audit(track, **bodies):
        with evaluator_for(entry(top="import bci_bench, logging, warnings", **bodies), track) as e:
            return e.audit(SUBJECT, 0, Procedure())

    return audit


def test_a_holdout_keeps_the_words_of_fit_and_none_of_the_test(audit, cued_track):
    leaks = (
        f"if {IN_THE_TEST}:\n    print('SECRET')\n"
        "    error = type('SECRET', (Exception,), {})('SECRET')\n"
        "    error.add_note('SECRET')\n    raise error"
    )
    outcome, printed = audit(cued_track, fit=TALKATIVE, predict=leaks)
    verdict, public = outcome.verdict, outcome.without_test_text()
    assert verdict.during_test
    assert all("SECRET" in text for text in (printed, verdict.reason, verdict.advice))
    assert "SECRET" not in repr(public) and public.verdict.status == "crashed"
    assert public.printed_before_test == "SAID in fit\n"
    assert public.evidence.warnings == public.timing.short_cuts == ["SAID"]
    assert public.insights[0]["title"] == "SAID"


def test_a_failure_in_fit_is_before_the_test_and_a_conviction_is_not(audit, cued_track):
    early = audit(cued_track, fit="raise ValueError('SAID')")[0].without_test_text()
    assert not early.verdict.during_test and "SAID" in early.verdict.reason
    late = audit(cued_track, answer="signal.T[::-1] * [-1, 1]")[0]
    assert late.verdict.trace and not late.without_test_text().verdict.trace


def test_in_cross_validation_the_first_fit_already_has_test_signal(audit, tmp_path):
    split = 'scheme = "session-pairs"\nfolds = 2'
    track = make_track(tmp_path, data='source = "simulated"\ndays = 2', split=split)
    for fit in (TALKATIVE, "raise ValueError('SAID')"):
        outcome, _ = audit(track, fit=fit)
        assert "SAID" in repr(outcome) and "SAID" not in repr(outcome.without_test_text())
