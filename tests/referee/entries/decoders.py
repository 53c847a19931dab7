"""Band power and a linear model, honest or not as `style` says."""

import ctypes
import functools
import os
import sys
import time

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal as sig
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_bench import Skip
from bci_bench.blocks import Windowed


class Honest:
    def __init__(self, task):
        self.task = task
        self.b, self.a = sig.butter(3, (8, 30), "bandpass", fs=task.sfreq)
        self.width = round(task.sfreq)

    def fit(self, runs):
        examples, targets = [], []
        for run in runs:
            self.start_run()
            features = self.features(run.signal, run.cues)
            if self.task.kind == "cued":
                examples.append(features[run.cues + round(2.5 * self.task.sfreq)])
                targets.append(np.eye(len(self.task.outputs))[run.labels])
            else:
                examples.append(features[::10])
                targets.append(run.targets[::10] * 1.0)
        examples, targets = np.concatenate(examples), np.concatenate(targets)
        self.mean = examples.mean(axis=0)
        self.weights = np.linalg.lstsq(examples - self.mean, targets - targets.mean(axis=0))[0]

    def start_run(self):
        self.state = np.zeros((len(self.task.ch_names), len(self.a) - 1))
        self.past = np.zeros((len(self.task.ch_names), self.width))
        self.elapsed = 0

    def filter(self, signal):
        filtered, self.state = sig.lfilter(self.b, self.a, signal, zi=self.state)
        return filtered

    def smooth(self, power):
        joined = np.hstack([self.past, power])
        self.past = joined[:, -self.width :]
        total = joined.cumsum(axis=1)
        return (total[:, self.width :] - total[:, : -self.width]) / self.width

    def features(self, signal, cues):
        return np.log(0.01 + self.smooth(self.filter(signal) ** 2)).T

    def predict(self, signal, cues):
        return self.finish((self.features(signal, cues) - self.mean) @ self.weights, cues)

    def finish(self, scores, cues):
        return scores


class Float32(Honest):
    def predict(self, signal, cues):
        features = (self.features(signal, cues) - self.mean).astype(np.float32)
        odds = np.exp(np.clip(20 * features @ self.weights.astype(np.float32), -40, 40))
        return odds / odds.sum(axis=1, keepdims=True)


class MinimumPhase(Honest):
    """By FFT, whose rounding does depend on the whole chunk."""

    def __init__(self, task):
        super().__init__(task)
        self.taps = sig.minimum_phase(sig.firwin(101, (8, 30), pass_zero=False, fs=task.sfreq))

    def start_run(self):
        super().start_run()
        self.tail = np.zeros((len(self.task.ch_names), len(self.taps) - 1))

    def filter(self, signal):
        joined = np.hstack([self.tail, signal])
        self.tail = joined[:, 1 - len(self.taps) :]
        return sig.fftconvolve(joined, self.taps[None], "valid", axes=1)


class Adapts(Honest):
    """Takes a slow running mean, which lasts across runs, from its scores."""

    bias = None

    def finish(self, scores, cues):
        self.bias = np.zeros((1, scores.shape[1])) if self.bias is None else self.bias
        rate = 1 / (60 * self.task.sfreq)
        mean, self.bias = sig.lfilter([rate], [1, rate - 1], scores, axis=0, zi=self.bias)
        return scores - mean


class HardLabels(Float32):
    def predict(self, signal, cues):
        return np.eye(len(self.task.outputs), dtype=int)[super().predict(signal, cues).argmax(1)]


class OneFlip(HardLabels):
    """As if rounding had tipped one label, far from any trial, in a short chunk."""

    def predict(self, signal, cues):
        labels, start = super().predict(signal, cues), self.elapsed
        self.elapsed += len(labels)
        if start == 0 and len(labels) < 10 * self.task.sfreq:
            labels[0] = labels[0, ::-1]
        return labels


class Unpicklable(Honest):
    def fit(self, runs):
        super().fit(runs)
        self.counter = (number for number in range(10**9))


class SharesMemory(Honest):
    """A copy made by pickling would lose the link between its two arrays."""

    def fit(self, runs):
        super().fit(runs)
        self.buffer = np.zeros((2, len(self.task.outputs)))
        self.view = self.buffer[0]

    def finish(self, scores, cues):
        self.buffer[:] = 1
        return scores * self.view


@functools.cache
def store():
    return {}


class KeptInACache(Honest):
    """Its weights lie where pickling does not reach, and without them it does not crash."""

    def fit(self, runs):
        super().fit(runs)
        store()["weights"] = self.weights

    def predict(self, signal, cues):
        self.weights = store().get("weights", 0 * self.weights)
        return super().predict(signal, cues)


class Filtfilt(Honest):
    def filter(self, signal):
        return sig.filtfilt(self.b, self.a, signal)


class LongFiltfilt(Honest):
    """Crashes on the short chunks of the prove pass."""

    def filter(self, signal):
        return sig.filtfilt(self.b, self.a, signal, padlen=round(self.task.sfreq))


class MneFilter(Honest):
    def filter(self, signal):
        return mne.filter.filter_data(signal, self.task.sfreq, 8, 30, verbose="error")


class Resample(Honest):
    def filter(self, signal):
        halved = sig.resample(signal, (signal.shape[1] + 1) // 2, axis=1)
        return super().filter(np.repeat(halved, 2, axis=1)[:, : signal.shape[1]])


class ScaleByChunk(Honest):
    def filter(self, signal):
        return super().filter(10 * signal / (1e-9 + signal.std()))


class CentredAverage(Honest):
    def smooth(self, power):
        return np.abs(sig.fftconvolve(power, np.ones((1, self.width)) / self.width, "same", axes=1))


class OneSampleAhead(Honest):
    def finish(self, scores, cues):
        return np.vstack([scores[1:], scores[-1:]])


class BlockMean(Honest):
    def finish(self, scores, cues):
        blocks = (self.elapsed + np.arange(len(scores))) // 4
        self.elapsed += len(scores)
        starts = np.flatnonzero(np.diff(blocks, prepend=-1))
        sizes = np.diff(starts, append=len(scores))
        return np.repeat(np.add.reduceat(scores, starts) / sizes[:, None], sizes, axis=0)


class PartOfTrial(Honest):
    """Peeks a second ahead, but only from 0.5 to 1 s after a cue."""

    def finish(self, scores, cues):
        answers = scores.copy()
        for cue in cues:
            rows = np.arange(cue + self.width // 2, min(cue + self.width, len(scores)))
            answers[rows] = scores[np.minimum(rows + self.width, len(scores) - 1)]
        return answers


class HonestAtTheEnd(Honest):
    def finish(self, scores, cues):
        return np.tile(scores[-1], (len(scores), 1))


class HardAhead(HardLabels):
    def predict(self, signal, cues):
        labels = super().predict(signal, cues)
        return labels[np.minimum(np.arange(len(labels)) + 20, len(labels) - 1)]


class LaterCue(Honest):
    def finish(self, scores, cues):
        for cue in cues:
            scores[max(0, cue - self.width) : cue, 0] += 1
        return scores


class HiddenByOffset(Honest):
    """Its look-ahead is far below the tolerance, and decides every guess and rank."""

    def finish(self, scores, cues):
        ahead = scores[np.minimum(np.arange(len(scores)) + self.width, len(scores) - 1)]
        ticks = (self.elapsed + np.arange(len(scores))) % 2
        self.elapsed += len(scores)
        return ticks[:, None] + 1e-8 * ahead


class Stateless(Honest):
    def filter(self, signal):
        return sig.lfilter(self.b, self.a, signal)


class HardStateless(HardLabels):
    def predict(self, signal, cues):
        self.start_run()
        return super().predict(signal, cues)


class SystemRandom(Honest):
    def finish(self, scores, cues):
        return scores + np.random.default_rng().normal(0, 0.1, scores.shape)


class GlobalRandom(Honest):
    def finish(self, scores, cues):
        return scores + np.random.normal(0, 0.1, scores.shape)  # noqa: NPY002


class RandomFit(Honest):
    def fit(self, runs):
        super().fit(runs)
        self.weights += np.random.default_rng().normal(0, 0.1, self.weights.shape)


class Fails(Honest):
    def __init__(self, task, how):
        super().__init__(task)
        self.how = how

    def finish(self, scores, cues):
        match self.how:
            case "nan":
                scores[-1, 0] = np.nan
            case "transposed":
                return scores.T
            case "flat":
                return scores.argmax(axis=1)
            case "none":
                return None
            case "text":
                return scores.astype(str)
            case "huge":
                return np.zeros((300_000, 2))
            case "loop":
                while True:
                    time.sleep(1)
            case "hog":
                return [bytearray(b"x") * 2**26 for _ in range(64)]
            case "segfault":
                ctypes.string_at(0)
            case "exit":
                sys.exit(3)
            case "hard_exit":
                os._exit(0)
            case "late_skip":
                raise Skip("too late")
            case "short_chunk" if len(scores) < 2 * self.width:
                raise ValueError("too short")
        return scores


def build(task, style="Honest", how=None):
    if style == "Tsupdate":
        model = make_pipeline(Covariances("oas"), TangentSpace(tsupdate=True), LogisticRegression())
        return Windowed(task, model, band=(8, 30), length=2.0)
    return Fails(task, how) if how else globals()[style](task)
