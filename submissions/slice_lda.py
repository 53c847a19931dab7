"""Mu and beta power at C3 and C4, and LDA trained on the best time slice.

Our choice: a slice's feature is the log of the power in the second that ends with it.
"""

from bci_bench import Decoder, Task
from bci_bench.blocks import LDA, Band, BandPower, BestSlice, Chain, Log, Pick, to_samples

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(
    task: Task,
    channels: tuple[str, ...] | None = ("C3", "C4"),
    bands: tuple[Band, ...] = ((8, 12), (22, 29)),
    smoothing: float = 1.0,
    slices: int = 85,
) -> Decoder:
    step = to_samples(0.04, task.sfreq)
    return BestSlice(
        task,
        spatial=Pick(task, channels),
        features=Chain(BandPower(task.sfreq, bands, smoothing, step=step), Log()),
        slices=slices,
        classifier=LDA(),
    )
