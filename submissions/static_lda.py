"""Log band power and LDA, once a trial: adaptive_lda without the adapting."""

from collections.abc import Sequence

from bci_bench.blocks import Band
from bci_bench.blocks.adaptive_lda import AdaptiveLDA, on_band_power
from bci_bench.protocol import Decoder, Task

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(
    task: Task,
    channels: Sequence[str] | None = ("C3", "Cz", "C4"),  # None: all
    bands: Sequence[Band] = ((8, 13), (16, 24)),
    window: tuple[float, float] = (0.5, 2.5),
) -> Decoder:
    return on_band_power(task, AdaptiveLDA(None), channels, bands, window)
