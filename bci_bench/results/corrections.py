"""Our changes that alter verdicts or scores, and the earlier records that each bears on."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import yaml

from bci_bench.results.model import Result


@dataclass(frozen=True)
class Correction:
    """A record that it `bears_on` must be played again, for that `reason`, with two exceptions.

    If it names `scores`, by how their names begin, those are scored again from the stored answers,
    and the record stands. If it `shows_in_scores`, a record stands whose answers still give them.
    """

    reason: str
    bears_on: Callable[[Result], bool]
    scores: tuple[str, ...] = ()
    shows_in_scores: bool = False


def _used(result: Result, *blocks: str) -> bool:
    return any(f"blocks/{name}.py" in result.provenance.code for name in blocks)


def _has_saturated(result: Result) -> bool:
    """Whether it used an adapter for models, and has ties where its ranks count."""
    if not _used(result, "models", "trained", "events/logistic", "events/network"):
        return False
    for name, array in result.stored_arrays().items():
        if name.endswith("/trial_ranks") and len(np.unique(array)) < len(array):
            return True
        if "/scores_" in name and array.max() == 1 and (array == 1).sum() > 1:
            return True
    return False


def _has_slipped(result: Result) -> bool:
    """Whether it is a pipeline file with a key out of place or empty, or a number read as text."""
    if result.verdict.status != "ok" or not result.submission.path.endswith((".yml", ".yaml")):
        return False
    try:
        content = yaml.safe_load(result.submission.source)
        steps = [step.keys() - {"from", "name", "parameters"} for step in content["pipeline"]]
    except (yaml.YAMLError, AttributeError, KeyError, TypeError):
        return True
    is_empty = None in content.values() or any(None in s.values() for s in content["pipeline"])
    has_text = re.search(r"'[-+]?[\d.]+[eE][-+]?\d+'", repr(content))
    return bool(any(steps) or "parameters" in content or is_empty or has_text)


CORRECTIONS = {
    1: Correction(
        "version 0.3.0 corrected the chance levels, the intervals and the input of networks",
        bears_on=lambda result: True,
    ),
    2: Correction(
        "version 0.4.0 corrected the threshold of a detector that seldom or never fires",
        bears_on=lambda result: result.task.kind == "events",
        scores=("false_detections_per_minute", "detection_delay"),
    ),
    3: Correction(
        "version 0.4.0 keeps cues that follow each other closely in one fold",
        bears_on=lambda result: result.provenance.rules.get("[split] fold_type") == "stratified",
        shows_in_scores=True,
    ),
    4: Correction(
        "version 0.4.0 keeps apart probabilities that round to 1, whose ties lowered an AUROC",
        bears_on=_has_saturated,
    ),
    5: Correction(
        "version 0.4.0 mended filters whose rounding after a large artifact depended on the chunks",
        bears_on=lambda r: r.verdict.status == "chunk_dependent" and _used(r, "filters"),
    ),
    6: Correction(
        "version 0.4.0 refuses slips in a pipeline file that changed its model",
        bears_on=_has_slipped,
    ),
}
"""Numbered for good: a record holds the latest number of its time."""


def corrections_of(result: Result) -> list[Correction]:
    """Those since it was made that bear on it."""
    later = (c for number, c in CORRECTIONS.items() if number > result.provenance.correction)
    return [correction for correction in later if correction.bears_on(result)]
