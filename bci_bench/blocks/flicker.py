"""Canonical correlation with flickering lights, and the windows and bands that suit them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np

from bci_bench.blocks.filters import Band, BandPass
from bci_bench.blocks.models import Classifier
from bci_bench.blocks.stream import FilterBank
from bci_bench.protocol import FloatArray, IntArray, Skip, Task

MAINS = (50, 60)  # Hz
LONGEST_WINDOW = 3.0  # seconds, by default


def rates_of(task: Task) -> list[float]:
    """Each flicker rate once, in the order of the outputs."""
    rates = list(dict.fromkeys(rate for rate in task.frequencies if rate is not None))
    if not rates:
        raise Skip("it needs flickering lights, and the track gives no [frequencies]")
    return rates


def narrow_bands(task: Task, margin: float = 0.5) -> list[Band]:
    return [(rate - margin, rate + margin) for rate in rates_of(task)]


def narrow_bank(task: Task, margin: float = 0.5, order: int = 4) -> FilterBank:
    """Forward filters around the track's flicker rates. Their outputs are stacked as rows.

    Parameters
    ----------
    task : Task
        What `build` was given.
    margin : float
        To each side of a rate, in Hz. A narrower filter is later: 0.8 s with the defaults.
    order : int
        Of each Butterworth filter.

    Returns
    -------
    FilterBank
    """
    return FilterBank([BandPass(task.sfreq, *band, order) for band in narrow_bands(task, margin)])


def flicker_windows(task: Task, length: float | None = None) -> dict[str, Any]:
    """Keywords for `Windowed` that train late in the trial, when the response has built up.

    Parameters
    ----------
    task : Task
        What `build` was given. If it has one decision a trial, the model is asked only then.
    length : float or None
        In seconds. None means the scored window up to that decision, or else at most 3 s.

    Returns
    -------
    dict
    """
    start, end = max(task.window[0], 0), task.window[1]
    if task.at:
        return {"length": length or task.at - start, "answer_at": task.at}
    length = length or min(LONGEST_WINDOW, end)
    first = max(min(length, end), end / 2 + length / 2, start + 1 / task.sfreq)
    return {"length": length, "train_at": np.linspace(min(first, end), end, 3).tolist()}


def harmonics_of(rate: float, n: int, sfreq: float) -> list[float]:
    """The first `n` multiples, less those at the mains' frequency or beyond Nyquist's."""
    higher = [k * rate for k in range(2, n + 1) if k * rate < sfreq / 2]
    return [rate, *(f for f in higher if min(abs(f - mains) for mains in MAINS) > 0.5)]


def whitened(windows: FloatArray) -> FloatArray:
    """Orthonormal rows that span the centred rows. Dependent channels give rows of zeros."""
    centred = windows - windows.mean(axis=-1, keepdims=True)
    values, vectors = np.linalg.eigh(centred @ centred.mT)
    is_real = values > 1e-10 * values[..., -1:]
    return (is_real / np.sqrt(np.where(is_real, values, 1)))[..., None] * (vectors.mT @ centred)


@lru_cache(256)
def _reference(rate: float, harmonics: int, sfreq: float, n_times: int) -> FloatArray:
    phases = 2 * np.pi * np.outer(harmonics_of(rate, harmonics, sfreq), np.arange(n_times) / sfreq)
    return whitened(np.vstack([np.sin(phases), np.cos(phases)]))


def squared_correlations(
    windows: FloatArray, rates: Sequence[float], harmonics: int, sfreq: float
) -> FloatArray:
    """The largest canonical one. windows: (..., n_channels, n_times); returns (..., n_rates)."""
    white = whitened(windows)
    products = [white @ _reference(f, harmonics, sfreq, white.shape[-1]).T for f in rates]
    return np.stack([np.linalg.eigvalsh(p.mT @ p)[..., -1] for p in products], axis=-1)


def best_threshold(evidence: FloatArray, is_still: np.ndarray, is_right: np.ndarray) -> float:
    """The mean of the levels that get most right, if all evidence below counts as no flicker."""
    ranked = np.sort(evidence)
    levels = np.concatenate([ranked[:1], (ranked[1:] + ranked[:-1]) / 2])
    hits = np.where(evidence < levels[:, None], is_still, is_right).sum(axis=1)
    return float(levels[hits == hits.max()].mean())


class CCA(Classifier):
    """Scores each light by the squared canonical correlation with sines at its rate.

    It is a model for `Windowed`. With several bands, band m has the weight m ** -1.25 + 0.25.
    Only a class without a rate, such as rest, needs training: its score is the one constant that
    gets most training windows right.

    Parameters
    ----------
    task : Task
        What `build` was given.
    harmonics : int
        How many multiples of each rate. Those at 50 or 60 Hz, or beyond Nyquist, are left out.
    """

    def __init__(self, task: Task, harmonics: int = 3) -> None:
        self.task, self.harmonics = task, harmonics
        self._rates = rates_of(task)
        if len(task.frequencies) - len(self._rates) > (None in task.frequencies):
            raise Skip("it tells classes apart by their rates, and two here have the same, or none")
        self.flickers = np.array([rate is not None for rate in task.frequencies])
        self.classes_, self.threshold_ = np.arange(len(task.outputs)), -1.0

    def evidence(self, windows: FloatArray) -> FloatArray:
        bands = np.moveaxis(windows, 3, 0) if windows.ndim == 4 else windows[None]
        weights = np.arange(1, len(bands) + 1) ** -1.25 + 0.25
        squares = [
            squared_correlations(
                np.ascontiguousarray(b), self._rates, self.harmonics, self.task.sfreq
            )
            for b in bands
        ]
        return np.tensordot(weights / weights.sum(), squares, 1)

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        is_still, self.threshold_ = ~self.flickers[labels], -1.0
        if is_still.any():
            evidence = self.evidence(examples)
            is_right = self.classes_[self.flickers][evidence.argmax(axis=1)] == labels
            self.threshold_ = best_threshold(evidence.max(axis=1), is_still, is_right)
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        scores = np.full((len(examples), len(self.classes_)), self.threshold_)
        scores[:, self.flickers] = self.evidence(examples)
        return scores


def harmonic_bands(task: Task, n_bands: int = 5) -> list[Band]:
    """Chen et al.'s bands: each starts just below the next multiple of the lowest rate."""
    lowest, top = min(rates_of(task)), min(90, 0.45 * task.sfreq)
    starts = [max(m * lowest - 2, lowest / 2) for m in range(1, n_bands + 1)]
    return [(start, top) for start in starts if start < top - lowest] or [(starts[0], np.inf)]
