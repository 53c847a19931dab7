"""Answers that are within the rules, but look like a mistake."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bci_bench.referee.scoresheet import Arrays, MetricsAndArrays
from bci_bench.tracks.schema import Track

FAR_BELOW_KAPPA = -0.2
FAR_BELOW_AUROC = 0.35

_CONSTANT = "Check what the model returns, and that it has learnt anything."
_SWAPPED = "Are the classes swapped? Labels count from 0, and columns follow task.outputs."


def doubts(track: Track, splits: Sequence[MetricsAndArrays]) -> list[str]:
    """A sentence for each doubt that at least half of a subject's splits raise."""
    raised = _of_guesses if track.kind == "cued" else _of_detections
    counts = Counter(doubt for split in splits for doubt in raised(list(track.outputs), *split))
    return [doubt for doubt, count in counts.items() if 2 * count >= len(splits)]


def _of_guesses(classes: list[str], metrics: dict[str, float], arrays: Arrays) -> list[str]:
    if "trial_ranks" in arrays:
        return _of_trial_scores(metrics, arrays)
    guesses = arrays["guesses"]
    if (guesses == guesses[0]).all():
        # Until its window is full a decoder gives zeros, so the guess may change with time alone.
        last = classes[guesses[0, -1]]
        return [f"Its guess never changes from trial to trial: each ends on '{last}'. {_CONSTANT}"]
    after_cue = arrays["kappa"][arrays["times"] >= min(0, arrays["times"][-1])]
    is_low = after_cue.min() < min(FAR_BELOW_KAPPA, -after_cue.max())
    if is_low and after_cue.min() < -arrays["null_peaks"].max():
        return [f"Its guesses are far below chance. {_SWAPPED}"]
    return []


def _of_trial_scores(metrics: dict[str, float], arrays: Arrays) -> list[str]:
    if not arrays["trial_ranks"].any():
        return [f"Its score at the decision is the same in every trial. {_CONSTANT}"]
    if metrics["auroc"] < FAR_BELOW_AUROC and metrics["auroc"] < arrays["null_peaks"].min():
        return [f"Its AUROC is far below chance. {_SWAPPED}"]
    return []


def _of_detections(events: list[str], metrics: dict[str, float], arrays: Arrays) -> list[str]:
    if all(np.ptp(arrays[f"scores_{column}"]) == 0 for column in range(len(events))):
        return [f"Its answer never changes. {_CONSTANT}"]
    if metrics["auroc"] < FAR_BELOW_AUROC:
        return ["Its AUROC is far below chance. A higher score must mean that the event is on."]
    return []
