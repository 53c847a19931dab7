"""Scoring a record's answers again. A record holds no label, so what depends on them is made here.

The outcome is cached beside the prepared data, under a key of all that decides it.
"""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from bci_bench.data.recording import Subject
from bci_bench.files import hash_values, replacing, save_arrays
from bci_bench.referee.evaluator import Others
from bci_bench.results.corrections import corrections_of
from bci_bench.results.describing import METRIC_RULE
from bci_bench.results.model import Arrays, Result
from bci_bench.results.versions import SCORING, SPLITTING, hash_code
from bci_bench.splits.calibration import calibration_splits
from bci_bench.splits.split import TEST
from bci_bench.tracks.schema import Track
from bci_bench.ways.guesses import OF_THE_METRIC
from bci_bench.ways.table import kept_arrays, score_again
from bci_bench.ways.way import Scored

_KEY, _METRICS, _UNPROVED = "key", "metrics", "/unproved"

Metrics = dict[str, dict[str, float]]
"""Split, then metric."""
Loader = Callable[[str], tuple[Track, Subject]]


class Rescoring:
    """One record's scores and missing arrays, on a track with this `metric`.

    `load` gives the track and a subject by name.
    """

    def __init__(self, result: Result, cache: Path, load: Loader, metric: str) -> None:
        self._answers, self._cache, self._load = result.arrays_path, cache, load
        self._metric = metric
        self._subjects, made = [result.subject, *result.others], result.provenance
        code = hash_code(*SCORING, *SPLITTING)
        data = made.data_sha256, made.others_sha256
        self._key = hash_values(result.arrays_sha256, data, made.rules, metric, code)

    def metrics(self) -> Metrics:
        if cached := self._read(lambda name: name == _METRICS):
            return json.loads(str(cached[_METRICS]))
        return self.afresh()[0]

    def arrays(self) -> Arrays:
        """By "split/name"."""
        return self._read(lambda name: "/" in name) or self.afresh()[1]

    def unproved(self) -> list[str]:
        """The scores whose time points the record's audit did not prove."""
        found = self._read(lambda name: name == _METRICS or name.endswith(_UNPROVED))
        found = found or self.afresh()[1]
        return sorted({str(score) for n in found if n.endswith(_UNPROVED) for score in found[n]})

    def afresh(self) -> tuple[Metrics, Arrays]:
        """Score the answers, whatever the cache holds. A split that they do not fit is left out."""
        (track, subject), *loaded = map(self._load, self._subjects)
        score = track.score.model_copy(update={"metric": self._metric})
        track, subject, scored = (
            track.model_copy(update={"score": score}),
            subject.without_eog(),
            [],
        )
        others = Others((subject.name,), [other for _, other in loaded])
        splits = others.splits(track, subject)
        with np.load(str(self._answers)) as answers:
            for split in splits + calibration_splits(track, splits, subject.sfreq)[0]:
                prefix = f"{split.name}/"
                kept = {n.removeprefix(prefix): answers[n] for n in answers if n.startswith(prefix)}
                with suppress(KeyError, IndexError, ValueError):
                    scored.append(Scored(split, *score_again(track, subject.sfreq, split, kept)))
        return self.keep(scored)

    def keep(self, scored: Sequence[Scored]) -> tuple[Metrics, Arrays]:
        """Fill the cache from scores that have just been made."""
        metrics = {part.split.name: part.metrics for part in scored}
        arrays = {
            f"{part.split.name}/{name}": part.arrays[name]
            for part in scored
            for name in part.arrays.keys() - kept_arrays(part.arrays).keys()
        }
        notes = {_KEY: np.array(self._key), _METRICS: np.array(json.dumps(metrics))}
        with replacing(self._cache) as partial, partial.open("wb") as file:
            save_arrays(file, notes | arrays)
        return metrics, arrays

    def _read(self, is_wanted: Callable[[str], bool]) -> Arrays:
        """Nothing if the cache is absent, damaged or of other answers."""
        damage = OSError, ValueError, KeyError, EOFError, BadZipFile
        with suppress(*damage), np.load(self._cache) as cached:
            if cached[_KEY] == self._key:
                return {name: cached[name] for name in cached if is_wanted(name)}
        return {}


def revised_scores(result: Result, metric: str) -> tuple[str, ...]:
    """How the names begin of the stored scores that no longer count under this metric."""
    corrected = tuple(name for correction in corrections_of(result) for name in correction.scores)
    return corrected + (() if result.provenance.rules.get(METRIC_RULE) == metric else OF_THE_METRIC)


def contradictions(
    result: Result, rescored: Metrics, revised: tuple[str, ...] = (), tolerance: float = 1e-9
) -> list[str]:
    """Each stored score that is not what the stored answers give, but for the `revised` ones."""
    stored = {split.name: split.metrics for split in result.splits}
    if stored.keys() != rescored.keys():
        return ["its stored answers do not fit the track's test data"]
    found = []
    for split, metrics in stored.items():
        where = "" if split == TEST else f" on {split}"
        for name, claimed in metrics.items():
            true = rescored[split].get(name)
            if not name.startswith(revised) and (
                true is None or not _agree(claimed, true, tolerance)
            ):
                found.append(
                    f"its stored {name}{where} is {_shown(claimed)}, "
                    f"but its answers give {_shown(true)}"
                )
    return found


def filled_in(result: Result, rescoring: Rescoring, track: Track) -> Result:
    """A record that stands, with the scores that are new or revised since it was made."""
    rescored, revised = rescoring.metrics(), revised_scores(result, track.score.metric)
    splits = []
    for split in result.splits:
        standing = {name: v for name, v in split.metrics.items() if not name.startswith(revised)}
        splits.append(split.model_copy(update={"metrics": rescored[split.name] | standing}))
    unproved, backing = rescoring.unproved(), result.backing
    if {track.way.score, track.way.fair} & set(unproved):
        backing = ["sampled" if mark == "proved" else mark for mark in backing]
    changes = {"splits": splits, "unproved": unproved, "backing": backing}
    return result.model_copy(update=changes | {"derive_arrays": rescoring.arrays})


def _agree(first: float, second: float, tolerance: float) -> bool:
    return bool(np.isclose(first, second, rtol=tolerance, atol=tolerance, equal_nan=True))


def _shown(value: float | None) -> str:
    return "none" if value is None else f"{value:.9g}"
