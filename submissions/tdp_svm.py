"""CSP, time-domain parameters, and an RBF SVM (Szachewicz 2013).

`u` is the smoother's weight at 62.5 Hz; at other rates its time constant stays the same.
"""

from bci_bench import Decoder, Task
from bci_bench.blocks import (
    CSP,
    SVM,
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
REPRODUCES = {"bciciv-2a": "Szachewicz 2013: CSP + TDP + SVM"}


def build(
    task: Task,
    band: Band = (7, 30),
    rate: float = 62.5,
    csp: bool = True,
    differences: int = 5,
    u: float = 0.015,
    window: tuple[float, float] = (2.0, 4.0),
    C: float = 100.0,
    width: float = 100.0,
    every: int = 30,
) -> Decoder:
    downsample = BlockMean.down_to(rate, task.sfreq)
    return Pointwise(
        task,
        prefilter=Chain(BandPass(task.sfreq, *band), downsample),
        spatial=CSP() if csp else None,
        features=Chain(TimeDomainParameters(task.sfreq / downsample.step, differences, u), Log()),
        classifier=SVM("rbf", C, gamma=1 / width),
        window=window,
        every=every,
    )
