"""The prove pass and the order of verdicts, on a decoder simple enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from bci_bench.referee import audit, cuts
from bci_bench.sandbox.failure import Failure
from bci_bench.ways.trials import TrialSheet
from tests.referee.local import Sign, audit_here, tiny_subject, verdict_here
from tests.support import make_track

SUBJECT = tiny_subject()


@pytest.fixture
def no_random_cuts(monkeypatch):
    monkeypatch.setattr(audit, "N_RANDOM_CUTS", 0)
    monkeypatch.setattr(audit, "FEWEST_RANDOM_CUTS", 0)


@pytest.fixture(scope="module")
def pairs_track(tmp_path_factory):
    data = 'source = "simulated"\ndays = 3'
    split = 'scheme = "session-pairs"\nfolds = 2'
    return make_track(tmp_path_factory.mktemp("pairs"), data=data, split=split)


class OneSamplePeek(Sign):
    """Silent but for one sample a trial, where it answers from later in the chunk."""

    def score(self, x, cues):
        answers = np.zeros(len(x))
        for row in cues[cues + 75 <= len(x)]:
            answers[row + 7] = x[row + 25 : row + 75].mean()
        return answers


def test_a_peek_at_one_sample_a_trial_is_convicted(cued_track, no_random_cuts):
    for seed in range(3):
        assert verdict_here(cued_track, SUBJECT, OneSamplePeek, seed).status == "looks_ahead"


def test_every_scored_answer_ends_a_chunk_of_the_prove_pass(cued_track, no_random_cuts):
    outcome, host = audit_here(cued_track, subject := tiny_subject(seed=3), Sign, control=False)
    [scored], [ends], cues = outcome.scored, host.passes[-1], subject.recordings[1].cues
    peak = round(25 * scored.metrics["peak_time"])
    held_out = np.repeat(np.round(25 * scored.arrays["held_out_times"]).astype(int), 4)
    assert (held_out != peak).any()  # or the one set of cuts would stand in for the other
    assert {*(cues + peak + 1), *(cues + held_out + 1)} <= set(ends)
    assert outcome.evidence.proved_answers == len(ends) - 1 < 5 * len(cues)


def test_random_samples_are_proved_too_and_differ_with_the_seed(cued_track):
    first, second = (
        set(audit_here(cued_track, SUBJECT, Sign, seed, control=False)[1].passes[-1][0])
        for seed in (0, 1)
    )
    assert len(first - second) > 5


def test_a_long_recording_has_hundreds_of_random_cuts(cued_track):
    long = tiny_subject(4)
    runs = [replace(run, signal=np.tile(run.signal, 300)) for run in long.recordings]
    outcome, _ = audit_here(cued_track, replace(long, recordings=tuple(runs)), Sign, control=False)
    assert outcome.evidence.proved_answers > 300


def test_each_run_is_cut_at_its_own_samples():
    runs = SUBJECT.recordings
    needed = [run.cues + np.arange(20) + 20 * n for n, run in enumerate(runs)]
    ends = cuts.proving_cuts(runs, needed, 0, np.random.default_rng(0))
    assert ends[1][:-1].tolist() == (runs[1].cues + np.arange(21, 41)).tolist()


class FaintPeek(Sign):
    """Far below the tolerance, and in the last trials alone, it breaks a tie rightly."""

    def score(self, x, cues):
        answers = np.zeros(len(x))
        for row in cues[cues + 75 <= len(x)]:
            answers[row + 7] = 1e-9 * x[row + 25 : row + 75].mean() * (self.n_cues >= 12)
        return answers

    def predict(self, signal, cues):
        return super().predict(signal, cues) + signal.T


def test_a_score_that_changes_convicts_however_small_the_change_in_the_answers(cued_track):
    assert verdict_here(cued_track, SUBJECT, FaintPeek).status == "looks_ahead"


class FirstBlockMean(Sign):
    def score(self, x, cues):
        if self.elapsed == 0:
            self.mean = x[:150].mean()
        return np.where(self.elapsed + np.arange(len(x)) < 150, x - self.mean, x)


class FirstBlockOfEachChunk(Sign):
    """As offline code with too little past: it looks ahead at the start, and is unsettled later."""

    def score(self, x, cues):
        return x - x[:50].mean() if self.elapsed == 0 else x + x[0]


@pytest.mark.parametrize(("build", "seconds"), [(FirstBlockMean, 6), (FirstBlockOfEachChunk, 2)])
def test_a_mean_from_the_first_block_is_placed_there(cued_track, no_random_cuts, build, seconds):
    verdict = verdict_here(cued_track, SUBJECT, build)
    assert verdict.status == "looks_ahead"
    assert verdict.reason.endswith(f"only in a run's first {seconds} s")
    assert "first block" in verdict.advice and "filtfilt" not in verdict.advice


def test_the_start_of_a_run_is_always_cut(cued_subject):
    runs, rng = cued_subject.recordings, np.random.default_rng(0)
    offsets = [run.cues + 500 for run in runs]
    assert cuts.proving_cuts(runs, offsets, 0, rng)[0][0] < cued_subject.sfreq


def test_chunks_cover_each_run_and_only_a_needed_one_is_short(cued_subject):
    whole, rng = cued_subject.recordings[0], np.random.default_rng(0)
    runs = [whole, *(whole.piece(0, n, range(9**9)) for n in (1, 60, 2999, 3000, 6000))]
    nothing = [np.zeros(0, int)] * len(runs)
    for each, shortest in (
        (cuts.long_cuts(runs, 250, rng), 3000),
        (cuts.gentle_cuts(runs, 250, rng), 20),
        (cuts.proving_cuts(runs, nothing, 2000, rng), 52),
    ):
        for run, ends in zip(runs, each, strict=True):
            assert ends[-1] == run.n_samples
            assert np.diff(ends, prepend=0).min() >= min(shortest, run.n_samples // 3)
    lengths = np.diff(cuts.long_cuts([whole], 250, rng)[0], prepend=0)
    assert lengths.max() <= 9000 and len(set(lengths)) > 3
    assert len(cuts.gentle_cuts(runs[3:4], 100, rng)[0]) > 1
    assert len(cuts.gentle_cuts([whole.piece(0, 1000, range(1))], 250, rng)[0]) > 1
    assert cuts.even_cuts(runs[2:3], 25)[0].tolist() == [25, 50, 60]


class NeedsLongChunks(Sign):
    def score(self, x, cues):
        if len(x) < 100:
            raise ValueError("too short")
        return x + x[0]


def test_a_crash_on_short_chunks_comes_before_dependence_on_chunks(cued_track):
    verdict = verdict_here(cued_track, SUBJECT, NeedsLongChunks)
    assert (verdict.status, "may be one sample" in verdict.advice) == ("crashed", True)


def test_what_ran_out_of_time_is_not_played_again(cued_track):
    class Slow(Sign):
        def score(self, x, cues):
            if len(x) < 10:
                raise Failure("timed_out", "ran past the limit")
            return x - x.mean()

    assert verdict_here(cued_track, SUBJECT, Slow, strict=True).status == "timed_out"


class Counter(Sign):
    def score(self, x, cues):
        trial = self.n_cues + np.searchsorted(cues, np.arange(len(x)), "right") - 1
        return self.order[trial % len(self.order)] - 0.5


def same_order_each_day(sessions):
    return tiny_subject(60, sessions, labels=np.random.default_rng(0).permutation(60) % 2)


def test_a_failed_control_gives_way_to_a_later_splits_foul_but_not_to_its_ok(pairs_track):
    class AlsoPeeks(Counter):
        def fit(self, runs):
            super().fit(runs)
            self.peeks = runs[0].session == "2"

        def score(self, x, cues):
            return x[::-1] if self.peeks else super().score(x, cues)

    outcome, _ = audit_here(pairs_track, same_order_each_day("12"), Counter)
    assert (outcome.verdict.status, outcome.scored, outcome.answers) == ("ignores_signal", [], [])
    assert verdict_here(pairs_track, same_order_each_day("12"), AlsoPeeks).status == "looks_ahead"


def test_the_risk_of_a_false_accusation_is_shared_among_the_splits(pairs_track, monkeypatch):
    risks, real = [], TrialSheet.control
    monkeypatch.setattr(TrialSheet, "control", lambda *a: risks.append(a[2]) or real(*a))
    audit_here(pairs_track, SUBJECT, Sign)
    assert risks == pytest.approx([1e-6 / 3] * 3, rel=1e-6)


def test_crashing_in_the_control_is_no_way_out(cued_track):
    known = {value for run in SUBJECT.recordings for value in run.signal[0, :1].tolist()}

    class Shy(Sign):
        def score(self, x, cues):
            if self.elapsed == 0 and x[0] not in known:
                raise ValueError("not the real signal")
            return x

    assert verdict_here(cued_track, SUBJECT, Shy, control=False).status == "ok"
    assert verdict_here(cued_track, SUBJECT, Shy).status == "crashed"


def test_each_training_session_of_the_pairs_is_explained_once(pairs_track):
    class Explains(Sign):
        def fit(self, runs):
            super().fit(runs)
            self.day = float(runs[0].session)

        def explain(self):
            return [{"kind": "scalp", "title": "Weights", "maps": {"day": [self.day]}}]

    outcome, _ = audit_here(pairs_track, tiny_subject(sessions="123"), Explains, control=False)
    assert [(each["title"], each["maps"]["day"]) for each in outcome.insights] == [
        ("Weights, session 1", [1]),
        ("Weights, session 2", [2]),
    ]


def test_progress_names_each_step_and_counts_a_pass_to_its_end(cued_track):
    heard = {}
    audit_here(cued_track, SUBJECT, Sign, listener=heard.__setitem__, refit=True)
    assert list(heard)[:4] == ["fitting", "playing", "fitting a second time", "proving"]
    assert heard["playing"] == heard["proving"] == heard["playing the control"] == 1


@pytest.mark.parametrize(
    ("score", "words"),
    [
        (lambda x: x, None),
        (lambda x: np.sin(1e4 * x), None),
        (lambda x: -x, "far below chance"),
        (lambda x: np.exp(x), "never changes from trial to trial: each ends on 'right'"),
    ],
)
def test_guesses_that_look_like_a_mistake_are_ok_with_a_warning(cued_track, score, words):
    build = type("Decoder", (Sign,), {"score": lambda self, x, cues: score(x)})
    outcome, _ = audit_here(cued_track, tiny_subject(80), build, control=False)
    assert outcome.verdict.status == "ok"
    assert [words in warning for warning in outcome.evidence.warnings] == [True] * bool(words)


@pytest.mark.parametrize(("gain", "words"), [(1, None), (-1, "far below"), (0, "never changes")])
def test_so_are_detections(tmp_path, gain, words):
    runs = [
        replace(run.with_trials(np.zeros(0, int)), targets=(run.signal.T * [-1, 1]) > 1)
        for run in SUBJECT.recordings
    ]
    build = type("Decoder", (Sign,), {"score": lambda self, x, cues: gain * x})
    track = make_track(tmp_path, kind="events")
    outcome, _ = audit_here(track, replace(SUBJECT, recordings=tuple(runs)), build)
    assert outcome.verdict.status == "ok"
    assert [words in warning for warning in outcome.evidence.warnings] == [True] * bool(words)


def test_a_fitting_process_plays_one_pass_and_only_if_nothing_else_has_touched_it(pairs_track):
    class Once(Sign):
        """Its answers change once it has explained itself, and with each trial it hears."""

        is_spoilt = False

        def explain(self):
            self.is_spoilt = True

        def score(self, x, cues):
            return (-x if self.is_spoilt else x) * (1 + self.heard(len(x), cues))

        def heard(self, n, cues):
            return self.n_cues + np.searchsorted(cues, np.arange(n), "right")

    subject = tiny_subject(sessions="123")
    outcome, host = audit_here(pairs_track, subject, Once)
    assert outcome.verdict.status == "ok"
    pairs, folds = 3, 3 * 2
    assert len(host.passes) == 2 + 1 + 3 * pairs + 3 * folds  # the pairs' fits, a rehearsal, passes
    assert host.n_restarts == folds  # the time limit is for a fit or a pass, not for both
