"""When the control convicts, with each of its passes answered from a script."""

from itertools import chain, repeat

import numpy as np
import pytest

from bci_bench.data.recording import Recording
from bci_bench.ways.controls import dealt
from bci_bench.ways.table import score_answers
from tests.referee.local import Sign, audit_here, tiny_subject
from tests.support import make_track


def control(track, run, real, script):
    """The acquittal or None, and the signal of each pass. The script's last answers repeat."""
    answers, signals = chain(script, repeat(script[-1])), []

    def play(runs):
        signals.append(runs[0].signal)
        return [next(answers)]

    finding = score_answers(track, 25, [run], [real]).control(play, 1e-6, np.random.default_rng(0))
    return None if finding.convicts else finding, signals


RUN = tiny_subject(200, "1").recordings[0]


def right_in(share):
    guesses = np.where(np.arange(200) < 200 * share, RUN.labels, 1 - RUN.labels)
    return np.eye(2)[np.r_[np.repeat(guesses, 150), [0] * 50]]


@pytest.mark.parametrize(
    ("shares", "convicted", "n_deals"),
    [
        ([0.8, 0.68], True, 10),
        ([0.68], False, 1),
        ([0.8] * 9 + [0.6], False, 10),
        ([0.8, 0.5], False, 2),
        ([0.8, 0.665], False, 2),
    ],
)
def test_a_first_deal_must_be_beyond_doubt_and_nine_more_must_bear_it_out(
    cued_track, shares, convicted, n_deals
):
    acquittal, signals = control(cued_track, RUN, right_in(1), list(map(right_in, shares)))
    assert (acquittal is None, len(signals)) == (convicted, n_deals)
    assert len({signal.tobytes() for signal in [RUN.signal, *signals]}) == n_deals + 1
    assert convicted or not acquittal.is_weak


def test_no_sample_of_a_dealt_run_stays_in_place_but_by_chance():
    bare = Recording("1", "2", RUN.signal[:, -300:] + 9)
    for before, after in zip(
        [RUN, bare], dealt([RUN, bare], range(-25, 100), np.random.default_rng(1)), strict=True
    ):
        assert (before.signal == after.signal).mean() < 0.03


def events(period=None):
    """A run with events at random or evenly spaced, and answers that reach a given AUROC."""
    rng, n = np.random.default_rng(0), 4000
    on = np.arange(n) % period < period / 2 if period else rng.random(n) < 0.5
    run = Recording("1", "1", rng.normal(0, 1, (1, n)), targets=np.column_stack([on, ~on]))
    return run, lambda auroc: 1.0 * (run.targets ^ (np.arange(n) >= auroc * n)[:, None])


@pytest.mark.parametrize(
    ("real", "aurocs", "convicted", "n_shifts"),
    [
        (1.0, [0.8], True, 6),
        (1.0, [0.8] * 5 + [0.7], False, 6),
        (1.0, [0.7], False, 1),
        (0.64, [0.58], False, 1),
        (0.64, [0.62], True, 6),
    ],
)
def test_an_auroc_must_stay_above_the_bar_on_six_shifts(
    tmp_path, real, aurocs, convicted, n_shifts
):
    track, (run, reaching) = make_track(tmp_path, kind="events"), events()
    acquittal, signals = control(track, run, reaching(real), list(map(reaching, aurocs)))
    assert (acquittal is None, len(signals)) == (convicted, n_shifts)
    assert len({signal.tobytes() for signal in [run.signal, *signals]}) == n_shifts + 1


def test_evenly_spaced_events_take_as_many_shifts_as_luck_needs(tmp_path):
    track, (run, reaching) = make_track(tmp_path, kind="events"), events(period=100)
    acquittal, signals = control(track, run, reaching(1), [reaching(1)])
    # A quarter of all shifts keep the AUROC above 0.75, and 4 ** -10 is the first below 1e-6.
    assert (acquittal, len(signals)) == (None, 10)


class Hidden(Sign):
    """Always guesses the second class, and is surer of it where the training day had it."""

    def score(self, x, cues):
        trial = np.clip((self.elapsed + np.arange(len(x)) - 50) // 150, 0, len(self.order) - 1)
        return 1.0 + self.order[trial]


class Peeking(Sign):
    """Always guesses the second class, and is surer of it by what comes a second later."""

    def score(self, x, cues):
        return 9 + np.r_[x, np.zeros(25)][25:]


@pytest.mark.parametrize(
    ("build", "at", "status"),
    [(Sign, 2, "ok"), (Hidden, 2, "ignores_signal"), (Peeking, 0.5, "looks_ahead")],
)
def test_an_auroc_is_audited_though_the_guesses_give_nothing_away(cued_track, build, at, status):
    score = cued_track.score.model_copy(update={"metric": "auroc", "at": at})
    subject = tiny_subject(120, labels=np.random.default_rng(0).permutation(120) % 2)
    outcome, _ = audit_here(cued_track.model_copy(update={"score": score}), subject, build)
    assert outcome.verdict.status == status
    if status == "ok":
        assert outcome.scored[0].metrics["auroc"] > 0.85
        assert "the AUROC was" in outcome.evidence.control
        assert not outcome.evidence.control_is_weak
