"""What a recording's file holds, in one form for all formats and before any track has a say."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING

from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray

if TYPE_CHECKING:
    from bci_bench.data.readers.clock import Clock

MAX_CHANNELS = 1024
MAX_SFREQ = 20_000
MAX_VALUES_A_FILE = 2**31
NO_SIGNAL_THEN = -1e9
"""The onset of an annotation that fell in a pause of the recording."""

_VOLTS_PER = {"uv": 1e-6, "microvolt": 1e-6, "mv": 1e-3, "millivolt": 1e-3, "nv": 1e-9}


@dataclass(frozen=True)
class Channel:
    """`kind` is MNE's type, "eeg" where the file names none. `sfreq` is set if it has its own.

    It is `unnamed` if the reader made its name up.
    """

    name: str
    kind: str = "eeg"
    unit: str = ""
    sensor: str = ""
    bad: bool = False
    sfreq: float | None = None
    unnamed: bool = False


@dataclass(frozen=True)
class Annotation:
    """Seconds of signal from the first sample, pauses not counted. `aliases` also name it.

    `held` is for how many seconds a sampled line of codes or labels keeps this one.
    """

    name: str
    onset: float
    duration: float = 0.0
    aliases: tuple[str, ...] = ()
    held: float = 0.0


@dataclass(frozen=True)
class Epoching:
    """How a file is cut into epochs. They are read end to end, with a cue at each one's time 0.

    `onsets`, (n_epochs,), and `annotations` are timed by the recording that they were cut from.
    """

    n_samples: int
    tmin: float
    onsets: FloatArray
    annotations: list[Annotation]
    baseline_end: float | None = None
    n_dropped: int = 0


@dataclass(frozen=True)
class Contents:
    """`read` gives the channels with these rows, (n_rows, n_samples), in volts if the file says.

    `annotations` are by where they stand, the most trusted first. `gaps` are spans of samples that
    hold no signal; an empty one is a join. `filters` word each filter that the file reports.
    `time_zero` is the seconds from the start of each stretch to its time 0, in a table of trials.
    `marks` are keys of `marks.DATA_MARKS`. `clock` is set where samples have time stamps.
    `cues_in` are the only places in `annotations` that give cues, where the track has said so.
    """

    origin: str
    sfreq: float
    n_samples: int
    channels: list[Channel]
    read: Callable[[list[int]], FloatArray]
    annotations: dict[str, list[Annotation]]
    gaps: list[tuple[int, int]] = field(default_factory=list)
    filters: list[str] = field(default_factory=list)
    date: datetime | None = None
    epoching: Epoching | None = None
    time_zero: float = 0.0
    notes: list[str] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)
    clock: "Clock | None" = None
    cues_in: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_within_limits(self.origin, len(self.channels), self.n_samples)
        if not 0 < self.sfreq <= MAX_SFREQ:
            raise InputError(
                f"{self.origin} is sampled at {self.sfreq:g} Hz; the limit is {MAX_SFREQ:,} Hz. "
                "Check its rate, or save it at a lower one."
            )
        if self.n_samples < 2:
            raise InputError(f"{self.origin} holds no signal. Leave it out.")


def require_within_limits(origin: str, n_channels: int, n_samples: int) -> None:
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{origin} has {n_channels:,} channels; the limit is {MAX_CHANNELS:,}. "
            "Save it with fewer."
        )
    if int(n_channels) * int(n_samples) > MAX_VALUES_A_FILE:
        raise InputError(
            f"{origin} holds more than {MAX_VALUES_A_FILE:,} values. Save it as several runs."
        )


def volts_per(unit: str) -> float:
    """1 for volts, and for any unit that is no voltage."""
    plain = unit.strip().replace("\u00b5", "u").replace("\u03bc", "u").lower()
    return _VOLTS_PER.get(plain.removesuffix("s"), 1.0)


def annotation(name: object, onset: float, duration: float = 0.0, held: float = 0.0) -> Annotation:
    """One that also answers to the name it had before an export dressed it up."""
    text = as_utf8(str(name)).strip()
    plain = text.removeprefix("Comment/")
    if plain.removeprefix("-").removesuffix(".0").isdecimal():
        plain = plain.removesuffix(".0")
    lasting = float(duration) if 0 < duration < -NO_SIGNAL_THEN else 0.0
    return Annotation(text, float(onset), lasting, (plain,) if plain != text else (), float(held))


def as_utf8(text: str) -> str:
    """Text that was read as Latin-1, as UTF-8 if it is that."""
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text
