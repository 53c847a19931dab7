"""Every block and adapter answers the same however its input is cut."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, lfilter, sosfiltfilt
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_bench import Run, Task
from bci_bench import blocks as b

RATE = 64.0
NAMES = ("C3", "FC3", "CP3", "C1", "C5", "A1", "A2", "EOG")
TASK = Task("cued", RATE, NAMES, ("left", "right"), (0, 4), ("eeg",) * 7 + ("eog",))
SIGNAL = np.random.default_rng(0).normal(100, 10, (len(NAMES), 300))
BANDS = [(8, 12), (16, 24)]

STREAMS = [
    b.IIR(butter(2, 0.3, output="sos")),
    b.BandPass(RATE, 8, 30),
    b.LowPass(RATE, 4),
    b.HighPass(RATE, 1),
    b.ChebyshevBandPass(RATE, 8, 12),
    b.FIR(np.arange(5.0)),
    b.FIRBandPass(RATE, 4, 17),
    b.MovingAverage(17),
    b.ExponentialAverage(0.1),
    b.BlockMean(3),
    b.Decimate(5),
    b.Square(),
    b.Log(),
    b.Power(RATE, 0.5, step=4),
    b.BandPower(RATE, BANDS, 0.5),
    b.Differences(3),
    b.TimeDomainParameters(RATE, 2, 0.05),
    b.STFT(RATE, [4, 10]),
    b.MeanSpectrum(RATE, (2, 6), 2.0),
    b.BurgPower(RATE, BANDS, length=16, step=7),
    b.Morlet(RATE, (10, 22)),
    b.Multitaper(RATE, (8, 12), length=40, step=7),
    b.ERD(9),
    b.Delays(3, 2),
    b.PieceERD(RATE, BANDS, "ersp", average=True),
    b.Spatial(np.arange(16.0).reshape(2, 8)),
    b.CSP().fit(SIGNAL.reshape(8, 6, 50).swapaxes(0, 1), np.arange(6) % 2),
    b.EOGRegression(TASK).fit([Run(SIGNAL)]),
    b.Pick(TASK, ["C1"]),
    b.CommonAverage(TASK),
    b.EarReference(TASK),
    b.Laplacian(TASK, ["C3"]),
    b.Chain(b.BlockMean(2), b.LowPass(32, 4), b.Decimate(3), b.MovingAverage(4)),
    b.FilterBank([b.BlockMean(2), b.Decimate(2)]),
]


class Smoothed:
    """Offline code that needs 1 s of past, and uses the cues in it."""

    def fit(self, runs):
        pass

    def predict(self, signal, cues):
        rows = np.stack([signal[0], np.isin(np.arange(signal.shape[1]), cues)])
        return lfilter(np.ones(65), 1, rows).T


class ZeroPhase(Smoothed):
    def predict(self, signal, cues):
        return sosfiltfilt(butter(2, 0.2, output="sos"), signal[:2]).T + len(cues)


def tangent():
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())


def power():
    return b.Chain(b.BandPower(RATE, BANDS, 1.0, step=3), b.Log())


DECODERS = [
    partial(b.Windowed, model=tangent(), step=0.5),
    partial(b.WholeRecording, model=Smoothed(), past=1.0),
    partial(b.WholeRecording, model=ZeroPhase(), past=1.0, step=0.3),
    partial(b.FBCSP, bank=[b.ChebyshevBandPass(RATE, *band) for band in BANDS]),
    partial(
        b.Pointwise,
        prefilter=b.BandPass(RATE, 7, 30),
        spatial=b.CSP(),
        features=power(),
        classifier=b.SVM("rbf"),
        window=(2, 4),
    ),
    partial(b.BayesOverTime, features=b.Morlet(RATE, [10])),
    partial(
        b.SlowAndGamma,
        slow=b.Spatial(np.eye(3)[:1], [0]),
        gamma=b.Spatial(np.eye(3)[1:], [1, 2]),
        bands=BANDS,
        spacing=1,
        tapers=2,
        window=(0.5, 2),
        classifier=b.LDA(),
    ),
    partial(b.BestSlice, spatial=b.Spatial(np.eye(3)), features=power(), classifier=b.LDA()),
    partial(
        b.BestBand,
        spatial=b.Spatial(np.eye(3)),
        features=partial(b.PieceERD, RATE),
        classifier=b.LDA(),
        train_at=1.25,
    ),
    partial(
        b.BestChannel,
        spatial=b.Spatial(np.eye(3)),
        features=partial(b.PieceERD, RATE, average="powers"),
        classifier=b.LDA(),
        train_at=1.25,
    ),
]


def cuttings(n):
    """One sample at a time, then seeded cuts from sparse to dense."""
    generator = np.random.default_rng(1)
    return [range(1, n), *(np.sort(generator.integers(0, n, k)) for k in (1, 3, 10, 60))]


@pytest.mark.parametrize("block", STREAMS, ids=lambda block: type(block).__name__)
def test_a_stream_does_not_care_where_it_is_cut(block):
    whole = block.whole(SIGNAL)
    assert whole.shape[1] == SIGNAL.shape[1] // block.step
    assert np.ptp(whole) > 0
    for cuts in cuttings(SIGNAL.shape[1]):
        block.reset()
        pieces = [SIGNAL[:, :0], *np.split(SIGNAL, list(cuts), axis=1)]
        joined = np.concatenate([block(piece) for piece in pieces], axis=1)
        np.testing.assert_allclose(joined, whole, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("block", STREAMS, ids=lambda block: type(block).__name__)
def test_a_stream_neither_changes_its_input_nor_keeps_a_view_of_it(block):
    whole = block.whole(SIGNAL.copy())
    first = SIGNAL[:, :101].copy()
    head = block(first).copy()
    np.testing.assert_array_equal(first, SIGNAL[:, :101])
    first[:] = np.nan
    np.testing.assert_allclose(np.hstack([head, block(SIGNAL[:, 101:])]), whole, atol=1e-8)


@pytest.mark.parametrize("build", DECODERS, ids=lambda build: build.func.__name__)
def test_a_decoder_does_not_care_where_it_is_cut(build, planted, play):
    task, train = planted(("C3", "Cz", "C4"), RATE)
    _, test = planted(task.ch_names, RATE, n_trials=2, seed=1)
    decoder = build(task)
    decoder.fit([train])
    whole = play(decoder, test)
    assert np.ptp(whole, axis=0).min() > 0
    for cuts in [*cuttings(len(whole)), test.cues, test.cues + 1]:
        np.testing.assert_allclose(play(decoder, test, cuts), whole, rtol=1e-7, atol=1e-8)


def test_every_exported_stream_and_decoder_is_tested_above():
    classes = [x for name in b.__all__ if isinstance(x := getattr(b, name), type)]
    streams = {c for c in classes if issubclass(c, b.Stream)} - {b.Stream, b.Framed}
    assert streams == {type(block) for block in STREAMS}
    decoders = {c for c in classes if hasattr(c, "start_run")} - {b.Commit}  # see test_commit.py
    assert decoders == {build.func for build in DECODERS}


def test_the_clock_starts_again_at_each_cue():
    clock = b.Clock(4)
    assert clock.ticks(10).tolist() == [3, 7]
    assert clock.ticks(12, [3]).tolist() == [1, 6, 10]


def test_band_power_blocks_import_neither_scikit_learn_nor_mne():
    code = (
        "import sys; from bci_bench.blocks import CSP, LDA, BandPower, Pointwise, Windowed;"
        "print({'sklearn', 'mne', 'pyriemann'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
