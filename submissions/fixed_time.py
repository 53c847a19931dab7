"""A baseline: commit_rhythms' decoder, stopped at one time that is learnt on training data."""

import math

from bci_bench.blocks import Commit
from bci_bench.blocks.relearning import riemann_design
from bci_bench.protocol import Task

KINDS = ("cued",)
PARADIGMS = ("imagery",)
COMMANDS = True
TUNED_ON = ("physionet-mi-stopping",)  # PhysioNet's imagery runs shaped the inner decoder


def build(task: Task, at: float | None = None) -> Commit:
    decoder = riemann_design(task, slow=None)
    return Commit(decoder, task, threshold=0, dwell=0, earliest=at, latest=math.inf)
