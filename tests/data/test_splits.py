import numpy as np
import pandas as pd
import pytest

from bci_bench.data.assemble import marked_recording
from bci_bench.data.recording import Recording, Subject
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.tracks.development import ValidationRule, development_track
from tests.support import HOLDOUT, load_subject, make_track

SFREQ = 10


def numbered(track, sessions="1", n_runs=2, n_trials=12, spacing=70, labels=None):
    """Every sample holds its own number, so that any leak shows."""
    rng, recordings, length = np.random.default_rng(0), [], (n_trials + 1) * spacing
    for session in sessions:
        for run in range(1, n_runs + 1):
            signal = np.arange(length)[None] + len(recordings) * length
            order = rng.permutation(np.arange(n_trials) % 2) if labels is None else labels
            cues, blank = 40 + spacing * np.arange(n_trials), Recording(session, str(run), signal)
            recordings.append(marked_recording(track, blank, SFREQ, cues, order))
    return Subject("1", SFREQ, ("Cz",), ("eeg",), tuple(recordings))


def samples(runs):
    return {int(sample) for run in runs for sample in run.signal[0]}


def trials(runs):
    return [
        (int(r.signal[0, c]), int(k)) for r in runs for c, k in zip(r.cues, r.labels, strict=True)
    ]


@pytest.mark.parametrize("spacing", [45, 70, 200])
@pytest.mark.parametrize(
    ("split", "repeats"),
    [
        ('scheme = "k-fold"', 1),
        ('scheme = "k-fold"\nfold_type = "stratified"\nfolds = 4\nrepeats = 3', 3),
        ('scheme = "within-session"\nfold_type = "stratified"\nrepeats = 2', 2),
        ('scheme = "leave-one-out"', 1),
        ('scheme = "leave-one-run-out"', 1),
    ],
)
def test_no_test_signal_reaches_fit_and_each_trial_is_tested(tmp_path, split, repeats, spacing):
    track = make_track(tmp_path, split=split)
    subject = numbered(track, spacing=spacing)
    [made] = make_splits(track, subject)
    assert sorted(trials(made.test)) == sorted(trials(subject.recordings) * repeats)
    for fold in made.folds:
        assert not samples(fold.train) & samples(fold.test)
        assert set(trials(fold.train)) <= set(trials(subject.recordings))
        lead_in = 1.0 if "within-session" in split else 1.5
        assert all(run.cues[0] >= 10 + lead_in * SFREQ for run in fold.test)
        for run in fold.train + fold.test:
            assert run.cues[0] >= 10 and run.cues[-1] + 40 <= run.n_samples


def test_contiguous_folds_are_blocks_and_stratified_ones_are_balanced(tmp_path):
    track = make_track(tmp_path, split='scheme = "k-fold"\nfolds = 4')
    subject = numbered(track)
    [blocks] = make_splits(track, subject)
    assert trials(blocks.test) == trials(subject.recordings)
    assert all(len(trials(fold.train)) == 18 for fold in blocks.folds)
    track = make_track(tmp_path, split='scheme = "k-fold"\nfolds = 4\nfold_type = "stratified"')
    for fold in make_splits(track, subject)[0].folds:
        assert sorted(label for _, label in trials(fold.test)) == [0, 0, 0, 1, 1, 1]


def test_leave_one_outs_training_counts_say_nothing_of_the_trial_left_out(tmp_path):
    track = make_track(tmp_path, split='scheme = "leave-one-out"')
    [split] = make_splits(track, numbered(track, n_runs=1, n_trials=13))
    counts = {tuple(np.bincount([k for _, k in trials(fold.train)])) for fold in split.folds}
    assert counts == {(5, 5)}


def test_event_folds_score_each_sample_once_and_never_train_on_it(tmp_path):
    track = make_track(tmp_path, kind="events", split='scheme = "k-fold"\nfolds = 3')
    subject = numbered(track)
    [split] = make_splits(track, subject)
    scored = np.concatenate([run.signal[0, run.lead_in :] for run in split.test])
    targets = np.concatenate([run.targets[run.lead_in :] for run in split.test])
    assert scored.tolist() == sorted(samples(subject.recordings))
    assert (targets == np.concatenate([run.targets for run in subject.recordings])).all()
    assert not any(samples(fold.train) & samples(fold.test) for fold in split.folds)


def test_session_pairs_never_go_backwards(tmp_path):
    track = make_track(tmp_path, split='scheme = "session-pairs"')
    splits = make_splits(track, numbered(track, sessions=["1", "2", "10"]))
    assert [split.name for split in splits] == ["1>2", "1>10", "2>10", "1>1", "2>2", "10>10"]
    for split in splits[:3]:
        assert max(samples(split.folds[0].train)) < min(samples(split.test))
    assert [split.cross_validated for split in splits] == [False] * 3 + [True] * 3


def test_within_session_folds_are_those_of_moabb(tmp_path):
    splitters = pytest.importorskip("moabb.evaluations.splitters")
    split = 'scheme = "within-session"\nfold_type = "stratified"'
    track = make_track(tmp_path, split=split)
    subject = numbered(track, sessions="12", n_trials=13, spacing=61)
    every = trials(subject.recordings)
    labels = np.array([label for _, label in every])
    metadata = pd.DataFrame({"subject": 1, "session": ["1"] * 26 + ["2"] * 26})
    theirs = [
        ([every[index] for index in train], [every[index] for index in test])
        for train, test in splitters.WithinSessionSplitter(random_state=42).split(labels, metadata)
    ]
    splits = make_splits(track, subject)
    assert [(s.name, s.cross_validated) for s in splits] == [("1>1", True), ("2>2", True)]
    ours = [(trials(fold.train), trials(fold.test)) for s in splits for fold in s.folds]
    assert sorted(ours) == sorted(theirs)


def test_a_holdout_that_trains_on_a_later_day_says_so(tmp_path):
    track = make_track(tmp_path, split='scheme = "holdout"\ntrain = [2]\ntest = [1]')
    assert make_splits(track, numbered(track, sessions="12"))[0].cross_validated


@pytest.mark.parametrize("split", [HOLDOUT, 'scheme = "session-pairs"'])
def test_development_data_is_the_training_data(tmp_path, split):
    track = development_track(make_track(tmp_path, split=split), ValidationRule(forward=True))
    subject = load_subject(track)
    [fold] = make_splits(track, subject)[0].folds
    assert [(run.session, run.run) for run in fold.train + fold.test] == [("1", "1"), ("1", "2")]
    assert len(subject.recordings) == 2


@pytest.mark.parametrize(
    ("split", "options", "words"),
    [
        ('scheme = "session-pairs"', {}, "only one"),
        ('scheme = "k-fold"\nfolds = 25', {}, "more than the 24 trials"),
        ('scheme = "within-session"\nfold_type = "stratified"\nfolds = 13', {}, "only 12 trial"),
        ('scheme = "leave-one-run-out"', {"n_runs": 1}, "two runs or more"),
        (HOLDOUT, {}, "asks for session 2"),
        (HOLDOUT, {"sessions": "12", "labels": np.zeros(12, int)}, "'right' never occurs"),
    ],
)
def test_impossible_requests_are_refused(tmp_path, split, options, words):
    track = make_track(tmp_path, split=split)
    with pytest.raises(InputError, match=words):
        make_splits(track, numbered(track, **options))
