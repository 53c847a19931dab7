"""The stored result of one submission on one subject. docs/results.md describes the format."""

from collections.abc import Iterable
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from bci_bench.protocol import Task
from bci_bench.referee.verdict import Evidence, Timing, Verdict
from bci_bench.sandbox.limits import Limits

FORMAT_VERSION = 2


class SubmissionInfo(BaseModel):
    """`reproduces` names published rows of this track; `settings` are keywords given to `build`.

    `files` maps each file of a folder to its SHA-256.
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


class Provenance(BaseModel):
    """`key` covers all that decides the scores. `data_files` maps a file's name to its SHA-256."""

    key: str
    seed: int
    sandbox: str
    limits: Limits
    track_sha256: str
    data_sha256: str
    data_files: dict[str, str]
    packages: dict[str, str]


class SplitScores(BaseModel):
    """The scores of one split: "test", a session pair "1>2", or validation in a session, "1>1".

    docs/results.md lists the metrics.
    """

    name: str
    cross_validated: bool
    metrics: dict[str, float]


def headline_splits(splits: list[SplitScores]) -> list[SplitScores]:
    """The splits whose mean is a subject's score: "test", or else the session pairs."""
    return splits if len(splits) == 1 else [split for split in splits if not split.cross_validated]


def mean_by_metric(each: Iterable[dict[str, float]]) -> dict[str, float]:
    """Every metric's mean over those that have it."""
    values: dict[str, list[float]] = {}
    for metrics in each:
        for metric, value in metrics.items():
            values.setdefault(metric, []).append(value)
    return {metric: fmean(its) for metric, its in values.items()}


class Result(BaseModel):
    """`splits` is empty unless the verdict is `ok`. `command` repeats the audit.

    `backing` holds "proved" or "sampled", then "cross-validated", the data's marks and
    "not sandboxed" where they apply. `insights` are checked `protocol.Insight`s. `others` are the
    other subjects that it learnt from.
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
    arrays_sha256: str = ""
    arrays_path: Path | None = Field(default=None, exclude=True)

    @property
    def headline_splits(self) -> list[SplitScores]:
        return headline_splits(self.splits)

    @property
    def headline(self) -> dict[str, float]:
        """The metrics that `scores.csv` gives for the split "test"."""
        return mean_by_metric(split.metrics for split in self.headline_splits)

    def array(self, split: str, name: str) -> np.ndarray:
        """Read one array of a split from disk. docs/results.md lists them."""
        if self.arrays_path is None:
            raise ValueError("Only a stored result has arrays.")
        with np.load(self.arrays_path) as arrays:
            return arrays[f"{split}/{name}"]
