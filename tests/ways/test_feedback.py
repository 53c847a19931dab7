"""Labels arrive at the right sample in every pass, and what they give away is caught or marked."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest

from bci_bench.errors import InputError
from bci_bench.scoring.foresight import counting_accuracy
from bci_bench.ways.table import score_answers
from tests.board.simulation import cued_run, ordered_labels
from tests.referee.local import Sign, audit_here, tiny_subject
from tests.ways.scripted import track_of


@pytest.fixture
def track(tmp_path):
    return track_of(tmp_path, "cued", "accuracy", "feedback = true")


class Diary(Sign):
    """Notes each label with the samples that it had been sent since that trial's cue."""

    passes: ClassVar[list] = []

    def start_run(self):
        super().start_run()
        self.cues, self.told = [], []
        self.passes.append(self.told)

    def score(self, x, cues):
        self.cues += [self.elapsed + cue for cue in cues]
        return x

    def feedback(self, label):
        self.told.append((label, self.elapsed - self.cues[len(self.told)]))


@pytest.mark.parametrize("metric", ["accuracy", "auroc", "commands"])
def test_each_label_arrives_once_in_order_at_its_windows_end_in_every_pass(metric, tmp_path):
    track, subject = track_of(tmp_path, "cued", metric, "feedback = true"), tiny_subject()
    marked = [replace(run, artifacts=np.arange(20) % 7 == 0) for run in subject.recordings]
    Diary.passes.clear()
    outcome, _ = audit_here(track, replace(subject, recordings=tuple(marked)), Diary, latency=True)
    expected = [(label, 100) for label in marked[1].labels]
    assert outcome.verdict.status == "ok"
    assert {delay for told in Diary.passes for _, delay in told} == {100}
    assert Diary.passes.count(expected) == 3  # playing, proving and the control


def test_without_the_key_no_label_is_told(cued_track):
    Diary.passes.clear()
    audit_here(cued_track, tiny_subject(), Diary)
    assert Diary.passes and not any(Diary.passes)


class Counter(Sign):
    """Guesses the class that it has been told less often."""

    lead = 0

    def score(self, x, cues):
        return np.full(len(x), -float(self.lead))

    def feedback(self, label):
        self.lead += 2 * label - 1


def test_a_counter_of_labels_is_caught_in_pairs_and_marked_in_a_balanced_run(track):
    rng = np.random.default_rng(0)
    paired = tiny_subject(300, labels=ordered_labels(rng, "paired", 300))
    assert audit_here(track, paired, Counter)[0].verdict.status == "ignores_signal"
    [scored] = audit_here(track, tiny_subject(60), Counter)[0].scored
    assert "feedback" in scored.arrays["order"][1]
    # The counter's ties go one way, and the column shares them.
    assert scored.metrics["accuracy_from_labels"] == pytest.approx(scored.metrics["accuracy"], 0.1)
    assert scored.metrics["accuracy_from_labels"] > 0.5


def test_counting_gains_what_theory_says():
    """Of m trials each, Blackwell and Hodges 1957 get m + sqrt(pi m) / 2 - 1 / 2 right."""
    rng, groups = np.random.default_rng(0), np.zeros(120, int)
    found = [counting_accuracy(rng.permutation(120) % 2, groups, 2) for _ in range(400)]
    assert np.mean(found) == pytest.approx((60 + (np.pi * 60) ** 0.5 / 2 - 0.5) / 120, abs=0.005)


@pytest.mark.parametrize(
    ("order", "marked"),
    [("drawn", False), ("shuffled", True), ("paired", True), ("blocks of 4", True)],
)
def test_feedback_is_marked_unless_the_order_is_a_random_draw(track, order, marked):
    rng = np.random.default_rng(1)
    labels = rng.integers(2, size=200) if order == "drawn" else ordered_labels(rng, order, 200)
    run = cued_run(track, labels)
    _, arrays = score_answers(track, 10, [run], [np.zeros((run.n_samples, 2))]).summary()
    assert bool(arrays["order"][1]) == marked


def test_each_fold_starts_afresh(tmp_path):
    class Veteran(Sign):
        n_told = 0

        def feedback(self, label):
            self.n_told += 1
            assert self.n_told <= 10

    split = 'scheme = "k-fold"\nfolds = 4'
    track = track_of(tmp_path, "cued", "kappa", "feedback = true", split=split)
    assert audit_here(track, tiny_subject(), Veteran)[0].verdict.status == "ok"


def test_feedback_never_goes_with_a_hidden_test_a_speller_or_events(tmp_path):
    for options in ({"top": "hidden = true"}, {"speller": True}, {"kind": "events"}):
        with pytest.raises(InputError, match="feedback"):
            track_of(tmp_path, **{"kind": "cued"} | options, metric="auroc", more="feedback = true")
