"""A score at a time that was not chosen on the trials being scored: unbiased, unlike a peak."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.kappa import (
    confusion_course,
    kappa_from_counts,
    score_of_confusion,
    without_repeats,
)

N_BLOCKS = 5
_CELLS_AT_ONCE = 2**16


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
    guesses: IntArray, labels: IntArray, blocks: IntArray, n_classes: int, metric: str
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
    return score_of_confusion(by_block.sum(axis=0) - by_block, metric).argmax(axis=1)


def null_held_out(
    guesses: IntArray, shuffled: IntArray, blocks: IntArray, n_classes: int, metric: str
) -> FloatArray:
    """The held-out score under each shuffle, with the times chosen afresh.

    guesses: (n_trials, n_times); shuffled: (n_shuffles, n_trials); returns (n_shuffles,).
    """
    guesses, classes = without_repeats(guesses), np.arange(n_classes)
    members = [np.flatnonzero(blocks == block) for block in np.unique(blocks)]
    is_guess = [(guesses[rows, None] == classes[:, None]).astype(np.float32) for rows in members]
    step = max(1, _CELLS_AT_ONCE // guesses.shape[1])
    parts = (shuffled[start : start + step] for start in range(0, len(shuffled), step))
    return np.concatenate(
        [
            _score_shuffles(is_guess, [part[:, rows, None] == classes for rows in members], metric)
            for part in parts
        ]
    )


def _score_shuffles(
    is_guess: list[FloatArray], is_label: list[np.ndarray], metric: str
) -> FloatArray:
    """For each block, is_guess: (n_trials, n_classes, n_times) and is_label: (n_shuffles,
    n_trials, n_classes). Returns (n_shuffles,).
    """
    agreed = [
        labels.reshape(len(labels), -1).astype(np.float32) @ guesses.reshape(-1, guesses.shape[2])
        for guesses, labels in zip(is_guess, is_label, strict=True)
    ]
    guessed = np.array([guesses.sum(axis=0) for guesses in is_guess], float)
    true = np.array([labels.sum(axis=1) for labels in is_label], float)
    all_agreed, all_true, n_trials = sum(agreed), true.sum(axis=0), sum(map(len, is_guess))
    shuffles = np.arange(len(all_true))
    n_right, n_guessed = np.zeros(len(shuffles)), np.zeros_like(all_true)
    for block, own in enumerate(agreed):
        course: FloatArray = all_agreed - own
        if metric == "kappa":
            by_chance = (all_true - true[block]) @ (guessed.sum(axis=0) - guessed[block])
            n_others = n_trials - len(is_guess[block])
            course = kappa_from_counts(course.astype(float), by_chance, n_others)
        chosen = course.argmax(axis=1)
        n_right += own[shuffles, chosen]
        n_guessed += guessed[block][:, chosen].T
    if metric == "accuracy":
        return n_right / n_trials
    return kappa_from_counts(n_right, (all_true * n_guessed).sum(axis=1), n_trials)
