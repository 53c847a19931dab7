"""Band covariances grown from the cue plus slow potentials, recentred after every trial.

Two views of the trial so far each have a ridge classifier for every instant, and their scores are
added, each as loud as it was right on left-out training trials. Both measure against a running
mean of the trials already played, which takes out most of the change between days without labels.
The slow view takes whatever differs between classes, the response to the cue and eye movements
included; `slow=None` leaves the rhythms alone.
"""

from collections.abc import Sequence

from bci_bench.blocks.adaptive import Rhythms, View, Waveform
from bci_bench.blocks.cue_locked import BANDS, AdaptiveRiemann, instants
from bci_bench.blocks.filters import Band
from bci_bench.protocol import Task

KINDS = ("cued",)
PARADIGMS = ("imagery",)
TUNED_ON = (
    # PhysioNet's imagery runs shaped the design.
    "physionet-mi",
    "physionet-mi-auroc",
    "physionet-mi-decision",
    "physionet-mi-new-subjects",
    "PhysionetMI",
    "moabb-physionetmi-all",
    "moabb-physionetmi-left-right",
    "moabb-physionetmi-right-feet",
    # So did days 1-3 of 2b, which these tracks test on.
    "bciciv-2b-decision",
    "bciciv-2b-sessions",
    "bciciv-2b-within",
    "bciciv-2b-trials-decision",
    "bciciv-2b-trials-sessions",
    "moabb-bnci2014-004-left-right",
)


def build(
    task: Task,
    bands: Sequence[Band] = BANDS,
    slow: Band | None = (0.3, 4),
    memory: float | None = 40,  # trials in the running reference; None: no adapting
    recency: float = 0.5,  # a training session's weight, against the one after it
    onset: float = 0.5,  # seconds after the cue from which the rhythms count
    span: float | None = None,  # seconds of a sliding window; None: grow from the cue
    shrinkage: float = 0.05,
    penalties: Sequence[float] = (1, 3, 10),
    step: float = 0.2,  # seconds between answers
) -> AdaptiveRiemann:
    ends = instants(task, step)
    views: dict[str, View] = {}
    if bands:
        views["rhythms"] = Rhythms(
            task.sfreq, bands, ends, memory=memory, onset=onset, span=span, shrinkage=shrinkage
        )
    if slow:
        views["slow potentials"] = Waveform(task.sfreq, slow, ends, memory=memory)
    return AdaptiveRiemann(task, views, ends, recency, penalties)
