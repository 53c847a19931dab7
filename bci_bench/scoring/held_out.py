"""A score at a time that was not chosen on the trials being scored: unbiased, unlike a peak."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.chance import by_class
from bci_bench.scoring.guesses import confusion_course, without_repeats
from bci_bench.scoring.metrics import Metric

N_BLOCKS = 5
_CELLS_AT_ONCE = 2**15


def blocks_of(trials: IntArray, units: IntArray) -> IntArray:
    """Each played trial's block: fifths in the order of first playing, with no unit split.

    trials: (n_played,), equal for the repeats of one trial; units: (n_played,), equal for trials
    that must stay together, and for repeats. Returns (n_played,).
    """
    is_first = np.zeros(len(trials), bool)
    is_first[np.unique(trials, return_index=True)[1]] = True
    place = is_first.cumsum() - 1
    _, first_of_unit, unit = np.unique(units, return_index=True, return_inverse=True)
    return (N_BLOCKS * place[first_of_unit] // is_first.sum())[unit]


def held_out_times(
    guesses: IntArray, labels: IntArray, blocks: IntArray, n_classes: int, metric: Metric
) -> IntArray:
    """For each block, the earliest peak of the metric over the trials of the other blocks.

    guesses: (n_trials, n_times); labels, blocks: (n_trials,); returns (N_BLOCKS,) time indices.
    """
    by_block = np.array(
        [
            confusion_course(guesses[blocks == b], labels[blocks == b], n_classes)
            for b in range(N_BLOCKS)
        ]
    )
    return metric.of_confusion(by_block.sum(axis=0) - by_block).argmax(axis=1)


def null_held_out(
    guesses: IntArray, shuffled: IntArray, blocks: IntArray, n_classes: int, metric: Metric
) -> FloatArray:
    """The held-out score under each shuffle, with the times chosen afresh.

    guesses: (n_trials, n_times); shuffled: (n_shuffles, n_trials); returns (n_shuffles,).
    """
    guesses = without_repeats(guesses)
    members = [np.flatnonzero(blocks == block) for block in np.unique(blocks)]
    is_guess = [by_class(guesses[rows], n_classes) for rows in members]
    step, scores = max(1, _CELLS_AT_ONCE // guesses.shape[1]), []
    for start in range(0, len(shuffled), step):
        is_label = [by_class(shuffled[start : start + step, rows], n_classes) for rows in members]
        scores.append(_score_shuffles(is_guess, is_label, metric))
    return np.concatenate(scores)


def _score_shuffles(
    is_guess: list[FloatArray], is_label: list[FloatArray], metric: Metric
) -> FloatArray:
    """For each block, is_guess: (n_classes, n_trials, n_times) and is_label: (n_classes,
    n_shuffles, n_trials). Returns (n_shuffles,).
    """
    right = [labels @ guesses for guesses, labels in zip(is_guess, is_label, strict=True)]
    true = np.array([labels.sum(axis=2, keepdims=True) for labels in is_label], float)
    guessed = np.array([guesses.sum(axis=1, keepdims=True) for guesses in is_guess], float)
    all_right, all_true, all_guessed = sum(right), true.sum(axis=0), guessed.sum(axis=0)
    n_right, n_guessed = np.zeros((2, *all_true.shape[:2]))
    for block, own in enumerate(right):
        others = (all_right - own).astype(float), all_true - true[block]
        chosen = metric.of_counts(*others, all_guessed - guessed[block]).argmax(axis=1)
        n_right += own[:, np.arange(len(chosen)), chosen]
        n_guessed += guessed[block][:, 0, chosen]
    return metric.of_counts(n_right, all_true[:, :, 0], n_guessed)
