"""Ways to look at continuous signal for events: streams that give features once in every `step`."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.adaptive import loaded, tangent_vectors
from bci_bench.blocks.filters import Band, BandPass, Decimate, LowPass, MovingAverage
from bci_bench.blocks.spatial import Spatial
from bci_bench.blocks.stream import Chain, FilterBank, Framed, Past, Stream, to_samples
from bci_bench.protocol import FloatArray, Run


class Lags(Stream):
    """Delayed copies of the rows, stacked: shape (n_lags * n_rows, n).

    Parameters
    ----------
    lags : list of int
        Each copy's delay, in columns. Before the run's start it is zero.
    """

    def __init__(self, lags: Sequence[int]) -> None:
        self.lags = lags
        self._past = Past(max(lags))

    def reset(self) -> None:
        self._past.reset()

    def __call__(self, signal: FloatArray) -> FloatArray:
        joined = self._past.extend(signal)
        return np.vstack(
            [joined[:, self._past.length - k : joined.shape[1] - k] for k in self.lags]
        )


class BlockCovariance(Framed):
    """The second moments x x' / step of each block, flattened: shape (n_rows ** 2, n_blocks).

    Parameters
    ----------
    step : int
        Samples in a block.
    """

    def __init__(self, step: int) -> None:
        super().__init__(step, step)

    def measure(self, frames: FloatArray) -> FloatArray:
        blocks = frames.swapaxes(0, 1)
        return (blocks @ blocks.mT).reshape(len(blocks), len(frames) ** 2).T / self.length


class Tangent(Stream):
    """Tangent vectors at the identity, of whitened covariances shrunk by a tenth.

    It maps the shape (n_rows ** 2, n) to (n_rows * (n_rows + 1) / 2, n).
    """

    def __call__(self, signal: FloatArray) -> FloatArray:
        size = round(len(signal) ** 0.5)
        return tangent_vectors(signal.T.reshape(-1, size, size), shrinkage=0.1).T


def covariance_of(stream: Stream, runs: Sequence[Run]) -> FloatArray:
    """Second moments of a stream's output over all runs: (n_rows, n_rows)."""
    outputs = (stream.whole(run.signal) for run in runs)
    return np.sum([x @ x.T for x in outputs], axis=0) / sum(run.signal.shape[1] for run in runs)


def lowpass_view(sfreq: float, cutoffs: Sequence[float], step: int) -> Stream:
    """The present value of each channel below each cut-off that the rate can hold."""
    usable = [hz for hz in cutoffs if hz < sfreq / 2]
    return FilterBank([Chain(LowPass(sfreq, hz, order=2), Decimate(step)) for hz in usable])


def delayed_view(sfreq: float, delays: Sequence[float], step: int) -> Stream:
    """Each channel's slow waveform, `delays` seconds ago."""
    lags = [round(delay * sfreq / step) for delay in delays]
    return Chain(LowPass(sfreq, 4, order=2), Decimate(step), Lags(lags))


def covariance_view(
    runs: Sequence[Run], sfreq: float, band: Band, length: float, components: int, step: int
) -> Stream:
    """Tangent vector of one band's last `length` seconds, in its strongest `components`."""
    bandpass = BandPass(sfreq, *band, order=2)
    values, vectors = np.linalg.eigh(loaded(covariance_of(bandpass, runs), 0.3))
    return Chain(
        Spatial((vectors / np.sqrt(values)).T[-components:]),
        bandpass,
        BlockCovariance(step),
        MovingAverage(to_samples(length, sfreq / step)),
        Tangent(),
    )
