"""The model of `flicker_ensemble`: two measures of each light's response, added up."""

from typing import Self

import numpy as np
from scipy.linalg import eigh

from bci_bench.blocks.filters import Band
from bci_bench.blocks.flicker import (
    CCA,
    flicker_windows,
    harmonic_bands,
    harmonics_of,
    rates_of,
)
from bci_bench.blocks.models import Classifier, Validation
from bci_bench.blocks.windowed import Windowed
from bci_bench.protocol import FloatArray, IntArray, Task

HARMONICS, NEIGHBOURS, SOURCES, FOLDS = 3, 6, 2, 4
POOLED = 0.5  # the share of a response that is learnt from all lights together
TINY = 1e-12


def flicker_design(task: Task, length: float | None = None) -> Windowed:
    bands: list[Band] = [(0.6 * min(rates_of(task)), np.inf), *harmonic_bands(task)]
    return Windowed(task, FlickerEnsemble(task), bands, **flicker_windows(task, length))


class _Lines:
    """Power at each light's harmonics against the bins beside them, behind learnt filters.

    The filters are complex, since the response reaches the electrodes at different phases.
    Spectra have the shape (n_windows, n_lines, n_channels, n_bins). Bin 0 is the line's own.
    """

    def __init__(self, lights: IntArray, harmonics: IntArray) -> None:
        self.lights, self.harmonics = lights, harmonics

    def fit(self, spectra: np.ndarray, seen: IntArray) -> Self:
        """`seen` is each window's light, or -1."""
        n_channels = spectra.shape[2]
        level = np.mean(np.abs(spectra[..., 1:]) ** 2, axis=(2, 3), keepdims=True)
        scaled = spectra / np.sqrt(level + TINY)  # so that no artifact decides
        beside = scaled[..., 1:].transpose(1, 2, 0, 3).reshape(len(self.lights), n_channels, -1)
        noise = (beside @ beside.conj().mT).real / beside.shape[2] + 1e-3 * np.eye(n_channels)
        responses = np.zeros(noise.shape, complex)
        for line, light in enumerate(self.lights):
            lit = scaled[seen == light, line, :, 0]
            if len(lit):
                responses[line] = lit.T @ lit.conj() / len(lit) - noise[line]
        filters, gains = [], []
        for line, harmonic in enumerate(self.harmonics):
            pooled = responses[self.harmonics == harmonic].mean(axis=0)
            values, vectors = eigh((1 - POOLED) * responses[line] + POOLED * pooled, noise[line])
            filters.append(vectors[:, -SOURCES:].conj().T)
            gains.append(np.maximum(values[-SOURCES:], 0))
        self._filters, gain = np.array(filters), np.array(gains)
        weights = (gain / (1 + gain)) ** 2 + 1e-6
        weights = weights[..., None] * (self.lights[:, None] == np.unique(self.lights))[:, None]
        self._weights = weights / weights.sum(axis=(0, 1))
        self._usual = np.median(self._power(spectra)[..., 1:].mean(axis=3), axis=0)
        return self

    def _power(self, spectra: np.ndarray) -> FloatArray:
        return np.abs(self._filters @ spectra) ** 2

    def evidence(self, spectra: np.ndarray) -> FloatArray:
        """Returns (n_windows, n_lights)."""
        power = self._power(spectra)
        noise = np.sqrt(power[..., 1:].mean(axis=3) * self._usual)  # a few bins alone are unsteady
        return np.tensordot(power[..., 0] / (noise + TINY), self._weights, 2)


class _Scale:
    """Evidence in deviations from what a light gives while nobody looks at it."""

    def __init__(self, evidence: FloatArray, seen: IntArray) -> None:
        is_off = seen[:, None] != np.arange(evidence.shape[1])
        self._usual = np.mean(evidence, axis=0, where=is_off) + TINY
        off = np.log1p(evidence / self._usual)[is_off]
        self._mean, self._spread = off.mean(), off.std() + TINY

    def __call__(self, evidence: FloatArray) -> FloatArray:
        return (np.log1p(evidence / self._usual) - self._mean) / self._spread


class FlickerEnsemble(Classifier):
    """Takes the windows of `flicker_design`: a high-passed band, and then those of `CCA`."""

    def __init__(self, task: Task) -> None:
        self.task, self._cca = task, CCA(task, harmonics=5)
        self.classes_ = self._cca.classes_
        rates = rates_of(task)
        lines = [
            (light, round(frequency / rate), frequency)
            for light, rate in enumerate(rates)
            for frequency in harmonics_of(rate, HARMONICS, 0.9 * task.sfreq)
        ]
        self._lights, self._harmonics, self._frequencies = map(np.array, zip(*lines, strict=True))

    def _spectra(self, windows: FloatArray) -> np.ndarray:
        flattened = np.diff(windows[..., 0], axis=2)  # EEG's power falls with frequency
        spectra = (flattened @ self._waves).view(complex)
        return spectra.reshape(*flattened.shape[:2], len(self._lights), -1).swapaxes(1, 2)

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        n_times, sfreq, flickers = examples.shape[2], self.task.sfreq, self._cca.flickers
        beside = np.arange(1, NEIGHBOURS + 1) * sfreq / n_times
        bins = (self._frequencies[:, None] + np.r_[0, beside, -beside]).ravel()
        self._waves = np.exp(-2j * np.pi * np.outer(np.arange(n_times - 1) / sfreq, bins)).view(
            float
        )

        seen = np.where(flickers, np.cumsum(flickers) - 1, -1)[labels]
        spectra = self._spectra(examples)
        self._lines = _Lines(self._lights, self._harmonics).fit(spectra, seen)
        held_out = self._lines.evidence(spectra)
        for train, test in Validation(labels, FOLDS).splits:
            lines = _Lines(self._lights, self._harmonics).fit(spectra[train], seen[train])
            held_out[test] = lines.evidence(spectra[test])
        parts = held_out, self._cca.evidence(examples[..., 1:])
        self._scales = [_Scale(part, seen) for part in parts]
        self.threshold_ = _level_of_rest(self._sum(*parts), seen)
        return self

    def _sum(self, *parts: FloatArray) -> FloatArray:
        return np.sum(
            [scale(part) for scale, part in zip(self._scales, parts, strict=True)], axis=0
        )

    def decision_function(self, examples: FloatArray) -> FloatArray:
        scores = np.full((len(examples), len(self.classes_)), self.threshold_)
        scores[:, self._cca.flickers] = self._sum(
            self._lines.evidence(self._spectra(examples)), self._cca.evidence(examples[..., 1:])
        )
        return scores


def _level_of_rest(evidence: FloatArray, seen: IntArray) -> float:
    """As many deviations above the best light at rest as below a light that is looked at.

    Without windows of rest, the lights that were not looked at stand in.
    """
    is_on = seen[:, None] == np.arange(evidence.shape[1])
    off = np.where(is_on, -np.inf, evidence).max(axis=1)
    on, off = evidence[is_on], off[seen < 0] if (seen < 0).any() else off
    share = (off.std() + TINY) / (off.std() + on.std() + 2 * TINY)
    return float(off.mean() + share * (on.mean() - off.mean()))
