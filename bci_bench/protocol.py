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
    """What is to be decoded. `build` receives it.

    Parameters
    ----------
    kind : {"cued", "events"}
        Classes that follow cues, or events to detect in continuous signal.
    sfreq : float
        The sampling rate, in Hz.
    ch_names : tuple of str
        The channels, in the order of the signal's rows.
    outputs : tuple of str
        The classes or events, in the order of the answers' columns.
    window : tuple of float
        In seconds. On cued tracks, the scored part of a trial, from the cue. On event tracks,
        when an event counts as true, from its annotation.
    ch_types : tuple of str
        "eeg" or "eog" for each channel.
    subject : str
        Who is tested. Where one fit serves several new subjects, their names with commas between.
    at : float or None
        When a track with one decision a trial reads the answer, in seconds from the cue.
    frequencies : tuple of float or None
        The flicker rate of each output, in Hz, or None where it has none. Empty on other tracks.
    feedback : bool
        Whether the decoder's `feedback` is told each test trial's label afterwards.
    step : float or None
        On a track of commands, the seconds between two readings of the answers.
    refractory : float or None
        On an event track of commands, the seconds after a command in which there is no other.
    """

    kind: Kind
    sfreq: float
    ch_names: tuple[str, ...]
    outputs: tuple[str, ...]
    window: tuple[float, float]
    ch_types: tuple[str, ...] = ()
    subject: str = ""
    at: float | None = None
    frequencies: tuple[float | None, ...] = ()
    feedback: bool = False
    step: float | None = None
    refractory: float | None = None

    def __post_init__(self) -> None:
        if not self.ch_types:
            object.__setattr__(self, "ch_types", ("eeg",) * len(self.ch_names))


@dataclass(frozen=True, eq=False)
class Run:
    """One stretch of training signal without gaps. `fit` receives a list of them.

    Parameters
    ----------
    signal : ndarray, shape (n_channels, n_samples)
        In microvolts, unfiltered and finite.
    session : str
        The recording day.
    cues : ndarray of int, shape (n_trials,)
        The sample of each cue. Every trial's `task.window` lies inside the run; nothing beyond it
        need exist. Like `labels` and `artifacts`, it is empty on event tracks.
    labels : ndarray of int, shape (n_trials,)
        Each trial's class, as an index into `task.outputs`.
    artifacts : ndarray of bool, shape (n_trials,)
        Whether the data set marks the trial as an artifact.
    targets : ndarray of bool, shape (n_samples, n_outputs)
        Whether each event is true at each sample. It is empty on cued tracks.
    subject : str
        Whose run it is.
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
    It may have `feedback(label)`. Where `task.feedback` is true, that is called once for each test
    trial, after the last sample of its window has been answered and before any later one is sent.
    """

    def fit(self, runs: list[Run]) -> object:
        """Learn from training runs: any other subjects' first, each one's in recording order."""

    def start_run(self) -> None:
        """A test run begins after a gap: filters restart. What has adapted may stay."""

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        """Answer the next samples, each from itself and earlier ones only.

        Parameters
        ----------
        signal : ndarray, shape (n_channels, n)
            The next n >= 1 samples, in microvolts.
        cues : ndarray of int
            The samples of this chunk at which a cue appeared.

        Returns
        -------
        ndarray, shape (n, n_outputs)
            Finite scores. The largest in a row is the guess.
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
