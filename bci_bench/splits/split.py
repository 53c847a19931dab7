"""A split and its folds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording

TEST = "test"
"""The name of a track's only split, and of the mean over its headline splits."""


@dataclass(frozen=True, eq=False)
class Fold:
    """`others` are other subjects' runs that train beside the subject's own, `train`.

    `left_out` counts the subject's trials that could train, were they not too near the test signal
    or too many of their class.
    """

    train: tuple[Recording, ...]
    test: tuple[Recording, ...]
    others: tuple[Recording, ...] = ()
    left_out: int = 0


@dataclass(frozen=True)
class SplitKey:
    """What tells a subject's splits apart. `cross_validated`: it trains on later signal.

    `trained_on` and `tested_on` are sessions, where the scheme goes session by session.
    With `train_trials`, it is a point of a calibration curve, and trains on no more.
    """

    cross_validated: bool = False
    trained_on: str = ""
    tested_on: str = ""
    train_trials: int = 0

    @property
    def name(self) -> str:
        parts = [f"{self.trained_on}>{self.tested_on}"] if self.tested_on else []
        parts += [f"n={self.train_trials}"] if self.train_trials else []
        return ",".join(parts) or TEST

    @property
    def is_pair(self) -> bool:
        return self.trained_on != self.tested_on

    @property
    def test_data(self) -> str:
        """Equal for the splits that test on the same trials."""
        return self.tested_on or TEST


@dataclass(frozen=True, eq=False)
class Split:
    """Folds that are pooled into one score."""

    key: SplitKey
    folds: tuple[Fold, ...]

    @property
    def name(self) -> str:
        return self.key.name

    @property
    def cross_validated(self) -> bool:
        return self.key.cross_validated

    @property
    def test(self) -> list[Recording]:
        return [recording for fold in self.folds for recording in fold.test]

    @property
    def spans(self) -> list[slice]:
        """Where each fold's runs stand in `test`."""
        edges = accumulate((len(fold.test) for fold in self.folds), initial=0)
        return [slice(*ends) for ends in pairwise(edges)]


def headline_keys(keys: Iterable[SplitKey]) -> list[SplitKey]:
    """The splits whose mean is a subject's score: the session pairs, where there are any."""
    whole = [key for key in keys if not key.train_trials]
    return [key for key in whole if not key.cross_validated] or whole
