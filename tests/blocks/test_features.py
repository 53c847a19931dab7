"""Filters and features against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import signal as sp

from bci_bench import Skip, Task
from bci_bench import blocks as b

RATE = 250.0
NOISE = np.random.default_rng(0).normal(size=(2, 1500))
TIME = np.arange(2500) / RATE


def tone(frequency, amplitude=1.0):
    return amplitude * np.sin(2 * np.pi * frequency * TIME)[None]


def gain(block, frequency):
    return np.sqrt(2 * np.mean(block.whole(tone(frequency))[:, -1000:] ** 2))


@pytest.mark.parametrize(
    ("block", "design"),
    [
        (b.BandPass(RATE, 7, 30), sp.butter(5, [7, 30], "band", fs=RATE)),
        (b.BandPass(RATE, 30, 200), sp.butter(5, 30, "high", fs=RATE)),
        (b.LowPass(RATE, 10, 3), sp.butter(3, 10, fs=RATE)),
        (b.HighPass(RATE, 4, 2), sp.butter(2, 4, "high", fs=RATE)),
        (b.FIRBandPass(RATE, 4, 17), (sp.firwin(125, [4, 17], pass_zero=False, fs=RATE), 1)),
        (b.FIR(np.array([1.0, 2.0, -4.0])), ([1, 2, -4], 1)),
    ],
)
def test_a_filter_is_scipys_after_a_long_wait_at_the_first_sample(block, design):
    shifted = NOISE + 500
    waited = np.pad(shifted, ((0, 0), (5000, 0)), mode="edge")
    np.testing.assert_allclose(
        block.whole(shifted), sp.lfilter(*design, waited)[:, 5000:], atol=1e-4
    )


def test_chebyshev_passes_its_band_and_stops_the_middle_of_the_next():
    block = b.ChebyshevBandPass(RATE, 8, 12)
    assert np.abs(block.whole(np.full((1, 100), 500.0))).max() < 1e-9
    assert gain(block, 10) == pytest.approx(1, abs=0.02)
    assert max(gain(block, f) for f in (2, 6, 14, 20, 50)) < 10 ** (-29.5 / 20)


def test_bands_that_cannot_be_are_refused():
    with pytest.raises(Skip, match="above 140 Hz"):
        b.BandPass(125, 70, 90)
    with pytest.raises(ValueError, match="low < high"):
        b.BandPass(RATE, 30, 8)
    with pytest.raises(ValueError, match="pairs"):
        b.BandPower(RATE, (8, 12), 1.0)


def test_averages_use_only_the_samples_so_far():
    moving = [NOISE[:, max(0, t - 9) : t + 1].mean(axis=1) for t in range(40)]
    np.testing.assert_allclose(b.MovingAverage(10)(NOISE[:, :40]), np.transpose(moving))
    fading = [np.average(NOISE[:, : t + 1], 1, 0.9 ** np.arange(t, -1, -1)) for t in range(40)]
    np.testing.assert_allclose(b.ExponentialAverage(0.1)(NOISE[:, :40]), np.transpose(fading))


def test_downsampling_waits_for_a_block_to_finish():
    ramp = np.arange(11.0)[None]
    assert b.BlockMean(4)(ramp).tolist() == [[1.5, 5.5]]
    assert b.Decimate(4)(ramp).tolist() == [[3, 7]]
    assert [b.BlockMean.down_to(62.5, rate).step for rate in (50, 125, 160, 250)] == [1, 2, 2, 4]


def test_band_power_of_a_tone_is_half_its_squared_amplitude():
    signal = np.vstack([tone(11, 2), tone(21.5, 4)])
    power = b.BandPower(RATE, [(8, 14), (19, 24)], 2.0, step=10)(signal)
    np.testing.assert_allclose(power[:, -1], [2, 0, 0, 8], atol=0.01)


def test_log_is_natural_and_finite_at_zero():
    values = b.Log()(np.array([[np.e, 0.0]]))
    assert values[0, 0] == 1
    assert np.isfinite(values).all()


def test_each_difference_scales_a_tones_power_by_a_known_factor():
    parameters = b.TimeDomainParameters(RATE, 3, 0.015)(tone(20))[:, -1]
    factor = (2 * np.sin(np.pi * 20 / RATE)) ** 2
    np.testing.assert_allclose(parameters, 0.5 * factor ** np.arange(4), rtol=0.01)


@pytest.mark.parametrize("rate", [62.5, 250.0])
def test_time_domain_parameters_forget_as_fast_at_any_rate(rate):
    step = np.repeat([1.0, 0.0], [round(20 * rate), round(2 * rate)])[None]
    assert b.TimeDomainParameters(rate, 0, 0.015)(step)[0, -1] == pytest.approx(0.985**125)


def test_stft_is_scipys_spectrogram():
    signal = NOISE + 50
    _, _, expected = sp.spectrogram(signal, RATE, "hamming", nperseg=250, noverlap=225)
    ours = b.STFT(RATE, range(1, 31), hop=0.1)(signal).reshape(30, 2, -1)
    np.testing.assert_allclose(ours[..., 9:], expected[:, 1:31].swapaxes(0, 1), rtol=1e-7)


def test_mean_spectrum_is_welchs_of_the_last_two_seconds():
    _, expected = sp.welch(NOISE[:, -320:], 160, "hamming", nperseg=160, noverlap=140)
    ours = b.MeanSpectrum(160, (2, 30), 2.0)(NOISE)[:, -1]
    np.testing.assert_allclose(ours.reshape(29, 2), expected[:, 2:31].T)


def test_burg_recovers_an_autoregressive_process_and_its_spectrum():
    true = np.poly([0.9 * np.exp(0.4j), 0.9 * np.exp(-0.4j), -0.5]).real
    signal = 7 + sp.lfilter([3], true, np.random.default_rng(1).normal(size=(1, 100_000)))
    polynomial, variance = b.burg(signal, 3)
    np.testing.assert_allclose(polynomial[0], true, atol=0.01)
    assert variance[0] == pytest.approx(9, rel=0.02)

    ours = b.BurgPower(RATE, [(8, 12), (40, 41)], 100_000, 100_000)(signal)[:, 0]
    response = [sp.freqz(3, true, f, fs=RATE)[1] for f in ([8, 9, 10, 11, 12], [40, 41])]
    expected = [np.mean(np.abs(h) ** 2) * 2 / RATE for h in response]
    np.testing.assert_allclose(ours, expected, rtol=0.05)


def test_erd_and_ersp_compare_with_the_baseline():
    power = np.array([[4.0, 1.0, 2.0, 10.0]])
    assert b.ERD(2)(power).tolist() == [[0, 0, -50, 900]]
    np.testing.assert_allclose(b.ERD(2, "ersp")(power), [[0, 0, -3.0103, 10]], atol=1e-4)


def test_piece_erd_sets_each_quarter_second_against_the_one_2_75_s_before():
    rate = 160
    baseline = np.random.default_rng(2).normal(size=(1, rate))
    task = baseline * np.repeat([0.5, 1, 2, 3], rate // 4)
    signal = np.hstack([baseline, np.ones((1, round(1.75 * rate))), task])
    block = b.PieceERD(rate, [(8, 12)])
    assert block.needs == signal.shape[1]
    np.testing.assert_allclose(block(signal)[:, -1], [-75, 0, 300, 800], atol=1e-6)
    averaged = b.PieceERD(rate, [(8, 12)], average=True)
    assert averaged(signal)[0, -1] == pytest.approx(256.25)


@pytest.mark.parametrize(
    ("outputs", "sites", "n_features"),
    [
        (("left_hand", "right_hand", "feet", "tongue"), ("C3", "C4"), 16),
        (("Left", "Right"), ("C3", "C4"), 16),
        (("word", "subtraction", "navigation", "right_hand", "feet"), ("F3", "P6"), 24),
    ],
)
def test_evans_settings_follow_the_classes(outputs, sites, n_features):
    settings = b.evans_settings(Task("cued", RATE, ("F3", "P4", "P6"), outputs, (0, 4)))
    assert settings.sites == sites
    assert len(b.PieceERD(RATE, settings.bands)(NOISE)) == n_features
