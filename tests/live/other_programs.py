"""Our inlets, on streams unlike those of `replay`. It runs in `namespace`, and fails by exit."""

import time

import pytest

from bci_bench.errors import InputError
from bci_bench.live.lsl import Lsl
from tests.live.namespace import require_loopback_alone


def soon(ask):
    until = time.monotonic() + 60
    while time.monotonic() < until:
        answer = ask()
        if answer:
            return answer
        time.sleep(0.01)
    raise TimeoutError


def main(network):
    import pylsl

    def outlet(name, n_channels, sfreq, form, source=""):
        return pylsl.StreamOutlet(pylsl.StreamInfo(name, "", n_channels, sfreq, form, source))

    amplifier, line = outlet("Ada's", 2, 100, "int16"), outlet("line", 1, 100, "int32")
    words, twins = (
        outlet("words", 1, 0, "string"),
        [outlet("twin", 1, 9, "float32", s) for s in "ab"],
    )
    markers, eeg = network.marker_inlet("line"), network.signal_inlet("Ada's")
    text, twin = network.signal_inlet("words"), network.signal_inlet("twin")
    soon(lambda: eeg.link and markers.link)

    amplifier.push_sample([1, -2], 5.0)
    block = soon(lambda: eeg.pull(0.05))
    assert block.signal.tolist() == [[1], [-2]] and block.stamps.tolist() == [5.0]
    assert block.stream.ch_names == ("", "") and block.stream.sfreq == 100

    line.push_chunk([[0], [769], [769], [769], [0], [770]], 6.0)
    heard = []
    soon(lambda: heard.extend(markers.pull()) or (heard and heard[-1].name == "770"))
    assert [marker.name for marker in heard] == ["0", "769", "0", "770"]
    assert heard[1].stamp == pytest.approx(5.96)

    for inlet, cause in ((text, "holds text"), (twin, "2 streams")):
        with pytest.raises(InputError, match=cause):
            soon(lambda inlet=inlet: inlet.pull(0.05))
    del words, twins


if __name__ == "__main__":
    require_loopback_alone()
    with Lsl() as lsl:
        main(lsl)
