"""From one pass's answers to a split's scores, and from a record back to them."""

from collections.abc import Sequence

import numpy as np

from bci_bench.data.folds import Fold
from bci_bench.data.recording import Recording
from bci_bench.data.splits import Split
from bci_bench.protocol import FloatArray
from bci_bench.referee.cued_sheet import CuedSheet
from bci_bench.referee.event_sheet import EventSheet
from bci_bench.referee.lazy_arrays import Arrays, MetricsAndArrays
from bci_bench.tracks.schema import Track

__all__ = ["Arrays", "MetricsAndArrays", "Sheet", "kept_arrays", "score_again", "score_answers"]

Sheet = CuedSheet | EventSheet
Tested = Split | Sequence[Recording]
"""A split, or test runs that make one fold."""


def score_answers(
    track: Track, sfreq: float, tested: Tested, answers: Sequence[FloatArray]
) -> Sheet:
    """answers: (n_samples, n_outputs) for each test run, folds in order."""
    kind = CuedSheet if track.kind == "cued" else EventSheet
    return kind.of_answers(track, sfreq, _folds_of(tested), answers)


def kept_arrays(arrays: Arrays) -> dict[str, np.ndarray]:
    """The arrays of a `summary()` that a record keeps. They hold answers, and no label."""
    names = [name for name in arrays if name in CuedSheet.KEPT or name.startswith("scores_")]
    return {name: arrays[name] for name in names}


def score_again(track: Track, sfreq: float, tested: Tested, kept: Arrays) -> MetricsAndArrays:
    """What `summary()` gave, from its `kept_arrays` and the labels. No signal is read."""
    kind = CuedSheet if track.kind == "cued" else EventSheet
    return kind.of_kept(track, sfreq, _folds_of(tested), kept).summary()


def _folds_of(tested: Tested) -> Sequence[Fold]:
    return tested.folds if isinstance(tested, Split) else [Fold((), tuple(tested))]
