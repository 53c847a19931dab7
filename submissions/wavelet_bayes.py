"""Morlet amplitudes at C3 and C4, and Bayes over time (Lemm, Schäfer and Curio 2004).

The wavelets' `widths` (radians) and `delay` (deviations) are not the authors', whose note gives
none. A recording of up to eight channels that lacks C3 or C4 gives all that it has.
"""

import warnings

from bci_bench import Adjusted, Decoder, Task
from bci_bench.blocks import BayesOverTime, Chain, Morlet, Pick, has_channels

KINDS = ("cued",)
PARADIGMS = ("imagery",)
TUNED_ON = ("bcicii-iii",)  # the widths are the better of two settings that were tried
REPRODUCES = {"bcicii-iii": "Christin Schäfer and Steven Lemm: Morlet wavelets + Bayes over time"}
MOTOR = ("C3", "C4")


def build(
    task: Task,
    channels: tuple[str, ...] | None = MOTOR,
    frequencies: tuple[float, ...] = (10, 22),
    widths: float | tuple[float, ...] = (10, 6),
    delay: float = 3.0,
) -> Decoder:
    if channels == MOTOR and not has_channels(task, MOTOR) and len(task.ch_names) <= 8:
        channels = None
        warnings.warn("without C3 and C4, it takes every channel", Adjusted, stacklevel=1)
    wavelets = Morlet(task.sfreq, frequencies, widths, delay)
    return BayesOverTime(task, Chain(Pick(task, channels), wavelets))
