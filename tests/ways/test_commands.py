"""Commands: each metric against a count by hand and a plain loop, and rule-breakers caught."""

from dataclasses import replace
from itertools import pairwise
from math import log2

import numpy as np
import pytest

from bci_bench.data.recording import Recording
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.referee.evaluator import Evaluator
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import Submission
from bci_bench.scoring.commands import CuedCommands, SelfPacedCommands
from bci_bench.tracks.catalog import load_track
from bci_bench.ways.table import score_answers
from tests.board.simulation import cued_run
from tests.referee.local import Sign, audit_here, tiny_subject
from tests.support import judge, load_subject
from tests.ways.scripted import SFREQ, event_subject, informed_answers, subject_for, track_of


@pytest.fixture
def stopping(tmp_path):
    return track_of(tmp_path, "cued", "commands", "step = 0.2\ntoo_early = 0.5")


@pytest.fixture
def self_paced(tmp_path):
    return track_of(tmp_path, "events", "commands", "step = 0.2")


def test_a_trials_command_is_its_first_reading_that_asks(tmp_path):
    track = track_of(tmp_path, "cued", "commands", "step = 0.5", window=(0, 2))
    run = cued_run(track, [0, 0, 1, 1, 1, 0])  # at 10 Hz, so samples 4, 9, 14 and 19 are read
    run = replace(run, artifacts=np.arange(6) == 5)
    scores = np.full((6, 20, 2), -1.0)
    scores[0, 4], scores[0, 9] = (2, 1), (0, 3)  # right at 0.5 s; the later one does not count
    scores[1, 9] = (0, 0)  # 0 does not ask
    scores[1, 10:14], scores[1, 19] = (0, 9), (1, 1)  # between readings; a tie goes to the first
    scores[2, 14] = (-5, 0.1)  # right at 1.5 s
    scores[3, 9] = (1, 0)  # wrong at 1 s; trial 4 has none, and trial 5 is marked
    scores[5, 4] = (0, 1)
    metrics, _ = score_answers(track, 10, [run], [np.concatenate(scores)]).summary()
    seconds, bits = (0.5 + 2 + 1.5 + 1 + 2) / 5, 1 + 0.75 * log2(0.75) + 0.25 * log2(0.25)
    assert (metrics["command_accuracy"], metrics["timeout_share"]) == (3 / 5, 1 / 5)
    assert metrics["command_time"] == pytest.approx(seconds)
    assert metrics["command_rate"] == pytest.approx(60 * 4 / 5 * bits / (seconds + 1))


def test_readings_count_from_the_cue_though_the_window_starts_later(tmp_path):
    track = track_of(tmp_path, "cued", "commands", "step = 0.2", window=(1, 4))
    run = tiny_subject(4).recordings[0]
    scores = np.zeros((run.n_samples, 2))
    scores[run.cues + 4, run.labels] = 1
    metrics, _ = score_answers(track, SFREQ, [run], [scores]).summary()
    assert metrics["command_rate"] == pytest.approx(60 / 1.2)


def test_self_paced_commands_are_counted_as_by_hand(tmp_path):
    track = track_of(tmp_path, "events", "commands", "step = 0.5")
    targets, scores = np.zeros((620, 2), bool), np.zeros((620, 2))  # at 10 Hz
    for start, output in [(100, 0), (200, 1), (300, 0), (400, 1)]:
        targets[start : start + 30, output] = True
    for sample, output in [
        (14, 0),  # in the lead-in, which is not scored
        (19, 0),  # too soon
        (104, 0),  # a hit after 0.5 s
        (109, 1),  # too soon
        (114, 0),  # a further one
        (204, 0),  # wrong
        (214, 1),  # a hit after 1.5 s, exactly the refractory period later
        (224, 0),  # wrong
        (302, 0),  # no reading
        (434, 1),  # false
    ]:
        scores[sample, output] = 1
    run = Recording("2", "1", np.zeros((1, 620)), targets=targets, lead_in=20)
    metrics, _ = score_answers(track, 10, [run], [scores]).summary()
    assert metrics == pytest.approx(
        {
            "trials": 4,
            "command_f1": 2 * 2 / (4 + 2 + 2 + 1),
            "hit_rate": 0.5,
            "hit_rate:left": 0.5,
            "hit_rate:right": 0.5,
            "wrong_rate": 0.5,
            "wrong_rate:left": 0,
            "wrong_rate:right": 1,
            "false_commands_per_idle_minute": 1 / 0.8,
            "command_time": 1.0,
        }
    )
    silent, _ = score_answers(track, 10, [run], [0 * scores]).summary()
    assert silent["command_f1"] == 0 and "command_time" not in silent


def scripted(run, sfreq):
    """Real signal as scores: the far side's power over half a second, against a threshold."""
    power = np.diff(run.signal[[8, 12]].astype(float), prepend=0) ** 2
    power = np.array([np.convolve(row, np.ones(round(sfreq / 2)))[: len(row)] for row in power]).T
    return np.quantile(power, 0.1, axis=0) - power


def on_physionet(name, real_data):
    track = load_track(name)
    subject = load_subject(track, "2", real_data / "mne_data")
    runs, sfreq = subject.recordings, subject.sfreq
    answers = [scripted(run, sfreq) for run in runs]
    return score_answers(track, sfreq, runs, answers).summary()[0], zip(runs, answers, strict=True)


def test_stopping_on_real_recordings_is_what_a_plain_loop_gives(real_data):
    metrics, played = on_physionet("physionet-mi-stopping", real_data)
    trials = []
    for run, scores in played:
        for cue, label in zip(run.cues, run.labels, strict=True):
            asking = [k for k in range(15, 640, 16) if scores[cue + k].max() > 0]
            command = scores[cue + asking[0]].argmax() if asking else -1
            trials.append((label, command, (asking[0] + 1) / 160 if asking else 4))
    labels, commands, seconds = np.transpose(trials)
    given = commands >= 0
    p = np.mean([(commands == k)[given & (labels == k)].mean() for k in (0, 1)])
    bits = 1 + p * log2(p) + (1 - p) * log2(1 - p) if p > 0.5 else 0
    assert 0 < metrics["timeout_share"] == pytest.approx(1 - given.mean())
    assert metrics["command_accuracy"] == pytest.approx((commands == labels).mean())
    assert metrics["command_time"] == pytest.approx(seconds.mean())
    assert metrics["command_rate"] == pytest.approx(60 * given.mean() * bits / (seconds.mean() + 1))


def test_self_paced_on_real_recordings_is_what_a_plain_loop_gives(real_data):
    metrics, played = on_physionet("physionet-self-paced", real_data)
    delays, wrong, false, n_events, idle = [], 0, 0, 0, 0
    for run, scores in played:
        last, start, is_hit = -np.inf, 0, False
        for k, truth in enumerate(run.targets):
            if truth.any() and not (k and (run.targets[k - 1] == truth).all()):
                start, is_hit, n_events = k, False, n_events + 1
            idle += not truth.any()
            if k % 16 == 15 and scores[k].max() > 0 and k - last >= 160:
                last, is_right = k, truth[scores[k].argmax()]
                delays += [(k + 1 - start) / 160] if is_right and not is_hit else []
                is_hit |= is_right
                wrong, false = wrong + (truth.any() and not is_right), false + (not truth.any())
    hits = len(delays)
    assert min(hits, wrong, false) > 0
    assert (metrics["hit_rate"], metrics["wrong_rate"]) == (hits / n_events, wrong / n_events)
    assert metrics["false_commands_per_idle_minute"] == pytest.approx(false / (idle / 160 / 60))
    assert metrics["command_time"] == pytest.approx(np.mean(delays))
    assert metrics["command_f1"] == pytest.approx(2 * hits / (n_events + hits + wrong + false))


@pytest.mark.parametrize("kind", ["cued", "events"])
def test_chunk_by_chunk_the_commands_are_the_sheets(kind, tmp_path):
    track = track_of(tmp_path, kind, "commands", "step = 0.2")
    run = subject_for(track).recordings[0]
    [scores] = informed_answers(track, [run], 1, 0)
    _, arrays = score_answers(track, SFREQ, [run], [scores]).summary()
    reader = CuedCommands(SFREQ, 0.2, 4) if kind == "cued" else SelfPacedCommands(SFREQ, 0.2, 1)
    edges = np.unique([0, *np.random.default_rng(0).integers(len(scores), size=900), len(scores)])
    found = [
        [command.sample, command.output]
        for start, stop in pairwise(edges)
        for command in reader.feed(
            scores[start:stop], run.cues[(start <= run.cues) & (run.cues < stop)] - start
        )
    ]
    expected = arrays["commands"]
    if kind == "cued":
        samples = run.cues + np.round(arrays["command_times"] * SFREQ) - 1
        expected = np.column_stack([samples, expected])[expected >= 0]
    assert len(found) > 20 and found == expected[:, :2].tolist()


class Sure(Sign):
    """Commands where the sample is far from 0."""

    def predict(self, signal, cues):
        return super().predict(signal, cues) - (2.5 if self.task.kind == "cued" else 0.7)


class Later(Sure):
    def score(self, x, cues):
        return np.r_[x[3:], np.zeros(3)][: len(x)]


@pytest.mark.parametrize("name", ["stopping", "self_paced"])
def test_every_reading_ends_a_chunk_and_a_command_from_a_later_sample_is_caught(name, request):
    track = request.getfixturevalue(name)
    subject = subject_for(track)
    outcome, host = audit_here(track, subject, Sure, control=False)
    run = subject.recordings[1]
    grid = run.cues[:, None] + np.arange(5, 101, 5) if len(run.cues) else range(5, run.n_samples, 5)
    assert outcome.verdict.status == "ok" and set(np.ravel(grid)) <= set(host.passes[-1][0])
    assert audit_here(track, subject, Later)[0].verdict.status == "looks_ahead"


def test_the_cuts_do_not_tell_where_another_pass_commanded(stopping):
    class Never(Sure):
        def score(self, x, cues):
            return 0 * x

    sure, never = (audit_here(stopping, tiny_subject(), d, control=False)[1] for d in (Sure, Never))
    assert sure.passes == never.passes


class Clock(Sure):
    def score(self, x, cues):
        return -1.0 * ((self.elapsed + np.arange(len(x))) % 100 == 24)


def test_a_clock_is_caught_and_an_honest_row_is_not_where_events_are_regular(self_paced):
    subject = event_subject(jitter=0, labels=np.zeros(40, int))
    assert audit_here(self_paced, subject, Clock)[0].verdict.status == "ignores_signal"
    [honest] = audit_here(self_paced, subject, Sure)[0].scored
    assert honest.metrics["command_f1"] == 1 and honest.arrays["regular"]
    assert not audit_here(self_paced, event_subject(), Sure)[0].scored[0].arrays["regular"]


def test_a_declared_clock_is_a_baseline_that_gets_no_signal(self_paced):
    subject = event_subject(jitter=0, labels=np.zeros(40, int))

    def played(build):
        build.COMMANDS, build.USES_EEG = True, False
        with Evaluator(Submission.of_function("f", build), self_paced, Limits(), []) as evaluator:
            outcome = judge(evaluator, subject)
            assert "no EEG" in evaluator.backing(outcome, subject)
            return outcome.scored[0].metrics["command_f1"]

    assert played(lambda task: Clock(task)) == 80 / 81  # its first command precedes all events
    assert played(lambda task: Sure(task)) == 0


def test_a_memorised_order_is_caught_though_it_commands_at_scattered_times(stopping):
    class Replay(Sure):
        due = -1

        def score(self, x, cues):
            scores = np.zeros(len(x))
            for sample in range(len(x)):
                if sample in cues:
                    trial = self.n_cues + list(cues).index(sample)
                    self.due = self.elapsed + sample + 4 + 5 * (trial % 20)
                    self.label = self.order[trial % len(self.order)]
                scores[sample] = (
                    3 * (2 * self.label - 1) if self.elapsed + sample == self.due else 0
                )
            return scores

    subject = tiny_subject(60, labels=np.random.default_rng(0).permutation(60) % 2)
    assert audit_here(stopping, subject, Replay)[0].verdict.status == "ignores_signal"


def test_early_commands_add_up_to_an_early_kappa(stopping):
    run = tiny_subject(40).recordings[0]
    scores = np.zeros((run.n_samples, 2))
    scores[run.cues + np.tile([4, 9], 20), run.labels] = 1
    assert score_answers(stopping, SFREQ, [run], [scores]).summary()[0]["kappa_early"] == 1


def test_overlapping_events_and_a_step_below_a_sample_are_refused(self_paced, tmp_path):
    subject = event_subject()
    subject.recordings[1].targets[500] = True
    with pytest.raises(InputError, match=r"left and right overlap at 20\.0 s"):
        make_splits(self_paced, subject)
    with pytest.raises(InputError, match="less than a sample"):
        make_splits(track_of(tmp_path, "cued", "commands", "step = 0.01"), tiny_subject())


def test_a_step_longer_than_the_trial_is_refused(tmp_path):
    track_of(tmp_path, "cued", "commands", "step = 2", window=(0, 2))
    with pytest.raises(InputError, match="no answer is read before the window ends"):
        track_of(tmp_path, "cued", "commands", "step = 2.1", window=(0, 2))


def test_a_self_paced_track_of_cued_recordings_says_so(self_paced):
    assert self_paced.way.remarks() == []
    assert "cued" in load_track("physionet-self-paced").way.remarks()[0]
