"""Block-Toeplitz LDA on the waveform, plus xDAWN covariances in tangent space."""

from typing import Self

import numpy as np
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_bench import Decoder, Task
from bci_bench.blocks import Band, BandPass, Classifier, ToeplitzLDA, Windowed, flash_windows
from bci_bench.protocol import FloatArray, IntArray

KINDS = ("cued",)
PARADIGMS = ("p300",)
# The training runs of BNCI2015_003 and IIb shaped it, and this track tests on those runs too.
TUNED_ON = ("moabb-bnci2015-003-p300",)

DEVIATIONS_PER_MEDIAN = 1.4826  # of the absolute value of a Gaussian


class Ensemble(Classifier):
    """The sum of two models' log odds. Samples beyond `clip` deviations are clipped first."""

    def __init__(self, clip: float, filters: int) -> None:
        self.clip, self.filters = clip, filters

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        self.classes_, counts = np.unique(labels, return_counts=True)
        spread = DEVIATIONS_PER_MEDIAN * np.median(np.abs(examples), axis=(0, 2))
        self._limit = self.clip * spread[:, None]
        examples = np.clip(examples, -self._limit, self._limit)
        # Every class but the commonest evokes something.
        evoking = np.delete(self.classes_, counts.argmax()).tolist()
        xdawn = XdawnCovariances(
            self.filters, classes=evoking, estimator="oas", xdawn_estimator="oas"
        )
        self._tangent = make_pipeline(xdawn, TangentSpace(), LogisticRegression(max_iter=500))
        self._tangent.fit(examples, labels)
        self._lda = ToeplitzLDA().fit(examples, labels)
        return self

    def decision_function(self, examples: FloatArray) -> FloatArray:
        examples = np.clip(examples, -self._limit, self._limit)
        odds = self._tangent.decision_function(examples)
        odds = odds if odds.ndim == 2 else np.outer(odds, [-0.5, 0.5])
        return odds + self._lda.decision_function(examples)


def build(task: Task, band: Band = (0.5, 16), clip: float = 4.0, filters: int = 4) -> Decoder:
    bandpass = BandPass(task.sfreq, *band, order=2)  # a steeper filter smears the waveform
    windows = flash_windows(task, rate=2.5 * band[1])
    return Windowed(task, Ensemble(clip, filters), bandpass, **windows)
