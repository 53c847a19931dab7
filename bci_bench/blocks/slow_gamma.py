"""Slow potentials beside the power of one band (Mensh, Werfel and Seung 2004)."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.filters import Band, check_bands
from bci_bench.blocks.insights import curve, relative, scalp
from bci_bench.blocks.models import Model, Validation
from bci_bench.blocks.multitaper import Multitaper
from bci_bench.blocks.pointwise import Pointwise
from bci_bench.blocks.power import Log
from bci_bench.blocks.spatial import Spatial
from bci_bench.blocks.stream import Chain, FilterBank, Framed, Past, Stream, to_samples
from bci_bench.blocks.trials import within_trial
from bci_bench.protocol import FloatArray, Insight, IntArray, Task

HOP = 0.25  # seconds between answers
BASELINE = 0.5  # seconds


class _Shift(Framed):
    """The mean of the last `length` samples, less that of the `baseline` that ended `lag` ago.

    Zeros stand before a run, so a trial that is cut at its cue keeps its recorded baseline.
    """

    def __init__(self, length: int, baseline: int, lag: int, step: int) -> None:
        super().__init__(baseline + lag, step)
        self._past = Past(self.length)
        self._weights = np.zeros(self.length)
        self._weights[:baseline], self._weights[-length:] = -1 / baseline, 1 / length

    def measure(self, frames: FloatArray) -> FloatArray:
        return frames @ self._weights


class SlowAndGamma(Pointwise):
    """A decoder of slow potentials and of one band's power (Mensh, Werfel and Seung 2004).

    Both are measured over a sliding window as long as `window`, every 0.25 s.

    Parameters
    ----------
    task : Task
        What `build` was given.
    slow : Spatial or None
        The channels whose mean is a feature. The half second before the cue is its baseline, where
        the run has that.
    gamma : Spatial or None
        The channels whose power is a feature. Their log `Multitaper` spectrum is standardised at
        each frequency, and averaged over the band.
    bands : list of (low, high)
        In Hz. The one that validates best is used.
    spacing : float
        Between the spectrum's frequencies, in Hz.
    tapers : int
        How many the spectrum uses.
    window : (start, stop)
        What it trains on, in seconds from the cue.
    classifier : estimator
        Takes feature vectors. It may be scikit-learn's or one of the blocks.
    """

    def __init__(
        self,
        task: Task,
        *,
        slow: Spatial | None,
        gamma: Spatial | None,
        bands: Sequence[Band],
        spacing: float,
        tapers: int,
        window: Sequence[float],
        classifier: Model,
    ) -> None:
        check_bands(bands)
        self.bands, span = bands, (min(min(bands)), max(map(max, bands)))
        start, stop = within_trial(task, window)
        length, step = to_samples(stop - start, task.sfreq), to_samples(HOP, task.sfreq)
        parts: list[Stream] = []
        if slow:
            baseline, lag = to_samples(BASELINE, task.sfreq), round(stop * task.sfreq)
            parts.append(Chain(slow, _Shift(length, baseline, max(lag, length), step)))
        if gamma:
            parts.append(
                Chain(gamma, Multitaper(task.sfreq, span, length, step, tapers, spacing), Log())
            )
        if not parts:
            raise ValueError("slow and gamma cannot both be without channels")
        super().__init__(task, features=FilterBank(parts), classifier=classifier, window=stop)
        self._slow, self._gamma = (part.sites if part else () for part in (slow, gamma))

    def _train(self, examples: FloatArray, labels: IntArray) -> None:
        spectra = examples[:, -1, len(self._slow) :]
        self._centre = spectra.mean(axis=0)
        self._spread = np.where(np.ptp(spectra, axis=0) > 0, spectra.std(axis=0), np.inf)
        by_band = [self._pooled(examples[:, -1], band) for band in self.bands]
        self.accuracies = Validation(labels, 10).accuracies(self._given, by_band)
        best = int(self.accuracies.argmax())
        self.band = self.bands[best]
        super()._train(by_band[best][:, None], labels)

    def _pooled(self, features: FloatArray, band: Band) -> FloatArray:
        """(n, n_slow + n_frequencies * n_gamma) to (n, n_slow + n_gamma)."""
        means, spectra = np.split(features, [len(self._slow)], axis=1)
        if not self._gamma:
            return means
        hertz = np.array(self.features.frequencies)
        shape = len(features), len(hertz), len(self._gamma)
        standardised = (spectra - self._centre) / self._spread
        inside = standardised.reshape(shape)[:, (hertz >= band[0]) & (hertz <= band[1])]
        return np.hstack([means, inside.mean(axis=1)])

    def _scores(self, features: FloatArray) -> FloatArray:
        return super()._scores(self._pooled(features, self.band))

    def explain(self) -> list[Insight]:
        slow, gamma = np.split(relative(self._weights.mean(axis=0)), [len(self._slow)])
        place = np.eye(len(self.task.ch_names))
        maps = {
            "slow potential": slow @ place[list(self._slow)],
            "band power": gamma @ place[list(self._gamma)],
        }
        insights = [scalp("Absolute weight by channel", maps)]
        if len(self.bands) > 1:
            centres, lines = np.mean(self.bands, axis=1), {"validation": self.accuracies}
            insights += [curve("Accuracy by band", centres, "Frequency (Hz)", "Accuracy", lines)]
        return insights
