"""Folds within runs. A test block takes its lead-in with it: none of that signal reaches `fit`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.errors import InputError
from bci_bench.protocol import BoolArray, IntArray
from bci_bench.splits.split import Fold

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording
    from bci_bench.tracks.rules import SplitRule
    from bci_bench.tracks.schema import Track

# The lead-in is the pause since the previous trial's window, kept within these bounds.
LEAD_IN_SECONDS = (1.5, 4.0)
# The `random_state` of `moabb.benchmark`.
MOABB_SEED = 42
_MOST_NEIGHBOURS_LOST, _COSTS_OF_A_STRETCH = 2, 4


@dataclass(frozen=True)
class Dealing:
    """`stratify` gives, for each repeat, the fold of each trial."""

    stratify: Callable[[IntArray, SplitRule], list[IntArray]]
    lead_in: tuple[float, float]


def k_folds(
    track: Track, runs: Sequence[Recording], sfreq: float, dealing: Dealing
) -> tuple[Fold, ...]:
    rule = track.split
    if track.kind == "events":
        return _time_folds(runs, rule.folds, sfreq)
    labels = np.concatenate([run.labels for run in runs])
    if rule.folds > len(labels):
        raise InputError(
            f"{rule.folds} folds are more than the {len(labels)} trials. Ask for fewer."
        )
    window = track.score.offsets(sfreq)
    groups = _groups(runs, rule, window, sfreq, dealing)
    if rule.folds > groups[-1] + 1:
        raise InputError(
            f"{rule.folds} folds are more than the {groups[-1] + 1} letters. Ask for fewer."
        )
    deals: list[IntArray] = [groups * rule.folds // (groups[-1] + 1)]
    if rule.fold_type == "stratified" and groups[-1] + 1 < len(labels):
        rng = np.random.default_rng(0)
        deals = [rng.permutation(groups[-1] + 1)[groups] % rule.folds for _ in range(rule.repeats)]
    elif rule.fold_type == "stratified":
        deals = dealing.stratify(labels, rule)
    return tuple(
        _hold_out_trials(runs, fold_of_trial == fold, window, sfreq, dealing.lead_in)
        for fold_of_trial in deals
        for fold in range(rule.folds)
    )


def _groups(
    runs: Sequence[Recording], rule: SplitRule, window: range, sfreq: float, dealing: Dealing
) -> IntArray:
    """Numbers the trials that share a fold, in order: by letter, by stretch, or each alone.

    A test block costs the training trials that its windows and its lead-in reach into. Dealt one
    by one, fast cues would leave few.
    """
    n_trials = sum(len(run.cues) for run in runs)
    if any(len(run.letters) for run in runs):
        return numbered_in_order(runs, [run.letters for run in runs])
    cost = 2 * len(window) + dealing.lead_in[0] * sfreq
    if rule.fold_type != "stratified" or cost / cue_spacing(runs) <= _MOST_NEIGHBOURS_LOST + 1:
        return np.arange(n_trials)
    size = min(round(_COSTS_OF_A_STRETCH * cost / cue_spacing(runs)), n_trials // rule.folds)
    return numbered_in_order(runs, [np.arange(len(run.cues)) // size for run in runs])


def cue_spacing(runs: Sequence[Recording]) -> float:
    """The median samples from a cue to the next; infinite if no run has two."""
    gaps = np.concatenate([np.diff(run.cues) for run in runs])
    return max(float(np.median(gaps)), 1) if len(gaps) else np.inf


def numbered_in_order(runs: Sequence[Recording], keys: Sequence[IntArray]) -> IntArray:
    """From 0, with a new number wherever a trial's run or key is not that of the one before."""
    places = np.repeat(np.arange(len(runs)), [len(run.cues) for run in runs])
    return np.r_[0, np.diff([places, np.concatenate(keys)]).any(axis=0).cumsum()]


def leave_one_out(track: Track, runs: Sequence[Recording], sfreq: float) -> tuple[Fold, ...]:
    """Every fold trains on the same number of each class, or the counts would give it away."""
    window, n_classes = track.score.offsets(sfreq), len(track.outputs)
    trials = np.arange(sum(len(run.cues) for run in runs))
    folds = [_hold_out_trials(runs, trials == trial, window, sfreq) for trial in trials]
    trained = [np.concatenate([trials[:0], *(run.labels for run in fold.train)]) for fold in folds]
    quota = min(np.bincount(labels, minlength=n_classes).min() for labels in trained)
    rng, balanced = np.random.default_rng(0), []
    for fold, labels in zip(folds, trained, strict=True):
        kept = np.zeros(len(labels), bool)
        for label in range(n_classes):
            kept[rng.permutation(np.flatnonzero(labels == label))[:quota]] = True
        by_run = zip(fold.train, _by_run(kept, fold.train), strict=True)
        train = (run.with_trials(trials) for run, trials in by_run)
        left_out = fold.left_out + int((~kept).sum())
        balanced.append(Fold(tuple(run for run in train if len(run.cues)), fold.test, (), left_out))
    return tuple(balanced)


def _deal(labels: IntArray, rule: SplitRule) -> list[IntArray]:
    rng = np.random.default_rng(0)
    by_class = [np.lexsort((rng.random(len(labels)), labels)) for _ in range(rule.repeats)]
    return [np.argsort(order) % rule.folds for order in by_class]


def _deal_as_moabb(labels: IntArray, rule: SplitRule) -> list[IntArray]:
    """The first repeat has the folds of MOABB's `WithinSessionEvaluation`."""
    from sklearn.model_selection import StratifiedKFold  # slow to import

    counts = np.bincount(labels)
    if (fewest := counts[counts > 0].min()) < rule.folds:
        raise InputError(
            f"A session has only {fewest} trial(s) of one class, too few for {rule.folds} "
            "stratified folds. Ask for fewer, or leave the session out under [data]."
        )
    dealer = StratifiedKFold(
        rule.folds, shuffle=True, random_state=np.random.RandomState(MOABB_SEED)
    )
    fold_of_trial = np.zeros((rule.repeats, len(labels)), np.int64)
    for repeat in fold_of_trial:
        for fold, (_, tested) in enumerate(dealer.split(labels, labels)):
            repeat[tested] = fold
    return list(fold_of_trial)


USUAL = Dealing(_deal, LEAD_IN_SECONDS)
# A lead-in costs the training trial that it reaches into, and MOABB trains on them all.
AS_MOABB = Dealing(_deal_as_moabb, (1.0, LEAD_IN_SECONDS[1]))


def _by_run(of_trials: BoolArray, runs: Sequence[Recording]) -> list[BoolArray]:
    return np.split(of_trials, np.cumsum([len(run.cues) for run in runs], dtype=int)[:-1])


def _hold_out_trials(
    runs: Sequence[Recording],
    held_out: BoolArray,
    window: range,
    sfreq: float,
    lead_in: tuple[float, float] = LEAD_IN_SECONDS,
) -> Fold:
    shortest, longest = (round(seconds * sfreq) for seconds in lead_in)
    train, test = [], []
    for run, tested in zip(runs, _by_run(held_out, runs), strict=True):
        if not tested.any():
            train.append(run)
            continue
        starts, stops = run.cues + min(window.start, 0), run.cues + max(window.stop, 1)
        free_from = 0
        for first, end in np.flatnonzero(np.diff(tested, prepend=0, append=0)).reshape(-1, 2):
            pause = starts[first] - stops[first - 1] if first else longest
            start = max(0, starts[first] - np.clip(pause, shortest, longest))
            test.append(run.with_trials(np.arange(first, end)).piece(start, stops[end - 1], window))
            if first:
                train.append(run.piece(free_from, start, window))
            free_from = stops[end - 1]
        if not tested[-1]:
            train.append(run.piece(free_from, run.n_samples, window))
    left_out = int((~held_out).sum()) - sum(len(run.cues) for run in train)
    return Fold(tuple(run for run in train if len(run.cues)), tuple(test), (), left_out)


def _time_folds(runs: Sequence[Recording], n_folds: int, sfreq: float) -> tuple[Fold, ...]:
    """Equal stretches of time, for tracks without trials."""
    lead_in, no_window = round(LEAD_IN_SECONDS[1] * sfreq), range(0)
    edges = np.cumsum([0, *(run.n_samples for run in runs)])
    if edges[-1] < 2 * lead_in * n_folds:
        raise InputError(
            f"{n_folds} folds are too many for {edges[-1] / sfreq:.0f} s of signal. Ask for fewer."
        )
    folds = []
    for block in pairwise(np.arange(n_folds + 1) * edges[-1] // n_folds):
        train, test = [], []
        for run, edge in zip(runs, edges, strict=False):
            first, stop = (int(np.clip(bound - edge, 0, run.n_samples)) for bound in block)
            if first == stop:
                train.append(run)
                continue
            start = max(0, first - lead_in)
            test.append(replace(run.piece(start, stop, no_window), lead_in=first - start))
            rest = run.piece(0, start, no_window), run.piece(stop, run.n_samples, no_window)
            train += [piece for piece in rest if piece.n_samples >= lead_in]
        folds.append(Fold(tuple(train), tuple(test)))
    return tuple(folds)
