"""The stored result of one submission on one subject. docs/results.md describes the format."""

from collections import ChainMap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from bci_bench.protocol import Task
from bci_bench.referee.verdict import Evidence, Timing
from bci_bench.referee.verdict import Status as Status
from bci_bench.referee.verdict import Verdict as Verdict
from bci_bench.sandbox.limits import Limits
from bci_bench.splits.split import SplitKey, headline_keys
from bci_bench.ways.summary import mean_by_metric

FORMAT_VERSION = 4

Arrays = Mapping[str, np.ndarray]


class SubmissionInfo(BaseModel):
    """`reproduces` names published rows of this track; `settings` are keywords given to `build`.

    `files` maps each file of a folder to its SHA-256, and `sources` each text file to its text.
    `path` starts from the project's folder; in formats 1 and 2 it is absolute.
    """

    name: str
    summary: str
    source: str
    path: str
    reference: str
    sha256: str
    uses_eog: bool = False
    other_subjects: bool = False
    pretrained_on: str = ""
    files: dict[str, str] = Field(default_factory=dict)
    reproduces: list[str] = Field(default_factory=list)
    settings: str = ""
    sources: dict[str, str] = Field(default_factory=dict)
    authors: str = ""
    tuned_on: list[str] = Field(default_factory=list)


class Provenance(BaseModel):
    """All that made a result. Formats 1 and 2 have only the fields that lack a default here.

    `key` is a hash of the submission, the rules and the data together.
    `data_sha256` is of the signal and labels as they were read, and `others_sha256` of the other
    subjects'. `data_files` maps a file's name to its SHA-256. `sources_sha256` covers those files
    and the way they were read, so it can be checked without reading them.
    `packages` gives versions, and `code` a hash of each part of bci-bench that ran.
    `readers` are the versions that read the files. They count only through `data_sha256`.
    `correction` is the number of our latest correction at the time.
    """

    key: str
    seed: int
    sandbox: str
    limits: Limits
    track_sha256: str
    data_sha256: str
    data_files: dict[str, str]
    packages: dict[str, str]
    code: dict[str, str] = Field(default_factory=dict)
    readers: dict[str, str] = Field(default_factory=dict)
    rules: dict[str, Any] = Field(default_factory=dict)
    others_sha256: str = ""
    sources_sha256: str = ""
    correction: int = 0
    date: str = ""


class SplitScores(BaseModel):
    """The scores of one split: "test", a session pair "1>2", or validation in a session, "1>1".

    The fields but `name` and `metrics` are those of its `key`. docs/scores.md lists the metrics.
    """

    name: str
    cross_validated: bool
    metrics: dict[str, float]
    trained_on: str = ""
    tested_on: str = ""
    train_trials: int = 0

    @model_validator(mode="after")
    def _from_an_earlier_format(self) -> Self:
        """Up to format 3 the sessions stood in the name alone."""
        if self.key.name != self.name:
            self.trained_on, _, self.tested_on = self.name.rpartition(">")
        return self

    @property
    def key(self) -> SplitKey:
        return SplitKey(self.cross_validated, self.trained_on, self.tested_on, self.train_trials)


def headline_splits(splits: list[SplitScores]) -> list[SplitScores]:
    keys = headline_keys(split.key for split in splits)
    return [split for split in splits if split.key in keys]


class Result(BaseModel):
    """`splits` is empty unless the verdict is `ok`. `command` repeats the audit.

    `backing` holds "proved" or "sampled", then "cross-validated", the data's marks and
    "not sandboxed" where they apply. `insights` are checked `protocol.Insight`s. `others` are the
    other subjects that it learnt from, and `seconds` is how long the evaluation took.
    `unproved` are scores that were filled in later, at time points that its audit did not prove.
    The file at `arrays_path` holds the answers, and `derive_arrays`
    gives the arrays that depend on the labels.
    """

    format_version: int = FORMAT_VERSION
    track: str
    subject: str
    submission: SubmissionInfo
    task: Task
    provenance: Provenance
    verdict: Verdict
    command: str
    backing: list[str] = Field(default_factory=list)
    splits: list[SplitScores] = Field(default_factory=list)
    evidence: Evidence = Field(default_factory=Evidence)
    timing: Timing = Field(default_factory=Timing)
    insights: list[dict[str, Any]] = Field(default_factory=list)
    data_notes: list[str] = Field(default_factory=list)
    others: list[str] = Field(default_factory=list)
    seconds: float | None = None
    unproved: list[str] = Field(default_factory=list, exclude=True)
    arrays_sha256: str = ""
    arrays_path: Path | None = Field(default=None, exclude=True)
    derive_arrays: Callable[[], Arrays] = Field(default=dict, exclude=True, repr=False)

    @property
    def headline_splits(self) -> list[SplitScores]:
        return headline_splits(self.splits)

    @property
    def headline(self) -> dict[str, float]:
        """The metrics that `scores.csv` gives for the split "test"."""
        return mean_by_metric(split.metrics for split in self.headline_splits)

    @property
    def arrays(self) -> Arrays:
        """Every array, by "split/name"."""
        return ChainMap(self.stored_arrays(), self.derive_arrays())  # type: ignore[arg-type]

    def array(self, split: str, name: str) -> np.ndarray:
        """Read one array.

        Parameters
        ----------
        split : str
            "test", a session pair such as "1>2", or a size of the training set such as "n=20".
        name : str
            Such as "guesses" or "kappa". docs/scores.md lists the names and shapes.

        Returns
        -------
        numpy.ndarray

        Raises
        ------
        InputError
            If the array depends on the labels, and the data is not prepared in this results folder.
        """
        key, stored = f"{split}/{name}", self.stored_arrays()
        return stored[key] if key in stored else self.derive_arrays()[key]

    def stored_arrays(self) -> Arrays:
        """Those of the record's own file. Each is read when it is asked for."""
        return np.load(self.arrays_path) if self.arrays_path else {}
