"""Short-time spectra at C3, Cz and C4, and LDA.

Our choices: log power, and a frame every 125 ms.
"""

from typing import Literal

from bci_bench import Decoder, Task
from bci_bench.blocks import LDA, Band, Chain, Log, MeanSpectrum, Pick, Pointwise

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(
    task: Task,
    channels: tuple[str, ...] | None = ("C3", "Cz", "C4"),
    band: Band = (2, 30),
    window: tuple[float, float] = (0.5, 2.5),
    shrinkage: float | Literal["auto"] | None = None,
) -> Decoder:
    start, stop = window
    return Pointwise(
        task,
        spatial=Pick(task, channels),
        features=Chain(MeanSpectrum(task.sfreq, band, length=stop - start), Log()),
        classifier=LDA(shrinkage),
        window=stop,
    )
