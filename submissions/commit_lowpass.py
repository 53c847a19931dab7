"""Self-paced commands from the slow potentials of lowpass_bank_logreg."""

from bci_bench.blocks import Commit
from bci_bench.blocks.events.lowpass_bank import CUTOFFS, LowPassBank
from bci_bench.protocol import Task

KINDS = ("events",)
COMMANDS = True


def build(task: Task, threshold: float | None = None, dwell: float | None = None) -> Commit:
    return Commit(LowPassBank(task, CUTOFFS, threshold=10.0, c=0.1), task, threshold, dwell)
