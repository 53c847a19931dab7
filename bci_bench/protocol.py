"""All that a submission ever sees: the task, the training runs, and the calls it must answer."""

from dataclasses import dataclass, field
from typing import Literal, NotRequired, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating]
IntArray = NDArray[np.integer]
BoolArray = NDArray[np.bool_]
Kind = Literal["cued", "events"]


class Skip(Exception):
    """Raised by `build` or `fit` when a submission does not suit the task. Say why."""


class Adjusted(UserWarning):
    """Warn with this in `build` or `fit` when a setting had to be changed. The row will say so."""


@dataclass(frozen=True)
class Task:
    """What is to be decoded.

    `outputs` are class or event names in column order. `window` is in seconds: on cued tracks
    the scored part of a trial, from the cue; on event tracks when an event counts as true, from
    its annotation. `ch_types` holds "eeg" or "eog" for each channel. `subject` is who is
    tested; where one fit serves several new subjects, their names with commas between.
    """

    kind: Kind
    sfreq: float
    ch_names: tuple[str, ...]
    outputs: tuple[str, ...]
    window: tuple[float, float]
    ch_types: tuple[str, ...] = ()
    subject: str = ""

    def __post_init__(self) -> None:
        if not self.ch_types:
            object.__setattr__(self, "ch_types", ("eeg",) * len(self.ch_names))


@dataclass(frozen=True, eq=False)
class Run:
    """One stretch of training signal without gaps.

    signal: (n_channels, n_samples), microvolts, unfiltered, finite.
    Cued tracks: cues (sample indices), labels (indices into `task.outputs`) and artifacts, each
    (n_trials,). Every trial's `task.window` lies inside the run; nothing beyond it need exist.
    Event tracks: targets, (n_samples, n_outputs). The other kind's fields are empty.
    `subject` says whose run it is.
    """

    signal: FloatArray
    session: str = "1"
    cues: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    labels: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    artifacts: BoolArray = field(default_factory=lambda: np.zeros(0, bool))
    targets: BoolArray = field(default_factory=lambda: np.zeros((0, 0), bool))
    subject: str = ""


class Decoder(Protocol):
    """What `build(task)` returns. No base class is needed.

    A decoder may also have `explain() -> list[Insight]`, called once after `fit`.
    """

    def fit(self, runs: list[Run]) -> object:
        """Learn from training runs: any other subjects' first, each one's in recording order."""

    def start_run(self) -> None:
        """A test run begins after a gap: filters restart. What has adapted may stay."""

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        """Answer the next samples, each from itself and earlier ones only.

        signal: (n_channels, n), n >= 1; cues: offsets into this chunk at which a cue appeared;
        returns (n, n_outputs) finite scores.
        """


class ScalpInsight(TypedDict):
    """Scalp maps: for each label, one value for each of `task.ch_names`.

    `signed` maps (CSP patterns) have an arbitrary sign, so subjects are averaged by magnitude.
    """

    kind: Literal["scalp"]
    title: str
    maps: dict[str, list[float]]
    signed: NotRequired[bool]


class CurveInsight(TypedDict):
    """Lines over one axis, such as weight by frequency or loss by epoch. Put units in labels."""

    kind: Literal["curve"]
    title: str
    x: list[float]
    xlabel: str
    ylabel: str
    lines: dict[str, list[float]]


class ChannelFrequencyInsight(TypedDict):
    """values: (n_channels, n_frequencies), rows as in `task.ch_names`; frequencies in Hz."""

    kind: Literal["channel_frequency"]
    title: str
    frequencies: list[float]
    values: list[list[float]]


Insight = ScalpInsight | CurveInsight | ChannelFrequencyInsight
