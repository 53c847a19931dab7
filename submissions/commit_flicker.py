"""Commands from flicker_ensemble's model on the last two seconds, as soon as it is sure."""

from bci_bench import Task
from bci_bench.blocks import Commit
from bci_bench.blocks.flicker_ensemble import flicker_design

KINDS = ("cued",)
PARADIGMS = ("ssvep",)
COMMANDS = True


def build(
    task: Task,
    length: float = 2.0,
    threshold: float | None = None,  # None, here and below: learn it
    dwell: float | None = None,
) -> Commit:
    return Commit(flicker_design(task, length), task, threshold, dwell)
