"""The stretches of a file that have no gap."""

import math
from collections.abc import Collection
from itertools import chain

from bci_bench.data.readers.contents import Contents

# As MNE, EEGLAB, BrainVision and GDF name a join. A converted file keeps its old names.
JOINS = ("EDGE boundary", "boundary", "New Segment/", "32766")
_SKIPPED = "BAD_ACQ_SKIP"


def stretches(contents: Contents, cue_names: Collection[str] = ()) -> list[tuple[int, int]]:
    """The start and end sample of each. No annotation with one of `cue_names` is a join."""
    gaps = list(contents.gaps)
    for mark in chain(*contents.annotations.values()):
        names = {mark.name, *mark.aliases}
        is_join = not names.isdisjoint(JOINS) or mark.name.startswith("New Segment/")
        if (is_join or _SKIPPED in names) and names.isdisjoint(cue_names) and mark.onset >= 0:
            # EEGLAB puts a join between two samples.
            start = math.ceil(min(mark.onset * contents.sfreq, contents.n_samples) - 0.25)
            gaps.append((start, start + (0 if is_join else round(mark.duration * contents.sfreq))))
    found, free_from = [], 0
    for start, stop in [*sorted(gaps), (contents.n_samples, contents.n_samples)]:
        if start > free_from:
            found.append((free_from, start))
        free_from = max(free_from, stop)
    return found
