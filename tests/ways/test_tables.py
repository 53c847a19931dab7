"""Every entry of each table is held to its contract, and so is tested by being there."""

import re
from pathlib import Path

import numpy as np
import pytest
from sklearn import metrics as sk

import bci_bench
from bci_bench.board.ranking import make_board
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.report.scores_csv import scores_csv
from bci_bench.report.terminal import board_text
from bci_bench.results.describing import split_scores
from bci_bench.scoring.chance import null_peaks, shuffle_labels
from bci_bench.scoring.guesses import confusion
from bci_bench.scoring.held_out import held_out_times, null_held_out
from bci_bench.scoring.intervals import trial_interval
from bci_bench.scoring.metrics import METRICS
from bci_bench.splits.schemes import SCHEMES
from bci_bench.splits.split import headline_keys
from bci_bench.tracks.development import ValidationRule, development_note, development_track
from bci_bench.ways.table import METRIC_NAMES, WAYS, kept_arrays, score_again, score_answers
from bci_bench.ways.way import Scored
from tests.board.simulation import factory_of
from tests.referee.local import tiny_subject
from tests.support import HOLDOUT, make_track
from tests.ways.scripted import informed_answers, subject_for, track_of

each_metric = pytest.mark.parametrize("metric", METRICS.values(), ids=list(METRICS))
IN_SCIKIT_LEARN = {
    "kappa": sk.cohen_kappa_score,
    "accuracy": sk.accuracy_score,
    "balanced_accuracy": sk.balanced_accuracy_score,
    "mcc": sk.matthews_corrcoef,
}


def uneven_trials(seed=0, n_trials=50, n_times=7):
    rng = np.random.default_rng(seed)
    labels = rng.choice(3, n_trials, p=[0.6, 0.3, 0.1])
    noise = rng.integers(3, size=(n_trials, n_times))
    return np.where(rng.random(noise.shape) < 0.4, labels[:, None], noise), labels


@pytest.mark.parametrize("name", IN_SCIKIT_LEARN)
def test_a_metric_is_scikit_learns(name):
    guesses, labels = uneven_trials()
    expected = [IN_SCIKIT_LEARN[name](labels, column) for column in guesses.T]
    assert METRICS[name].course(guesses, labels, 3) == pytest.approx(expected)


@each_metric
@pytest.mark.parametrize("n", [2, 4])
def test_a_metric_keeps_its_bounds_and_its_guessers_score(metric, n):
    assert metric.of_confusion(7 * np.eye(n)) == 1
    assert metric.of_confusion(np.full((n, n), 5)) == pytest.approx(metric.guesser(n))
    assert metric.of_confusion(np.zeros((n, n))) == 0
    counts = np.random.default_rng(0).integers(4, size=(500, n, n))
    scores = metric.of_confusion(counts)
    assert metric.lowest <= scores.min() and scores.max() <= 1
    assert metric.of_confusion(counts / 3) == pytest.approx(scores)
    # Equal on paper is equal, whatever the order of the classes.
    assert np.array_equal(metric.of_confusion(counts[:, ::-1, ::-1]), scores)
    credit = metric.credit(np.arange(1, n + 1))
    assert np.array_equal(credit, credit.round()) and (credit.argmax(axis=1) == range(n)).all()


@each_metric
def test_a_metrics_nulls_are_those_of_a_plain_loop(metric):
    guesses, labels = uneven_trials()
    blocks = np.arange(len(labels)) // 10
    shuffled = shuffle_labels(labels, 0 * labels, np.random.default_rng(0), 20)

    def held_out(labels):
        times = held_out_times(guesses, labels, blocks, 3, metric)
        return metric.of_confusion(confusion(guesses[range(50), times[blocks]], labels, 3))

    peaks = [metric.course(guesses, labels, 3).max() for labels in shuffled]
    assert null_peaks(guesses, shuffled, 3, metric).tolist() == peaks
    assert null_held_out(guesses, shuffled, blocks, 3, metric).tolist() == [
        *map(held_out, shuffled)
    ]


@each_metric
def test_a_metrics_interval_covers_its_true_value(metric):
    shares, rng = np.array([[0.64, 0.16], [0.07, 0.13]]), np.random.default_rng(0)
    samples = rng.multinomial(120, shares.ravel(), 200).reshape(-1, 2, 2)
    low, high = np.transpose([trial_interval(counts, metric, rng) for counts in samples])
    truth = metric.of_confusion(shares)
    assert 0.905 < ((low <= truth) & (truth <= high)).mean() < 0.995  # three standard errors


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=list(SCHEMES))
def test_a_scheme_keeps_training_and_test_apart_as_it_says(scheme, tmp_path):
    needs_lists = scheme.name in HOLDOUT
    track = make_track(tmp_path, split=HOLDOUT if needs_lists else f'scheme = "{scheme.name}"')
    subject = tiny_subject(12, "123")
    splits = make_splits(track, subject)

    def samples(runs):
        return {(r.place, n) for r in runs for n in range(r.offset, r.offset + r.n_samples)}

    folds = [fold for split in splits for fold in split.folds]
    assert all(fold.test and not samples(fold.train) & samples(fold.test) for fold in folds)
    assert len({split.name for split in splits}) == len(splits)
    headline = [s for s in splits if s.key in headline_keys(split.key for split in splits)]
    assert scheme.has_folds == any(len(split.folds) > 1 for split in headline)
    assert bool(scheme.parts) == (len(splits) > 1)
    assert scheme.trains_on_others == (not any(fold.train for fold in folds))
    assert scheme.folds_hold_one_trial == all(len(fold.test[0].cues) == 1 for fold in folds)
    if scheme.keeps_test_apart:
        assert not samples(r for f in folds for r in f.train) & samples(splits[0].test)
    if scheme.tests_whole_runs:
        assert len(splits) == 1 and all(run in subject.recordings for run in splits[0].test)
    assert scheme.describe(track.split, "").endswith(".") and track.name in development_note(track)
    assert make_splits(development_track(track, ValidationRule()), subject)


@pytest.mark.parametrize(
    ("way", "metric"),
    [(way, metric) for way in WAYS for metric in way.metric_names],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_a_way_of_scoring_goes_from_answers_to_a_board(way, metric, tmp_path):
    track = track_of(tmp_path, way.kind, metric, speller=bool(way.table))
    assert type(track.way) is way
    factory = factory_of(tmp_path, track, 2)
    for name in factory.subjects:
        subject = subject_for(track, name)
        [split] = make_splits(track, subject)
        for row, skill in {"good": 1.5, "guess": 0}.items():
            answers = informed_answers(track, split.test, skill, [int(name), len(row)])
            sheet = score_answers(track, subject.sfreq, split, answers)
            metrics, arrays = sheet.summary()
            assert metrics[track.way.score] == sheet.score and sheet.confirm(sheet)
            assert track.way.doubts(metrics, arrays) == []
            again = score_again(track, subject.sfreq, split, kept_arrays(arrays))
            np.testing.assert_equal((again[0], dict(again[1])), (metrics, dict(arrays)))
            assert_proof_covers_the_scores(track, subject.sfreq, split, answers, sheet)
            assert_nothing_kept_is_a_label(split, arrays)
            result = factory.result(row, name, scored={"test": (metrics, arrays)})
            result.splits = split_scores([Scored(split, metrics, arrays)])
            factory.results.setdefault(row, {})[name] = result
    board = make_board(factory.gathered())
    good, guess = board.ranked
    assert (good.name, good.is_above_chance, guess.is_above_chance) == ("good", True, False)
    assert [placing.could_be for placing in board.standings] == [(1, 1), (2, 2)]
    low, high = (guess.headline[f"trial_interval_{side}"] for side in ("low", "high"))
    assert track.way.bounds[0] <= low <= guess.headline[track.way.fair] <= high
    columns = track.way.columns()
    assert columns[0].metric == track.way.fair and columns[0].heading in board_text(board)
    assert len({column.heading for column in columns}) == len(columns)
    assert all(column.meaning.endswith(".") for column in columns)
    assert all(good.curve(chart.name) for chart in track.way.charts())
    assert "nan" not in scores_csv(board.rows, track.way.score)


def assert_proof_covers_the_scores(track, sfreq, split, answers, sheet):
    """With noise at every sample that is not proved, the scores at the proved times stay."""
    if track.way.proves_scores:
        spoilt = informed_answers(track, split.test, 0, 99)
        for noise, real, samples in zip(spoilt, answers, sheet.proof_samples, strict=True):
            noise[samples] = real[samples]
        other = score_answers(track, sfreq, split, spoilt)
        assert other.confirm(sheet)
        assert other.summary()[0][track.way.fair] == sheet.summary()[0][track.way.fair]


def assert_nothing_kept_is_a_label(split, arrays):
    run = split.test[0]
    for kept in kept_arrays(arrays).values():
        assert not any(np.array_equal(kept, truth) for truth in (run.labels, *run.targets.T))


def test_outside_the_tables_no_code_compares_the_name_of_a_metric_or_a_scheme():
    names = "|".join([*METRIC_NAMES, *SCHEMES])
    compared = re.compile(rf"""(==|!=|\bin|\bcase) [(\[]?["']({names})["']""")
    package = Path(bci_bench.__file__).parent
    files = [path for ending in ("py", "html", "md") for path in package.rglob(f"*.{ending}")]
    harness = [path for path in files if "blocks" not in path.parts]
    assert [path.name for path in harness if compared.search(path.read_text("utf-8"))] == []


def test_unknown_names_are_refused_with_the_nearest(tmp_path):
    with pytest.raises(InputError, match="balanced_accuracy"):
        track_of(tmp_path, "cued", "balanced-acc")
    with pytest.raises(InputError, match=r"\[speller\]"):
        track_of(tmp_path, "cued", "letter_accuracy")
    with pytest.raises(InputError, match="takes no step"):
        track_of(tmp_path, "cued", "kappa", "step = 0.2")
