"""Filter-bank canonical correlation, plus each harmonic's power behind learnt spatial filters."""

from bci_bench import Decoder, Task
from bci_bench.blocks.flicker_ensemble import flicker_design

KINDS = ("cued",)
PARADIGMS = ("ssvep",)
# The training runs of Kalunga2016 and MAMEM3 shaped it, and these tracks test on those runs too.
TUNED_ON = ("moabb-kalunga2016-ssvep", "moabb-mamem3-ssvep")


def build(task: Task, length: float | None = None) -> Decoder:
    return flicker_design(task, length)
