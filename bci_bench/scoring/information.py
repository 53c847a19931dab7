"""BioSig's mutual information between a signed output and two classes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bci_bench.protocol import FloatArray, IntArray
from bci_bench.scoring.guesses import without_repeats

MOST_BITS = 10.0
"""Hard labels that are all right have no noise, and would give infinity."""
STEEPNESS_FROM_SECONDS = 1.0
_ROUNDING = 2e-3


def information_course(outputs: FloatArray, labels: IntArray) -> FloatArray:
    """In bits, at each time point.

    outputs: (n_trials, n_times), the second class's score less the first's; labels: (n_trials,),
    0 or 1, both present; returns (n_times,).
    """
    outputs, second = _scaled(outputs), labels == 1
    signal = (outputs[second].mean(axis=0) - outputs[~second].mean(axis=0)) ** 2
    noise = 4 * np.where(second[:, None], outputs, -outputs).var(axis=0, ddof=1)
    return np.minimum(np.log2(1 + signal / np.maximum(noise, 1e-30)) / 2, MOST_BITS)


def null_information(outputs: FloatArray, shuffled: IntArray) -> FloatArray:
    """The peak of `information_course` under each shuffle, to about six digits.

    outputs: (n_trials, n_times); shuffled: (n_shuffles, n_trials); returns (n_shuffles,).
    """
    outputs = _scaled(without_repeats(outputs)).astype(np.float32)
    n_trials, second = len(outputs), shuffled.astype(np.float32)
    n_second = second.sum(axis=1, keepdims=True)
    contrast = second / np.maximum(n_second, 1) - (1 - second) / np.maximum(n_trials - n_second, 1)
    signal = (contrast @ (outputs - outputs.mean(axis=0))) ** 2
    squares = (outputs**2).sum(axis=0) - ((2 * second - 1) @ outputs) ** 2 / n_trials
    ratios = (signal / np.maximum(squares, 1e-30)).max(axis=1) * (n_trials - 1) / 4
    return np.minimum(np.log2(1 + ratios) / 2, MOST_BITS)


@dataclass(frozen=True, eq=False)
class Information:
    """A course of mutual information, with the outputs that bear out its two metrics.

    course, times: (n_times,). peak_margins: (n_trials, 1 or 2), the outputs where the course peaks
    and where it is steepest. They are rounded, so that the labels cannot be solved from them.
    """

    course: FloatArray
    peak_margins: FloatArray
    times: FloatArray

    @classmethod
    def of(cls, outputs: FloatArray, labels: IntArray, times: FloatArray) -> Self:
        course = information_course(outputs, labels)
        margins = _scaled(outputs[:, _peaks(course, times)])
        return cls(course, margins.astype(np.float16), times)

    def metrics(self, labels: IntArray) -> dict[str, float]:
        """Where the margins contradict the course, it is their word that counts."""
        peaks = _peaks(self.course, self.times)
        claimed = self.course[peaks]
        found = information_course(self.peak_margins.astype(float), labels)
        # Rounding moves the noise's share of the variance, 4 ** -bits, by little at any level.
        bits = np.where(np.abs(4**-claimed - 4**-found) <= _ROUNDING, claimed, found)
        metrics = {"mutual_information": float(bits[0])}
        if len(peaks) > 1:
            metrics["mutual_information_steepness"] = float(bits[1] / self.times[peaks[1]])
        return metrics


def _peaks(course: FloatArray, times: FloatArray) -> list[int]:
    """Where there are the most bits, and the most for each second since the cue."""
    late = np.flatnonzero(times >= STEEPNESS_FROM_SECONDS)
    if not len(late):
        return [int(course.argmax())]
    return [int(course.argmax()), int(late[(course[late] / times[late]).argmax()])]


def _scaled(outputs: FloatArray) -> FloatArray:
    largest = np.abs(outputs).max(axis=0)
    return outputs / np.where(largest > 0, largest, 1)
