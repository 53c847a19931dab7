"""`Commit` on scripted decoders, against counts by hand and plain loops."""

import math
import runpy
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from bci_bench import Run, Skip, Task
from bci_bench.blocks import Commit
from bci_bench.blocks.commands.held_out import held_out_answers
from bci_bench.files import PACKAGE
from tests.blocks.shipped import fitted

CUED = Task("cued", 20.0, ("a", "b", "c"), ("left", "right", "feet"), (-0.5, 2.0), step=0.1)
EVENTS = Task("events", 20.0, ("a", "b"), ("left", "right"), (0, 2), step=0.1, refractory=1.0)


class Echo:
    """Its scores are the signal."""

    def fit(self, runs): ...

    def start_run(self): ...

    def predict(self, signal, cues):
        return signal.T


def commit(task, runs=(), decoder=None, **settings):
    decoder = Commit(decoder or Echo(), task, **settings)
    decoder.fit(list(runs))
    return decoder


def commands(answers):
    return [tuple(pair) for pair in np.argwhere(answers > 0).tolist()]


def trials(seed, n=60, stale=0.0):
    """Evidence grows after each cue. `stale` is what lingers of another class for 0.6 s."""
    generator = np.random.default_rng(seed)
    cues, labels = 11 + 55 * np.arange(n), generator.integers(3, size=n)
    signal = generator.normal(size=(3, cues[-1] + 40))
    for cue, label in zip(cues, labels, strict=True):
        signal[label, cue : cue + 40] += np.linspace(0, generator.uniform(1, 8), 40)
        signal[generator.integers(3), cue - 10 : cue + 12] += stale
    return Run(signal, cues=cues, labels=labels, artifacts=np.zeros(n, bool))


def events(seed, n=12, rests=(30, 90)):
    generator = np.random.default_rng(seed)
    parts = []
    for label in generator.integers(2, size=n):
        parts += [np.zeros((generator.integers(*rests), 2)), np.eye(2)[[label] * 40]]
    targets = np.concatenate(parts)
    return Run(1.8 * targets.T + generator.normal(size=targets.T.shape) - 9, targets=targets > 0)


def plain_rate(answers, run):
    times, right = [], {}
    for cue, label in zip(run.cues, run.labels, strict=True):
        asking = [k for k in range(1, 40, 2) if answers[cue + k].max() > 0]
        times.append((asking[0] + 1) / 20 if asking else 2.0)
        if asking:
            right.setdefault(label, []).append(answers[cue + asking[0]].argmax() == label)
    p = np.mean([np.mean(outcomes) for outcomes in right.values()])
    bits = math.log2(3) + p * math.log2(p) + ((1 - p) * math.log2((1 - p) / 2) if p < 1 else 0)
    share = sum(map(len, right.values())) / len(run.cues)
    return 60 * share * bits * (p > 1 / 3) / (np.mean(times) + 1)


def plain_f1(all_answers, runs):
    n_events = hits = mistakes = 0
    for answers, run in zip(all_answers, runs, strict=True):
        given, last = {}, -99
        for k in range(1, len(answers), 2):
            if answers[k].max() > 0 and k - last >= 20:
                given[k], last = answers[k].argmax(), k
        states = [row.argmax() if row.any() else None for row in run.targets]
        for state, samples in groupby(range(len(states)), states.__getitem__):
            inside = [given[k] for k in samples if k in given]
            n_events, hits = n_events + (state is not None), hits + (state in inside)
            mistakes += sum(output != state for output in inside)
    return 2 * hits / (n_events + hits + mistakes)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [(12, 1), (67, 0)]),
        ({"dwell": 0.2}, [(16, 1), (75, 2)]),
        ({"dwell": 0.3}, [(77, 2)]),
        ({"earliest": 0.3}, [(16, 1), (71, 2)]),
        ({"threshold": 2}, []),
        ({"threshold": 2, "latest": 0.4}, [(18, 0), (73, 2)]),
    ],
)
def test_a_trial_gets_one_command_on_its_grid(play, settings, expected):
    signal = np.zeros((3, 180))
    signal[1, :17], signal[0, 17:30] = 2, 0.5  # the first lead began before the cue
    signal[0, 66:70], signal[2, 70:90] = 2, 2
    signal[0, 160:] = 9  # after the third trial's end
    run = Run(signal - 5, cues=np.array([11, 66, 120]))
    rule = {"threshold": 1, "dwell": 0, "earliest": 0, "latest": math.inf} | settings
    assert commands(play(commit(CUED, **rule), run)) == expected


def test_a_lead_gives_one_command_and_waits_for_the_refractory_period(play):
    signal = np.full((2, 200), -9.0)
    signal[:, :10] = 0  # no answer yet, though above the threshold
    signal[0, 20:70], signal[1, 80:86], signal[0, 86:92], signal[1, 94:120] = -1, -1, -1, -1
    decoder = commit(EVENTS, threshold=-2, dwell=0.1)
    assert commands(play(decoder, Run(signal))) == [(23, 0), (83, 1), (103, 1)]


@pytest.mark.parametrize(("task", "make"), [(CUED, trials), (EVENTS, events)])
def test_chunks_and_earlier_runs_do_not_matter(play, task, make):
    decoder, run = commit(task, [make(0)]), make(1, n=8)
    whole = play(decoder, run)
    assert len(commands(whole)) > 4
    for cuts in (range(run.signal.shape[1]), range(0, run.signal.shape[1], 67)):
        assert np.array_equal(play(decoder, run, cuts), whole)


@pytest.mark.parametrize("given", [{}, {"dwell": 0.2}, {"latest": math.inf}, {"threshold": 4}])
def test_the_rate_that_it_tunes_is_the_tracks(play, given):
    run = trials(0)
    decoder = commit(CUED, [run], **given)
    assert decoder.held_out_score == pytest.approx(plain_rate(play(decoder, run), run))
    assert decoder.settings | given == pytest.approx(decoder.settings)
    assert np.array_equal(play(commit(CUED, **decoder.settings), run), play(decoder, run))


@pytest.mark.parametrize("given", [{}, {"threshold": -8.5, "folds": 2}, {"dwell": 0}])
def test_the_f1_that_it_tunes_is_the_tracks(play, given):
    runs = [events(seed) for seed in range(3)]
    decoder = commit(EVENTS, runs, **given)
    expected = plain_f1([play(decoder, run) for run in runs], runs)
    assert decoder.held_out_score == pytest.approx(expected)
    assert expected > (0.5 if given else 0.85)


def test_it_waits_out_the_last_trial_and_beats_one_fixed_time(play):
    train, test = trials(0, 300, stale=20), trials(1, 300, stale=20)
    dynamic = commit(CUED, [train])
    fixed = commit(CUED, [train], threshold=0, dwell=0, latest=math.inf)
    assert len(set(np.flatnonzero(play(fixed, test).any(axis=1)) - test.cues)) == 1
    assert plain_rate(play(dynamic, test), test) > plain_rate(play(fixed, test), test) > 20


class Spy(Echo):
    """Answers how many trials it trained on, whether it knows this signal, and its labels."""

    def fit(self, runs):
        self.known = np.concatenate([run.signal[0] for run in runs])
        self.n_trials, self.told = sum(len(run.cues) for run in runs), []

    def predict(self, signal, cues):
        columns = np.broadcast_arrays(self.n_trials, np.isin(signal[0], self.known), len(self.told))
        return np.column_stack(columns)

    def feedback(self, label):
        self.told.append(label)

    def explain(self):
        return [self.n_trials, self.told]


@pytest.mark.parametrize("feedback", [False, True])
def test_each_own_trial_is_held_out_once_and_others_always_train(feedback):
    task = replace(CUED, subject="me", feedback=feedback)
    runs = [replace(trials(0, 5), subject="other"), replace(trials(1, 9), subject="me")]
    pieces = list(held_out_answers(Spy(), task, runs, 3))
    firsts = np.concatenate([run.signal[0, run.cues] for run, _ in pieces])
    assert np.array_equal(firsts, runs[1].signal[0, runs[1].cues])
    for run, answers in pieces:
        assert (answers[:, :2] == [11, 0]).all()
        assert answers[run.cues + 39, 2].tolist() == [0, feedback, 2 * feedback]


def test_a_run_of_events_is_never_cut_inside_one():
    run = events(0)
    pieces = [piece for piece, _ in held_out_answers(Echo(), EVENTS, [run], 3)]
    assert np.array_equal(np.hstack([piece.signal for piece in pieces]), run.signal)
    assert [(piece.targets.sum(), piece.targets[0].any()) for piece in pieces] == [(160, False)] * 3


def test_the_last_fit_has_every_trial_and_gets_feedback():
    decoder = commit(CUED, [trials(0, 9)], Spy())
    decoder.feedback(2)
    assert decoder.explain() == [9, [2]]
    deaf = commit(CUED, [trials(0, 9)])
    deaf.feedback(2)
    assert deaf.explain() == []


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Commit(CUED, Echo()), TypeError, "decoder, task"),
        (lambda: Commit(Echo(), replace(CUED, step=None)), Skip, "COMMANDS"),
        (lambda: Commit(Echo(), CUED, dwell=50), ValueError, "seconds"),
        (lambda: Commit(Echo(), EVENTS, latest=1), ValueError, "cue"),
        (lambda: commit(CUED, [trials(0, 1)]), Skip, "too few"),
        (lambda: commit(CUED, [replace(trials(0), signal=np.ones((3, 3400)))]), Skip, "no answer"),
        (lambda: commit(EVENTS, [events(0)], Spy()), ValueError, "shape"),
        (
            lambda: commit(CUED, [replace(r := trials(0), signal=r.signal * np.nan)]),
            ValueError,
            "NaN",
        ),
    ],
)
def test_mistakes_are_named(make, error, words):
    with pytest.raises(error, match=words):
        make()


def test_the_clock_hits_regular_events_without_any_signal(play):
    def scored(rests):
        *train, test = (events(seed, 30, rests) for seed in range(4))
        decoder = fitted("clock", EVENTS, train)
        answers = play(decoder, replace(test, signal=0 * test.signal), range(0, 2000, 7))
        assert np.array_equal(answers, play(decoder, test))
        return plain_f1([answers], [test])

    assert scored((60, 61)) == pytest.approx(2 / 3)  # each event gets a hit and a wrong command
    assert scored((30, 200)) < 0.45


@pytest.mark.parametrize("kind", ["cued", "events"])
def test_the_templates_give_the_right_commands(planted, play, kind):
    def run_of(seed):
        task, run = planted(("C3", "Cz", "C4"), n_trials=9, seed=seed)
        targets = np.zeros((run.signal.shape[1], 2), bool)
        for cue, label in zip(run.cues, run.labels, strict=True):
            targets[cue : cue + 512, label] = True
        given = run if kind == "cued" else Run(run.signal, targets=targets)
        return replace(task, kind=kind, step=0.1, refractory=1.0), given, targets

    template = runpy.run_path(str(PACKAGE / "cli" / "templates" / f"{kind}-commands.py.txt"))
    assert (template["KINDS"], template["COMMANDS"]) == ((kind,), True)
    (task, train, _), (_, test, targets) = run_of(0), run_of(1)
    decoder = template["build"](task)
    decoder.fit([train])
    right = targets[play(decoder, test) > 0]
    assert right.sum() >= 8
    assert right.mean() >= 0.8
