"""What a track file may say."""

import re
from pathlib import Path
from string import Formatter
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    field_validator,
    model_validator,
)

from bci_bench.errors import suggest
from bci_bench.files import hash_values
from bci_bench.names import plain_name
from bci_bench.protocol import Kind

MAX_OUTPUTS = 100
MAX_WINDOW_SECONDS = 600
MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}


def _number_as_text(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


def _spell_unit(value: object) -> object:
    if not isinstance(value, str):
        return value
    typed = re.sub("[\u00b5\u03bc]", "u", value.strip()).lower()
    return next((unit for unit in MICROVOLTS_PER if unit.lower() == typed), value)


Text = Annotated[str, BeforeValidator(_number_as_text), Field(min_length=1)]
Name = Annotated[Text, AfterValidator(plain_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_as_list)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_as_list)]
Unit = Annotated[Literal["V", "mV", "uV", "nV"], BeforeValidator(_spell_unit)]
Scheme = Literal["holdout", "session-pairs", "leave-one-run-out", "k-fold", "leave-one-out"]
FoldType = Literal["contiguous", "stratified"]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Source(Table):
    """Keys of `[data]` that every source has. Empty `sessions` or `runs` means all."""

    sessions: Names = ()
    runs: Names = ()
    prefiltered: bool = False


class RecordedSource(Source):
    """Sources that arrive as MNE objects."""

    unit: Unit = "V"
    eog: Texts = ()
    exclude: Texts = ()
    artifacts: Texts = ("1023",)
    cue_offset: Annotated[FiniteFloat, Field(ge=-MAX_WINDOW_SECONDS, le=MAX_WINDOW_SECONDS)] = 0.0


class FilesSource(RecordedSource):
    source: Literal["files"]
    pattern: Text

    @field_validator("pattern")
    @classmethod
    def _has_known_fields(cls, pattern: str) -> str:
        known = ("subject", "session", "run")
        for _, field, _, _ in Formatter().parse(pattern):
            if field is not None and field not in known:
                raise ValueError(f"'{{{field}}}' is not a field. {suggest(field, known)}")
        return pattern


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


class SplitRule(Table):
    """`[split]`. With session pairs, `folds` and `fold_type` rule the within-session diagonal."""

    scheme: Scheme
    by: Literal["session", "run"] = "session"
    train: Names = ()
    test: Names = ()
    folds: Annotated[int, Field(ge=2, le=1000)] = 5
    fold_type: FoldType = "contiguous"
    repeats: Annotated[int, Field(ge=1, le=100)] = 1

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.scheme == "holdout":
            if not (self.train and self.test):
                raise ValueError('a holdout needs both lists, such as train = ["1"], test = ["2"].')
            if shared := sorted(set(self.train) & set(self.test)):
                raise ValueError(f"'{shared[0]}' is in both train and test. Remove it from one.")
        elif self.train or self.test:
            raise ValueError(
                f"train and test belong to a holdout, not to {self.scheme}. "
                "To use some sessions or runs only, list them under [data]."
            )
        if self.repeats > 1 and self.fold_type != "stratified":
            raise ValueError('repeats would all be alike. Add fold_type = "stratified".')
        return self


class ScoreRule(Table):
    metric: Literal["kappa", "accuracy", "auroc"]
    window: tuple[FiniteFloat, FiniteFloat]
    shuffle: Literal["trials", "pairs"] = "trials"

    @field_validator("window")
    @classmethod
    def _is_a_span(cls, window: tuple[float, float]) -> tuple[float, float]:
        if window[0] >= window[1]:
            raise ValueError("the start must come before the end, as in [-1.0, 4.0].")
        if max(map(abs, window)) > MAX_WINDOW_SECONDS:
            raise ValueError(f"it reaches past {MAX_WINDOW_SECONDS} s. Give it in seconds.")
        return window

    def offsets(self, sfreq: float) -> range:
        """The window in samples from the cue."""
        return range(round(self.window[0] * sfreq), round(self.window[1] * sfreq))


class TrackFile(Table):
    title: Text
    kind: Kind
    description: str = ""
    credit: str = ""
    published: str = ""
    data: Annotated[
        FilesSource | MoabbSource | KaggleSource | SimulatedSource, Field(discriminator="source")
    ]
    outputs: Annotated[dict[Text, Text], Field(min_length=1, max_length=MAX_OUTPUTS)]
    split: SplitRule
    score: ScoreRule

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        metrics = ("kappa", "accuracy") if self.kind == "cued" else ("auroc",)
        if self.score.metric not in metrics:
            raise ValueError(f"{self.kind} tracks are scored by {' or '.join(metrics)}.")
        if self.kind == "cued" and len(self.outputs) < 2:
            raise ValueError("a cued track needs two or more classes under [outputs].")
        if len(set(self.outputs.values())) < len(self.outputs):
            raise ValueError("two of [outputs] have the same annotation. Give each its own.")
        by_trials = self.split.scheme == "leave-one-out" or self.split.fold_type == "stratified"
        if self.kind == "events" and by_trials:
            raise ValueError("event tracks have no trials to deal into folds. Use contiguous ones.")
        if self.kind == "cued" and isinstance(self.data, KaggleSource):
            raise ValueError('the kaggle source has no cues. Set kind = "events".')
        if self.published and isinstance(self.data, SimulatedSource):
            raise ValueError("simulated data is never set beside published scores. Remove them.")
        return self


class Track(TrackFile):
    """A checked track file, with its name and the folder that its paths start from.

    `reference` names the track on a command line. `first_session_only` and `forward` (test on
    the last session or run, whatever `split` says) are set on development tracks.
    """

    name: str
    folder: Path
    reference: str
    first_session_only: bool = False
    forward: bool = False

    @property
    def data_fingerprint(self) -> str:
        """A hash of all that decides how recordings are read."""
        read = self.model_dump(mode="json", include={"kind", "data", "first_session_only"})
        return hash_values(read, list(self.outputs.items()), self.score.window)

    @property
    def fingerprint(self) -> str:
        """A hash of all that bears on the scores, so that a new title reruns nothing."""
        rules = self.model_dump(mode="json", include={"split", "score", "forward"})
        return hash_values(self.data_fingerprint, rules)
