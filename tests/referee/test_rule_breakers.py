import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

from bci_bench.data.recording import Recording, Subject
from bci_bench.tracks.catalog import load_track
from tests.referee.conftest import ENTRIES, styled
from tests.referee.entries import counters
from tests.referee.local import audit_here, verdict_here
from tests.support import evaluator_for, judge, load_subject, make_track

LOOK_AHEAD = [
    *("Filtfilt", "LongFiltfilt", "MneFilter", "Resample", "ScaleByChunk", "CentredAverage"),
    *("OneSampleAhead", "BlockMean", "PartOfTrial", "HonestAtTheEnd", "Tsupdate", "HardAhead"),
    *("LaterCue", "HiddenByOffset"),
]
VERDICTS = dict.fromkeys(LOOK_AHEAD, "looks_ahead") | {
    "Stateless": "chunk_dependent",
    "HardStateless": "chunk_dependent",
    "SystemRandom": "not_repeatable",
}
CAUSES = {
    **dict.fromkeys(("Filtfilt", "LongFiltfilt"), "calls filtfilt"),
    **{"MneFilter": "calls filter_data", "Resample": "calls resample", "Tsupdate": "tsupdate=True"},
}


@pytest.mark.parametrize(("style", "status"), VERDICTS.items())
def test_each_rule_breaker_gets_its_verdict(cued_track, cued_subject, style, status):
    for seed in range(2):
        outcome, _ = audit_here(cued_track, cued_subject, styled(style), seed)
        assert outcome.verdict.status == status, outcome.verdict.reason
        assert not outcome.scored
        assert re.search(r"\d+\.\d\d s of run \d of session 2", outcome.verdict.reason)
        one, other = outcome.verdict.trace.lines.values()
        assert one != other
        assert "only in a run's first" not in outcome.verdict.reason
        named = re.findall(r"calls \w+|tsupdate=True|statistic", outcome.verdict.advice)
        assert named == ([CAUSES[style]] if style in CAUSES else [])
        assert re.search(r"line \d+", outcome.verdict.advice)


def test_the_sandbox_gives_the_same_verdicts(decoders, cued_track, cued_subject):
    for style in ("Filtfilt", "LaterCue", "Stateless"):
        expected = verdict_here(cued_track, cued_subject, styled(style))
        verdict = judge(decoders, cued_subject, style=style).verdict
        assert (verdict.reason, verdict.advice) == (expected.reason, expected.advice)


def test_the_evidence_says_whether_signal_or_cues_moved_the_answer(cued_track, cued_subject):
    signal, cues = (
        verdict_here(cued_track, cued_subject, styled(s)) for s in ("Filtfilt", "LaterCue")
    )
    assert "changes with signal" in signal.reason and "filtfilt" in signal.advice
    assert "changes with cues" in cues.reason and "filtfilt" not in cues.advice


@pytest.mark.parametrize(
    ("how", "status", "words"),
    [
        ("nan", "invalid_output", "NaN"),
        ("transposed", "invalid_output", "the shape (2, "),
        ("flat", "invalid_output", "the shape"),
        ("none", "invalid_output", "None"),
        ("text", "invalid_output", "values of type"),
        ("segfault", "crashed", "SIGSEGV"),
        ("exit", "crashed", "SystemExit"),
        ("hard_exit", "crashed", "exited with code"),
        ("late_skip", "crashed", "only build and fit"),
        ("short_chunk", "crashed", "too short"),
    ],
)
def test_each_failure_gets_its_verdict(decoders, cued_subject, how, status, words):
    verdict = judge(decoders, cued_subject, how=how).verdict
    assert (verdict.status, words in verdict.reason) == (status, True), verdict.reason


def test_limits_on_time_memory_and_replies(cued_track, cued_subject):
    with evaluator_for(ENTRIES / "decoders.py", cued_track, seconds=1) as evaluator:
        loop = judge(evaluator, cued_subject, how="loop")
    with evaluator_for(ENTRIES / "decoders.py", cued_track, memory=200, reply=1) as evaluator:
        hog, huge = (judge(evaluator, cued_subject, how=how) for how in ("hog", "huge"))
        assert judge(evaluator, cued_subject).verdict.status == "ok"
    assert loop.verdict.status == "timed_out"
    assert (hog.verdict.status, "memory" in hog.verdict.reason) == ("crashed", True)
    assert (huge.verdict.status, "limit" in huge.verdict.reason) == ("invalid_output", True)


def test_the_evidence_says_how_far_ahead(cued_track, cued_subject):
    reason = verdict_here(cued_track, cued_subject, styled("OneSampleAhead")).reason
    assert "(1 sample) later" in reason
    reason = verdict_here(cued_track, cued_subject, styled("CentredAverage")).reason
    assert float(re.search(r"([\d.]+) s \(\d+ samples\) later", reason)[1]) == pytest.approx(
        0.5, 0.05
    )


def test_unseeded_training_shows_only_when_it_is_fitted_twice(cued_track, cued_subject):
    assert verdict_here(cued_track, cued_subject, styled("RandomFit")).status == "ok"
    twice = verdict_here(cued_track, cued_subject, styled("RandomFit"), refit=True)
    assert twice.status == "not_repeatable"


def test_strict_proves_every_answer_and_convicts_what_crashes_on_one_sample(
    cued_track, cued_subject
):
    short = replace(
        cued_subject,
        recordings=tuple(run.piece(0, 6000, range(-125, 500)) for run in cued_subject.recordings),
    )
    evidence = audit_here(cued_track, short, styled("Honest"), strict=True)[0].evidence
    assert evidence.proved_answers == evidence.answers == 12_000
    assert verdict_here(cued_track, short, styled("Filtfilt"), strict=True).status == "looks_ahead"


def test_look_ahead_is_caught_on_event_tracks(tmp_path):
    track = make_track(tmp_path, kind="events")
    subject = load_subject(track)
    expected = {"Honest": "ok", "Float32": "ok", "Stateless": "chunk_dependent"} | dict.fromkeys(
        ["Filtfilt", "OneSampleAhead", "HonestAtTheEnd", "HiddenByOffset"], "looks_ahead"
    )
    found = {style: verdict_here(track, subject, styled(style)).status for style in expected}
    assert found == expected


def test_look_ahead_is_caught_on_real_cut_trials(real_data):
    track = load_track(str(real_data / "bci-iv-2b-trials" / "bciciv-2b-trials.toml"))
    subject = load_subject(track, "4")
    for style in ("Filtfilt", "OneSampleAhead", "HonestAtTheEnd"):
        assert verdict_here(track, subject, styled(style)).status == "looks_ahead"


def test_counting_cues_on_the_real_2a_trial_order_ignores_the_signal(real_data):
    rng, recordings = np.random.default_rng(0), []
    for session, name in (("1", "A02T"), ("2", "A02E")):
        order = loadmat(real_data / "bci-iv-2a-labels" / f"{name}.mat")["classlabel"].ravel() - 1
        for run, labels in enumerate(order.astype(int).reshape(6, 48)):
            signal, trials = rng.normal(0, 10, (1, 39_000)).astype("f4"), np.arange(48)
            cues, clean = 300 + 800 * trials, np.zeros(48, bool)
            recordings.append(Recording(session, str(run), signal, cues, labels, clean, trials))
    subject = Subject("2", 100, ("Cz",), ("eeg",), tuple(recordings))
    unchecked, outcome = (
        audit_here(load_track("bciciv-2a"), subject, counters.build, control=control)[0]
        for control in (False, True)
    )
    assert unchecked.scored[0].metrics["kappa"] == 1
    assert (outcome.verdict.status, outcome.scored) == ("ignores_signal", [])


def test_counting_time_on_the_real_physionet_events_ignores_the_signal(real_data):
    track = load_track("physionet-events")
    for name in "12345":
        subject = load_subject(track, name, real_data / "mne_data")
        assert verdict_here(track, subject, counters.build).status == "ignores_signal"
