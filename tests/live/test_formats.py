"""Each format-N holds a decoder of simulated data, as that version saved it. Never edit one.

Its pickle holds our blocks and arrays alone, so it must load under any later libraries.
"""

import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, sosfilt, sosfilt_zi

from bci_bench import load
from bci_bench.live.file import FORMAT_VERSION


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_decoder_of_every_format_opens_whole_whatever_became_of_the_blocks(version, monkeypatch):
    for name in [
        "bci_bench.blocks",
        *(n for n in sys.modules if n.startswith("bci_bench.blocks.")),
    ]:
        monkeypatch.setitem(sys.modules, name, None)
    path = Path(__file__).with_name(f"format-{version}") / "kept.decoder"
    decoder = load(path, ["C4", "C3", "Cz"], 100)
    with zipfile.ZipFile(path) as archive:
        written = json.loads(archive.read("description.json"))
    now = decoder.description.model_dump(mode="json")
    assert now.pop("task").items() >= written.pop("task").items()
    assert now.items() >= written.items()

    signal = np.random.default_rng(0).normal(0, 10, (3, 500)).astype(np.float32).astype(float)
    sections = butter(4, (8, 30), "bandpass", fs=100, output="sos")
    settled = sosfilt_zi(sections)[:, None] * signal[None, :2, :1]
    power = sosfilt(sections, signal[:2], zi=settled)[0] ** 2
    learnt = 20  # its number of training trials
    np.testing.assert_allclose(decoder.predict(signal), learnt * power[::-1].T, atol=1e-6)
