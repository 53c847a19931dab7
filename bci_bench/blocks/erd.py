"""Event-related desynchronisation on a stream: power now, against power a fixed time ago."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from bci_bench.blocks.filters import Band
from bci_bench.blocks.montage import eeg_sites, site_name
from bci_bench.blocks.power import POWER_FLOOR, Log
from bci_bench.blocks.spectra import BurgPower
from bci_bench.blocks.stream import Chain, Past, Stream, to_samples
from bci_bench.protocol import FloatArray, Task

Measure = Literal["erd", "ersp", "power"]
Averaging = Literal["ratios", "powers"]

MOVEMENT = re.compile(
    r"(?<![a-z])(left|right|up|down|hand|finger|fist|wrist|elbow|arm|foot|feet|leg|tongue|grasp"
    r"|move|movement|rest)s?(?![a-z])",
    re.IGNORECASE,
)
TEMPORO_PARIETAL = ("CP6", "TP8", "P6", "P8", "CP4", "P4")


class ERD(Stream):
    """Event-related desynchronisation: each power P against an earlier one, its baseline B.

    The output has the input's shape. It is zero until the run has a baseline.

    Parameters
    ----------
    lag : int
        How many columns earlier the baseline is.
    measure : {"erd", "ersp"}
        "erd" is 100 (P - B) / B, in percent. "ersp" is 10 log10(P / B), in dB.
    """

    def __init__(self, lag: int, measure: Measure = "erd") -> None:
        if measure not in ("erd", "ersp"):
            raise ValueError(f'the measure is "erd" or "ersp", not {measure!r}')
        self.needs, self.measure = lag, measure
        self._past = Past(lag)

    def reset(self) -> None:
        self._past.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        power = np.maximum(signal, POWER_FLOOR)
        baseline = self._past.extend(power)[:, : power.shape[1]]
        ratio = power / np.where(baseline > 0, baseline, power)
        return 100 * (ratio - 1) if self.measure == "erd" else 10 * np.log10(ratio)


class Delays(Stream):
    """Delayed copies of the input, oldest first and ending with the present.

    Parameters
    ----------
    n : int
        How many copies.
    spacing : int
        Columns from one copy to the next.
    average : bool
        If True the output is their mean, shape (n_rows, m). Else they are stacked, shape (n *
        n_rows, m).
    """

    def __init__(self, n: int, spacing: int, average: bool = False) -> None:
        self.needs, self.spacing, self.average = (n - 1) * spacing, spacing, average
        self._past = Past(self.needs)

    def reset(self) -> None:
        self._past.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        joined, n = self._past.extend(signal), signal.shape[1]
        copies = [joined[:, i : i + n] for i in range(0, self.needs + 1, self.spacing)]
        return np.mean(copies, axis=0) if self.average else np.concatenate(copies)


class PieceERD(Chain):
    """The features of Evans (2008): the last second's band power against an earlier second's.

    Each second is cut into four pieces, and their `BurgPower` is compared piece by piece. There is
    one output column every 125 ms.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    bands : list of (low, high)
        The edges of each band, in Hz.
    measure : {"erd", "ersp", "power"}
        As in `ERD`. "power" is the log of the last second's power, and needs no baseline.
    order : int
        Of the autoregressive model.
    lag : float
        How many seconds ago the baseline ended.
    average : bool, "ratios" or "powers"
        False keeps the four pieces: shape (4 * n_bands * n_rows, m). True or "ratios" averages the
        four ratios, and "powers" averages before it divides: shape (n_bands * n_rows, m).
    """

    def __init__(
        self,
        sfreq: float,
        bands: Sequence[Band],
        measure: Measure = "erd",
        order: int = 3,
        lag: float = 2.75,
        average: bool | Averaging = False,
    ) -> None:
        if measure not in get_args(Measure):
            raise ValueError(f'the measure is "erd", "ersp" or "power", not {measure!r}')
        if average not in (False, True, *get_args(Averaging)):
            raise ValueError(f'average is "ratios" or "powers", not {average!r}')
        hop = to_samples(0.125, sfreq)
        compare = Log() if measure == "power" else ERD(to_samples(lag, sfreq / hop), measure)
        gather = Delays(4, spacing=2, average=bool(average))
        super().__init__(
            BurgPower(sfreq, bands, length=2 * hop, step=hop, order=order),
            *((gather, compare) if average == "powers" else (compare, gather)),
        )
        self.needs = 0 if measure == "power" else self.needs + 2 * hop  # and the oldest piece


class LaplacianSettings(NamedTuple):
    sites: tuple[str, ...]
    neighbours: int
    bands: tuple[Band, ...]


def evans_settings(task: Task) -> LaplacianSettings:
    """The sites and bands of Evans (2008): one set if every class is a movement, else another.

    Parameters
    ----------
    task : Task
        What `build` was given.

    Returns
    -------
    LaplacianSettings
        A named tuple: the `sites`, how many `neighbours` each has, and the `bands` in Hz.
    """
    if all(MOVEMENT.search(name) for name in task.outputs):
        return LaplacianSettings(("C3", "C4"), 4, ((8, 13), (18, 26)))
    present = (site for site in TEMPORO_PARIETAL if site_name(site) in eeg_sites(task))
    right = next(present, TEMPORO_PARIETAL[0])
    return LaplacianSettings(("F3", right), 5, ((8, 13), (18, 26), (30, 45)))
