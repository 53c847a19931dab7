"""Vidaurre's adaptive LDA, and the decoder on band power that it is known from."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np

from bci_bench.blocks.filters import Band, BandPass
from bci_bench.blocks.models import Classifier, Steps, read_examples, read_training_set
from bci_bench.blocks.montage import Pick
from bci_bench.blocks.power import POWER_FLOOR
from bci_bench.blocks.stream import Chain, FilterBank
from bci_bench.blocks.windowed import Windowed
from bci_bench.protocol import FloatArray, IntArray, Task

Adapting = Literal["without labels", "with labels"] | None


class AdaptiveLDA(Classifier):
    """LDA that follows a drift (Vidaurre et al. 2011). Ask it once a trial, with `answer_at`.

    It chooses the nearest class mean, in the metric of the covariance of all examples. With two
    classes that is Fisher's discriminant, with its boundary halfway between the means.

    Parameters
    ----------
    adapt : {"without labels", "with labels"} or None
        Without labels, all means move together, towards each example that has been answered.
        With labels, `partial_fit` moves the true class's mean, and the covariance. None is static.
    mean_rate : float
        The share of the way that a mean moves, from 0 to 1.
    covariance_rate : float
        The same for the second moment of [1, x], from which the covariance comes.
    """

    def __init__(
        self,
        adapt: Adapting = "with labels",
        mean_rate: float = 0.05,
        covariance_rate: float = 0.03,
    ) -> None:
        if adapt not in ("without labels", "with labels", None):
            raise ValueError(f'adapt is "without labels", "with labels" or None, not {adapt!r}')
        if not (0 <= mean_rate <= 1 and 0 <= covariance_rate < 1):
            raise ValueError(f"a rate lies between 0 and 1, not {mean_rate} and {covariance_rate}")
        self.adapt, self.mean_rate, self.covariance_rate = adapt, mean_rate, covariance_rate

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        features, labels = read_training_set(self, examples, labels)
        self.classes_ = np.unique(labels)
        self.means_ = np.array([features[labels == label].mean(axis=0) for label in self.classes_])
        extended = np.column_stack([np.ones(len(features)), features])
        self._set_moment(extended.T @ extended / len(extended))
        return self

    def _set_moment(self, moment: FloatArray) -> None:
        self._moment, mean = moment, moment[0, 1:]
        covariance = moment[1:, 1:] - np.outer(mean, mean)
        self._precision = np.linalg.pinv(covariance, rcond=1e-10, hermitian=True)

    def partial_fit(self, examples: FloatArray, labels: IntArray) -> Self:
        """Learn from these examples one after another, if it adapts with labels."""
        if self.adapt == "with labels":
            for x, label in zip(self._read(examples), labels, strict=True):
                mean = self.means_[self.classes_.tolist().index(label)]
                mean += self.mean_rate * (x - mean)
                pull = np.outer(np.append(1, x), np.append(1, x)) - self._moment
                self._set_moment(self._moment + self.covariance_rate * pull)
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        scores = np.zeros((len(examples), len(self.classes_)))
        for row, x in zip(scores, self._read(examples), strict=True):
            centre = self.means_.mean(axis=0)
            offsets = self.means_ - centre
            row[:] = np.sum(offsets @ self._precision * (x - centre - offsets / 2), axis=1)
            if self.adapt == "without labels":
                self.means_ += self.mean_rate * (x - centre)
        return scores

    def _read(self, examples: FloatArray) -> FloatArray:
        return read_examples(self, examples, self.means_.shape[1])


class _LogVariance:
    def fit(self, windows: FloatArray, labels: IntArray) -> Self:
        return self

    def transform(self, windows: FloatArray) -> FloatArray:
        return np.log(np.maximum(windows.var(axis=2), POWER_FLOOR))


def on_band_power(
    task: Task,
    classifier: Classifier,
    channels: Sequence[str] | None,
    bands: Sequence[Band],
    window: tuple[float, float],
) -> Windowed:
    """One answer a trial, at the window's end, from the log variance of each channel and band."""
    bank = FilterBank([BandPass(task.sfreq, *band, order=4) for band in bands])
    stream = Chain(Pick(task, channels), bank) if channels else bank
    model = Steps(_LogVariance(), classifier)
    return Windowed(task, model, stream, length=window[1] - window[0], answer_at=window[1])
