"""Calibration curves train on a subject's first trials, and leave the headline alone."""

from dataclasses import replace

import numpy as np
import pytest

import bci_bench
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.splits.calibration import calibration_splits
from bci_bench.splits.schemes import SCHEMES
from tests.referee.local import Sign, audit_here, tiny_subject
from tests.support import HOLDOUT, make_track


def sized(tmp_path, sizes, split=HOLDOUT, **parts):
    return make_track(tmp_path, split=f"{split}\ntrain_trials = {sizes}", **parts)


def test_the_first_trials_train_marked_or_not_and_no_later_signal(tmp_path):
    track = sized(tmp_path, [6, 23], 'scheme = "holdout"\ntrain = ["1", "2"]\ntest = ["3"]')
    subject = tiny_subject(20, "123")
    subject.recordings[0].artifacts[:3] = True
    (few, more), notes = calibration_splits(track, make_splits(track, subject), 25)
    [first], (whole, second) = few.folds[0].train, more.folds[0].train
    assert (few.name, more.name, notes) == ("n=6", "n=23", [])
    assert first.labels.tolist() == subject.recordings[0].labels[:6].tolist()
    assert first.n_samples == first.cues[-1] + 100
    assert (len(whole.cues), len(second.cues), second.session) == (20, 3, "2")


@pytest.mark.parametrize("name", SCHEMES)
def test_every_scheme_gives_a_curve_or_says_why_not(name, tmp_path):
    split = HOLDOUT if name in HOLDOUT else f'scheme = "{name}"'
    if SCHEMES[name].no_calibration:
        with pytest.raises(InputError, match="train_trials has no meaning"):
            sized(tmp_path, [8], split)
        return
    track = sized(tmp_path, [8], split)
    made, _ = calibration_splits(track, make_splits(track, tiny_subject(20, "123")), 25)
    names = {"session-pairs": "1>2,n=8", "within-session": "1>1,n=8"}
    assert made[0].name == names.get(name, "n=8")
    assert {sum(len(run.cues) for run in f.train) for s in made for f in s.folds} == {8}


def test_a_size_that_lacks_a_class_or_is_too_large_is_reported_and_not_scored(tmp_path):
    subject = tiny_subject(labels=np.r_[0, 0, 0, 0, np.arange(16) % 2])
    outcome, _ = audit_here(sized(tmp_path, [4, 10, 21]), subject, Sign)
    assert [scored.split.name for scored in outcome.scored] == ["test", "n=10"]
    assert "'right'" in outcome.notes[0] and "only 20 trials" in outcome.notes[1]


def test_a_failure_on_few_trials_costs_only_that_point_and_the_headline_is_as_without(tmp_path):
    class Hungry(Sign):
        def fit(self, runs):
            super().fit(runs)
            assert len(self.order) > 6

    plain, _ = audit_here(make_track(tmp_path), tiny_subject(), Hungry)
    outcome, _ = audit_here(sized(tmp_path, [6, 12]), tiny_subject(), Hungry)
    assert [scored.split.name for scored in outcome.scored] == ["test", "n=12"]
    assert outcome.verdict.status == "ok" and "n=6" in outcome.evidence.warnings[0]
    assert outcome.scored[0].metrics == plain.scored[0].metrics
    assert (
        replace(outcome, evidence=plain.evidence).answers[0].tolist() == plain.answers[0].tolist()
    )


class Counted:
    """Answers from the power at C3 and C4, if it had more than ten training trials."""

    def __init__(self, task):
        self.rows = [task.ch_names.index(name) for name in ("C3", "C4")]

    def fit(self, runs):
        self.sign = 1 if sum(len(run.cues) for run in runs) > 10 else 0

    def start_run(self):
        self.power = np.zeros(2)

    def predict(self, signal, cues):
        from scipy.signal import lfilter

        loud = signal[self.rows] ** 2
        smooth, state = lfilter([0.01], [1, -0.99], loud, zi=self.power[:, None])
        self.power = state[:, 0]
        return self.sign * smooth.T


def test_from_python_the_curve_has_its_scores_and_minutes(project):
    import matplotlib

    matplotlib.use("agg")
    project.record()
    track = project.folder / "small.toml"
    results = bci_bench.evaluate(Counted, track, audit=False, train_trials=np.array([8, 16]))
    frame = results.to_frame().query("subject == 'all'").set_index(["split", "metric"]).value
    assert frame["n=8", "kappa_held_out"] == 0 < frame["n=16", "kappa_held_out"]
    assert frame["test", "kappa_held_out"] == frame["n=16", "kappa_held_out"]
    assert frame["n=8", "train_minutes"] == pytest.approx((3 + 7 * 7 + 4) / 60, abs=1e-6)
    x, y = results.plot_calibration().lines[0].get_data()
    assert x.tolist() == [8, 16, 20] and y[0] == 0 and y[1] == y[2]
    with pytest.raises(InputError, match="train_trials"):
        bci_bench.evaluate(Counted, "demo-events", train_trials=[10])


def test_a_board_stores_its_curve_and_scores_it_again(project):
    project.record(subjects=[1], split=f"{HOLDOUT}\ntrain_trials = [8, 99]")
    assert "only 20 trials can train" in " ".join(project.board().split())
    assert project.score("lateral", split="n=8") == project.score("lateral")
    assert (project.results / "small/figures/calibration.svg").is_file()
    project.call("verify", "small.toml")
