"""What amplifiers and stimulus programs do, on a fake network."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bci_bench.cli.going_live import status
from bci_bench.errors import InputError
from bci_bench.live.sitting import Setup, Sitting
from bci_bench.live.streams import Block
from tests.live.fakes import START, FakeNetwork, in_blocks, marker_at, sit, stream_of
from tests.live.probe import CHANNELS, FATAL, SFREQ, expected, noise

STREAM, SIGNAL = stream_of(CHANNELS, SFREQ), noise(6)


def played(decoder, blocks, markers=(), **options):
    network = FakeNetwork(blocks, markers)
    tally = sit(decoder, network, **options).tally
    return network.outlets["bci-bench"].samples, tally


def stamped_on_arrival(blocks, delays):
    """As a driver does that counts back from the moment at which a block reached it."""
    arrivals = np.maximum.accumulate([arrival for arrival, _ in blocks] + delays)
    return [
        (arrival, replace(block, stamps=block.stamps - block.stamps[-1] + arrival - 0.005))
        for arrival, (_, block) in zip(arrivals, blocks, strict=True)
    ]


def test_each_sample_gets_scores_with_its_own_stamp(probe, caplog):
    network = FakeNetwork(in_blocks(STREAM, SIGNAL))
    tally = sit(probe, network, outlet="mine").tally
    assert_array_equal(network.outlets["mine"].samples, expected(SIGNAL))
    assert_array_equal(network.outlets["mine"].stamps, START + np.arange(600) / SFREQ)
    assert network.streams["mine"].ch_names == ("left", "right")
    assert tally.worst_lag == pytest.approx(0.035) and "nothing lost" in status(tally)
    assert ["sent nothing" in message for message in caplog.messages] == [True]  # at the end


def test_channels_are_matched_by_name_and_the_stated_unit_is_taken(probe):
    stream = stream_of(("c4.", "Status", "EEG C3-REF", "CZ"), SFREQ, "Volts")
    signal = np.vstack([SIGNAL[2], np.full(600, np.nan), SIGNAL[0], SIGNAL[1]]) / 1e6
    scores, tally = played(probe, in_blocks(stream, signal))
    assert_array_equal(scores, expected(SIGNAL))
    assert not tally.bad_samples


@pytest.mark.parametrize(
    ("stream", "scale", "named", "cure"),
    [
        (stream_of(CHANNELS, 128), 1, "100 Hz", None),
        (stream_of(("C3", "Cz", "P4"), SFREQ), 1, "C4.*--channels", {"channels": CHANNELS}),
        (stream_of(("", "", ""), SFREQ), 1, "--channels", {"channels": CHANNELS}),
        (STREAM, 1e-6, "--unit V ", {"unit": "V"}),
        (stream_of(CHANNELS, SFREQ, "microvolts"), 1e-3, "--unit mV", {"unit": "mv"}),
        (stream_of(CHANNELS, SFREQ, "mV"), 1, "--unit uV", {"unit": "µV"}),
    ],
)
def test_a_stream_that_does_not_suit_is_refused_with_a_cure(probe, stream, scale, named, cure):
    blocks = in_blocks(stream, SIGNAL * scale)
    with pytest.raises(InputError, match=named):
        played(probe, blocks)
    if cure:
        assert_array_equal(played(probe, blocks, **cure)[0], expected(SIGNAL))


def test_a_start_in_zeros_before_a_large_offset_is_no_wrong_unit(probe):
    signal = np.hstack([np.zeros((3, 50)), SIGNAL + 300_000])
    assert len(played(probe, in_blocks(STREAM, signal))[0]) == 650


def test_a_nan_is_held_over_and_counted(probe, caplog):
    signal, held = SIGNAL.copy(), SIGNAL.copy()
    signal[0, 200:230], signal[2, 300], signal[:, 401] = np.nan, np.inf, np.nan
    held[0, 200:230], held[2, 300], held[:, 401] = held[0, 199], held[2, 299], held[:, 400]
    scores, tally = played(probe, in_blocks(STREAM, signal))
    assert_array_equal(scores, expected(held))
    assert (tally.bad_samples, tally.runs) == (32, 1) and "NaN" in caplog.text


def test_a_long_stretch_of_nan_gets_no_answer_and_ends_the_run(probe):
    signal = SIGNAL.copy()
    signal[:, 201:302] = np.nan
    scores, tally = played(probe, in_blocks(STREAM, signal), [marker_at("left", START + 2.5)])
    assert np.isfinite(scores[:211]).all() and np.isnan(scores[211:302]).all()
    assert_array_equal(scores[302:], expected(SIGNAL[:, 302:]))
    assert (tally.runs, tally.cues, tally.lost_markers) == (2, 0, 1)


def test_a_decoder_that_fails_starts_again_as_it_was_saved(probe, caplog):
    signal = SIGNAL.copy()
    signal[1, 301] = FATAL
    scores, tally = played(probe, in_blocks(STREAM, signal))
    assert np.isnan(scores[300:304]).all()
    assert_array_equal(scores[304:], expected(SIGNAL[:, 304:]))
    assert tally.failures == 1 and "a singular matrix" in caplog.text


@pytest.mark.parametrize("length", [4, 7, 1000])
def test_a_gap_starts_a_new_run_at_its_very_sample(probe, length):
    stamps = START + np.r_[0:300, 350:650] / SFREQ
    pieces = [slice(first, first + length) for first in range(0, 600, length)]
    blocks = [(stamps[p][-1], Block(STREAM, SIGNAL[:, p], stamps[p])) for p in pieces]
    markers = [marker_at("left", START + 3.2), marker_at("left", START + 3.5)]
    scores, tally = played(probe, blocks, markers)
    assert_array_equal(scores, expected(SIGNAL[:, :300], SIGNAL[:, 300:], cues=[300]))
    assert (tally.lost_samples, tally.lost_markers) == (50, 1)


def test_a_few_lost_samples_are_counted_and_move_no_cue(probe):
    blocks = in_blocks(STREAM, SIGNAL)
    del blocks[50]
    scores, tally = played(probe, blocks, [marker_at("left", START + 2.5)])
    assert_array_equal(scores, expected(np.delete(SIGNAL, range(200, 204), 1), cues=[246]))
    assert (tally.lost_samples, tally.runs) == (4, 1) and "samples lost: 4" in status(tally)


def test_a_stream_that_returns_is_matched_afresh(probe):
    again = stream_of(CHANNELS[::-1], SFREQ)
    blocks = in_blocks(STREAM, SIGNAL) + in_blocks(again, SIGNAL[::-1], START + 20)
    scores, tally = played(probe, blocks, [marker_at("right", START + 21)])
    assert_array_equal(scores, expected(SIGNAL, SIGNAL, cues=[700]))
    assert tally.lost_samples == 1400


def test_stamps_in_bursts_make_no_gap_and_move_no_cue(probe):
    blocks = in_blocks(STREAM, SIGNAL)
    delays = np.random.default_rng(0).choice([0, 0.02, 0.06], len(blocks))
    delays[0], delays[70] = 0, 0.4
    markers = [marker_at("left", START + cue / SFREQ) for cue in (101, 283, 290, 555)]
    scores, tally = played(probe, stamped_on_arrival(blocks, delays), markers)
    assert_array_equal(scores, expected(SIGNAL, cues=[101, 283, 290, 555]))
    assert "nothing lost" in status(tally)


def test_a_backlog_that_trickles_in_is_no_gap(probe):
    blocks = in_blocks(STREAM, SIGNAL)
    delays = np.zeros(len(blocks))
    delays[70:80] = np.linspace(0.3, 0, 10)
    assert_array_equal(played(probe, stamped_on_arrival(blocks, delays))[0], expected(SIGNAL))


def test_blocks_whose_samples_share_one_stamp(probe):
    blocks = in_blocks(STREAM, SIGNAL, length=25)
    blocks = [(at, replace(b, stamps=np.full(25, b.stamps[-1]))) for at, b in blocks]
    scores, tally = played(probe, blocks, [marker_at("left", START + 3.07)])
    assert_array_equal(scores, expected(SIGNAL, cues=[307]))
    assert "nothing lost" in status(tally)


def test_a_gap_is_found_among_bursts(probe):
    blocks = in_blocks(STREAM, SIGNAL[:, :300]) + in_blocks(STREAM, SIGNAL[:, 300:], START + 3.5)
    delays = np.random.default_rng(1).choice([0, 0.06], len(blocks))
    scores, _ = played(probe, stamped_on_arrival(blocks, delays))
    assert_array_equal(scores, expected(SIGNAL[:, :300], SIGNAL[:, 300:]))


def test_cues_follow_an_uneven_clock_that_drifts(probe):
    signal, slow = noise(60), replace(STREAM, sfreq=99.9)
    blocks = [(at, replace(b, stream=STREAM)) for at, b in in_blocks(slow, signal, length=20)]
    delays = np.resize([0, 0.05], len(blocks))
    marker = marker_at("left", START + 5900 / 99.9)
    scores, _ = played(probe, stamped_on_arrival(blocks, delays), [marker])
    assert_array_equal(scores, expected(signal, cues=[5900]))


def test_a_clock_that_jumps_back_starts_a_run_and_strands_no_marker(probe):
    later = [(at + 3, block) for at, block in in_blocks(STREAM, SIGNAL, START)]
    blocks = in_blocks(STREAM, SIGNAL[:, :300]) + later
    markers = [marker_at("left", START + 3.2, -0.5), marker_at("left", START + 1, 3)]
    scores, tally = played(probe, blocks, markers)
    assert_array_equal(scores, expected(SIGNAL[:, :300], SIGNAL, cues=[400]))
    assert (tally.lost_samples, tally.lost_markers) == (0, 1)


def test_a_rate_that_is_stated_wrongly_is_reported(probe, caplog):
    blocks = in_blocks(replace(STREAM, sfreq=125), noise(15))
    played(probe, [(at, replace(block, stream=STREAM)) for at, block in blocks])
    assert "delivers 125 " in caplog.text


def test_early_markers_wait_and_others_are_no_cues(probe, caplog):
    markers = [
        marker_at("left", START + 4.004, -3),
        marker_at(" right", START + 1.996, -0.5),
        marker_at("right", START + 2),
        *(marker_at("pause", START + second) for second in (1, 3)),
    ]
    scores, tally = played(probe, in_blocks(STREAM, SIGNAL), markers)
    assert_array_equal(scores, expected(SIGNAL, cues=[200, 400]))
    assert tally.cues == 2 and caplog.text.count("'pause'") == 1


def test_a_late_marker_is_reported_and_the_hold_that_it_names_cures_it(probe, caplog):
    blocks, markers = in_blocks(STREAM, SIGNAL), [marker_at("left", START + 2, 0.1)]
    scores, tally = played(probe, blocks, markers)
    assert_array_equal(scores, expected(SIGNAL, cues=[208]))
    assert "markers late: 1" in status(tally)
    hold = float(caplog.text.partition("--hold ")[2].split()[0])
    scores, tally = played(probe, blocks, markers, hold=hold)
    assert_array_equal(scores, expected(SIGNAL, cues=[200]))
    assert not tally.late_markers and hold < tally.worst_lag < 0.15


def test_a_marker_that_is_far_too_late_is_dropped(probe):
    scores, tally = played(probe, in_blocks(STREAM, SIGNAL), [marker_at("left", START + 2, 1)])
    assert_array_equal(scores, expected(SIGNAL))
    assert (tally.late_markers, tally.lost_markers) == (1, 1)


def test_markers_on_another_clock_are_reported(probe):
    markers = [marker_at("left", 1.7e9, START + 1 - 1.7e9), marker_at("left", 2.0, START)]
    assert played(probe, in_blocks(STREAM, SIGNAL), markers)[1].lost_markers == 2


def test_the_track_s_cue_offset_holds(probe):
    probe.description.cue_offset = 0.5
    scores, _ = played(probe, in_blocks(STREAM, SIGNAL), [marker_at("left", START + 2, 0.3)])
    assert_array_equal(scores, expected(SIGNAL, cues=[250]))


def test_old_signal_is_not_answered_in_silence(probe, caplog):
    network = FakeNetwork(in_blocks(STREAM, SIGNAL))
    with Sitting(probe, network, Setup("amplifier", "markers")) as sitting:
        sitting.step()
        assert not caplog.messages
        network.sleep(3)
        sitting.step()
    assert_allclose(sitting.tally.lag, 3, atol=0.01)
    assert "behind" in caplog.text and "lag 2,995 ms" in status(sitting.tally)


def test_stamps_from_the_future_cannot_hide_a_lag(probe, caplog):
    blocks = [(START, block) for _, block in in_blocks(STREAM, SIGNAL, START + 500)]
    assert played(probe, blocks)[1].worst_lag > 5 and "ahead" in caplog.text


def test_nothing_is_kept_of_what_has_been_answered(probe, tmp_path):
    """benchmarks/ has the whole hour."""
    blocks = (b for n in range(15) for b in in_blocks(STREAM, SIGNAL, START + 6 * n, length=10))
    network = FakeNetwork(blocks, [marker_at("left", START + n / 2) for n in range(180)])
    sizes = []
    with Sitting(probe, network, Setup("amplifier", "markers", record=tmp_path / "a.xdf")) as live:
        tracemalloc.start()
        for until in (START + 21, START + 87):
            while network.time < until:
                live.step()
                network.outlets["bci-bench"].pushed.clear()
            sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < 15_000  # the stamps alone of that minute are 53,000 bytes
