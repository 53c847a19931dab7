"""Mu and beta power at C3 and C4, and a linear SVM trained on the best time slice.

Our choice: a slice's feature is the log of the power in the second that ends with it.
Slices are compared with C = 1, which is then tuned on the best.
"""

from bci_bench import Decoder, Task
from bci_bench.blocks import (
    SVM,
    Band,
    BandPower,
    BestSlice,
    Chain,
    Log,
    Pick,
    to_samples,
    tuned_svm,
)

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(
    task: Task,
    channels: tuple[str, ...] | None = ("C3", "C4"),
    bands: tuple[Band, ...] = ((8, 12), (22, 29)),
    smoothing: float = 1.0,
    slices: int = 85,
    C: float | tuple[float, ...] = (0.1, 1, 10, 100),
) -> Decoder:
    step = to_samples(0.04, task.sfreq)
    return BestSlice(
        task,
        spatial=Pick(task, channels),
        features=Chain(BandPower(task.sfreq, bands, smoothing, step=step), Log()),
        slices=slices,
        judge=SVM(),
        classifier=tuned_svm(C, folds=4),
    )
