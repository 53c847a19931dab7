"""Slow potentials, 24-37 Hz power, and LDA (Mensh, Werfel and Seung 2004).

The paper's channels and band suit the one subject of set Ia. On a recording without those
channels, keywords left at None take every channel and the best of `OTHER_BANDS` in training.
`()` leaves `slow` or `gamma` out. Our choices: the spectrum is of the same `window` as the means,
less its mean; on a continuous recording the means count from a baseline before the cue.
"""

import warnings

from bci_bench import Adjusted, Decoder, Task
from bci_bench.blocks import LDA, Band, Pick, SlowAndGamma, has_channels

KINDS = ("cued",)
PARADIGMS = ("imagery",)
TUNED_ON = ("bcicii-ia",)  # the spectrum's window is the best of four that were tried
REPRODUCES = {"bcicii-ia": "Brett Mensh: discriminant analysis"}
SLOW, GAMMA, BAND = ("A1", "A2"), ("CP3", "CP4"), (24, 37)
OTHER_BANDS = (BAND, (16, 24), (8, 13))


def build(
    task: Task,
    slow: tuple[str, ...] | None = None,
    gamma: tuple[str, ...] | None = None,
    band: Band | None = None,
    tapers: int = 6,
    window: tuple[float, float] = (0.5, 3.5),
) -> Decoder:
    if as_published := has_channels(task, SLOW + GAMMA):
        slow, gamma = SLOW if slow is None else slow, GAMMA if gamma is None else gamma
        band = band or BAND
    elif None in (slow, gamma, band):
        change = "without A1, A2, CP3 and CP4, it takes every channel and picks a band in training"
        warnings.warn(change, Adjusted, stacklevel=1)
    return SlowAndGamma(
        task,
        slow=None if slow == () else Pick(task, slow),
        gamma=None if gamma == () else Pick(task, gamma),
        bands=(band,) if band else OTHER_BANDS,
        spacing=0.125 if as_published else 1.0,  # on many channels, the finer grid only costs time
        tapers=tapers,
        window=window,
        classifier=LDA(),
    )
