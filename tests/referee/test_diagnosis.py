"""Where the line lies between rounding and a foul, on answers that are made by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from bci_bench.data.recording import Recording
from bci_bench.protocol import Task
from bci_bench.referee.compare import Yardstick
from bci_bench.referee.diagnose import Diagnosis
from bci_bench.referee.match import Pass
from bci_bench.sandbox.failure import Failure
from bci_bench.scoring.guesses import guess
from bci_bench.tracks.catalog import load_track

N = 20_000
SOFT = np.random.default_rng(0).normal(0, 1, (N, 2))
HARD = np.eye(2)[SOFT.argmax(axis=1)]


def changed(answers, rows, to=lambda rows: rows[:, ::-1]):
    answers = answers.copy()
    answers[rows] = to(answers[rows])
    return answers


def settle(first, second, scores_agree=True, kind="cued", n_chunks=100, again=None, leaks=None):
    """The status, or the number of flips forgiven. `leaks(altered)` gives a probe's answers."""
    run = Recording("1", "1", np.random.default_rng(1).normal(0, 1, (1, N)), np.array([999, 1500]))
    long = Pass([np.array([N // 2, N])], [first], 0)
    short = Pass([np.arange(1, n_chunks + 1) * (N // n_chunks)], [second], 0)

    def replay(cuts, index, altered):
        honest = (first if cuts is long.cuts else second)[: altered.n_samples]
        if leaks is None:
            return honest
        is_new = altered.signal[0] != run.signal[0, : altered.n_samples]
        return (
            leaks(honest, int(is_new.argmax()), altered, cuts is long.cuts)
            if is_new.any()
            else honest
        )

    match = SimpleNamespace(
        task=Task(kind, 100, ("Cz",), ("a", "b"), (0, 1)),
        track=load_track(f"demo-{kind}"),
        runs=[run],
        play=lambda cuts: Pass(cuts, [first if again is None else again], 0),
        replay=replay,
        habits=list,
    )
    try:
        return Diagnosis(match, long, short, np.random.default_rng(0)).settle(scores_agree)
    except Failure as failure:
        return failure.status


def test_the_tolerance_is_a_ten_thousandth_of_each_outputs_spread():
    answers = SOFT * [1, 1000]
    differ, middle = Yardstick([answers], guess).values_differ, np.zeros((1, 2))
    assert not differ(middle, middle + np.array([0.8e-4, 0.08])).any()
    assert differ(middle, middle - np.array([1.2e-4, 0.12])).all()


def test_it_is_wider_far_out_and_on_an_offset_but_one_outlier_does_not_widen_it():
    differ, far = Yardstick([changed(SOFT, [0], lambda _: 1e9)], guess).values_differ, SOFT[:1] * 0
    assert differ(far, far + 2e-4).all()
    assert not differ(far + 100, far + 100.005).any() and differ(far + 100, far + 100.02).all()
    differ = Yardstick([SOFT + 1e4], guess).values_differ
    assert not differ(far + 1e4, far + 1e4 + 0.005).any()
    assert differ(far + 1e4, far + 1e4 + 0.02).all()


def test_a_decision_differs_with_another_guess_or_a_rank_far_away():
    first = np.array([[0, 1e-9], [0, 1e-9]])
    second = np.array([[0, -1e-9], [0, 5.0]])
    cued = Yardstick([SOFT], guess).decisions_differ(first, second)
    assert cued.any(axis=1).tolist() == [True, False]
    events = Yardstick([SOFT]).decisions_differ(0 * first, np.array([[0, 1e-3], [0, 2e-2]]))
    assert events.any(axis=1).tolist() == [False, True]
    assert Yardstick([SOFT]).decisions_differ(first, first - 2e-2).all()


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        ([5, 1005], {}, 2),
        ([5, 1005, 2005], {}, "chunk_dependent"),
        (range(5, 25), {}, 1),
        (range(5, 26), {}, "chunk_dependent"),
        ([5], {"scores_agree": False}, "chunk_dependent"),
        (range(5, 505, 100), {"n_chunks": 500}, 5),
        (range(5, 605, 100), {"n_chunks": 500}, "chunk_dependent"),
        (range(5, 1105, 100), {"n_chunks": N}, "chunk_dependent"),
    ],
)
def test_only_few_and_short_flips_that_leave_the_score_are_forgiven(rows, options, expected):
    assert settle(HARD, changed(HARD, list(rows)), **options) == expected


def test_a_soft_answer_is_never_forgiven_in_any_output():
    assert settle(SOFT, changed(SOFT, [5], lambda row: row + np.array([0, 1]))) == "chunk_dependent"


def test_rounding_passes_unless_it_changes_the_score():
    assert settle(SOFT, SOFT + 1e-6) == settle(SOFT, SOFT + 1e-6, kind="events") == 0
    assert settle(SOFT, SOFT + 1e-6, scores_agree=False) == "chunk_dependent"


def test_not_repeating_comes_before_any_other_cause():
    assert settle(SOFT, -SOFT, again=changed(SOFT, [N - 1])) == "not_repeatable"


def leak_at(sample, in_long_pass=True, if_altered=lambda altered, start: True):
    def leaks(honest, start, altered, is_long):
        moves = start == sample + 1 and is_long == in_long_pass and if_altered(altered, start)
        return changed(honest, [sample], lambda row: row + np.array([0, 1])) if moves else honest

    return leaks


def test_a_leak_is_sought_at_the_largest_gap_and_at_the_first_difference_in_both_passes():
    second = changed(changed(SOFT, np.arange(1234, N), lambda x: x + 0.1), [7999], lambda x: x + 9)
    assert settle(SOFT, second) == "chunk_dependent"
    for leaks in (leak_at(7999), leak_at(1234), leak_at(1234, in_long_pass=False)):
        assert settle(SOFT, second, leaks=leaks) == "looks_ahead"


def test_and_at_a_few_more_boundaries():
    second = changed(SOFT, [999, 1999, 2999], lambda x: x + np.array([[1], [2], [3]]))
    assert settle(SOFT, second, leaks=leak_at(1999)) == "looks_ahead"


@pytest.mark.parametrize(
    "if_altered",
    [
        lambda altered, start: altered.signal[0, start:].std() > 2,
        lambda altered, start: altered.signal[0, start:].std() < 0.1,
        lambda altered, start: start in altered.cues,
        lambda altered, start: 1500 not in altered.cues,
    ],
)
def test_the_other_futures_are_loud_faint_and_with_an_early_cue(if_altered):
    leaks = leak_at(999, if_altered=if_altered)
    assert settle(SOFT, changed(SOFT, [999]), leaks=leaks) == "looks_ahead"


def test_another_future_keeps_every_past_cue():
    leaks = leak_at(999, if_altered=lambda altered, start: 999 not in altered.cues)
    assert settle(HARD, changed(HARD, [999]), leaks=leaks) == 1


def test_votes_are_forgiven_like_labels():
    votes = np.round(SOFT * 5)
    assert settle(votes, changed(votes, [5], lambda row: row + 1)) == 1


def test_a_flip_that_comes_from_the_future_is_not_forgiven():
    assert settle(HARD, changed(HARD, [999]), leaks=leak_at(999)) == "looks_ahead"


def test_failing_on_a_made_up_future_proves_nothing():
    def fails(*_):
        raise Failure("crashed", "raised ValueError")

    assert settle(HARD, changed(HARD, [999]), leaks=fails) == 1


def test_hidden_changes_of_rank_are_probed_from_three_boundaries_and_pass_if_causal():
    ties, ends = HARD + 1e-9 * SOFT, [999, 1999, 2999]

    def far(rows):
        return rows.round() - 5e-9 * np.sign(rows - rows.round())

    def leaks(honest, start, *_):
        return changed(honest, [start - 1], far)

    assert settle(ties, changed(ties, ends, far), kind="events", leaks=leaks) == "looks_ahead"
    assert settle(ties, changed(ties, ends[:2], far), kind="events", leaks=leaks) == 0
    assert settle(ties, changed(ties, ends, far), kind="events") == 0
