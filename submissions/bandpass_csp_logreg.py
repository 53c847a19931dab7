"""Two FIR bands, CSP for each event, variance of the last half second, logistic regression.

After Várszegi 2015. The amplitude threshold (in robust deviations) and the penalty are ours.
"""

from collections.abc import Sequence

from bci_bench.blocks.events.bandpass_csp import BANDS, BandPassCSP
from bci_bench.blocks.filters import Band
from bci_bench.protocol import Decoder, Task

KINDS = ("events",)
REPRODUCES = {"grasp-and-lift": "Kristóf Várszegi: band-pass bank + CSP + logistic regression"}


def build(
    task: Task,
    bands: Sequence[Band] = BANDS,
    length: float = 0.5,
    pairs: int = 8,
    threshold: float = 10.0,
    c: float = 0.1,
) -> Decoder:
    return BandPassCSP(task, bands, length, pairs, threshold, c)
