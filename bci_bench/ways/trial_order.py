"""How a split's clean test trials hang together: repeats, pairs, blocks and shuffles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.names import natural_key
from bci_bench.protocol import BoolArray, IntArray
from bci_bench.scoring.chance import N_SHUFFLES, shuffle_labels
from bci_bench.scoring.foresight import counting_accuracy, is_dealt
from bci_bench.scoring.held_out import blocks_of
from bci_bench.scoring.order import CLUMPED, LONGEST_CYCLE, Order, learn_order, shuffle_stretches
from bci_bench.splits.folds import cue_spacing
from bci_bench.splits.split import Fold

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording

# Where files hold about a trial each, the order lies between them, so a session counts as a run.
FEWEST_TRIALS_OF_A_RUN = 4
MOST_FOLDS_OF_A_STRETCH = 1.5
WINDOWS_OF_A_STRETCH = 5

Place = tuple[str, str, str]


class _Distinct:
    """Each trial of some runs once, by the names of the runs and then in recording order.

    `of_played` is (n_played,). The other arrays are (n_distinct,); `numbers` count within a run.
    """

    def __init__(self, runs: Sequence[Recording]) -> None:
        places = sorted({_place(run) for run in runs}, key=lambda p: (*map(natural_key, p), p))
        index = {place: number for number, place in enumerate(places)}
        played = [(index[_place(run)], number) for run in runs for number in run.trial_numbers]
        trials, first, self.of_played = np.unique(
            played, axis=0, return_index=True, return_inverse=True
        )
        self.labels = np.concatenate([run.labels for run in runs])[first]
        self.runs, self.numbers = np.unique(trials[:, 0], return_inverse=True)[1], trials[:, 1]
        starts_session = [a[:2] != b[:2] for a, b in pairwise(places)]
        self.sessions = np.cumsum([0, *starts_session])[trials[:, 0]]

    def orders(self, groups: IntArray) -> list[IntArray]:
        """The labels of each run, or of each session."""
        return np.split(self.labels, np.flatnonzero(np.diff(groups)) + 1)


class TrialOrder:
    """`blocks`, `folds` and `units` are (n_clean_trials,), in the order played.

    The blocks are those of the held-out score. They decide where chunks end, so no label bears on
    them. A unit is resampled whole: a trial with its repeats, and its pair, block or stretch.
    Where windows of that many samples overlap, it is a letter, or a stretch of time.
    """

    def __init__(self, folds: Sequence[Fold], paired: bool, window: int) -> None:
        self._folds, self._paired = folds, paired
        runs = [run for fold in folds for run in fold.test]
        clean = ~np.concatenate([run.artifacts for run in runs])
        self._all = _Distinct(runs)
        self._clean, self._trial = np.unique(self._all.of_played[clean], return_inverse=True)
        self.n_distinct = len(self._clean)
        sizes = [sum(len(run.cues) for run in fold.test) for fold in folds]
        self.folds = np.repeat(np.arange(len(folds)), sizes)[clean]
        together = self._pairs[self._clean][self._trial] if paired else self._trial
        self._overlapping = _overlapping(runs, window, clean)
        if self._overlapping is not None:
            together = self._overlapping
        self.blocks = blocks_of(self._trial, together)

    @cached_property
    def order(self) -> Order:
        """Learnt from all test trials, since a marked one also took its turn."""
        trials = self._all
        runs, positions = trials.runs, trials.numbers
        if len(runs) < FEWEST_TRIALS_OF_A_RUN * (runs[-1] + 1):
            runs, positions = trials.sessions, _positions(trials.sessions)
        order = learn_order(trials.labels, runs, positions, list(self._replays()))
        if order.pattern == "stretches":
            # A decoder that trained on a trial's neighbours knows its class, whatever the shuffle.
            pieces = np.unique([order.groups[self._clean][self._trial], self.folds], axis=1)
            if pieces.shape[1] > MOST_FOLDS_OF_A_STRETCH * (order.groups[-1] + 1):
                return replace(order, predictable=CLUMPED)
        elif self._paired:
            return replace(order, pattern="balanced", groups=self._pairs)
        return order

    @cached_property
    def units(self) -> IntArray:
        if self._overlapping is not None and self.order.pattern != "stretches":
            return self._overlapping
        if self.order.pattern in ("random", "runs"):
            return self._trial
        return np.unique(self.order.groups[self._clean], return_inverse=True)[1][self._trial]

    def shuffled_labels(self) -> IntArray:
        """(n_shuffles, n_clean_trials). A repeated trial gets the same label each time."""
        labels, groups = self._all.labels[self._clean], self.order.groups[self._clean]
        # Seeded by the labels alone, so that every submission meets the same shuffles.
        rng = np.random.default_rng(labels.tolist())
        if self.order.pattern == "stretches":
            return shuffle_stretches(labels, groups, rng, N_SHUFFLES)[:, self._trial]
        is_alone = np.bincount(groups)[groups] == 1
        return shuffle_labels(labels, np.where(is_alone, -1, groups), rng)[:, self._trial]

    def foreseen_with_labels(self, n_classes: int) -> float | None:
        """The accuracy that the earlier labels alone give, where the order is no random draw."""
        trials, order = self._all, self.order
        labels, found = trials.labels, []
        for groups in (trials.runs, trials.sessions, np.zeros(len(labels), int)):
            if is_dealt(labels, groups, n_classes):
                found.append(counting_accuracy(labels, groups, n_classes))
        if order.pattern in ("balanced", "runs"):
            found.append(counting_accuracy(labels, order.groups, n_classes))
        if order.pattern == "stretches" or order.predictable:
            lags = range(1, min(LONGEST_CYCLE + 1, len(labels)))
            found += [float((labels[lag:] == labels[:-lag]).mean()) for lag in lags]
        return max(found, default=None)

    @property
    def _pairs(self) -> IntArray:
        keys = np.column_stack([self._all.runs, self._all.numbers // 2])
        return np.unique(keys, axis=0, return_inverse=True)[1]

    def _replays(self) -> Iterator[IntArray]:
        """The labels that repeating the run before, or a training run or session, would give."""
        tested = self._all
        by_run = tested.orders(tested.runs)
        yield np.concatenate(list(map(_replayed, [by_run[0][:0], *by_run], by_run)))
        places = {_place(run) for fold in self._folds for run in fold.test}
        first = self._folds[0]
        runs = [r for r in (*first.others, *first.train) if len(r.cues) and _place(r) not in places]
        if runs:
            trained = _Distinct(runs)
            by_session = tested.orders(tested.sessions)
            for earlier in trained.orders(trained.sessions):
                yield np.concatenate([_replayed(earlier, labels) for labels in by_session])
            last = trained.orders(trained.runs)[-1]
            yield np.concatenate([_replayed(last, labels) for labels in by_run])


def _overlapping(runs: Sequence[Recording], window: int, clean: BoolArray) -> IntArray | None:
    """Numbers the clean trials that hang together, if most of each window lies in the next one's.

    A stretch goes by the time in the whole run, so that it is the same in every repeat.
    """
    if 2 * cue_spacing(runs) >= window:
        return None
    names = sorted({(*_place(run), run.part) for run in runs})
    places = [names.index((*_place(run), run.part)) for run in runs for _ in run.cues]
    times = np.concatenate(
        [(run.offset + run.cues) // (WINDOWS_OF_A_STRETCH * window) for run in runs]
    )
    letters = np.concatenate([run.letters for run in runs])
    has_letters = len(letters) and len(set(zip(places, letters, strict=True))) > 1
    keys = np.column_stack([places, letters if has_letters else times])[clean]
    return np.unique(keys, axis=0, return_inverse=True)[1]


def _place(run: Recording) -> Place:
    return run.subject, run.session, run.run


def _positions(groups: IntArray) -> IntArray:
    return np.arange(len(groups)) - groups.searchsorted(groups)


def _replayed(earlier: IntArray, labels: IntArray) -> IntArray:
    """`earlier` at the length of `labels`, with -1 past its end."""
    return np.r_[earlier, np.full(len(labels), -1)][: len(labels)]
