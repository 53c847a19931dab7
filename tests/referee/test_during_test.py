"""A verdict says whether the submission had test signal, since a hidden track then withholds it."""

import pytest

from bci_bench.referee.audit import Procedure
from tests.referee.local import Sign, tiny_subject, verdict_here
from tests.support import evaluator_for, make_track

SUBJECT = tiny_subject(8)
IN_THE_TEST = f"signal[0, 0] == {float(SUBJECT.recordings[1].signal[0, 0])!r}"


@pytest.mark.parametrize(
    ("bodies", "during_test"),
    [
        ({"top": "1 / 0"}, False),
        ({"fit": "1 / 0"}, False),
        ({"predict": f"assert not {IN_THE_TEST}, signal"}, True),
        ({"answer": "signal.T[::-1] * [-1, 1]"}, True),
    ],
)
def test_on_a_holdout_it_begins_with_the_first_test_chunk(entry, cued_track, bodies, during_test):
    with evaluator_for(entry(**bodies), cued_track) as evaluator:
        verdict = evaluator.audit(SUBJECT, 0, Procedure())[0].verdict
    assert verdict.status != "ok" and verdict.during_test == during_test


def test_in_cross_validation_the_first_fit_already_has_test_signal(tmp_path):
    class Fails(Sign):
        def fit(self, runs):
            raise ValueError(runs[0].signal)

    split = 'scheme = "session-pairs"\nfolds = 2'
    track = make_track(tmp_path, data='source = "simulated"\ndays = 2', split=split)
    assert verdict_here(track, SUBJECT, Fails).during_test
