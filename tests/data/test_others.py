"""Whom a decoder learns from."""

from dataclasses import replace

import numpy as np
import pytest

from bci_bench.data import others
from bci_bench.data.assemble import marked_recording
from bci_bench.data.others import Shape, choose_others, lent_to
from bci_bench.data.recording import Recording, Subject
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.tracks.development import ValidationRule, development_track
from tests.support import load_subject, make_track

SUBJECTS = [str(number) for number in range(1, 110)]
USUAL = Shape(160, ("c3", "c4"), 1000)


@pytest.fixture
def new_subjects(tmp_path):
    return make_track(tmp_path, split='scheme = "new-subjects"')


def test_109_new_subjects_take_ten_fits_and_none_learns_from_its_own_group(new_subjects):
    chosen = {s: choose_others(new_subjects, s, SUBJECTS, lambda _: USUAL) for s in SUBJECTS}
    assert len(set(chosen.values())) == 10
    for subject, its_others in chosen.items():
        tested = others.group_of(new_subjects, subject, SUBJECTS)
        assert subject in tested
        assert sorted(tested + its_others, key=int) == SUBJECTS


def test_the_others_signal_is_bounded_but_there_is_always_one(new_subjects):
    def n_others(n_values):
        shape = Shape(160, ("c3",), n_values)
        return len(choose_others(new_subjects, "109", SUBJECTS, lambda _: shape))

    assert [n_others(others.MOST_VALUES // 7), n_others(2 * others.MOST_VALUES)] == [7, 1]


def test_beside_its_own_runs_it_gets_the_next_twenty_that_fit(tmp_path):
    odd = {"101": None, "102": Shape(128, ("c3", "c4"), 9), "103": Shape(160, ("c3",), 9)}
    odd["104"] = Shape(160, ("c4", "cz", "c3"), 9)
    chosen = choose_others(make_track(tmp_path), "100", SUBJECTS, lambda s: odd.get(s, USUAL))
    assert chosen == (*SUBJECTS[:14], *SUBJECTS[103:])


def person(track, name, channels=("C3", "C4"), seed=None):
    """Three sessions of one run, whose rows differ."""
    rng, cues = np.random.default_rng(int(seed or name)), 20 + 70 * np.arange(12)
    blanks = [Recording(session, "1", rng.normal(size=(len(channels), 900))) for session in "123"]
    runs = [marked_recording(track, blank, 10, cues, np.arange(12) % 2) for blank in blanks]
    return Subject(name, 10, channels, ("eeg",) * len(channels), tuple(runs))


def sessions(runs):
    return "".join(run.session for run in runs)


@pytest.mark.parametrize(
    ("split", "forward", "lent"),
    [
        ('scheme = "holdout"\ntrain = ["1", "3"]\ntest = ["2"]', False, ["13"]),
        ('scheme = "session-pairs"\nfolds = 2', False, ["1", "1", "2", "1", "2", "3"]),
        ('scheme = "k-fold"', False, ["123"]),
        ('scheme = "k-fold"', True, ["12"]),
        ('scheme = "new-subjects"\ntest = ["3"]', False, ["123"]),
    ],
)
def test_another_subject_lends_what_its_own_decoder_trains_on(tmp_path, split, forward, lent):
    track = make_track(tmp_path, split=split).model_copy(update={"forward": forward})
    own = person(track, "1")
    splits = make_splits(track, own, [lent_to(own, person(track, "2"))])
    assert [sessions(each.folds[-1].others) for each in splits] == lent
    if "new" in split:
        assert (splits[0].folds[0].train, sessions(splits[0].test)) == ((), "3")


def test_lent_runs_have_the_tested_subjects_channels_and_their_owners_name(new_subjects):
    other = person(new_subjects, "2", ("c4", "Cz", "c3"))
    run = lent_to(person(new_subjects, "1"), other).recordings[0]
    assert run.subject == "2" and np.array_equal(run.signal, other.recordings[0].signal[[2, 0]])


def test_one_recording_under_two_names_is_refused(new_subjects):
    own = person(new_subjects, "1")
    with pytest.raises(InputError, match="Subject 2's run 1 of session 1 begins with the very"):
        make_splits(new_subjects, own, [lent_to(own, person(new_subjects, "2", seed=1))])


def test_a_copy_is_refused_where_no_fold_begins_with_its_run(tmp_path):
    track = make_track(tmp_path, split='scheme = "k-fold"')
    own = load_subject(track)
    assert all(run.offset for run in make_splits(track, own)[0].test)
    with pytest.raises(InputError, match="begins with the very signal"):
        make_splits(track, own, [lent_to(own, replace(own, name="2"))])


def test_development_data_of_new_subjects_lacks_everyones_test_sessions(tmp_path):
    track = make_track(tmp_path, split='scheme = "new-subjects"\ntest = ["2"]')
    assert sessions(load_subject(development_track(track, ValidationRule())).recordings) == "11"
