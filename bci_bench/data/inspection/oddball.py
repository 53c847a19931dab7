"""Knowing an oddball sequence, as of a P300 speller: quick cues of two classes, one rare."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bci_bench.data.readers.contents import Annotation

WINDOW_SECONDS = 0.8
_FEWEST_RARE, _RARE_SHARES = 8, (0.04, 0.35)
_SECONDS_APART = (0.05, 1.25)
_FURTHER_MARKS = 0.5  # of the rare class's count; more may be a third class


def oddball_classes(marks: Sequence[Annotation]) -> list[str]:
    """The frequent marker and then the rare one; empty if this is no such sequence."""
    counts = Counter(mark.name for mark in marks).most_common(3)
    if len(counts) < 2:
        return []
    (frequent, n_frequent), (rare, n_rare), *further = counts
    share = n_rare / (n_rare + n_frequent)
    if n_rare < _FEWEST_RARE or not _RARE_SHARES[0] <= share <= _RARE_SHARES[1]:
        return []
    if any(count > _FURTHER_MARKS * n_rare for _, count in further):
        return []
    cues = sorted((mark.onset, mark.name) for mark in marks if mark.name in (frequent, rare))
    apart = np.median(np.diff([onset for onset, _ in cues]))
    # A marker that opens each block of stimuli comes at even counts, and a target does not.
    is_regular = len(set(np.diff([n for n, cue in enumerate(cues) if cue[1] == rare]))) == 1
    is_quick = _SECONDS_APART[0] <= apart <= _SECONDS_APART[1]
    return [frequent, rare] if is_quick and not is_regular else []
