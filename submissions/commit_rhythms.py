"""Dynamic stopping on adaptive_rhythms: a command as soon as it has been sure for long enough."""

from bci_bench.blocks import Commit
from bci_bench.blocks.relearning import riemann_design
from bci_bench.protocol import Task

KINDS = ("cued",)
PARADIGMS = ("imagery",)
COMMANDS = True
TUNED_ON = ("physionet-mi-stopping",)  # PhysioNet's imagery runs shaped the inner decoder


def build(
    task: Task,
    threshold: float | None = None,  # None, here and below: learn it
    dwell: float | None = None,
    earliest: float | None = None,
    latest: float | None = None,
) -> Commit:
    return Commit(riemann_design(task, slow=None), task, threshold, dwell, earliest, latest)
