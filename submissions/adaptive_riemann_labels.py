"""adaptive_riemann, whose classifiers also learn from the labels of the test trials."""

from bci_bench.blocks.filters import Band
from bci_bench.blocks.relearning import riemann_design
from bci_bench.protocol import Decoder, Task

KINDS = ("cued",)
PARADIGMS = ("imagery",)
FEEDBACK = True
# Days 1-3 of 2b shaped adaptive_riemann, and these tracks test on days 2 and 3.
TUNED_ON = ("bciciv-2b-feedback", "bciciv-2b-trials-feedback")


def build(
    task: Task,
    slow: Band | None = (0.3, 4),
    memory: float | None = 40,  # trials in the running reference; None: no recentring
    recency: float = 0.5,  # a day's weight, against the one after it; the test day is the last
) -> Decoder:
    return riemann_design(task, slow, memory, recency)
