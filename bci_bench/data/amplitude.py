"""How large a signal is in the band where EEG lives, whatever its mains hum, offset and drift."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_bench.protocol import FloatArray

EEG_BAND_HZ = (1.0, 40.0)
SEGMENT_SECONDS = 8.0
_SMOOTHING_HZ, _FEWEST_SMOOTHED_BINS = 4.0, 9
_MOST_SEGMENTS, _SECONDS_MEASURED = 8, 24


def eeg_amplitude(signal: FloatArray, sfreq: float) -> float:
    """The RMS within the band, of a typical channel that is not flat; 0 if there is none.

    signal: (n_channels, n_samples). At a low rate, harmonics of the hum alias into the band, so
    the spectrum is median-filtered, which takes out narrow lines wherever they lie.
    """
    length = min(signal.shape[1], max(2, round(SEGMENT_SECONDS * sfreq)))
    starts = np.unique(np.linspace(0, signal.shape[1] - length, _MOST_SEGMENTS).astype(int))
    segments = np.concatenate([signal[:, start : start + length] for start in starts], dtype=float)
    segments = np.nan_to_num(segments, posinf=0, neginf=0)
    segments = segments[(segments != segments[:, :1]).any(axis=1)]
    if not len(segments):
        return 0.0
    frequencies = np.fft.rfftfreq(length, 1 / sfreq)
    in_band = (frequencies >= EEG_BAND_HZ[0]) & (frequencies <= EEG_BAND_HZ[1])
    if in_band.sum() < _FEWEST_SMOOTHED_BINS:
        return float(np.median(segments.std(axis=1)))
    taper = np.blackman(length)
    detrended = segments - np.linspace(segments[:, 0], segments[:, -1], length).T
    spectra = np.fft.rfft((detrended - detrended.mean(axis=1, keepdims=True)) * taper)
    # The median of a periodogram is ln 2 times its mean.
    power = np.median(np.abs(spectra) ** 2, axis=0) / np.log(2)
    reach = max(round(_SMOOTHING_HZ * length / sfreq), _FEWEST_SMOOTHED_BINS) // 2
    smooth = np.median(sliding_window_view(np.pad(power, reach, "reflect"), 2 * reach + 1), axis=1)
    return float(np.sqrt(2 * smooth[in_band].sum() / (length * (taper @ taper))))


def quiet_amplitude(signal: FloatArray, sfreq: float) -> float:
    """That of a quiet second, which no jolt or transient swells. Infinite if all are flat."""
    length = min(signal.shape[1], round(sfreq))
    starts = np.unique(np.linspace(0, signal.shape[1] - length, _SECONDS_MEASURED).astype(int))
    sizes = [eeg_amplitude(signal[:, start : start + length], sfreq) for start in starts]
    return float(np.percentile([size for size in sizes if size], 25)) if any(sizes) else np.inf


def unshared_amplitude(one: FloatArray, other: FloatArray, sfreq: float) -> float:
    """That of the EEG in `one` that `other` does not share. Both are (n_channels, n_samples).

    It is near 0 for a copy at any gain. For other EEG it is that of the EEG or more, even under
    the same hum or transient.
    """
    one, other = one.astype(float), other.astype(float)
    slopes, other_slopes = np.diff(one), np.diff(other)
    gains = (slopes * other_slopes).sum(axis=1) / ((other_slopes**2).sum(axis=1) + 1e-300)
    return eeg_amplitude(one - gains[:, None] * other, sfreq)
