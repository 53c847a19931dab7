"""Every submission in submissions/ inherits this test."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bci_bench.files import shipped
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import Others
from bci_bench.sandbox.submission import lying_in, read_submission
from bci_bench.scoring.chance import shuffle_p_value
from bci_bench.tracks.catalog import load_track
from tests.support import HOLDOUT, evaluator_for, load_subject, track_text

SUBMISSIONS = [read_submission(path) for path in lying_in(shipped("submissions")).values()]
MOTOR = '["FC3", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4"]'
FRONTAL = '["F7", "F8", "C3", "C4"]'
# These take minutes to converge on so many channels. They must find it on fewer, and sooner.
HURRIED = {"eegnet": {"rounds": 8}, "shallow_convnet": {"rounds": 8}}
FIT_OFTEN = {"commit_rhythms", "commit_tangent", "fixed_time", "adaptive_riemann_labels"}
CENTRAL = '["C3", "C4"]'
SPLITS = {"holdout": HOLDOUT, "new-subjects": 'scheme = "new-subjects"\ntest = ["2"]'}
DEMO_TRIALS = {"p300": 5, "ssvep": 24}
BLIND = {"chance", "clock", "silence"}


def text_of_track(data, scheme, kind, commands, feedback):
    # Simulated events follow each other closely, and those of commands may not overlap.
    parts = {"window": (-1, 1), "outputs": 'move = "move"'} if commands and kind == "events" else {}
    text = track_text(data, SPLITS[scheme], kind, **parts) + "feedback = true\n" * feedback
    return re.sub('metric = ".*"', 'metric = "commands"', text) if commands else text


def looking_aside(run, sfreq):
    """With a look to the left for output 0, and to the right for 1, at each cue or event."""
    eyes = np.zeros(run.n_samples)
    for cue, label in zip(run.cues, run.labels, strict=True):
        eyes[cue + round(0.3 * sfreq) : cue + round(1.5 * sfreq)] = 1 - 2 * label
    if run.targets.size:
        eyes = run.targets @ [1.0, -1.0][: run.targets.shape[1]]
    return replace(run, signal=run.signal + np.outer([30, -30, 0, 0], eyes).astype(np.float32))


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """A track and its simulated subject; the first is the strongest.

    Only `gaze` and its like get a subject whose eyes move, so that no other can pass by them.
    """

    @cache
    def make(kind, scheme, name="1", channels=MOTOR, commands=False, feedback=False):
        trials = 10 if kind == "events" else 30 if channels == CENTRAL else 60
        data = f'source = "simulated"\ntrials_per_run = {trials}\nchannels = {channels}'
        path = tmp_path_factory.mktemp(kind) / "small.toml"
        path.write_text(text_of_track(data, scheme, kind, commands, feedback))
        track = load_track(str(path))
        subject = load_subject(track, name)
        if channels == FRONTAL:
            runs = [looking_aside(run, subject.sfreq) for run in subject.without_eog().recordings]
            subject = replace(subject.without_eog(), recordings=tuple(runs))
        return track, subject

    return make


@pytest.mark.parametrize(
    ("submission", "kind", "scheme"),
    [
        pytest.param(submission, kind, scheme, id=f"{submission.name}-{kind}{suffix}")
        for submission in SUBMISSIONS
        if "imagery" in submission.paradigms
        for kind in submission.kinds
        for scheme, suffix in (("holdout", ""), ("new-subjects", "-new"))
        if scheme == "holdout" or submission.other_subjects
    ],
)
def test_it_is_ok_and_finds_a_planted_signal(planted, submission, kind, scheme):
    settings = HURRIED.get(submission.name, {})
    rules = submission.gives_commands, submission.needs_feedback
    is_slow = settings or submission.name in FIT_OFTEN
    channels = FRONTAL if "gaze" in submission.name else CENTRAL if is_slow else MOTOR
    track, subject = planted(kind, scheme, "1", channels, *rules)
    others = None
    if submission.other_subjects:
        others = Others((subject.name,), [planted(kind, "holdout", name)[1] for name in "23"])
    with evaluator_for(submission.path, track) as evaluator:
        outcome, printed = evaluator.audit(
            subject, 0, Procedure(refit=True), repr(settings), others
        )
    assert submission.summary
    assert outcome.verdict.status == "ok", outcome.verdict
    assert "explain()" not in printed
    [scored] = outcome.scored
    if submission.gives_commands:
        score = scored.metrics["command_rate" if kind == "cued" else "command_f1"]
        finds_it = shuffle_p_value(score, scored.arrays["null_peaks"]) < 0.05
    elif kind == "events":
        finds_it = scored.metrics["auroc"] > 0.7
    else:
        p_value = shuffle_p_value(scored.metrics["kappa"], scored.arrays["null_peaks"])
        finds_it = scored.metrics["kappa"] > 0.4 and p_value < 0.002
    assert finds_it == (submission.name not in BLIND), scored.metrics


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A paradigm's demo track, cut short, and its first subject."""

    @cache
    def make(paradigm, commands):
        text = (load_track(f"demo-{paradigm}").folder / f"demo-{paradigm}.toml").read_text()
        text = re.sub(r"trials_per_run = \d+", f"trials_per_run = {DEMO_TRIALS[paradigm]}", text)
        path = tmp_path_factory.mktemp(paradigm) / "small.toml"
        path.write_text(re.sub('metric = ".*"', 'metric = "commands"', text) if commands else text)
        track = load_track(str(path))
        return track, load_subject(track)

    return make


@pytest.mark.parametrize(
    ("submission", "paradigm"),
    [
        pytest.param(submission, paradigm, id=f"{submission.name}-{paradigm}")
        for submission in SUBMISSIONS
        if "imagery" not in submission.paradigms
        for paradigm in submission.paradigms
    ],
)
def test_it_is_ok_and_finds_an_evoked_response(demo, submission, paradigm):
    track, subject = demo(paradigm, submission.gives_commands)
    with evaluator_for(submission.path, track) as evaluator:
        outcome, _ = evaluator.audit(subject, 0, Procedure(refit=True), "{}")
    assert submission.summary
    assert outcome.verdict.status == "ok", outcome.verdict
    assert not outcome.evidence.warnings
    [scored] = outcome.scored
    score = scored.metrics[track.way.score]
    assert shuffle_p_value(score, scored.arrays["null_peaks"]) < 0.01, scored.metrics
