"""The delay that `live` adds, beside a bare pylsl relay; and its memory over a simulated hour.

The decoder only copies two channels, so that all of the delay is ours or Lab Streaming Layer's.
"""

import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import measure, show
from tests.live import namespace

N_CHANNELS, SFREQ, BLOCK = 64, 1000, 10
CHANNELS = [f"E{number}" for number in range(1, N_CHANNELS + 1)]
TURNS, TURN_SECONDS, WARM_UP_SECONDS, CUE_SECONDS = 3, 10, 2, 5
COPIER = """
class Copier:
    def fit(self, runs): pass
    def start_run(self): pass
    def predict(self, signal, cues): return signal[:2].T

def build(task):
    return Copier()
"""


def run(folder: Path) -> None:
    decoder = _fitted(folder / "live")
    _memory(decoder)
    if namespace.obstacle():
        print(f"| the delay of `live` | not measured: {namespace.obstacle()} | |")
        return
    log, out = decoder.with_name("delays.log"), decoder.with_name("delays.json")
    with log.open("w") as file:
        command = namespace.command("benchmarks.live", decoder, out)
        if subprocess.run(command, cwd=namespace.CHECKOUT, stdout=file, stderr=file).returncode:
            sys.exit(log.read_text())
    delays = json.loads(out.read_text())
    for what, percent in (("median", 50), ("99th percentile", 99)):
        ours, bare = (1000 * np.percentile(delays[name], percent) for name in ("live", "relay"))
        figures = f"{ours:.2f} ms against {bare:.2f} ms: {ours - bare:.2f} ms is ours"
        show(f"delay through `live` and a bare relay, {what}", figures, ours / bare)


def _fitted(folder: Path) -> Path:
    from tests.support import FILES, make_raw, save_raw, track_text

    folder.mkdir(exist_ok=True)
    for day in (1, 2):
        raw = make_raw(day, sfreq=SFREQ, channels=CHANNELS, labels=np.array([0, 1, 1, 0] * 2))
        save_raw(raw, folder, session=day)
    (folder / "wide.toml").write_text(track_text(data=FILES))
    (folder / "copier.py").write_text(COPIER)
    options = "--track", "wide.toml", "--folds", 2, "--out", "copier.decoder"
    measure("-m", "bci_bench", "fit", "copier.py", *options, folder=folder)
    return folder / "copier.decoder"


def _noise() -> np.ndarray:
    """Two seconds, by blocks: (n_blocks, BLOCK, N_CHANNELS)."""
    return np.random.default_rng(0).normal(0, 10, (200, BLOCK, N_CHANNELS)).astype(np.float32)


def _memory(decoder: Path) -> None:
    """On the tests' fake network, with markers and with `--record`."""
    from bci_bench import load
    from bci_bench.live.sitting import Setup, Sitting
    from tests.live.fakes import START, FakeNetwork, in_blocks, marker_at, stream_of

    stream, noise, sizes = stream_of(CHANNELS, SFREQ), np.vstack(_noise()).T, []
    blocks = (b for at in range(0, 3600, 2) for b in in_blocks(stream, noise, START + at, BLOCK))
    network = FakeNetwork(blocks, [marker_at("left", START + at) for at in range(1, 3600, 5)])
    record = decoder.with_name("hour.xdf")
    record.unlink(missing_ok=True)
    with Sitting(load(decoder), network, Setup("amplifier", "markers", record=record)) as sitting:
        for minutes in (5, 60):
            while sitting.tally.samples < minutes * 60 * SFREQ:
                sitting.step()
                network.outlets["bci-bench"].pushed.clear()
            sizes.append(psutil.Process().memory_info().rss / 1e6)
    record.unlink()
    figures = f"{sizes[1]:.1f} MB against {sizes[0]:.1f} MB"
    show(
        "memory of `live` after a simulated hour and after 5 minutes", figures, sizes[1] / sizes[0]
    )


def _outlet(name: str, n_channels: int, sfreq: float, form: str, labels: list[str] | None = None):
    import pylsl

    info = pylsl.StreamInfo(name, "", n_channels, sfreq, form, name)
    if labels:
        info.set_channel_labels(labels)
    return pylsl.StreamOutlet(info)


def _inlet(name: str):
    import pylsl

    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0])
    inlet.open_stream(60)
    return inlet


def _relay() -> None:
    outlet, inlet = _outlet("relay", 2, SFREQ, "double64"), _inlet("to-relay")
    room = np.empty((BLOCK, N_CHANNELS), np.float32)
    while True:
        stamps = inlet.pull_chunk(1.0, BLOCK, room)[1]
        if stamps:
            outlet.push_chunk(room[: len(stamps), :2].astype(float), stamps)


def _turn(amplifier, markers, answers) -> list[float]:
    """For each block, the seconds from its push to the arrival of its last answer."""
    from pylsl import local_clock

    n_blocks, noise = (WARM_UP_SECONDS + TURN_SECONDS) * SFREQ // BLOCK, _noise()
    pushed, arrived = [], []

    def listen() -> None:
        for _ in range(n_blocks):
            if len(answers.pull_chunk(30.0, BLOCK)[1]) == BLOCK:
                arrived.append(local_clock())

    listener, began = threading.Thread(target=listen, daemon=True), local_clock()
    listener.start()
    for number in range(n_blocks):
        due = began + (number + 1) * BLOCK / SFREQ
        if number * BLOCK % (CUE_SECONDS * SFREQ) == 0:
            markers.push_sample(["left"], due + 0.1)
        time.sleep(max(0.0, due - local_clock()))
        pushed.append(local_clock())
        amplifier.push_chunk(noise[number % len(noise)], due)
    listener.join(60)
    assert len(arrived) == n_blocks, "answers are missing"
    return np.subtract(arrived, pushed)[WARM_UP_SECONDS * SFREQ // BLOCK :].tolist()


def _delays(decoder: str, out: str) -> None:
    """The two take turns, so that both meet the same machine."""
    record = Path(out).with_suffix(".xdf")
    record.unlink(missing_ok=True)
    live = ["bci_bench", "live", decoder, "--eeg", "to-live", "--markers", "cues"]
    live += ["--outlet", "live", "--record", str(record)]
    started = [subprocess.Popen([sys.executable, "-m", *w]) for w in (live, ["benchmarks.live"])]
    try:
        delays = {"live": [], "relay": []}
        markers = _outlet("cues", 1, 0, "string")
        amplifiers = {n: _outlet(f"to-{n}", N_CHANNELS, SFREQ, "float32", CHANNELS) for n in delays}
        answers = {name: _inlet(name) for name in delays}
        assert all(amplifier.wait_for_consumers(60) for amplifier in amplifiers.values())
        for name in list(delays) * TURNS:
            delays[name] += _turn(amplifiers[name], markers, answers[name])
        Path(out).write_text(json.dumps(delays))
    finally:
        for process in started:
            process.send_signal(signal.SIGTERM)
            process.wait()


if __name__ == "__main__":
    namespace.require_loopback_alone()
    if sys.argv[1:]:
        _delays(*sys.argv[1:])
    else:
        _relay()
