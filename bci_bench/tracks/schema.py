"""What a track file may say."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    FiniteFloat,
    model_validator,
)

from bci_bench.errors import suggest
from bci_bench.files import hash_values
from bci_bench.protocol import Kind
from bci_bench.splits.schemes import FORWARD, SCHEMES, Scheme
from bci_bench.tracks.fields import Annotations, Paradigm, Text, Texts, TomlTable
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.moabb_table import KnownSet
from bci_bench.tracks.rules import LimitsRule, ScoreRule, SplitRule
from bci_bench.tracks.sources import CompetitionIISource, FilesSource, KaggleSource, SimulatedSource
from bci_bench.tracks.speller import Speller
from bci_bench.ways.table import way_of
from bci_bench.ways.way import Way

MAX_OUTPUTS = 100
Hertz = Annotated[FiniteFloat, Field(gt=0, strict=True)]


class TrackFile(TomlTable):
    title: Text
    kind: Kind
    paradigm: Paradigm | None = None
    description: str = ""
    credit: str = ""
    published: str = ""
    published_where: dict[Text, Text] = Field(default_factory=dict)
    published_note: str = ""
    differences: dict[Text, tuple[Text, Text]] = Field(default_factory=dict)
    shares_test_with: Texts = ()
    hidden: bool = False
    entrants: str = ""
    submissions: Texts = ()
    show_source: bool | None = None
    data: Annotated[
        FilesSource | MoabbSource | KaggleSource | CompetitionIISource | SimulatedSource,
        Field(discriminator="source"),
    ]
    outputs: Annotated[dict[Text, Annotations], Field(min_length=1, max_length=MAX_OUTPUTS)]
    frequencies: dict[Text, Hertz] = Field(default_factory=dict)
    speller: Speller | None = None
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
    def paradigm_name(self) -> Paradigm:
        """As stated, or else as `[speller]`, `[frequencies]` or MOABB's set imply."""
        of_set = self._known_set.paradigm if self._known_set else "imagery"
        implied = "p300" if self.speller else "ssvep" if self.frequencies else of_set
        return self.paradigm or implied

    @property
    def output_frequencies(self) -> tuple[float | None, ...]:
        """Each output's flicker rate, or None. Empty where nothing flickers."""
        if self.frequencies:
            return tuple(map(self.frequencies.get, self.outputs))
        of_set = self._known_set.frequencies if self._known_set else {}
        # An output that joins several of the set's classes has no one rate.
        rates = [
            of_set.get(names[0]) if len(names) == 1 else None for names in self.outputs.values()
        ]
        return tuple(rates) if any(rates) and self.paradigm_name == "ssvep" else ()

    @property
    def _known_set(self) -> KnownSet | None:
        return self.data.known if isinstance(self.data, MoabbSource) else None

    @property
    def stimulus_rules(self) -> dict[str, Any]:
        """What of `[frequencies]` and `[speller]` bears on a result. Empty without them."""
        speller = self.speller.rules if self.speller else {}
        rules = {f"[speller] {key}": value for key, value in speller.items()}
        if self.output_frequencies:
            rules["[frequencies]"] = list(self.output_frequencies)
        return rules

    @property
    def shows_source(self) -> bool:
        """Whether submissions' code is published. By default it is, unless the track is hidden."""
        return not self.hidden if self.show_source is None else self.show_source

    @property
    def annotations(self) -> dict[str, int]:
        """Every annotation named under `[outputs]`, with the index of its output."""
        return {name: label for label, names in enumerate(self.outputs.values()) for name in names}

    @model_validator(mode="after")
    def _fits_its_paradigm(self) -> Self:
        for table, owner in (("speller", "p300"), ("frequencies", "ssvep")):
            if getattr(self, table) and self.paradigm_name != owner:
                raise ValueError(f"a {self.paradigm_name} track takes no [{table}]. Remove it.")
        for name in self.frequencies:
            if name not in self.outputs:
                raise ValueError(
                    f"[frequencies] has '{name}', which is not under [outputs]. "
                    f"{suggest(name, self.outputs)}"
                )
        if self.paradigm == "ssvep" and not self.output_frequencies:
            raise ValueError("an ssvep track needs [frequencies], with lines such as left = 13.0.")
        if self.speller and (self.kind != "cued" or len(self.outputs) != 2):
            raise ValueError(
                'a speller has kind = "cued" and two [outputs]: the other flashes, and then the '
                "targets."
            )
        return self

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
        if self.entrants and self.submissions:
            raise ValueError("entrants and submissions both say what a run plays. Remove one.")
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
        if self.paradigm_name != "imagery":
            read["paradigm"] = self.paradigm_name
        if self.speller:
            read["speller"] = self.speller.model_dump(mode="json")
        if self.frequencies and isinstance(self.data, SimulatedSource):
            read["frequencies"] = self.frequencies
        return hash_values(read, list(self.outputs.items()), self.score.window)

    @property
    def fingerprint(self) -> str:
        """A hash of all that bears on the scores, so that a new title reruns nothing."""
        rules = self.model_dump(
            mode="json", include={"split", "score", "forward"}, exclude={"score": {"rank"}}
        )
        return hash_values(self.data_fingerprint, rules | self.stimulus_rules)
