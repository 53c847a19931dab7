"""CSP, log band power in three bands, and an RBF SVM (Szachewicz 2013)."""

from bci_bench import Decoder, Task
from bci_bench.blocks import CSP, SVM, Band, BandPass, BandPower, BlockMean, Chain, Log, Pointwise

KINDS = ("cued",)
PARADIGMS = ("imagery",)
REPRODUCES = {"bciciv-2a": "Szachewicz 2013: CSP + band power + SVM"}


def build(
    task: Task,
    band: Band = (7, 30),
    rate: float = 62.5,
    csp: bool = True,
    bands: tuple[Band, ...] = ((8, 14), (19, 24), (24, 30)),
    smoothing: float = 2.0,
    window: tuple[float, float] = (1.5, 4.0),
    C: float = 1.0,
    width: float = 100.0,
    every: int = 30,
) -> Decoder:
    downsample = BlockMean.down_to(rate, task.sfreq)
    return Pointwise(
        task,
        prefilter=Chain(BandPass(task.sfreq, *band), downsample),
        spatial=CSP() if csp else None,
        features=Chain(BandPower(task.sfreq / downsample.step, bands, smoothing), Log()),
        classifier=SVM("rbf", C, gamma=1 / width),
        window=window,
        every=every,
    )
