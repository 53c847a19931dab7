"""Learning from other subjects, and the two baselines that show what a score comes from."""

from dataclasses import replace

import numpy as np
import pytest

from bci_bench import Run, Skip, Task
from bci_bench.blocks.mirror import mirror_image
from bci_bench.blocks.pooled import PooledRidge
from submissions import adaptive_rhythms, adaptive_riemann, gaze, pooled_riemann

NAMES = ("C3", "Cz", "C4")


@pytest.fixture(scope="module")
def people(planted):
    """A task for "me", and runs by name. Each head has gains of its own."""

    def runs(name, n_trials=16, n_classes=2, swapped=False, channels=NAMES):
        seed = sum(name.encode()) + n_trials
        task, run = planted(channels, n_classes=n_classes, n_trials=n_trials, seed=seed)
        gains = np.random.default_rng(sum(name.encode())).lognormal(0, 1, (len(channels), 1))
        labels = 1 - run.labels if swapped else run.labels
        run = replace(run, signal=gains * run.signal, labels=labels, subject=name)
        return replace(task, subject="me"), run

    return runs


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("teachers", [("a", "b"), ("me",), ("a", "me")])
def test_it_learns_from_others_from_the_subject_or_both(teachers, n_classes, people, accuracy):
    channels = ("C3", "Cz", "C4", "Pz", "P3", "P4")
    task, test = people("me", 20, n_classes, channels=channels)
    tested = "me" if "me" in teachers else "me,you"
    decoder = pooled_riemann.build(replace(task, subject=tested))
    decoder.fit([people(name, 16, n_classes, channels=channels)[1] for name in teachers])
    assert accuracy(decoder, task, test, 4.0) >= 0.9


@pytest.mark.parametrize(("others", "expected"), [(4, 1), (400, 0)])
def test_all_others_together_count_as_so_many_own_trials(others, expected, people, accuracy):
    task, test = people("me", 20)
    decoder = pooled_riemann.build(task, others=others, second_opinion=0)
    decoder.fit([*(people(name, swapped=True)[1] for name in "abcdef"), people("me")[1]])
    assert accuracy(decoder, task, test, 4.0) == pytest.approx(expected, abs=0.11)


def test_the_mirror_is_as_good_as_mirrored_subjects(people, play):
    task, test = people("me", 4)
    run = people("a")[1]
    image = replace(run, signal=run.signal[::-1], labels=1 - run.labels, subject="b")
    answers = []
    for mirror, runs in ((True, [image, run]), (False, [image, run]), (True, [run])):
        decoder = pooled_riemann.build(task, mirror=mirror)
        decoder.fit(runs)
        answers.append(play(decoder, test))
    np.testing.assert_allclose(answers[1], answers[0], atol=1e-6)
    np.testing.assert_allclose(answers[2], answers[0], atol=1e-6)


@pytest.mark.parametrize(
    ("channels", "outputs", "expected"),
    [
        ("C3 Cz C4", "left right", [[2, 1, 0], [1, 0]]),
        (
            "Fp1. T3 FP2 t8 FCC3h FCC4h",
            "feet Right_hand Left_hand",
            [[2, 3, 0, 1, 5, 4], [0, 2, 1]],
        ),
        ("TP9 TP10 AF7 AF8 POz", "left right", [[1, 0, 3, 2, 4], [1, 0]]),
        ("C3 Cz C4", "right feet", None),
        ("C3 Cz C4", "words sums", None),
        ("C3 Cz C4 P3", "left right", None),
        ("E1 E2", "left right", None),
        ("Ch1 Ch2", "left right", None),
    ],
)
def test_a_mirror_image_needs_an_opposite_for_everything(channels, outputs, expected):
    image = mirror_image(Task("cued", 100, tuple(channels.split()), tuple(outputs.split()), (0, 4)))
    assert (image and [part.tolist() for part in image]) == expected


def test_with_one_piece_it_is_plain_ridge_regression():
    from sklearn.linear_model import Ridge

    labels = np.arange(60) % 3
    features = np.random.default_rng(0).normal(1, [1, 2, 3, 4], (60, 4)) + labels[:, None]
    model = PooledRidge(3, np.array([1.0]), onset=0.5, smoothness=1, penalty=2)
    model.add(features[:, None], labels, 1.0)
    ridge = Ridge(2 * 60 * features.var(axis=0).mean()).fit(features, 3 * np.eye(3)[labels] - 1)
    found = model.solve().scores(features[:1], slice(0, 1))
    np.testing.assert_allclose(found, ridge.predict(features[:1]))


def test_it_says_nothing_of_the_first_half_second_and_minds_no_cut(people, play):
    task, test = people("me", 3)
    answers = []
    for cuts in ((), range(0, test.signal.shape[1], 37)):
        decoder = pooled_riemann.build(task)
        decoder.fit([people("a")[1]])
        answers.append(play(decoder, test, cuts))
    np.testing.assert_allclose(*answers, atol=1e-9)
    assert not answers[0][test.cues + 64].any()
    assert answers[0][test.cues + 77].all()


def test_the_subjects_own_labels_give_a_second_opinion(people, accuracy):
    task, test = people("me", 20)
    decoder = pooled_riemann.build(task, others=400, second_opinion=100, guesses=0)
    decoder.fit([*(people(name, swapped=True)[1] for name in "abcdef"), people("me")[1]])
    assert accuracy(decoder, task, test, 4.0) >= 0.9


@pytest.mark.parametrize("outputs", [("left", "right"), ("words", "sums")])
def test_it_learns_from_its_guesses_only_if_a_mirror_swaps_the_classes(outputs, people, play):
    task, test = people("me", 20)

    def answers(guesses, cuts=()):
        decoder = pooled_riemann.build(replace(task, outputs=outputs), guesses=guesses)
        decoder.fit([people("a")[1], people("me")[1]])
        return play(decoder, test, cuts)

    learning, fixed, late = answers(1), answers(0), test.cues[pooled_riemann.FIRST_GUESSES]
    np.testing.assert_array_equal(learning[:late], fixed[:late])
    assert np.allclose(learning[late:], fixed[late:]) == ("left" not in outputs)
    np.testing.assert_allclose(answers(1, range(0, len(fixed), 137)), learning, atol=1e-9)


def test_adaptive_rhythms_is_adaptive_riemann_without_its_slow_view(planted, play):
    task, run = planted(NAMES, n_trials=8)
    decoders = adaptive_rhythms.build(task), adaptive_riemann.build(task, slow=None)
    for decoder in decoders:
        decoder.fit([run])
    np.testing.assert_array_equal(*(play(decoder, run) for decoder in decoders))


@pytest.mark.parametrize("kind", ["cued", "events"])
def test_gaze_reads_the_frontal_channels_alone(kind, planted, play):
    task, run = planted(("F7", "F3", "Fz", "C3", "Fp2.", "C4"), n_trials=8)
    targets = np.zeros((run.signal.shape[1], 2), bool)
    targets[run.cues[:, None] + np.arange(40), run.labels[:, None]] = True
    run = replace(run, targets=targets)

    def answers(silent):
        decoder = gaze.build(replace(task, kind=kind))
        decoder.fit([run])
        kept = ~np.isin(np.arange(6), silent)[:, None]
        return play(decoder, Run(run.signal * kept, cues=run.cues))

    np.testing.assert_array_equal(answers([1, 2, 3, 5]), answers([]))
    assert not np.allclose(answers([0]), answers([]))
    assert not np.allclose(answers([4]), answers([]))
    with pytest.raises(Skip, match="frontal"):
        gaze.build(replace(planted(("Fz", "FC3", "C3"), n_trials=2)[0], kind=kind))
