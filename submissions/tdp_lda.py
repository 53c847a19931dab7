"""CSP, time-domain parameters, and LDA (Szachewicz 2013).

`u` is the smoother's weight at 62.5 Hz; at other rates its time constant stays the same.
"""

from bci_bench import Decoder, Task
from bci_bench.blocks import (
    CSP,
    LDA,
    Band,
    BandPass,
    BlockMean,
    Chain,
    Log,
    Pointwise,
    TimeDomainParameters,
)

KINDS = ("cued",)
PARADIGMS = ("imagery",)
REPRODUCES = {"bciciv-2a": "Szachewicz 2013: CSP + TDP + LDA"}


def build(
    task: Task,
    band: Band = (7, 30),
    rate: float = 62.5,
    csp: bool = True,
    differences: int = 5,
    u: float = 0.015,
    window: tuple[float, float] = (2.0, 4.0),
) -> Decoder:
    downsample = BlockMean.down_to(rate, task.sfreq)
    return Pointwise(
        task,
        prefilter=Chain(BandPass(task.sfreq, *band), downsample),
        spatial=CSP() if csp else None,
        features=Chain(TimeDomainParameters(task.sfreq / downsample.step, differences, u), Log()),
        classifier=LDA(),
        window=window,
    )
