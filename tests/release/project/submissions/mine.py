"""Band power after CSP, from the blocks."""

from bci_bench import Skip, Task
from bci_bench.blocks import CSP, LDA, Chain, Log, Pointwise, Power
from bci_bench.blocks.filters import BandPass

KINDS = ("cued",)


def build(task: Task, length: float = 1.0) -> Pointwise:
    if len(task.ch_names) < 2:
        raise Skip("needs two channels")
    return Pointwise(
        task,
        prefilter=BandPass(task.sfreq, 8, 30),
        spatial=CSP(),
        features=Chain(Power(task.sfreq, length), Log()),
        classifier=LDA(),
        window=(1.5, 3.0),
    )
