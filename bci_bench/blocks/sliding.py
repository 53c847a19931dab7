"""Windows onto a signal, and their covariances from sums that overlapping windows share."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_bench.protocol import FloatArray, IntArray

CACHE_VALUES = 2**17  # numbers copied out of the signal at a time
MOST_SHARING = 64  # windows whose sums are made together
LARGEST_OFFSET = 30.0  # in deviations; beyond it, sums of squares lose too many digits


def shrunk_covariances(windows: FloatArray, estimator: str = "oas") -> FloatArray:
    """The shrunk covariance matrix of each window, as pyRiemann's `Covariances` gives it.

    Each is (1 - a) S + a mean(diag(S)) I, where S is the sample covariance.

    Parameters
    ----------
    windows : ndarray, shape (n_windows, n_channels, n_times)
        The signal, in microvolts.
    estimator : {"oas", "lwf"}
        What chooses a: oracle approximating shrinkage, or Ledoit and Wolf's formula.

    Returns
    -------
    ndarray, shape (n_windows, n_channels, n_channels)
        In microvolts squared.
    """
    if estimator not in ("oas", "lwf"):
        raise ValueError(f'the estimator is "oas" or "lwf", not {estimator!r}')
    centred = windows - windows.mean(axis=2, keepdims=True)
    energy = None if estimator == "oas" else np.einsum("wct,wct->wt", centred, centred)
    return _shrink(centred @ centred.mT / windows.shape[2], windows.shape[2], energy)


def _shrink(covariances: FloatArray, n_times: int, energy: FloatArray | None = None) -> FloatArray:
    """In place: by Ledoit-Wolf if given each sample's `energy`, else by OAS."""
    n_channels = covariances.shape[1]
    norm = np.einsum("wij,wij->w", covariances, covariances)
    trace = np.einsum("wii->w", covariances)
    distance = norm - trace**2 / n_channels
    if energy is None:
        noise = (norm + trace**2) / (n_times + 1)
    else:
        noise = (np.mean(energy**2, axis=1) - norm) / n_times
    shrinkage = np.divide(noise, distance, out=np.ones_like(noise), where=distance > noise)
    covariances *= (1 - shrinkage)[:, None, None]
    diagonal = np.arange(n_channels)
    covariances[:, diagonal, diagonal] += (shrinkage * trace / n_channels)[:, None]
    return covariances


class Windows:
    """`length` samples of `signal`, (n_rows, n), from each of `starts`. Nothing is copied yet.

    With several `n_bands` the rows are those of a `FilterBank`, and arrays end in an axis of bands.
    Of every `decimate` samples in a window, only the last counts.
    """

    def __init__(
        self, signal: FloatArray, starts: IntArray, length: int, n_bands: int = 1, decimate: int = 1
    ) -> None:
        self.signal, self.starts, self.length, self.n_bands = signal, starts, length, n_bands
        self.decimate = decimate
        self._covariances: dict[str, FloatArray] = {}

    def __getitem__(self, chosen: slice) -> "Windows":
        return Windows(self.signal, self.starts[chosen], self.length, self.n_bands, self.decimate)

    def by_band(self, measure: Callable[["Windows"], FloatArray]) -> FloatArray:
        """`measure` of the windows, or with several bands of each band's, on a last axis."""
        if self.n_bands == 1:
            return measure(self)
        signals = np.split(self.signal, self.n_bands)
        bands = (Windows(signal, self.starts, self.length, 1, self.decimate) for signal in signals)
        return np.stack([measure(band) for band in bands], axis=-1)

    def _cut(self, starts: IntArray, length: int) -> FloatArray:
        windows = sliding_window_view(self.signal, length, axis=1).swapaxes(0, 1)
        return windows[:, :, (length - 1) % self.decimate :: self.decimate][starts]

    def array(self) -> FloatArray:
        """Returns (n_windows, n_channels, n_times)."""
        if self.n_bands > 1:
            return self.by_band(Windows.array)
        return np.ascontiguousarray(self._cut(self.starts, self.length))

    def power(self, filters: FloatArray) -> FloatArray:
        """The mean square behind each of (n_filters, n_channels): (n_windows, n_filters)."""
        if self.decimate > 1:
            return np.mean((filters @ self.array()) ** 2, axis=2)
        first, stop = self.starts.min(), self.starts.max() + self.length
        squares = np.zeros((len(filters), stop - first + 1))
        np.square(filters @ self.signal[:, first:stop], out=squares[:, :-1])
        edges = (self.starts[:, None] - first + [0, self.length]).ravel()
        return np.add.reduceat(squares, edges, axis=1)[:, ::2].T / self.length

    def covariances(self, estimator: str) -> FloatArray:
        """As `shrunk_covariances` of the array."""
        if self.n_bands > 1:
            return self.by_band(lambda band: band.covariances(estimator))
        if estimator not in self._covariances:
            self._covariances[estimator] = np.concatenate(
                [self._shared(starts) for starts in self._evenly_spaced()]
                if estimator == "oas" and self.decimate == 1
                else [self._one_by_one(self.starts, estimator)]
            )
        return self._covariances[estimator]

    def _one_by_one(self, starts: IntArray, estimator: str) -> FloatArray:
        n = max(1, CACHE_VALUES // (len(self.signal) * self.length))
        batches = (self._cut(starts[i : i + n], self.length) for i in range(0, len(starts), n))
        return np.concatenate([shrunk_covariances(batch, estimator) for batch in batches])

    def _evenly_spaced(self) -> Iterator[IntArray]:
        gaps, first = np.diff(self.starts).tolist(), 0
        for last in range(len(self.starts)):
            if last == len(gaps) or gaps[last] != gaps[first] or last - first + 1 == MOST_SHARING:
                yield self.starts[first : last + 1]
                first = last + 1

    def _shared(self, starts: IntArray) -> FloatArray:
        """OAS covariances of evenly spaced windows, each made of whole steps and a rest."""
        n, n_rows = len(starts), len(self.signal)
        step = int(starts[1] - starts[0]) if n > 2 else 0
        if not 0 < 2 * step <= self.length:
            return self._one_by_one(starts, "oas")
        n_steps, rest = divmod(self.length, step)
        pieces = self.signal[:, starts[0] : starts[-1] + n_steps * step]
        pieces = pieces.reshape(n_rows, -1, step).swapaxes(0, 1)
        # Not differences of running sums: one loud artifact would spoil all that follow it.
        age = np.arange(len(pieces)) - np.arange(n)[:, None]
        shares = ((age >= 0) & (age < n_steps)) / self.length
        moments = np.tensordot(shares, pieces @ pieces.mT, 1)
        means = shares @ (pieces @ np.ones(step))
        if rest:
            tails = self._cut(starts + n_steps * step, rest)
            moments += tails @ tails.mT / self.length
            means += tails.sum(axis=2) / self.length
        moments -= means[:, :, None] * means[:, None]
        if (np.sum(means**2, axis=1) > LARGEST_OFFSET**2 * np.einsum("wii->w", moments)).any():
            return self._one_by_one(starts, "oas")
        return _shrink(moments, self.length)
