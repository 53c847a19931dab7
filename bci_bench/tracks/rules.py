"""The tables `[split]`, `[score]` and `[limits]` of a track file."""

import math
from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FiniteFloat,
    field_validator,
    model_validator,
)

from bci_bench.errors import suggest
from bci_bench.splits.schemes import SCHEMES
from bci_bench.tracks.fields import MAX_WINDOW_SECONDS, Names, TomlTable
from bci_bench.ways.table import METRIC_NAMES

FoldType = Literal["contiguous", "stratified"]


def _one_of(names: Collection[str]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"'{name}' is not allowed. {suggest(name, names)}")
        return name

    return AfterValidator(check)


Sizes = Annotated[
    tuple[Annotated[int, Field(ge=2, strict=True)], ...],
    BeforeValidator(lambda sizes: [sizes] if isinstance(sizes, int) else sizes),
    Field(max_length=50),
    AfterValidator(lambda sizes: tuple(sorted(set(sizes)))),
]


class SplitRule(TomlTable):
    """`[split]`. Within-session and session-pairs apply `folds` inside each session.

    With new subjects, `groups` is how many fits there are at most. `train_trials` are the
    sizes of the training set on a calibration curve.
    """

    scheme: Annotated[str, _one_of(SCHEMES)]
    by: Literal["session", "run"] = "session"
    train: Names = ()
    test: Names = ()
    folds: Annotated[int, Field(ge=2, le=1000)] = 5
    fold_type: FoldType = "contiguous"
    repeats: Annotated[int, Field(ge=1, le=100)] = 1
    groups: Annotated[int, Field(ge=2, le=10_000)] = 10
    train_trials: Sizes = ()

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        SCHEMES[self.scheme].check(self)
        if self.train_trials and SCHEMES[self.scheme].no_calibration:
            raise ValueError(
                f"train_trials has no meaning under {self.scheme}: "
                f"{SCHEMES[self.scheme].no_calibration}. Drop it, or use a holdout."
            )
        if self.repeats > 1 and self.fold_type != "stratified":
            raise ValueError('repeats would all be alike. Add fold_type = "stratified".')
        return self


class ScoreRule(TomlTable):
    """`[score]`. Times are seconds from the cue."""

    metric: Annotated[str, _one_of(METRIC_NAMES)]
    window: tuple[FiniteFloat, FiniteFloat]
    shuffle: Literal["trials", "pairs"] = "trials"
    rank: Literal["held-out", "peak"] | None = None
    at: FiniteFloat | None = None
    too_early: Annotated[FiniteFloat, Field(ge=0)] = 0.0
    feedback: bool = False
    step: Annotated[FiniteFloat, Field(gt=0, le=MAX_WINDOW_SECONDS)] = 0.1
    refractory: Annotated[FiniteFloat, Field(ge=0, le=MAX_WINDOW_SECONDS)] = 1.0
    from_cues: bool | None = None

    @field_validator("window")
    @classmethod
    def _is_a_span(cls, window: tuple[float, float]) -> tuple[float, float]:
        if window[0] >= window[1]:
            raise ValueError("the start must come before the end, as in [-1.0, 4.0].")
        if max(map(abs, window)) > MAX_WINDOW_SECONDS:
            raise ValueError(f"it reaches past {MAX_WINDOW_SECONDS} s. Give it in seconds.")
        return window

    @model_validator(mode="after")
    def _times_lie_in_the_window(self) -> Self:
        start, stop = self.window
        if self.at is not None and not start < self.at <= stop:
            raise ValueError(f"at must be after {start:g} and at most {stop:g}, as the window is.")
        if self.too_early >= stop > 0:
            raise ValueError(f"too_early must come before the window ends, at {stop:g} s.")
        return self

    @property
    def stated(self) -> list[str]:
        """The keys that are not at their defaults."""
        return list(self.model_dump(exclude_defaults=True))

    def decision_index(self, sfreq: float) -> int | None:
        """The place in the window of the last sample before `at`."""
        if self.at is None:
            return None
        window = self.offsets(sfreq)
        # Rounded, as 0.07 * 100 is a little more than 7.
        last = math.ceil(round(self.at * sfreq, 6)) - 1
        return min(max(last - window.start, 0), len(window) - 1)

    def offsets(self, sfreq: float) -> range:
        """The window in samples from the cue."""
        return range(round(self.window[0] * sfreq), round(self.window[1] * sfreq))


class LimitsRule(TomlTable):
    """`[limits]`. `seconds` is for one fit or one pass; the rest are megabytes."""

    seconds: Annotated[FiniteFloat, Field(gt=0)] | None = None
    memory: Annotated[int, Field(gt=0, le=2**30)] | None = None
    reply: Annotated[int, Field(gt=0)] | None = None
    output: Annotated[int, Field(ge=0)] | None = None

    @property
    def given(self) -> dict[str, float]:
        """The limits that the track states."""
        return self.model_dump(exclude_none=True)
