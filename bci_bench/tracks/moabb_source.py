"""The table `[data]` of a track that MOABB reads."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from bci_bench.tracks.fields import MAX_SUBJECTS, Names, Text, Texts, TomlTable
from bci_bench.tracks.moabb_table import KnownSet, known_set
from bci_bench.tracks.sources import RecordedSource


def _numbers_up_to(value: object) -> object:
    """A count of subjects stands for their numbers."""
    if isinstance(value, list | tuple):
        return value
    if not (isinstance(value, int) and 1 <= value <= MAX_SUBJECTS):
        raise ValueError(f"give a count from 1 to {MAX_SUBJECTS}, or a list such as [2, 5].")
    return tuple(range(1, value + 1))


class Expected(TomlTable):
    """The structure of a data set's genuine files. `trials` is the range for one session."""

    sessions: int | None = None
    sfreq: tuple[float, ...] = ()
    channels: int | None = None
    trials: tuple[int, int] | None = None


class MoabbSource(RecordedSource):
    source: Literal["moabb"]
    dataset: Text
    subjects: Annotated[tuple[int, ...], BeforeValidator(_numbers_up_to)] = ()
    options: dict[str, Any] = Field(default_factory=dict)
    attributes: dict[str, Any] = Field(default_factory=dict)
    run_names: Names = ()
    files: Texts = ()
    codes: Texts = ()
    artifacts_in_mat: bool = False
    expect: Expected = Field(default_factory=Expected)

    @property
    def known(self) -> KnownSet | None:
        return known_set(self.dataset)

    @model_validator(mode="before")
    @classmethod
    def _filled_from_the_table(cls, given: Any) -> Any:
        """The track's own keys win, except that it cannot call a filtered set unfiltered."""
        if not (isinstance(given, dict) and (known := known_set(str(given.get("dataset"))))):
            return given
        return known.source_keys | given | ({"prefiltered": True} if known.prefiltered else {})

    @model_validator(mode="after")
    def _files_name_only_the_subject(self) -> Self:
        for file in self.files:
            if re.search("[{}]", re.sub(r"\{(subject(:0\dd)?|code)\}", "", file)):
                raise ValueError(
                    f"'{file}' may hold only {{subject}}, {{subject:02d}} or {{code}}."
                )
        if self.codes and not (self.subjects and len(self.codes) == max(self.subjects)):
            raise ValueError("give subjects, and one of codes for each.")
        return self
