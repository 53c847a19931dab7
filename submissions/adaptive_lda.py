"""LDA whose bias follows the mean of the features, without labels (Vidaurre et al. 2011)."""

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
    mean_rate: float = 0.05,
) -> Decoder:
    return on_band_power(task, AdaptiveLDA("without labels", mean_rate), channels, bands, window)
