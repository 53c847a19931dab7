"""What a track file may say."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import (
    Field,
    model_validator,
)

from bci_bench.files import hash_values
from bci_bench.protocol import Kind
from bci_bench.splits.schemes import FORWARD, SCHEMES, Scheme
from bci_bench.tracks.fields import Annotations, Text, TomlTable
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.rules import LimitsRule, ScoreRule, SplitRule
from bci_bench.tracks.sources import CompetitionIISource, FilesSource, KaggleSource, SimulatedSource
from bci_bench.ways.table import way_of
from bci_bench.ways.way import Way

MAX_OUTPUTS = 100


class TrackFile(TomlTable):
    title: Text
    kind: Kind
    description: str = ""
    credit: str = ""
    published: str = ""
    published_where: dict[Text, Text] = Field(default_factory=dict)
    published_note: str = ""
    differences: dict[Text, tuple[Text, Text]] = Field(default_factory=dict)
    hidden: bool = False
    entrants: str = ""
    show_source: bool | None = None
    data: Annotated[
        FilesSource | MoabbSource | KaggleSource | CompetitionIISource | SimulatedSource,
        Field(discriminator="source"),
    ]
    outputs: Annotated[dict[Text, Annotations], Field(min_length=1, max_length=MAX_OUTPUTS)]
    split: SplitRule
    score: ScoreRule
    limits: LimitsRule = Field(default_factory=LimitsRule)

    @property
    def scheme(self) -> Scheme:
        return SCHEMES[self.split.scheme]

    @property
    def way(self) -> Way:
        """How its answers are scored."""
        return way_of(self)

    @property
    def shows_source(self) -> bool:
        """Whether submissions' code is published. By default it is, unless the track is hidden."""
        return not self.hidden if self.show_source is None else self.show_source

    @property
    def annotations(self) -> dict[str, int]:
        """Every annotation named under `[outputs]`, with the index of its output."""
        return {name: label for label, names in enumerate(self.outputs.values()) for name in names}

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.kind == "cued" and len(self.outputs) < 2:
            raise ValueError("a cued track needs two or more classes under [outputs].")
        if len(self.annotations) < sum(len(set(names)) for names in self.outputs.values()):
            raise ValueError("two of [outputs] have the same annotation. Give each its own.")
        by_trials = self.scheme.needs_trials or self.split.fold_type == "stratified"
        if self.kind == "events" and by_trials:
            raise ValueError("event tracks have no trials to deal into folds. Use contiguous ones.")
        if self.kind == "events" and self.split.train_trials:
            raise ValueError("event tracks have no trials, so [split] takes no train_trials.")
        if self.kind == "cued" and isinstance(self.data, KaggleSource):
            raise ValueError('the kaggle source has no cues. Set kind = "events".')
        if isinstance(self.data, KaggleSource) and len(self.annotations) > len(self.outputs):
            raise ValueError("the kaggle source has one column for each of [outputs], not a list.")
        if self.published and isinstance(self.data, SimulatedSource):
            raise ValueError("simulated data is never set beside published scores. Remove them.")
        self.way.check()
        return self


class Track(TrackFile):
    """A checked track file, with its name and the folder that its paths start from.

    `reference` names the track on a command line. `first_session_only`, `hidden_sessions` and
    `forward` (test on the last session or run, whatever `split` says) are set on development
    tracks.
    """

    name: str
    folder: Path
    reference: str
    first_session_only: bool = False
    hidden_sessions: tuple[str, ...] = ()
    forward: bool = False

    @property
    def scheme(self) -> Scheme:
        return FORWARD if self.forward else super().scheme

    @property
    def entrants_folder(self) -> Path | None:
        """The folder whose submissions replace the shipped ones, if the track names one."""
        return self.folder / Path(self.entrants).expanduser() if self.entrants else None

    @property
    def data_fingerprint(self) -> str:
        """A hash of all that decides how recordings are read."""
        read = self.model_dump(
            mode="json", include={"kind", "data", "first_session_only", "hidden_sessions"}
        )
        return hash_values(read, list(self.outputs.items()), self.score.window)

    @property
    def fingerprint(self) -> str:
        """A hash of all that bears on the scores, so that a new title reruns nothing."""
        rules = self.model_dump(
            mode="json", include={"split", "score", "forward"}, exclude={"score": {"rank"}}
        )
        return hash_values(self.data_fingerprint, rules)
