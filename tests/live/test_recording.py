"""`--record`, read by the readers of recordings; and what `replay` sends."""

import errno
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bci_bench.data.readers.xdf import open_xdf
from bci_bench.errors import InputError
from bci_bench.live.replaying import Replay, runs_tested
from bci_bench.live.sitting import Setup, Sitting
from tests.live.fakes import START, FakeNetwork, in_blocks, marker_at, sit, stream_of
from tests.live.probe import CHANNELS, SFREQ, noise
from tests.support import load_subject, make_track

STREAM = stream_of(CHANNELS, SFREQ)


def test_a_sitting_becomes_training_data(probe, project):
    signal, cues = noise(120), np.arange(200, 5400, 600)
    blocks = in_blocks(STREAM, signal[:, :6000] / 1e6, length=50)
    blocks += in_blocks(STREAM, signal[:, 6000:] / 1e6, START + 70, length=50)
    labels = np.random.default_rng(0).permutation(18) % 2
    stamps = START + np.r_[cues, cues + 7000] / SFREQ
    markers = [marker_at(("left", "right")[k], at) for k, at in zip(labels, stamps, strict=True)]
    sit(probe, FakeNetwork(blocks, markers), unit="V", record=project.folder / "day.xdf")

    shown = project.call("inspect", "day.xdf")
    assert "left" in shown and "100 Hz" in shown and "cut off" not in shown
    data, split = 'source = "files"\npattern = "day.xdf"', 'scheme = "k-fold"'
    runs = load_subject(make_track(project.folder, data=data, split=split)).recordings
    assert_allclose(np.hstack([run.signal for run in runs]), signal, rtol=1e-6)
    assert [run.cues.tolist() for run in runs] == [cues.tolist()] * 2
    assert_array_equal(np.concatenate([run.labels for run in runs]), labels)


def test_the_file_is_readable_at_any_moment(probe, tmp_path):
    signal, path = noise(6), tmp_path / "a.xdf"
    network = FakeNetwork(in_blocks(STREAM, signal), [marker_at("a <&> é", START + 1)])
    with Sitting(probe, network, Setup("amplifier", "markers", record=path)) as sitting:
        for _ in range(100):
            sitting.step()
        (tmp_path / "killed.xdf").write_bytes(path.read_bytes()[:-5])
    contents = open_xdf(tmp_path / "killed.xdf")
    assert_allclose(contents.read([0, 1, 2]) * 1e6, signal[:, :396])
    assert [(m.name, m.onset) for m in contents.annotations["markers"]] == [("a <&> é", 1.0)]


def test_what_was_held_back_is_saved_after_a_crash(probe, tmp_path):
    network, path = FakeNetwork(in_blocks(STREAM, noise(6))), tmp_path / "a.xdf"
    setup = Setup("amplifier", "markers", hold=1, record=path)
    with pytest.raises(MemoryError), Sitting(probe, network, setup) as sitting:
        while network.eeg.next:
            sitting.step()
        raise MemoryError
    assert sitting.tally.samples <= 500 and open_xdf(path).n_samples == 600


def test_another_stream_or_clock_goes_on_in_another_file(probe, tmp_path):
    signal, other = noise(3), stream_of(CHANNELS[::-1], SFREQ)
    blocks = in_blocks(STREAM, signal) + in_blocks(replace(STREAM), signal, START + 5)
    blocks += in_blocks(other, signal, START + 10)
    blocks += [(at + 13, block) for at, block in in_blocks(other, signal)]
    paths = sit(probe, FakeNetwork(blocks), record=tmp_path / "a.xdf").recorder.paths
    lengths = {path.name: open_xdf(path).n_samples for path in paths}
    assert lengths == {"a.xdf": 600, "a-2.xdf": 300, "a-3.xdf": 300}


def test_a_full_disk_stops_the_recording_and_not_the_decoder(probe, tmp_path, caplog, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left")

    network = FakeNetwork(in_blocks(STREAM, noise(3)))
    with Sitting(probe, network, Setup("amplifier", "markers", record=tmp_path / "a.xdf")) as live:
        live.step()
        monkeypatch.setattr(live.recorder._file, "flush", fail)
        while network.eeg.next:
            live.step()
    assert live.tally.samples == 300 and caplog.text.count("No space left") == 1


def test_no_file_is_overwritten(probe, tmp_path):
    (tmp_path / "a.xdf").write_text("yesterday")
    with pytest.raises(InputError, match="there already"):
        sit(probe, FakeNetwork(), record=tmp_path / "a.xdf")
    assert (tmp_path / "a.xdf").read_text() == "yesterday"


def replayed(track):
    subject, network = load_subject(track), FakeNetwork()
    runs = runs_tested(track, subject)
    Replay(network, track, subject, "eeg", "cues", 20).send(runs, lambda *_: None)
    return subject, runs, network.outlets["eeg"], network.outlets["cues"]


def test_replay_sends_the_test_runs_apart_and_each_marker_before_its_sample(cued_track):
    subject, runs, eeg, markers = replayed(cued_track)
    assert runs == [run for run in subject.recordings if run.session == "2"]
    assert_array_equal(eeg.samples.T, np.hstack([run.signal for run in runs]))
    assert np.flatnonzero(np.diff(eeg.stamps) > 0.5).tolist() == [runs[0].n_samples - 1]
    cues = np.r_[runs[0].cues, runs[1].cues + runs[0].n_samples]
    assert_array_equal(markers.stamps, eeg.stamps[cues])
    assert markers.samples[:, 0].tolist() == [("left", "right")[k] for r in runs for k in r.labels]
    sent = np.concatenate([[at] * len(stamps) for _, stamps, at in eeg.pushed])
    assert (np.array([at for _, _, at in markers.pushed]) < sent[cues] - 0.5).all()
    assert sent[-1] - sent[0] == pytest.approx(np.ptp(eeg.stamps) / 20, rel=0.01)


def test_replay_marks_an_event_where_its_annotation_was(tmp_path):
    track = make_track(tmp_path, kind="events", window=(0.2, 0.6))
    subject, runs, eeg, markers = replayed(track)
    targets, window = np.vstack([run.targets for run in runs]), track.score.offsets(subject.sfreq)
    rebuilt = np.zeros_like(targets)
    for [name], at in zip(markers.samples, eeg.stamps.searchsorted(markers.stamps), strict=True):
        rebuilt[at + window.start : at + window.stop, track.annotations[name]] = True
    assert targets.any() and (rebuilt == targets).all()
