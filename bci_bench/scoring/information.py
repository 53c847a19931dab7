"""BioSig's mutual information between a signed output and two classes."""

import numpy as np

from bci_bench.protocol import FloatArray, IntArray

MOST_BITS = 10.0
"""Hard labels that are all right have no noise, and would give infinity."""
STEEPNESS_FROM_SECONDS = 1.0


def information_course(outputs: FloatArray, labels: IntArray) -> FloatArray:
    """In bits, at each time point.

    outputs: (n_trials, n_times), the second class's score less the first's; labels: (n_trials,),
    0 or 1, both present; returns (n_times,).
    """
    largest = np.abs(outputs).max(axis=0)
    outputs = outputs / np.where(largest > 0, largest, 1)
    second = labels == 1
    signal = (outputs[second].mean(axis=0) - outputs[~second].mean(axis=0)) ** 2
    noise = 4 * np.where(second[:, None], outputs, -outputs).var(axis=0, ddof=1)
    return np.minimum(np.log2(1 + signal / np.maximum(noise, 1e-30)) / 2, MOST_BITS)


def steepness(course: FloatArray, times: FloatArray) -> float | None:
    """The most bits for each second since the cue; None if the window ends too soon.

    course, times: (n_times,).
    """
    late = times >= STEEPNESS_FROM_SECONDS
    return float((course[late] / times[late]).max()) if late.any() else None
