"""`adaptive_riemann` without its slow view: band covariances alone, recentred after every trial.

It filters out the slow potentials, where eye movements and the response to the cue show most. The
gap between its score and that of `adaptive_riemann` is what those give.
"""

from collections.abc import Sequence

from bci_bench.blocks.adaptive import Rhythms
from bci_bench.blocks.cue_locked import BANDS, AdaptiveRiemann, instants
from bci_bench.blocks.filters import Band
from bci_bench.protocol import Decoder, Task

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
    memory: float | None = 40,  # trials in the running reference; None: no adapting
    recency: float = 0.5,  # a training session's weight, against the one after it
    onset: float = 0.5,  # seconds after the cue from which the rhythms count
    step: float = 0.2,  # seconds between answers
) -> Decoder:
    ends = instants(task, step)
    view = Rhythms(task.sfreq, bands, ends, memory=memory, onset=onset, span=None, shrinkage=0.05)
    return AdaptiveRiemann(task, {"rhythms": view}, ends, recency, penalties=(1, 3, 10))
