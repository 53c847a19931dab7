"""The table `[data]` of a track file, for every source but MOABB."""

from string import Formatter
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    FiniteFloat,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from bci_bench.errors import suggest
from bci_bench.tracks.fields import MAX_WINDOW_SECONDS, Names, Text, Texts, TomlTable, Unit

Check = Literal["unit", "copies", "spelling", "close cues", "label order", "epochs"]
"""The refusals that rest on a guess, as `overrule` names them."""


class Source(TomlTable):
    """Keys of `[data]` that every source has. Empty `sessions` or `runs` means all.

    `prefiltered` is None until the track says whether the files' filters looked ahead.
    """

    sessions: Names = ()
    runs: Names = ()
    prefiltered: bool | None = None


class RecordedSource(Source):
    """Sources that arrive as MNE objects. `eeg`, if given, lists all the channels of EEG."""

    unit: Unit = "V"
    eeg: Texts = ()
    eog: Texts = ()
    exclude: Texts = ()
    rename: dict[Text, Text] = Field(default_factory=dict)
    stim: str = ""
    artifacts: Texts = ("1023",)
    cue_offset: Annotated[FiniteFloat, Field(ge=-MAX_WINDOW_SECONDS, le=MAX_WINDOW_SECONDS)] = 0.0
    overrule: tuple[Check, ...] = ()

    @model_serializer(mode="wrap")
    def _without_empty_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stored results hold a hash of these keys, which an unused one must not change."""
        optional = ("eeg", "overrule", "columns", "events", "class_from")
        return {key: value for key, value in dump(self).items() if value or key not in optional}


class FilesSource(RecordedSource):
    """`labels` gives the classes of the cues called `unknown`. `stream` is for XDF files,
    `columns` for tables of samples, and `sfreq` for both. `events` is a table of cues with their
    times. `class_from` are the columns of that, or the fields of a JSON marker, that name a cue."""

    source: Literal["files"]
    pattern: Text
    labels: str = ""
    events: str = ""
    class_from: Texts = ()
    unknown: Texts = ("783",)
    stream: str = ""
    columns: Texts = ()
    sfreq: Annotated[FiniteFloat, Field(gt=0)] | None = None

    @property
    def has_class_in_name(self) -> bool:
        return "class" in _fields(self.pattern)

    @field_validator("pattern", "labels", "events")
    @classmethod
    def _has_known_fields(cls, pattern: str) -> str:
        known = ("subject", "session", "run", "class", "trial")
        for field in _fields(pattern):
            if field not in known:
                raise ValueError(f"'{{{field}}}' is not a field. {suggest(field, known)}")
        return pattern

    @model_validator(mode="after")
    def _files_follow_the_pattern(self) -> Self:
        in_pattern = _fields(self.pattern)
        for key, name in (("labels", self.labels), ("events", self.events)):
            if extra := [field for field in _fields(name) if field not in in_pattern]:
                raise ValueError(f"{key} has {{{extra[0]}}}, which pattern lacks. Write it out.")
            if name and "subject" in in_pattern and "subject" not in _fields(name):
                raise ValueError(
                    f"{key} would be the same file for every subject. Put {{subject}} in it."
                )
        return self

    @model_validator(mode="after")
    def _classes_come_from_one_place(self) -> Self:
        in_pattern = _fields(self.pattern)
        if "class" not in in_pattern:
            if "trial" in in_pattern:
                raise ValueError("{trial} goes with {class}. Write {run} in its place.")
        elif self.labels or self.events or self.class_from:
            raise ValueError("{class} gives the classes. Remove labels, events and class_from.")
        elif "run" in in_pattern and "trial" not in in_pattern:
            # Runs are played in the order of their names, which may follow the classes.
            raise ValueError("with {class}, a file is a trial. Write {trial} in place of {run}.")
        return self


def _fields(pattern: str) -> list[str]:
    return [field for _, field, _, _ in Formatter().parse(pattern) if field is not None]


class KaggleSource(Source):
    source: Literal["kaggle"]
    folder: Text = "grasp-and-lift"


class SimulatedSource(Source):
    source: Literal["simulated"]
    subjects: Annotated[int, Field(ge=1, le=1000)] = 3
    days: Annotated[int, Field(ge=1, le=20)] = 2
    runs_per_day: Annotated[int, Field(ge=1, le=50)] = 2
    trials_per_run: Annotated[int, Field(ge=2, le=1000)] = 24
    sfreq: Annotated[float, Field(ge=100, le=2000)] = 125.0
    channels: Annotated[Texts, Field(min_length=1)] = ("C3", "Cz", "C4")
    seed: Annotated[int, Field(ge=0)] = 0


class CompetitionIISource(Source):
    source: Literal["bci-competition-ii"]
    dataset: Literal["ia", "iib", "iii", "iv"]
    folder: Text = "bci-competition-ii"
