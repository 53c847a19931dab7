"""What training epochs show of the brain's rhythms: spectra, ERD, r-squared, accuracy."""

from collections.abc import Sequence

import numpy as np
from mne.time_frequency import psd_array_welch, tfr_array_morlet
from sklearn.covariance import ledoit_wolf
from sklearn.model_selection import StratifiedKFold

from bci_bench.explore.epochs import REST, Epochs
from bci_bench.names import site
from bci_bench.protocol import BoolArray, FloatArray

MAX_HERTZ, MAX_WAVELET_HERTZ, MIN_TOP_HERTZ = 100, 40, 14
STOP_BAND = 1e-4
WAVELET_SECONDS = 0.08
"""The deviation of every wavelet's envelope, which blurs by 2 Hz at any frequency."""
EDGE_SECONDS = 2.5 * WAVELET_SECONDS
N_FOLDS = 5
_FLOOR = 1e-12

Contrast = tuple[str, BoolArray, BoolArray]
"""A name, which epochs take part, (n_epochs,), and which of those are the class in question."""


def spectra(epochs: Epochs, prefiltered: bool) -> tuple[FloatArray, FloatArray]:
    """Welch's density in the active part, in square microvolts a hertz, at about 1 Hz steps.

    Returns (n_frequencies,) and (n_epochs, n_channels, n_frequencies).
    """
    active = (epochs.times >= epochs.active[0]) & (epochs.times < epochs.active[1])
    length = min(round(epochs.sfreq), int(active.sum()))
    top = min(MAX_HERTZ, 0.45 * epochs.sfreq)
    options = {"n_fft": length, "n_overlap": length // 2, "window": "hann", "verbose": "error"}
    spectra = [
        psd_array_welch(s[:, active], epochs.sfreq, 2, top, **options) for s in epochs.signal
    ]
    hertz, density = spectra[0][1], np.array([power for power, _ in spectra], float) + _FLOOR
    if prefiltered:
        # Above a filter's band there is only leakage from below, which would pass for a finding.
        level = density.mean(axis=(0, 1))
        kept = hertz <= max(hertz[level >= STOP_BAND * level.max()][-1], MIN_TOP_HERTZ)
        return hertz[kept], density[..., kept]
    return hertz, density


def contrasts(epochs: Epochs) -> list[Contrast]:
    """Each event against rest, or each class against the others; two classes give one contrast."""
    labels, classes = epochs.labels, epochs.classes
    if classes[-1] == REST:
        taking_part = [np.isin(labels, (k, len(classes) - 1)) for k in range(len(classes) - 1)]
        return [(classes[k], part, labels[part] == k) for k, part in enumerate(taking_part)]
    every = np.ones(len(labels), bool)
    if len(classes) <= 2:
        return [(" against ".join(classes), every, labels == 0)][: len(classes) - 1]
    return [(name, every, labels == k) for k, name in enumerate(classes)]


def r_squared(features: FloatArray, is_class: BoolArray) -> FloatArray:
    """The share of each feature's variance that the class explains.

    features: (n_epochs, ...); is_class: (n_epochs,); returns (...).
    """
    difference = features[is_class].mean(axis=0) - features[~is_class].mean(axis=0)
    return difference**2 * is_class.var() / np.maximum(features.var(axis=0), _FLOOR)


def accuracy_by_frequency(features: FloatArray, is_class: BoolArray) -> FloatArray:
    """Cross-validated balanced accuracy of a shrunk LDA on all channels at one frequency.

    features: (n_epochs, n_channels, n_frequencies); returns (n_frequencies,).
    """
    right = np.zeros((len(features), features.shape[2]))
    n_folds = min(N_FOLDS, is_class.sum(), (~is_class).sum())
    for train, test in StratifiedKFold(int(n_folds)).split(features, is_class):
        labels = is_class[train]
        for column, values in enumerate(np.moveaxis(features, 2, 0)):
            means = np.array([values[train][labels == side].mean(axis=0) for side in (0, 1)])
            covariance, _ = ledoit_wolf(values[train] - means[labels.astype(int)])
            weights = np.linalg.solve(
                covariance + 1e-9 * np.eye(len(covariance)), means[1] - means[0]
            )
            guessed = (values[test] - means.mean(axis=0)) @ weights > 0
            right[test, column] = guessed == is_class[test]
    return (right[is_class].mean(axis=0) + right[~is_class].mean(axis=0)) / 2


def motor_channels(channels: Sequence[str], relevance: FloatArray) -> list[int]:
    """C3 and C4; for any that is missing, the most relevant other. relevance: (n_channels,)."""
    sites = [site(channel) for channel in channels]
    rows = [sites.index(wanted) for wanted in ("c3", "c4") if wanted in sites]
    others = [int(row) for row in np.argsort(-relevance, kind="stable") if row not in rows]
    return (rows + others)[:2]


def class_power(
    epochs: Epochs, rows: list[int], top: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each class's mean Morlet power up to `top` Hz, without the edges where wavelets run out.

    Returns the frequencies, the times, and (n_classes, n_rows, n_frequencies, n_times).
    """
    hertz = np.arange(5.0, min(MAX_WAVELET_HERTZ, top) + 0.5)
    step, pad = max(1, int(epochs.sfreq // 25)), round(6 * WAVELET_SECONDS * epochs.sfreq)
    signal = epochs.signal[:, rows].astype(float)
    # MNE refuses a wavelet that is longer than the signal.
    signal = np.pad(
        signal - signal.mean(-1, keepdims=True), [(0, 0), (0, 0), (pad, pad)], "reflect"
    )
    edge = round(EDGE_SECONDS * epochs.sfreq)
    inner = slice(edge, len(epochs.times) - edge, step)
    options = {
        "n_cycles": 2 * np.pi * WAVELET_SECONDS * hertz,
        "output": "avg_power",
        "decim": slice(pad + inner.start, pad + inner.stop, step),
        "verbose": "error",
    }
    power = [
        tfr_array_morlet(signal[epochs.labels == label], epochs.sfreq, hertz, **options)
        for label in range(len(epochs.classes))
    ]
    return hertz, epochs.times[inner], np.array(power) + _FLOOR


def percent_change(power: FloatArray, epochs: Epochs, times: FloatArray) -> tuple[FloatArray, str]:
    """Against rest, or the time before the cue, or else the mean of all; and words for which.

    power: (n_classes, ..., n_times). All classes share one baseline, so that their gaps are real.
    """
    before = times < -EDGE_SECONDS
    if epochs.classes[-1] == REST:
        reference, words = power[-1:], "the pauses between events"
    elif epochs.active[0] >= 0 and before.sum() > 4:
        reference, words = power[..., before], "the time before the cue"
    else:
        reference, words = power, "the mean of all classes and times, as there is no baseline"
    return 100 * (power / reference.mean(axis=(0, -1), keepdims=True) - 1), words
