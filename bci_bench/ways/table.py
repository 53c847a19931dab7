"""The table of the ways of scoring. A track's `kind` and `metric` choose one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.splits.split import Fold, Split
from bci_bench.ways.cued_commands import CuedCommandsWay
from bci_bench.ways.event_auroc import EventAuroc
from bci_bench.ways.guesses import GuessesOverTime
from bci_bench.ways.lazy_arrays import Arrays, MetricsAndArrays
from bci_bench.ways.letters import SpellerAuroc, SpellerLetters
from bci_bench.ways.self_paced import SelfPacedWay
from bci_bench.ways.trial_auroc import TrialAuroc
from bci_bench.ways.way import Sheet, Way

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording
    from bci_bench.tracks.schema import TrackFile

WAYS: tuple[type[Way], ...] = (
    GuessesOverTime,
    TrialAuroc,
    SpellerAuroc,
    SpellerLetters,
    CuedCommandsWay,
    EventAuroc,
    SelfPacedWay,
)
METRIC_NAMES = tuple(dict.fromkeys(metric for way in WAYS for metric in way.metric_names))


@cache
def ways_called(kind: str, metric: str) -> tuple[type[Way], ...]:
    """Those that need a table come first."""
    called = (way for way in WAYS if way.kind == kind and metric in way.metric_names)
    return tuple(sorted(called, key=lambda way: not way.table))


def way_of(track: TrackFile) -> Way:
    called = ways_called(track.kind, track.score.metric)
    for way in called:
        if not way.table or getattr(track, way.table):
            return way(track)
    if called:
        raise ValueError(f"{track.score.metric} needs the table [{called[0].table}]. Add it.")
    fitting = [metric for metric in METRIC_NAMES if ways_called(track.kind, metric)]
    raise ValueError(f"{track.kind} tracks are scored by {' or '.join(fitting)}.")


def score_answers(
    track: TrackFile,
    sfreq: float,
    tested: Split | Sequence[Recording],
    answers: Sequence[FloatArray],
) -> Sheet:
    """answers: (n_samples, n_outputs) for each test run, folds in order."""
    way = track.way
    return way.sheet.of_answers(way, sfreq, _folds_of(tested), answers)


def kept_arrays(arrays: Arrays) -> dict[str, np.ndarray]:
    """The arrays of a `summary()` that a record keeps. They hold answers, and no label."""
    kept = tuple(start for way in WAYS for start in way.sheet.KEPT)
    return {name: arrays[name] for name in arrays if name.startswith(kept)}


def score_again(
    track: TrackFile, sfreq: float, tested: Split | Sequence[Recording], kept: Arrays
) -> MetricsAndArrays:
    """What `summary()` gave, from its `kept_arrays` and the labels. No signal is read."""
    way = track.way
    return way.sheet.of_kept(way, sfreq, _folds_of(tested), kept).summary()


def _folds_of(tested: Split | Sequence[Recording]) -> Sequence[Fold]:
    return tested.folds if isinstance(tested, Split) else [Fold((), tuple(tested))]
