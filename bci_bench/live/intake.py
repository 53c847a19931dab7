"""From an amplifier's channels, rate and unit to the signal that a decoder was trained on."""

import math
from collections.abc import Sequence

import numpy as np

from bci_bench.data.amplitude import quiet_amplitude
from bci_bench.data.assemble import SAME_RATE
from bci_bench.data.readers.channel_names import without_reference
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray, Task
from bci_bench.tracks.fields import MICROVOLTS_PER

MOST_TIMES_OFF = 100
"""Units lie a thousand times apart, which leaves a factor of ten for days and amplifiers."""
_SPELLINGS = {"volt": "V", "millivolt": "mV", "microvolt": "uV", "nanovolt": "nV"}
_SPELLINGS |= {unit.lower(): unit for unit in MICROVOLTS_PER}
_SPELLINGS |= {"-3": "mV", "-6": "uV", "-9": "nV"}  # MNE-LSL gives the power of ten


def known_unit(spelt: str) -> str:
    """One of V, mV, uV and nV, or empty."""
    plain = spelt.strip().replace("\u00b5", "u").replace("\u03bc", "u").lower()
    return _SPELLINGS.get(plain.removesuffix("s"), "")


def require_unit(spelt: str) -> str:
    if not known_unit(spelt):
        raise InputError(f"'{spelt}' is no unit. Choose from: {', '.join(MICROVOLTS_PER)}.")
    return known_unit(spelt)


class Intake:
    """`units` has one for each of `ch_names`. `microvolts` is the training EEG's size, or 0."""

    def __init__(
        self,
        task: Task,
        microvolts: float,
        ch_names: Sequence[str],
        sfreq: float,
        units: Sequence[str],
    ) -> None:
        if not math.isclose(sfreq, task.sfreq, rel_tol=SAME_RATE):
            raise InputError(
                f"The signal has {sfreq:g} samples a second, and the decoder was trained on "
                f"{task.sfreq:g}. Set the amplifier to {task.sfreq:g} Hz, or fit again on "
                f"recordings at {sfreq:g} Hz."
            )
        self._task, self._microvolts, self._n_given = task, microvolts, len(ch_names)
        self._rows = _rows_of(task.ch_names, ch_names)
        self._units = [require_unit(units[row]) for row in self._rows]
        self._scales = np.array([[MICROVOLTS_PER[unit]] for unit in self._units])
        self._opening: FloatArray = np.zeros((0, 0))

    def convert(self, signal: FloatArray) -> FloatArray:
        """The decoder's channels in microvolts, rounded as the referee's are."""
        signal = np.asarray(signal)
        if signal.ndim != 2 or len(signal) != self._n_given or not signal.size:
            raise InputError(
                f"The signal has the shape {signal.shape}. Give {self._n_given} channels in rows, "
                "and one sample or more in columns. For other channels, give their ch_names."
            )
        with np.errstate(over="ignore"):
            return (signal[self._rows] * self._scales).astype(np.float32).astype(float)

    def check_size(self, converted: FloatArray) -> None:
        """Judges the first second that is not flat. Once refused, all later signal is too."""
        if not self._microvolts:
            return
        eeg = converted[: self._task.ch_types.count("eeg")]
        if not self._opening.size:  # the step from a start in zeros to an offset is no EEG
            self._opening = eeg[:, np.logical_or.accumulate(eeg.any(axis=0))]
        elif self._opening.shape[1] < self._task.sfreq:
            self._opening = np.hstack([self._opening, eeg])
        if self._opening.shape[1] >= self._task.sfreq:
            size = quiet_amplitude(self._opening, self._task.sfreq)
            if math.isfinite(size):
                self._require_fitting(size)
                self._microvolts = 0.0
            self._opening = np.zeros((0, 0))

    def _require_fitting(self, size: float) -> None:
        if 1 / MOST_TIMES_OFF < size / self._microvolts < MOST_TIMES_OFF:
            return
        unit = self._units[0]
        ratio = size / MICROVOLTS_PER[unit] / self._microvolts
        fitting = min(MICROVOLTS_PER, key=lambda u: abs(math.log(ratio * MICROVOLTS_PER[u])))
        cure = f'Give --unit {fitting} (in Python, unit="{fitting}").'
        raise InputError(
            f"The EEG varies by {size:.3g} microvolts if its numbers are in {unit}, and the "
            f"training EEG by {self._microvolts:.3g}. {'Rescale it.' if fitting == unit else cure} "
            "If the unit is right, check the electrodes, or give --any-size (any_size=True)."
        )


def _rows_of(wanted: Sequence[str], given: Sequence[str]) -> list[int]:
    """A name as it is spelt wins over one that matches only without its case or its reference."""
    rows, missing = [], []
    for name in wanted:
        found = [row for row, other in enumerate(given) if other == name]
        found = found or [row for row, other in enumerate(given) if _plain(other) == _plain(name)]
        if len(found) > 1:
            raise InputError(
                f"{len(found)} channels of the signal could be {name}. Name them all, in order, "
                "with --channels (in Python, ch_names)."
            )
        rows += found
        missing += [] if found else [name]
    if missing:
        raise InputError(
            f"The signal lacks the decoder's channel(s) {', '.join(missing)}. It has "
            f"{', '.join(filter(None, given)) or 'no names'}. If they are there by other names, "
            "name them all, in order, with --channels (in Python, ch_names). Else fit again "
            "without them."
        )
    return rows


def _plain(name: str) -> str:
    return without_reference(name.strip().rstrip(".")).lower()
