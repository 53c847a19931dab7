"""Trial features that follow the drift between days, and a classifier that knows its own worth.

A *view* turns the signal since the cue into one feature vector for each of a few instants. It
measures against a reference covariance that moves after every trial and needs no labels.
"""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from bci_bench.blocks.filters import Band, BandPass
from bci_bench.blocks.power import POWER_FLOOR
from bci_bench.blocks.stream import FilterBank
from bci_bench.protocol import FloatArray, IntArray


def on_spectrum(matrices: FloatArray, function: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """A function of symmetric matrices, (..., n, n), applied to their eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def loaded(covariances: FloatArray, load: float) -> FloatArray:
    """Adds `load` times the mean variance to each diagonal of (..., n, n): now none is singular."""
    n = covariances.shape[-1]
    variance = np.einsum("...ii->...", covariances) / n
    return covariances + (load * variance + POWER_FLOOR)[..., None, None] * np.eye(n)


def tangent_vectors(whitened: FloatArray, shrinkage: float) -> FloatArray:
    """Coordinates in the tangent space at the identity, after shrinking towards it.

    whitened: (..., n, n); returns (..., n * (n + 1) / 2), whose length is the Riemannian distance.
    """
    logs = on_spectrum(whitened, lambda values: np.log((1 - shrinkage) * values + shrinkage))
    rows, columns = np.triu_indices(whitened.shape[-1])
    return logs[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


class RunningReference:
    """A running log-Euclidean mean of covariances. `update(covariance)` adds a trial.

    Parameters
    ----------
    covariances : ndarray, shape (n_trials, ..., n, n)
        It starts at their mean.
    memory : float
        In the end it averages over about so many trials.
    trust : float
        How many trials the first mean counts as. With few, a new day soon takes over.

    Attributes
    ----------
    whitener : ndarray, shape (..., n, n)
        The inverse square root of the mean.
    """

    def __init__(self, covariances: FloatArray, memory: float, trust: float = 4.0) -> None:
        self.memory, self.trust = memory, trust
        self._count = trust
        self._move_to(on_spectrum(covariances, np.log).mean(axis=0))

    def _move_to(self, log_mean: FloatArray) -> None:
        self._log_mean = log_mean
        self.whitener = on_spectrum(log_mean, lambda values: np.exp(-values / 2))

    def update(self, covariance: FloatArray) -> None:
        self._count = min(self._count + 1, self.memory)
        pull = on_spectrum(covariance, np.log) - self._log_mean
        self._move_to(self._log_mean + pull / self._count)


def gentle_bank(sfreq: float, bands: Sequence[Band]) -> FilterBank:
    """Its filters ring briefly, and overlap, so it does not matter where a subject's peak lies."""
    return FilterBank([BandPass(sfreq, low, high, order=2) for low, high in bands])


class View:
    """One way to look at a trial. Subclasses give `features`.

    `ends` are the instants, in samples since the cue. `memory` is that of the running reference,
    in trials; with None it stays at the last training session's mean.
    """

    def __init__(self, bank: FilterBank, ends: IntArray, load: float, memory: float | None) -> None:
        self.bank, self.ends, self.load, self.memory = bank, ends, load, memory

    def split(self, rows: FloatArray) -> FloatArray:
        """The bank's output, (n_bands * n_channels, n), as (n_bands, n_channels, n)."""
        return rows.reshape(len(self.bank.blocks), -1, rows.shape[1])

    def features(self, trial: FloatArray, steps: slice) -> FloatArray:
        """trial: (n_bands, n_channels, n); returns (n_steps, n_features), each from its past."""
        raise NotImplementedError

    def _covariance(self, trial: FloatArray) -> FloatArray:
        return loaded(trial @ trial.mT / trial.shape[2], self.load)

    def adapt(self, trial: FloatArray) -> None:
        """Move the reference towards a trial that has ended."""
        if self.memory:
            self.reference.update(self._covariance(trial))

    def rehearse(self, runs: Sequence[tuple[FloatArray, IntArray]]) -> FloatArray:
        """Features of one session, given as (signal, cues) of each run, centred on that session.

        Returns (n_trials, n_steps, n_features). The reference is left ready for another day.
        """
        trials = []
        for signal, cues in runs:
            rows = self.bank.whole(signal)
            trials += [self.split(rows[:, c : c + self.ends[-1]]).astype(np.float32) for c in cues]
        covariances = np.array([self._covariance(trial.astype(float)) for trial in trials])
        self.reference = RunningReference(covariances, self.memory or np.inf)
        features = []
        while trials:  # each trial's signal makes room for its features
            trial = trials.pop(0).astype(float)
            features.append(self.features(trial, slice(None)).astype(np.float32))
        return np.array(features)


class Rhythms(View):
    """A view of a trial: each band's covariance since the cue, as a tangent vector.

    The tangent space lies at a `RunningReference`.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    bands : list of (low, high)
        The edges of each band, in Hz.
    ends : ndarray of int, shape (n_steps,)
        When it answers, in samples since the cue.
    memory : float or None
        About how many trials the running reference averages. None keeps it fixed.
    onset : float
        In seconds from the cue. Earlier samples weigh a hundredth, as the rhythms have not yet
        changed.
    span : float or None
        If given, only so many of the latest seconds count.
    shrinkage : float
        From 0 to 1: how far each whitened covariance is pulled towards the identity.
    """

    def __init__(
        self,
        sfreq: float,
        bands: Sequence[Band],
        ends: IntArray,
        *,
        memory: float | None,
        onset: float,
        span: float | None,
        shrinkage: float,
    ) -> None:
        super().__init__(gentle_bank(sfreq, bands), ends, 1e-3, memory)
        self.shrinkage = shrinkage
        self._emphasis = np.where(np.arange(ends[-1]) < onset * sfreq, 0.01, 1.0)
        self._starts = np.append(0, ends[:-1])
        age = ends[:, None] - ends
        counted = (age >= 0) & (age < (span or np.inf) * sfreq)
        mass = counted @ np.add.reduceat(self._emphasis, self._starts)
        self._shares = counted / mass[:, None]  # (instant, piece between two instants)

    def features(self, trial: FloatArray, steps: slice) -> FloatArray:
        pieces = [slice(a, b) for a, b in zip(self._starts, self.ends, strict=True)][: steps.stop]
        scatters = [(trial[..., p] * self._emphasis[p]) @ trial[..., p].mT for p in pieces]
        covariances = np.tensordot(self._shares[steps, : len(pieces)], scatters, 1)
        whitener = self.reference.whitener
        vectors = tangent_vectors(whitener @ covariances @ whitener, self.shrinkage)
        return vectors.reshape(len(vectors), -1)


class Waveform(View):
    """A view of a trial: the slow potential since the cue, read twice a step.

    The channels are mildly whitened by a `RunningReference`. Readings still to come are zero.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    band : (low, high)
        In Hz.
    ends : ndarray of int, shape (n_steps,)
        When it answers, in samples since the cue.
    memory : float or None
        About how many trials the running reference averages. None keeps it fixed.
    """

    def __init__(self, sfreq: float, band: Band, ends: IntArray, *, memory: float | None) -> None:
        # The heavy load tames only the loudest sources. Full whitening would raise sensor noise.
        super().__init__(gentle_bank(sfreq, [band]), ends, 1.0, memory)
        self._readings = np.linspace(0, ends[-1], 2 * len(ends) + 1)[1:].astype(int) - 1

    def features(self, trial: FloatArray, steps: slice) -> FloatArray:
        known = self._readings < self.ends[steps, None]
        values = trial[0].take(self._readings, axis=1, mode="clip")
        # Whitened values are well under 1, so this bends only blinks and the like.
        values = np.tanh(2 * self.reference.whitener[0] @ values)
        return np.where(known[:, None], values, 0).reshape(len(known), -1)


def ridge_path(
    features: FloatArray, targets: FloatArray, weights: FloatArray, penalties: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Weighted ridge regression without intercept, at several penalties for the price of one.

    features: (n, n_features); targets: (n, n_outputs); weights: (n,). Penalties are in units of
    the mean eigenvalue, so they mean the same at any size. Returns the coefficients,
    (n_penalties, n_features, n_outputs), and each example's prediction by the model fitted
    without it, (n_penalties, n, n_outputs). The features must have a weighted mean of zero;
    leaving an example out accounts for its part in that mean.
    """
    root = np.sqrt(weights)[:, None]
    x, y = features * root, targets * root
    wide = x.shape[1] > len(x)
    values, vectors = np.linalg.eigh(x @ x.T if wide else x.T @ x)
    values = np.maximum(values, 0)
    gains = 1 / (values + (penalties * values.mean())[:, None] + 1e-12)
    if wide:
        dual = vectors @ (gains[:, :, None] * (vectors.T @ y))
        coefficients, leverage = x.T @ dual, (gains * values) @ vectors.T**2
    else:
        scores = x @ vectors
        coefficients = vectors @ (gains[:, :, None] * (scores.T @ y))
        leverage = gains @ scores.T**2
    share = weights / weights.sum()
    mean = share @ targets
    residuals = (targets - mean - features @ coefficients) / (1 - leverage - share)[:, :, None]
    # Without an example the mean target leans away from it, which says nothing of the features.
    mean_without = (mean - share[:, None] * targets) / (1 - share[:, None])
    return coefficients, targets - residuals - mean_without


class StepwiseRidge:
    """One ridge classifier for each time of the trial, scaled so that views can be added.

    Leave-one-out predictions choose the penalty and set the scale. A view that predicts the
    training labels well gets large scores, and one near chance gets scores near zero.

    Parameters
    ----------
    n_classes : int
        How many the task has.
    penalties : list of float
        The ridge penalties to try, in units of the features' mean eigenvalue.
    """

    def __init__(self, n_classes: int, penalties: Sequence[float]) -> None:
        self.n_classes, self.penalties = n_classes, np.array(penalties, float)

    def fit(self, features: FloatArray, labels: IntArray, weights: FloatArray) -> Self:
        """features: (n_trials, n_steps, n_features); labels, weights: (n_trials,)."""
        weights = weights / np.bincount(labels, weights)[labels]  # classes count alike
        weights /= weights.sum()
        targets = np.eye(self.n_classes)[labels]
        targets -= weights @ targets
        by_step = features.swapaxes(0, 1)
        self._means = np.array([weights @ step for step in by_step])
        paths = [
            ridge_path(step - mean, targets, weights, self.penalties)
            for step, mean in zip(by_step, self._means, strict=True)
        ]
        left_out = np.array([predictions for _, predictions in paths])
        spread = np.sqrt(np.sum(left_out**2, axis=3) @ weights) + 1e-12
        agreement = np.sum(left_out * targets, axis=3) @ weights
        correlation = agreement / spread / np.sqrt(np.sum(targets**2, axis=1) @ weights)
        best = correlation.mean(axis=0).argmax()
        self.correlation = correlation[:, best]

        r = np.clip(self.correlation, 0.01, 0.99)
        by_luck = 2 * np.sqrt(np.sum(weights**2))  # an r that a useless view reaches now and then
        gain = r / (1 - r**2) / spread[:, best]  # from scores to log odds, up to a constant
        gain *= r**2 / (r**2 + by_luck**2)
        self.coefficients = np.array([path[best] for path, _ in paths]) * gain[:, None, None]
        return self

    def scores(self, features: FloatArray, steps: slice) -> FloatArray:
        """features: (n_steps, n_features); returns (n_steps, n_classes)."""
        return np.einsum("sf,sfc->sc", features - self._means[steps], self.coefficients[steps])
