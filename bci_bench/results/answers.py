"""Answers as CSV, in Kaggle's format: an id for each test sample, then a score for each output.

On cued tracks one column `label`, with classes counted from 1, may replace the scores.
"""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from bci_bench.data.readers.id_table import MAX_TABLE_BYTES, parse_id_table
from bci_bench.data.recording import Recording, Subject
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.files import read_bytes, replacing
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.guesses import guess
from bci_bench.splits.split import Split
from bci_bench.tracks.schema import Track

LABEL = "label"


def require_whole_runs(track: Track) -> None:
    if not track.scheme.tests_whole_runs:
        raise InputError(
            f"An answers file holds whole test runs, each once, and {track.name} is split by "
            f"{track.split.scheme}. Use a holdout or leave-one-run-out track."
        )


def only_split(track: Track, subject: Subject) -> Split:
    [split] = make_splits(track, subject)
    return split


def id_prefix(subject: Subject, run: Recording) -> str:
    """Kaggle's subj1_series7_, with the session and the part where they are needed."""
    several = any(other.session != run.session for other in subject.recordings)
    session = f"session{run.session}_" if several else ""
    part = f"part{run.part}_" if run.part else ""
    return f"subj{subject.name}_{session}series{run.run}_{part}"


def _as_text(name: str) -> str:
    """A spreadsheet would take a leading =, +, - or @ for a formula."""
    return f"'{name}" if name[0] in "=+-@" else name


def write_answers(
    path: Path, track: Track, runs: Iterable[tuple[str, FloatArray]], as_labels: bool
) -> None:
    """runs: each test run's id prefix and its (n_samples, n_outputs) answers."""
    with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["id", *([LABEL] if as_labels else map(_as_text, track.outputs))])
        for prefix, answers in runs:
            rows = (guess(answers)[:, None] + 1 if as_labels else answers).tolist()
            writer.writerows([f"{prefix}{sample}", *row] for sample, row in enumerate(rows))


class AnswersFile:
    """Rows may come in any order. Those of runs that the track does not test are ignored."""

    def __init__(self, path: Path, track: Track) -> None:
        wanted = [*track.outputs, *map(_as_text, track.outputs), LABEL]
        content = read_bytes(path, MAX_TABLE_BYTES)
        table = parse_id_table(content, path.name, wanted, decimal_comma=True)
        self._origin, self._rows = table.origin, table.rows
        columns = [column.lower() for column in table.columns]
        if track.kind == "cued" and columns == [LABEL]:
            self._scores = self._one_hot(table.values[:, 0], len(track.outputs))
        else:
            spelt = [n if n.lower() in columns else _as_text(n) for n in track.outputs]
            self._scores = table.take(spelt)
        self._samples = np.empty(len(table.ids), np.int64)
        self._positions: dict[str, list[int]] = {}
        for position, identifier in enumerate(table.ids):
            prefix, _, sample = identifier.rpartition("_")
            if not (prefix and sample.isascii() and sample.isdigit() and len(sample) < 12):
                raise InputError(
                    f"{self._origin}, row {table.rows[position]}: '{identifier[:60]}' is no id. "
                    "Ids look like subj1_series7_0; bci-bench export writes a file to compare with."
                )
            self._samples[position] = int(sample)
            self._positions.setdefault(f"{prefix}_", []).append(position)

    def subjects_among(self, subjects: Sequence[str]) -> list[str]:
        prefixes = list(self._positions)
        found = [s for s in subjects if any(p.startswith(f"subj{s.lower()}_") for p in prefixes)]
        if not found:
            raise InputError(
                f"{self._origin} has no id of the subjects {', '.join(subjects[:12])}. "
                f"Ids start with subj{subjects[0]}_."
            )
        return found

    def of_run(self, prefix: str, n_samples: int) -> FloatArray:
        """Returns (n_samples, n_outputs)."""
        positions: IntArray = np.array(self._positions.get(prefix.lower(), []), np.int64)
        positions = positions[np.argsort(self._samples[positions], kind="stable")]
        samples = self._samples[positions]
        extra = (np.diff(samples, prepend=-1) == 0) | (samples >= n_samples)
        if extra.any():
            raise InputError(
                f"{self._origin}, row {self._rows[positions[extra.argmax()]]}: the id stands "
                f"twice, or is past the run's {n_samples} samples. Remove the row."
            )
        if len(samples) < n_samples:
            missing = np.setdiff1d(np.arange(n_samples), samples)[0]
            raise InputError(
                f"{self._origin} has no row {prefix}{missing}. Every test sample needs an answer."
            )
        return self._scores[positions]

    def _one_hot(self, labels: FloatArray, n_classes: int) -> FloatArray:
        matches = labels[:, None] == np.arange(1, n_classes + 1)
        if len(odd := np.flatnonzero(~matches.any(axis=1))):
            raise InputError(
                f"{self._origin}, row {self._rows[odd[0]]}: the label is {labels[odd[0]]:g}. "
                f"Classes count from 1 to {n_classes}, in the order of [outputs]."
            )
        return matches.astype(float)
