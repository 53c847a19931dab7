"""An artifact of a volt leaves no trace that depends on where the signal was cut."""

import importlib
import pkgutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from bci_bench import Run, Task
from bci_bench import blocks as b
from bci_bench.blocks.events.gate import AmplitudeGate
from bci_bench.blocks.events.ridge import BlockedRidge
from bci_bench.blocks.events.views import BlockCovariance, Lags, Tangent
from bci_bench.referee.compare import Yardstick
from tests.blocks.shipped import fitted
from tests.blocks.test_chunking import DECODERS, RATE, SIGNAL, STREAMS

VOLT = 1e6  # in microvolts


def ridge():
    block = BlockedRidge()
    block.fit_predict(SIGNAL.T.copy(), SIGNAL[:2].T > 100)
    return block


ALL_STREAMS = [
    *STREAMS,
    AmplitudeGate(RATE, 5).fit([Run(SIGNAL)]),
    Lags([0, 3]),
    BlockCovariance(4),
    b.Chain(b.Spatial(np.eye(8)[:2]), BlockCovariance(4), b.MovingAverage(9), Tangent()),
    ridge(),
]


def spiked(signal, generator):
    """One spike near the start, and two anywhere, on every channel."""
    signal, n = signal.copy(), signal.shape[1]
    where = [generator.integers(10), *generator.integers(n, size=2)]
    signal[:, where] += VOLT * generator.uniform(-1, 1, (len(signal), 3))
    return signal


def assert_same_however_cut(block, signal, generator):
    whole = block.whole(signal)
    for n_cuts in (1, 5, 60):
        block.reset()
        pieces = np.split(signal, np.sort(generator.integers(signal.shape[1], size=n_cuts)), axis=1)
        joined = np.hstack([block(piece) for piece in pieces])
        np.testing.assert_allclose(joined, whole, rtol=1e-8, atol=1e-9 * np.median(np.abs(whole)))


@pytest.mark.parametrize("block", ALL_STREAMS, ids=lambda block: type(block).__name__)
def test_a_stream_under_spikes(block):
    for generator in map(np.random.default_rng, range(4)):
        assert_same_however_cut(block, spiked(SIGNAL - 100, generator), generator)


@pytest.mark.parametrize(
    "block", [b.MovingAverage(17), b.FIR(np.hanning(31)), b.ExponentialAverage(0.1), b.BlockMean(3)]
)
def test_a_smoother_of_power_under_spikes(block):
    for generator in map(np.random.default_rng, range(4)):
        assert_same_however_cut(block, spiked(SIGNAL - 100, generator) ** 2, generator)


@pytest.mark.parametrize("length", [1, 2, 17, 400])
def test_a_moving_average_is_that_of_a_plain_loop(length):
    power = spiked(SIGNAL, np.random.default_rng(0)) ** 2
    plain = [power[:, max(0, t + 1 - length) : t + 1].mean(axis=1) for t in range(power.shape[1])]
    np.testing.assert_allclose(b.MovingAverage(length).whole(power).T, plain, rtol=1e-13)


def test_every_public_stream_of_the_event_decoders_is_held_to_it_too():
    events = importlib.import_module("bci_bench.blocks.events")
    names = {module.name for module in pkgutil.iter_modules(events.__path__)} - {"network"}
    streams = {
        value
        for name in names
        for value in vars(importlib.import_module(f"{events.__name__}.{name}")).values()
        if isinstance(value, type) and issubclass(value, b.Stream) and "events" in value.__module__
    }
    parts = [part for block in ALL_STREAMS for part in (block, *getattr(block, "blocks", ()))]
    assert streams and streams <= set(map(type, parts))


def assert_the_referee_sees_no_difference(decoder, run, play, kind="cued"):
    whole = play(decoder, run)
    cuts = np.random.default_rng(0).integers(len(whole), size=len(whole) // 40)
    assert not Yardstick([whole], kind).values_differ(whole, play(decoder, run, cuts)).any()
    return whole


@pytest.mark.parametrize("build", DECODERS, ids=lambda build: build.func.__name__)
def test_a_decoder_under_spikes(build, planted, play):
    task, train = planted(("C3", "Cz", "C4"), RATE)
    _, test = planted(task.ch_names, RATE, n_trials=3, seed=1)
    decoder = build(task)
    decoder.fit([train])
    test = replace(test, signal=spiked(test.signal, np.random.default_rng(0)))
    assert_the_referee_sees_no_difference(decoder, test, play)


def test_ringing_at_the_start_of_filtered_files_changes_no_guess(planted, play):
    """Most of its bands are empty in such files, so their power is tiny beside the ringing's."""
    runs = [planted(("C3", "Cz", "C4"), seed=seed)[1] for seed in (0, 1)]
    task = Task("cued", 128.0, ("C3", "Cz", "C4"), ("left", "right"), (-1.0, 4.0))
    sos, times = butter(8, (8, 14), "band", fs=128, output="sos"), np.arange(128 * 3) / 128
    ringing = np.outer([1e5, 1.5e5, 2e5], np.exp(-times / 0.08) * np.sin(2 * np.pi * 11 * times))
    guesses = []
    for gain in (0, 1):
        train, test = (
            replace(run, signal=sosfilt(sos, run.signal - run.signal.mean(axis=1, keepdims=True)))
            for run in runs
        )
        for run in (train, test):
            run.signal[:, : len(times)] += gain * ringing
        decoder = fitted("bandpower_lda", task, [train])
        scores = assert_the_referee_sees_no_difference(decoder, test, play)
        guesses.append(scores[test.cues + 128 * 4 - 1].argmax(axis=1).tolist())
    assert guesses[0] == guesses[1] == test.labels.tolist()
