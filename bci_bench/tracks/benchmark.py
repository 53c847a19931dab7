"""The tracks of MOABB's 2024 benchmark: one for each set in each of its tables."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import Field

from bci_bench.scoring.metrics import METRICS
from bci_bench.tracks.fields import TomlTable
from bci_bench.tracks.moabb_table import KnownSet

FILE = Path(__file__).with_name("benchmark.toml")
PUBLISHED = "published/moabb-2024.csv"
DIFFERENCES = {
    "filter": ("forwards and backwards over the whole run", "forwards only"),
    "signal before a test trial": (
        "the whole run passes the filter",
        "1 to 4 s, from which the filter starts afresh",
    ),
    "training trials": (
        "all those of the other folds",
        "the same, less any that end within 1 s before a test trial",
    ),
    "test trials": ("all of a fold at once", "one at a time, in the order of recording"),
    "folds": ("5, stratified and shuffled", "MOABB 1.7.2's, with the seed 42"),
}
# A flash's window holds its neighbours', so single flashes cannot be dealt out.
P300_DIFFERENCES = DIFFERENCES | {
    "training trials": (
        "all those of the other folds, whose epochs overlap the test flashes'",
        "those that share no signal with a stretch of test flashes, or with the 1 s before it",
    ),
    "folds": ("5 of single flashes, stratified and shuffled", "5 of whole stretches, shuffled"),
}


class BenchmarkTable(TomlTable):
    title: str
    file: str = PUBLISHED
    published: str
    metric: str
    classes: tuple[str, ...] = ()
    sets: tuple[str, ...]


class _BenchmarkSet(TomlTable):
    epoch: tuple[float, float]
    classes: tuple[str, ...] = ()
    data: dict[str, Any] = Field(default_factory=dict)
    data_with_feet: dict[str, Any] = Field(default_factory=dict)
    folds: dict[str, str] = Field(default_factory=dict)
    shuffle: dict[str, str] = Field(default_factory=dict)
    notes: dict[str, str] = Field(default_factory=dict)


@dataclass(frozen=True)
class BenchmarkEntry:
    """One set in one table."""

    set_name: str
    table_name: str
    table: BenchmarkTable
    details: _BenchmarkSet

    def track_file(self, known: KnownSet, own_data: dict[str, Any]) -> dict[str, Any]:
        """`own_data` is the `[data]` of the track that runs under the set's name."""
        classes = self.table.classes or self.details.classes or known.classes
        start, stop = self.details.epoch
        # MOABB's epoch includes the sample at `stop`, and a decision excludes that at `at`.
        at = round(stop + 1 / known.sfreq, 3 if known.sfreq <= 1000 else 4)
        data = own_data | {
            "artifacts_in_mat": False,  # MOABB scores the marked trials too
            "expect": own_data.get("expect", {}) | {"trials": None},
        }
        data |= self.details.data
        if known.paradigm != "imagery":
            data["subjects"] = known.all_subjects
        if "feet" in classes:
            data |= self.details.data_with_feet
        score: dict[str, Any] = {"metric": self.table.metric, "window": (start, at), "at": at}
        if self.table_name in self.details.shuffle:
            score["shuffle"] = self.details.shuffle[self.table_name]
        if start < known.too_early:
            score["too_early"] = known.too_early
        differences = dict(P300_DIFFERENCES if known.paradigm == "p300" else DIFFERENCES)
        if self.table_name in self.details.folds:
            differences["folds"] = (DIFFERENCES["folds"][0], self.details.folds[self.table_name])
        if self.table.metric in METRICS:
            pooled = ("the mean over a session's folds", "of their pooled trials")
            differences[self.table.metric] = pooled
        return {
            "title": f"MOABB's benchmark on {self.set_name}: {self.table.title}",
            "kind": "cued",
            "description": (
                f"The within-session protocol of Chevallier et al. 2024, played online: one "
                f"decision a trial, {stop:g} s after the cue, in five folds of each session."
            ),
            "credit": f"{known.credit}. Published scores: MOABB; BSD-3-Clause",
            "published": self.table.file,
            "published_where": {"set": self.set_name, "classes": self.table.published},
            "published_note": self.details.notes.get(self.table_name, ""),
            "differences": differences,
            "data": data,
            "outputs": {name: known.true_names.get(name, name) for name in classes},
            "frequencies": known.frequencies,
            "split": {"scheme": "within-session", "folds": 5, "fold_type": "stratified"},
            "score": score,
        }


@cache
def benchmark_entries() -> dict[str, BenchmarkEntry]:
    """By the name of the track. Those of a set that we refuse are here too."""
    content = tomllib.loads(FILE.read_text(encoding="utf-8"))
    entries = {}
    for table_name, keys in content["tables"].items():
        table = BenchmarkTable.model_validate(keys)
        for set_name in table.sets:
            details = _BenchmarkSet.model_validate(content["sets"][set_name])
            name = f"moabb-{set_name.lower().replace('_', '-')}-{table_name}"
            entries[name] = BenchmarkEntry(set_name, table_name, table, details)
    return entries
