"""Every submission in submissions/ inherits this test."""

import pytest

from bci_bench.files import shipped
from bci_bench.referee.audit import Procedure
from bci_bench.sandbox.submission import read_submission
from bci_bench.scoring.chance import shuffle_p_value
from tests.support import evaluator_for, load_subject, make_track

SUBMISSIONS = [read_submission(path) for path in sorted(shipped("submissions").glob("[!_]*.py"))]
CHANNELS = '["FC3", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4"]'


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """The simulator's strongest subject, for each kind of track."""
    folder, found = tmp_path_factory.mktemp("planted"), {}
    for kind, trials in (("cued", 60), ("events", 16)):
        data = f'source = "simulated"\ntrials_per_run = {trials}\nchannels = {CHANNELS}'
        track = make_track(folder, kind, data=data, kind=kind)
        found[kind] = track, load_subject(track)
    return found


@pytest.mark.parametrize(
    ("submission", "kind"),
    [
        pytest.param(each, kind, id=f"{each.name}-{kind}")
        for each in SUBMISSIONS
        for kind in each.kinds
    ],
)
def test_it_is_ok_and_finds_a_planted_signal(planted, submission, kind):
    track, subject = planted[kind]
    with evaluator_for(submission.path, track) as evaluator:
        outcome, printed = evaluator.audit(subject, 0, Procedure(refit=True))
    assert outcome.verdict.status == "ok", outcome.verdict
    assert submission.summary
    assert "explain()" not in printed
    [scored] = outcome.scored
    if kind == "events":
        finds_it = scored.metrics["auroc"] > 0.7
    else:
        p_value = shuffle_p_value(scored.metrics["kappa"], scored.arrays["null_peaks"])
        finds_it = scored.metrics["kappa"] > 0.4 and p_value < 0.002
    assert finds_it == (submission.name != "chance"), scored.metrics
