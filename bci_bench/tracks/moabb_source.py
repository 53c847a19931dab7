"""The table `[data]` of a track that MOABB reads."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from bci_bench.tracks.fields import Names, Table, Text, Texts
from bci_bench.tracks.sources import RecordedSource


class Expected(Table):
    """The structure of a data set's genuine files. `trials` is the range for one session."""

    sessions: int | None = None
    sfreq: tuple[float, ...] = ()
    channels: int | None = None
    trials: tuple[int, int] | None = None


class MoabbSource(RecordedSource):
    source: Literal["moabb"]
    dataset: Text
    subjects: Annotated[int, Field(ge=1, le=10_000)] | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    attributes: dict[str, Any] = Field(default_factory=dict)
    run_names: Names = ()
    files: Texts = ()
    codes: Texts = ()
    artifacts_in_mat: bool = False
    expect: Expected = Field(default_factory=Expected)

    @model_validator(mode="after")
    def _files_name_only_the_subject(self) -> Self:
        for file in self.files:
            if re.search("[{}]", re.sub(r"\{(subject(:0\dd)?|code)\}", "", file)):
                raise ValueError(
                    f"'{file}' may hold only {{subject}}, {{subject:02d}} or {{code}}."
                )
        if self.codes and len(self.codes) != self.subjects:
            raise ValueError("give subjects, and one of codes for each.")
        return self
