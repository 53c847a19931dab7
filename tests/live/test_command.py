"""The command `live`, in this process and on a fake network."""

import signal
import sys
from contextlib import nullcontext

from bci_bench.cli import going_live
from bci_bench.data.readers.xdf import open_xdf
from tests.live.fakes import START, FakeNetwork, in_blocks, marker_at, stream_of
from tests.live.probe import SFREQ, noise


def test_its_options_hold_and_ctrl_c_ends_it_cleanly(project, probe_file, monkeypatch):
    blocks = in_blocks(stream_of("abc", SFREQ), noise(6) * 1000)
    del blocks[100:110]
    network = FakeNetwork(blocks, [marker_at("left", START + 2, 0.1)])
    pull, handler = network.eeg.pull, signal.getsignal(signal.SIGINT)

    def pull_until_ctrl_c(wait):
        if network.time > START + 6.5:
            signal.raise_signal(signal.SIGINT)
        return pull(wait)

    network.eeg.pull = pull_until_ctrl_c
    monkeypatch.setattr(going_live, "Lsl", lambda: nullcontext(network))
    options = "--eeg e --markers m --channels C3,Cz,C4 --unit mV --any-size --hold 0.2 --outlet o"
    printed = project.call("live", probe_file, *options.split(), "--record", "new/a.xdf")
    assert "5.6 s in 2 run(s), with 1 cue(s)" in printed and "samples lost: 40." in printed
    assert printed.count("Warning: 0.40 s") == 1 and signal.getsignal(signal.SIGINT) is handler
    assert abs(network.outlets["o"].samples).max() > 1e6
    assert open_xdf(project.folder / "new" / "a.xdf").n_samples == 560


def test_without_pylsl_the_extra_is_named(project, probe_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert "[live]" in project.call("live", probe_file, "--eeg", "e", code=2)
    assert "[live]" in project.call("replay", "small.toml", code=2)
