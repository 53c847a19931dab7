"""Self-paced commands from the band power of bandpass_csp_logreg, over the last second."""

from bci_bench.blocks import Commit
from bci_bench.blocks.events.bandpass_csp import BANDS, BandPassCSP
from bci_bench.protocol import Task

KINDS = ("events",)
COMMANDS = True


def build(
    task: Task,
    length: float = 1.0,
    pairs: int = 3,
    threshold: float | None = None,  # None, here and below: learn it
    dwell: float | None = None,
) -> Commit:
    return Commit(BandPassCSP(task, BANDS, length, pairs), task, threshold, dwell)
