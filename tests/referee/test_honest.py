from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from bci_bench.referee.audit import Procedure
from bci_bench.referee.cuts import proving_cuts
from bci_bench.scoring.chance import shuffle_labels
from bci_bench.tracks.catalog import load_track
from bci_bench.ways import trial_order
from bci_bench.ways.controls import dealt
from tests.referee.conftest import styled
from tests.referee.local import audit_here, audits_of_one_fit
from tests.support import judge, load_subject, make_raw, make_track, save_raw

STYLES = ("Float32", "MinimumPhase", "Adapts", "HardLabels")


@pytest.mark.parametrize(
    ("track_name", "subject_name"),
    [
        ("bci-iv-2b-trials/bciciv-2b-trials.toml", "4"),
        ("graz-sample/graz-sample.toml", "1"),
    ],
)
def test_no_honest_decoder_is_accused_over_20_seeds(
    real_data, track_name, subject_name, monkeypatch
):
    # No verdict rests on the shuffles for the chance level, which would take most of the time.
    monkeypatch.setattr(trial_order, "shuffle_labels", partial(shuffle_labels, n_shuffles=1))
    track = load_track(str(real_data / track_name))
    subject = load_subject(track, subject_name)
    for style in STYLES:
        outcomes = audits_of_one_fit(track, subject, styled(style), range(20))
        assert {outcome.verdict.reason for outcome in outcomes} == {""}, style
        # The score must be worth surviving the control, and must not depend on the seed.
        [kappa] = {outcome.scored[0].metrics["kappa"] for outcome in outcomes}
        assert kappa > 0.6


def test_folds_of_one_class_do_not_get_an_honest_decoder_accused(tmp_path):
    blocked = np.repeat([0, 1, 0, 1, 0, 1], 20)
    save_raw(make_raw(labels=blocked), tmp_path)
    data, split = (
        'source = "files"\npattern = "sub-1_ses-1_raw.fif"',
        'scheme = "k-fold"\nfolds = 6',
    )
    track = make_track(tmp_path, data=data, split=split)
    subject = load_subject(track)
    outcomes = audits_of_one_fit(track, subject, styled("Honest"), range(3))
    assert [outcome.verdict.status for outcome in outcomes] == ["ok"] * 3
    assert outcomes[0].scored[0].metrics["kappa"] > 0.5


def test_a_decoder_that_cannot_be_copied_faithfully_is_fitted_again(decoders, cued_subject):
    expected = judge(decoders, cued_subject).scored[0].metrics
    for style in ("Unpicklable", "SharesMemory", "KeptInACache"):
        outcome, printed = decoders.audit(cued_subject, 0, Procedure(), repr({"style": style}))
        assert outcome.scored[0].metrics == expected
        assert "fits it again" in printed


def test_the_global_generator_is_seeded_for_each_pass(decoders, cued_subject):
    assert judge(decoders, cued_subject, style="GlobalRandom").verdict.status == "ok"


def test_an_isolated_flip_of_a_hard_label_is_forgiven(decoders, cued_subject):
    outcome = judge(decoders, cued_subject, style="OneFlip")
    assert (outcome.verdict.status, outcome.evidence.forgiven_flips) == ("ok", 2)


def test_a_small_track_says_that_its_control_is_weak(cued_track, cued_subject):
    evidence = audit_here(cued_track, cued_subject, styled("Honest"))[0].evidence
    assert evidence.control_is_weak
    assert "32 trials" in evidence.control


def test_a_chunk_ends_at_each_peak_and_no_boundary_depends_on_a_label(cued_subject):
    runs = cued_subject.recordings
    swapped = [replace(run, labels=1 - run.labels, artifacts=~run.artifacts) for run in runs]
    ours, theirs = (
        proving_cuts(
            r,
            [np.r_[run.cues - 7, run.cues + 300] for run in r],
            500,
            np.random.default_rng(1),
        )
        for r in (runs, swapped)
    )
    for run, ends, others in zip(runs, ours, theirs, strict=True):
        assert ends.tolist() == others.tolist()
        assert {*(run.cues - 6), *(run.cues + 301), run.n_samples} <= set(ends)
    assert sum(map(len, ours)) > 400


def test_dealing_moves_whole_trials_across_runs_and_keeps_cues_and_labels(cued_subject):
    runs, window = cued_subject.recordings, range(-125, 500)

    def trials(some):
        return [run.signal[:, cue - 125 : cue + 500].tobytes() for run in some for cue in run.cues]

    shuffled = dealt(runs, window, np.random.default_rng(0))
    assert sorted(trials(shuffled)) == sorted(trials(runs))
    assert set(trials(shuffled[:1])) != set(trials(runs[:1]))
    for before, after in zip(runs, shuffled, strict=True):
        assert (after.signal.shape, after.labels.tolist()) == (
            before.signal.shape,
            before.labels.tolist(),
        )
