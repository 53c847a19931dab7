"""A baseline: commit_flicker's decoder, stopped at one time that is learnt on training data."""

import math

from bci_bench import Task
from bci_bench.blocks import Commit
from bci_bench.blocks.flicker_ensemble import flicker_design

KINDS = ("cued",)
PARADIGMS = ("ssvep",)
COMMANDS = True


def build(task: Task, length: float = 2.0, at: float | None = None) -> Commit:
    decoder = flicker_design(task, length)
    return Commit(decoder, task, threshold=0, dwell=0, earliest=at, latest=math.inf)
