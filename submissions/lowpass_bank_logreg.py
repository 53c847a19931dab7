"""Fourteen low-pass filters and the raw signal, to one logistic regression an event.

After Várszegi 2015. The amplitude threshold (in robust deviations) and the penalty are ours.
"""

from collections.abc import Sequence

from bci_bench.blocks.events.lowpass_bank import CUTOFFS, LowPassBank
from bci_bench.protocol import Decoder, Task

KINDS = ("events",)
REPRODUCES = {"grasp-and-lift": "Kristóf Várszegi: low-pass bank + logistic regression"}


def build(
    task: Task, cutoffs: Sequence[float] = CUTOFFS, threshold: float = 10.0, c: float = 0.1
) -> Decoder:
    return LowPassBank(task, cutoffs, threshold, c)
