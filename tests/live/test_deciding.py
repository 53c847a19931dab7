"""Feedback and commands, live, against the referee's evaluation of the same runs."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bci_bench import load
from bci_bench.live.replaying import Replay, runs_tested
from bci_bench.live.streams import Block, Marker
from bci_bench.tracks.catalog import load_track
from tests.live.fakes import START, FakeNetwork, in_blocks, marker_at, sit, stream_of
from tests.live.probe import CHANNELS, PROBE, SFREQ, expected, noise
from tests.support import evaluator_for, judge, load_subject, track_text

STREAM, SIGNAL = stream_of(CHANNELS, SFREQ), noise(12)


def with_rules(decoder, **rules):
    decoder.task = replace(decoder.task, **rules)
    return decoder


@pytest.mark.parametrize("length", [1, 7, 1200])
def test_a_label_is_told_just_after_its_window(probe, length):
    markers = [marker_at("right", START + 1), marker_at("left", START + 3)]
    network = FakeNetwork(in_blocks(STREAM, SIGNAL, length=length), markers)
    sit(with_rules(probe, feedback=True), network)
    wanted = expected(SIGNAL, cues=[100, 300])
    wanted[500:, 1] += 20_000
    wanted[700:, 1] += 10_000
    assert_allclose(network.outlets["bci-bench"].samples, wanted)


def test_a_trial_that_a_gap_cuts_gets_no_label(probe):
    blocks = in_blocks(STREAM, SIGNAL[:, :300]) + in_blocks(STREAM, SIGNAL[:, 300:], START + 4)
    network = FakeNetwork(blocks, [marker_at("right", START + 1)])
    sit(with_rules(probe, feedback=True), network)
    wanted = expected(SIGNAL[:, :300], SIGNAL[:, 300:], cues=[100])
    assert_array_equal(network.outlets["bci-bench"].samples, wanted)


def test_self_paced_commands_rest_and_are_counted_from_the_run_s_start(probe):
    signal = np.tile([[0.0], [0.0], [1.0]], 250)  # it asks for "right" all the time
    blocks = in_blocks(STREAM, signal) + in_blocks(STREAM, signal[:, :50], START + 2.73)
    network = FakeNetwork(blocks, [marker_at("left", START + 0.5)])
    tally = sit(with_rules(probe, kind="events", step=0.1, refractory=1.0), network).tally
    commands = network.outlets["bci-bench-commands"]
    assert_allclose(commands.stamps - START, [0.09, 1.09, 2.09, 2.82])
    assert commands.samples.tolist() == [["right"]] * 4 and tally.commands == 4
    assert network.outlets["bci-bench"].samples.max() == 1  # a marker is no cue here


def test_replayed_trials_get_the_referee_s_answers_and_commands(project):
    text = track_text().replace('"kappa"', '"commands"') + "feedback = true\n"
    source = PROBE.replace("[sums, second]", "[signal[0] - 25, second - 25 - 9_999.9 * self.told]")
    track = load_track(str(project.write("small.toml", text)))
    path, subject = project.write("probe.py", f"{source}COMMANDS = True\n"), load_subject(track)
    with evaluator_for(path, track) as evaluator:
        outcome = judge(evaluator, subject)
    project.call("fit", path, "--track", "small.toml", "--folds", "2", "--out", "a.decoder")

    sender = FakeNetwork()
    Replay(sender, track, subject, "eeg", "cues", 10).send(
        runs_tested(track, subject), lambda *_: None
    )
    stream, cues = sender.streams["eeg"], sender.outlets["cues"]
    blocks = [(t[-1], Block(stream, x.T, t)) for x, t, _ in sender.outlets["eeg"].pushed]
    markers = [(t[0], Marker(str(names[0, 0]), t[0])) for names, t, _ in cues.pushed]
    network = FakeNetwork(blocks, markers)
    sit(load(project.folder / "a.decoder"), network)
    assert_array_equal(network.outlets["bci-bench"].samples, np.vstack(outcome.answers))

    commands, metrics = network.outlets["bci-bench-commands"], outcome.scored[0].metrics
    trials = cues.stamps.searchsorted(commands.stamps) - 1
    seconds = np.full(len(markers), 4.0)
    seconds[trials] = commands.stamps - cues.stamps[trials] + 1 / subject.sfreq
    given = np.full(len(markers), "", object)
    given[trials] = commands.samples[:, 0]
    clean = ~np.concatenate([run.artifacts for run in runs_tested(track, subject)])
    assert 0 < metrics["timeout_share"] == pytest.approx((given == "")[clean].mean())
    assert metrics["command_time"] == pytest.approx(seconds[clean].mean())
    is_right = given == cues.samples[:, 0]
    assert 0 < metrics["command_accuracy"] == pytest.approx(is_right[clean].mean())
