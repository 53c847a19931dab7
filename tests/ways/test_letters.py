"""Spellers and other fast cues: letters against a plain script, and folds that keep them whole."""

from dataclasses import replace
from math import log2

import numpy as np
import pytest

from bci_bench.board.ranking import make_board
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.report.notices import board_warnings
from bci_bench.scoring.spelling import spelt
from bci_bench.ways.table import score_answers
from tests.board.simulation import factory_of
from tests.referee.local import Sign, audit_here, tiny_subject
from tests.ways.scripted import SFREQ, informed_answers, speller_subject, track_of

STRATIFIED = 'scheme = "k-fold"\nfold_type = "stratified"'


def test_letters_and_their_rate_are_those_of_a_plain_script(tmp_path):
    track = track_of(tmp_path, "cued", "auroc", speller=True)
    run = speller_subject().recordings[1]
    [scores] = informed_answers(track, [run], 1, 0)
    metrics, _ = score_answers(track, SFREQ, [run], [scores]).summary()
    margins = scores[run.cues + 19, 1] - scores[run.cues + 19, 0]
    for n in range(1, 5):
        right = []
        for letter in range(20):
            shown = slice(24 * letter, 24 * letter + 6 * n)
            sums = np.bincount(run.flashes[shown], margins[shown])
            targets = set(run.flashes[shown][run.labels[shown] == 1])
            right.append({sums[:3].argmax(), 3 + sums[3:].argmax()} == targets)
        p = np.mean(right)
        bits = log2(9) + p * log2(p) + (1 - p) * log2((1 - p) / 8)
        assert metrics[f"letter_accuracy:{n}"] == pytest.approx(p)
        assert metrics[f"letter_rate:{n}"] == pytest.approx(60 * bits / (6 * n * 0.16 + 2))
    assert metrics["letter_accuracy:1"] < metrics["letter_accuracy"] == metrics["letter_accuracy:4"]


def test_single_letters_take_the_best_and_a_tie_goes_to_the_first():
    flashes, margins = np.array([2, 0, 1, 1, 2, 0]), np.array([1.0, 0, 1, 0, 1, 0])
    assert spelt(margins, flashes, np.eye(3, dtype=bool), [(0, 1, 2)], 2).tolist() == [1, 2]


def test_a_speller_is_proved_and_its_letters_beat_chance(tmp_path):
    track = track_of(tmp_path, "cued", "letter_accuracy", speller=True)
    outcome, _ = audit_here(track, speller_subject(), Sign)
    [scored] = outcome.scored
    assert outcome.evidence.proved_answers >= 480
    assert scored.metrics["letter_accuracy"] > scored.arrays["null_letters"].max()
    assert scored.arrays["null_letters"].mean() == pytest.approx(1 / 9, abs=0.01)


@pytest.mark.parametrize("metric", ["auroc", "letter_accuracy"])
def test_a_speller_takes_no_feedback(tmp_path, metric):
    with pytest.raises(InputError, match="tell a decoder the next labels"):
        track_of(tmp_path, "cued", metric, "feedback = true", speller=True)


def test_targets_that_name_no_symbol_are_refused(tmp_path):
    subject = speller_subject()
    run = replace(subject.recordings[0], letters=subject.recordings[0].letters // 2)
    with pytest.raises(InputError, match="light no one symbol"):
        make_splits(
            track_of(tmp_path, "cued", "auroc", speller=True), replace(subject, recordings=(run,))
        )


@pytest.mark.parametrize("split", [STRATIFIED, 'scheme = "k-fold"\nfolds = 3'])
def test_folds_and_resamples_keep_a_letter_whole(split, tmp_path):
    track = track_of(tmp_path, "cued", "auroc", speller=True, split=split)
    [made] = make_splits(track, speller_subject())
    for fold in made.folds:
        assert all(set(np.unique(run.letters, return_counts=True)[1]) == {24} for run in fold.test)
    _, arrays = score_answers(
        track, SFREQ, made, informed_answers(track, made.test, 1, 0)
    ).summary()
    assert np.bincount(arrays["units"]).tolist() == [24] * 40


@pytest.mark.parametrize("scheme", ["k-fold", "within-session"])
def test_stratified_folds_of_fast_cues_keep_most_trials_for_training(scheme, tmp_path):
    split = STRATIFIED.replace("k-fold", scheme)
    track = track_of(tmp_path, "cued", "auroc", window=(0, 0.8), split=split)
    run = speller_subject(n_letters=30).recordings[0]
    run = replace(run, cues=50 + 4 * run.trial_numbers, flashes=run.cues[:0], letters=run.cues[:0])
    [made] = make_splits(track, replace(speller_subject(), recordings=(run,)))
    assert sorted(n for run in made.test for n in run.trial_numbers) == list(range(720))
    for fold in made.folds:
        trained, tested = (sum(len(run.cues) for run in runs) for runs in (fold.train, fold.test))
        assert trained + tested + fold.left_out == 720 and trained > 0.85 * (720 - tested)


def test_the_board_says_how_many_trials_its_folds_leave_out(tmp_path):
    def warned(split):
        track = track_of(tmp_path, "cued", "kappa", window=(-2, 4), split=split)
        [scored] = audit_here(track, tiny_subject(40, "1"), Sign, prove=False)[0].scored
        factory = factory_of(tmp_path, track)
        factory.add("a", scored={"test": (scored.metrics, scored.arrays)})
        trained = np.mean([sum(len(run.cues) for run in f.train) for f in scored.split.folds])
        words = f"as few as {trained:.0f} of 32 trials"
        return any(words in warning for warning in board_warnings(make_board(factory.gathered())))

    assert warned(STRATIFIED) and not warned('scheme = "k-fold"')
