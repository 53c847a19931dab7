"""Canonical correlation with sines at each light's rate and its harmonics (Lin et al. 2007)."""

from bci_bench import Decoder, Task
from bci_bench.blocks import CCA, Band, BandPass, Windowed, flicker_windows

KINDS = ("cued",)
PARADIGMS = ("ssvep",)


def build(
    task: Task, band: Band = (7, 45), harmonics: int = 3, length: float | None = None
) -> Decoder:
    bandpass = BandPass(task.sfreq, *band, order=4)
    return Windowed(task, CCA(task, harmonics), bandpass, **flicker_windows(task, length))
