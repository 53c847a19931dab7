"""Believable EEG: sources in a head, mixed by electrode position, that react to a task."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
from scipy import fft

from bci_bench.errors import InputError, suggest
from bci_bench.protocol import BoolArray, FloatArray, IntArray

EOG_CHANNELS = ("EOG1", "EOG2", "EOG3")
# Where each class desynchronises: left hand, right hand, feet, tongue, then cognitive tasks.
CLASS_SITES = (("C4",), ("C3",), ("Cz",), ("C5", "C6"), ("F3",), ("P4",), ("P3",), ("F4",))
# HandStart, FirstDigitTouch, BothStartLoadPhase, LiftOff, Replace, BothReleased: seconds apart.
EVENT_GAPS = (0.0, 0.7, 0.08, 0.25, 2.2, 0.2)
EVENT_SITES = ("FC1", "CP3", "C3", "Cz", "CP1", "Pz")
# A real movement of the right hand engages the sites of the other classes too, and early.
MOVEMENT_SPREAD = (0.7, 1.0, 0.8, 0.7, 0.5, 0.4, 0.7, 0.3)
PREPARATION_SECONDS = 1.3
IMAGERY_SECONDS = (0.5, 4.0)
FLICKER_SECONDS = 4.0
MARKED_SHARE = 0.08
_STRENGTHS = (0.7, 0.35, 0.5, 0.3, 0.15, 0.35, 0.6, 0.55, 0.45)
_N_BACKGROUND = 20


@cache
def _positions() -> dict[str, FloatArray]:
    montage = mne.channels.make_standard_montage("colin27_1005")
    return {name.lower(): at for name, at in montage.get_positions()["ch_pos"].items()}


def _position(name: str) -> FloatArray:
    if name.lower() not in _positions():
        raise InputError(f"'{name}' is no 10-05 electrode. {suggest(name, _positions())}")
    return _positions()[name.lower()]


@dataclass(frozen=True)
class Head:
    """One simulated subject on one day. Signals are EEG rows, then three EOG rows, in microvolts.

    Subjects differ in how strongly they desynchronise and in their rhythms' frequencies. From
    day to day the cap sits a little differently, and gains and rhythm amplitudes drift.
    """

    channels: tuple[str, ...]
    sfreq: float
    seed: int
    subject: int
    day: int

    def cued_run(
        self, run: int, cues: IntArray, labels: IntArray, n_samples: int
    ) -> tuple[FloatArray, BoolArray]:
        """Returns the signal, and which trials have a burst of muscle activity and are marked."""
        rng = self._rng(self.day, run)
        effort = np.zeros((len(CLASS_SITES), n_samples), np.float32)
        for cue, label in zip(cues, labels, strict=True):
            start = cue / self.sfreq + IMAGERY_SECONDS[0] + rng.normal(0, 0.1)
            self._add_plateau(effort[label], start, cue / self.sfreq + IMAGERY_SECONDS[1], rng)
        signal = self._ongoing(effort, rng)
        marked = rng.random(len(cues)) < MARKED_SHARE
        for cue in cues[marked]:
            burst = signal[:, cue + round(self.sfreq) : cue + round(2 * self.sfreq)]
            burst += 25 * rng.standard_normal(burst.shape) * np.hanning(burst.shape[1])
        return signal, marked

    def event_run(
        self, run: int, n_trials: int, n_events: int
    ) -> tuple[FloatArray, IntArray, IntArray]:
        """Irregular trials of overlapping events: the signal, and each event's sample and kind."""
        rng = self._rng(self.day, run)
        gaps = np.resize(EVENT_GAPS, n_events) * rng.uniform(0.7, 1.3, (n_trials, n_events))
        gaps[:, 0] = rng.uniform(3.0, 12.0, n_trials)
        times = gaps.cumsum().reshape(n_trials, n_events)
        n_samples = round((times[-1, -1] + 3) * self.sfreq)
        effort = np.zeros((len(CLASS_SITES), n_samples), np.float32)
        for trial in times:
            self._add_plateau(effort[1], trial[0] - PREPARATION_SECONDS, trial[-1], rng)
        effort[:] = np.outer(MOVEMENT_SPREAD, effort[1])
        signal = self._ongoing(effort, rng)
        marks = np.round(times * self.sfreq).astype(np.int64)
        # A slow negative shift builds up before each event and ends soon after.
        lags = np.arange(-round(self.sfreq), round(self.sfreq))
        shape = -np.exp(-0.5 * ((lags / self.sfreq + 0.1) / np.where(lags < 0, 0.25, 0.15)) ** 2)
        for event, site in enumerate(np.resize(EVENT_SITES, n_events)):
            potential = (5 + 10 * self._strength) * np.outer(self._field(_position(site)), shape)
            for mark in marks[:, event]:
                signal[:, mark + lags] += rng.uniform(0.6, 1.4) * potential
        return signal, marks.ravel(), np.tile(np.arange(n_events), n_trials)

    def flash_run(self, run: int, cues: IntArray, targets: BoolArray, n_samples: int) -> FloatArray:
        """Every flash evokes a visual response, and a target an N200 and a P300 besides."""
        rng = self._rng(self.day, run)
        signal = self._ongoing(np.zeros((len(CLASS_SITES), n_samples), np.float32), rng)
        times, delay = np.arange(round(self.sfreq)) / self.sfreq, self._rng().normal(0, 0.02)
        size = 3 + 6 * self._strength
        for site, peak, width, height, evoking in (
            ("Oz", 0.12, 0.02, 2.0, cues),
            ("PO7", 0.22 + delay, 0.03, -0.7 * size, cues[targets]),
            ("Pz", 0.36 + delay, 0.08, size, cues[targets]),
        ):
            jitter = np.round(rng.normal(0, width / 4, len(evoking)) * self.sfreq).astype(int)
            train = np.bincount(evoking + jitter, rng.uniform(0.5, 1.5, len(evoking)), n_samples)
            wave = np.convolve(train, height * np.exp(-0.5 * ((times - peak) / width) ** 2))
            signal += np.outer(self._field(_position(site), reach=0.06), wave[:n_samples])
        return signal

    def flicker_run(
        self, run: int, cues: IntArray, rates: Sequence[float | None], n_samples: int
    ) -> FloatArray:
        """The cortex follows each trial's rate and its double, at any phase. None is rest."""
        rng = self._rng(self.day, run)
        signal = self._ongoing(np.zeros((len(CLASS_SITES), n_samples), np.float32), rng)
        times, response = np.arange(n_samples) / self.sfreq, np.zeros(n_samples)
        for cue, rate in zip(cues / self.sfreq, rates, strict=True):
            gaze = np.zeros(n_samples)
            self._add_plateau(gaze, cue + rng.uniform(0.2, 0.5), cue + FLICKER_SECONDS, rng)
            for multiple, height in ((1, 1.0), (2, 0.4)):
                if rate and multiple * rate < self.sfreq / 2:
                    at, cycles = np.flatnonzero(gaze), rng.random()
                    wave = np.sin(2 * np.pi * (multiple * rate * times[at] + cycles))
                    response[at] += height * gaze[at] * wave
        signal += (1 + 3 * self._strength) * np.outer(self._field(_position("Oz")), response)
        return signal

    @property
    def _strength(self) -> float:
        return _STRENGTHS[(self.subject - 1) % len(_STRENGTHS)]

    def _rng(self, day: int = 0, run: int = 0) -> np.random.Generator:
        """Day 0 draws what is the subject's own, and run 0 what is the day's."""
        return np.random.default_rng([self.seed, self.subject, day, run])

    def _field(self, source: FloatArray, reach: float = 0.04) -> FloatArray:
        """How strongly each row picks up a source `reach` metres deep."""
        today = self._rng(self.day)
        shift, gains = today.normal(0, 0.003, 3), today.normal(1, 0.08, len(self.channels))
        electrodes = np.array([_position(name) for name in self.channels]) + shift
        distances = np.linalg.norm(electrodes - source, axis=1)
        return np.r_[gains * (1 + (distances / reach) ** 2) ** -1.5, np.zeros(len(EOG_CHANNELS))]

    def _add_plateau(
        self, effort: FloatArray, start: float, stop: float, rng: np.random.Generator
    ) -> None:
        first, last = max(0, round(start * self.sfreq)), round((stop + 0.5) * self.sfreq)
        times = np.arange(first, min(last, len(effort))) / self.sfreq
        ramp = np.minimum(times - start, stop + 0.5 - times) / 0.5
        effort[first:last] = rng.uniform(0.4, 1.4) * np.clip(ramp, 0, 1)

    def _noise(self, spectrum: FloatArray, n_samples: int, rng: np.random.Generator) -> FloatArray:
        """Unit-variance noise with this amplitude at each of `_frequencies`."""
        white = rng.standard_normal(2 * len(spectrum), np.float32).view(np.complex64)
        noise = fft.irfft(white * spectrum.astype(np.float32))[:n_samples]
        return noise / noise.std()

    def _frequencies(self, n_samples: int) -> FloatArray:
        return fft.rfftfreq(2 * fft.next_fast_len(n_samples // 2 + 1, True), 1 / self.sfreq)

    def _ongoing(self, effort: FloatArray, rng: np.random.Generator) -> FloatArray:
        """effort: (n_class_sites, n_samples), from 0 at rest to about 1."""
        n_samples, own, today = effort.shape[1], self._rng(), self._rng(self.day)
        frequencies = self._frequencies(n_samples)
        mu, beta = own.uniform(9.5, 11.5), own.uniform(20, 25)
        rhythms = np.exp(-0.5 * (frequencies - mu) ** 2) + 0.3 * np.exp(
            -0.5 * ((frequencies - beta) / 2.5) ** 2
        )
        pink, slow = (frequencies + 0.5) ** -0.55, np.exp(-((frequencies / 0.15) ** 2))
        fields, sources = [], []
        for sites, engaged in zip(CLASS_SITES, effort, strict=True):
            for site in sites:
                waxing = np.exp(0.2 * self._noise(slow, n_samples, rng))
                envelope = waxing * (1 - self._strength * engaged)
                sources.append(envelope * self._noise(rhythms, n_samples, rng))
                fields.append(7 * today.lognormal(0, 0.15) * self._field(_position(site)))
        sources.append(self._noise(np.exp(-0.5 * (frequencies - 10) ** 2), n_samples, rng))
        fields.append(12 * self._field(_position("Oz"), reach=0.06))
        everywhere = np.array(list(_positions().values()))
        for place in own.choice(everywhere, _N_BACKGROUND):
            sources.append(self._noise(pink, n_samples, rng))
            fields.append(12 * self._field(place, reach=0.06))
        sources.append(self._blinks(n_samples, rng))
        fields.append(150 * self._field(_position("Fpz"), reach=0.06))
        fields[-1][-len(EOG_CHANNELS) :] = (110, 220, 110)
        signal = np.array(fields, np.float32).T @ np.array(sources, np.float32)
        signal += 2 * rng.standard_normal(signal.shape, np.float32)
        return signal + today.normal(0, 10, (len(signal), 1)).astype(np.float32)

    def _blinks(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        blink, blinks = np.hanning(round(0.3 * self.sfreq)), np.zeros(n_samples)
        for start in rng.integers(n_samples - len(blink), size=round(n_samples / self.sfreq / 8)):
            blinks[start : start + len(blink)] += rng.uniform(0.6, 1.2) * blink
        return blinks
