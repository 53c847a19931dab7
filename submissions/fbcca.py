"""Filter-bank canonical correlation, which gives harmonics their own bands (Chen et al. 2015)."""

from bci_bench import Decoder, Task
from bci_bench.blocks import CCA, Windowed, flicker_windows
from bci_bench.blocks.flicker import harmonic_bands

KINDS = ("cued",)
PARADIGMS = ("ssvep",)


def build(task: Task, bands: int = 5, harmonics: int = 5, length: float | None = None) -> Decoder:
    bank = harmonic_bands(task, bands)
    return Windowed(task, CCA(task, harmonics), bank, **flicker_windows(task, length))
