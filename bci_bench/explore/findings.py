"""All that `explore` shows of one subject's epochs."""

from dataclasses import dataclass

import numpy as np

from bci_bench.explore import rhythms
from bci_bench.explore.epochs import REST, Epochs
from bci_bench.protocol import FloatArray

BANDS = {"mu": (8, 13), "beta": (16, 28)}
MAX_CLASSES = 12


@dataclass(frozen=True)
class PowerChange:
    """In percent of `baseline`, at the two shown channels, for the classes other than rest.

    by_frequency: (n_classes, 2, n_hertz, n_times); by_band: (n_classes, 2, n_bands, n_times).
    """

    classes: list[str]
    times: FloatArray
    hertz: FloatArray
    bands: list[str]
    by_frequency: FloatArray
    by_band: FloatArray
    baseline: str


@dataclass(frozen=True)
class Findings:
    """`shown` are C3 and C4, or the channels that stand in for them.

    decibels: (n_classes, 2, n_hertz); r_squared: (n_contrasts, n_channels, n_hertz);
    accuracy: (n_contrasts, n_hertz).
    """

    shown: list[str]
    hertz: FloatArray
    decibels: FloatArray
    change: PowerChange
    contrasts: list[str]
    r_squared: FloatArray
    accuracy: FloatArray


def find(epochs: Epochs, prefiltered: bool) -> Findings:
    hertz, density = rhythms.spectra(epochs, prefiltered)
    features, contrasts = np.log(density), rhythms.contrasts(epochs)[:MAX_CLASSES]
    explained = np.array([rhythms.r_squared(features[part], side) for _, part, side in contrasts])
    relevance = explained.max(axis=(0, 2)) if contrasts else np.zeros(len(epochs.channels))
    rows = rhythms.motor_channels(epochs.channels, relevance)
    labels = range(min(len(epochs.classes), MAX_CLASSES))
    means = [density[epochs.labels == label][:, rows].mean(axis=0) for label in labels]
    accuracy = [rhythms.accuracy_by_frequency(features[part], side) for _, part, side in contrasts]
    return Findings(
        shown=[epochs.channels[row] for row in rows],
        hertz=hertz,
        decibels=10 * np.log10(means),
        change=_power_change(epochs, rows, hertz[-1]),
        contrasts=[name for name, _, _ in contrasts],
        r_squared=explained,
        accuracy=np.array(accuracy),
    )


def _power_change(epochs: Epochs, rows: list[int], top: float) -> PowerChange:
    hertz, times, power = rhythms.class_power(epochs, rows, top)
    classes = [name for name in epochs.classes if name != REST][:MAX_CLASSES]
    bands = {
        f"{band}, {low}-{high} Hz": inside
        for band, (low, high) in BANDS.items()
        if (inside := (hertz >= low) & (hertz <= high)).any()
    }
    in_bands = np.stack([power[:, :, inside].mean(axis=2) for inside in bands.values()], axis=2)
    by_band, baseline = rhythms.percent_change(in_bands, epochs, times)
    by_frequency, _ = rhythms.percent_change(power, epochs, times)
    shown = slice(len(classes))
    return PowerChange(
        classes, times, hertz, list(bands), by_frequency[shown], by_band[shown], baseline
    )
