"""`live` and `replay` as two real commands, and a listener that knows only pylsl.

Its arguments are a JSON object, and the file for what it hears. It runs in `namespace`.
"""

import json
import signal
import subprocess
import sys
import time

import numpy as np

from tests.live.namespace import require_loopback_alone

PATIENCE_SECONDS = 120


def start(*arguments):
    return subprocess.Popen([sys.executable, "-m", "bci_bench", *arguments])


def listen_to(name):
    import pylsl

    [found] = pylsl.resolve_byprop("name", name, timeout=PATIENCE_SECONDS)
    inlet = pylsl.StreamInlet(found)
    inlet.open_stream(PATIENCE_SECONDS)
    return inlet


def main(plan, out):
    require_loopback_alone()
    started = [start("live", *plan["live"])]
    try:
        outlet = listen_to("bci-bench")
        commands = listen_to("bci-bench-commands") if plan.get("commands") else None
        scores, stamps = [], []
        for n_samples, arguments in plan["replays"]:
            for earlier in started[1:]:
                earlier.wait(PATIENCE_SECONDS)
            started.append(start("replay", *arguments))
            wanted, until = len(stamps) + n_samples, time.monotonic() + PATIENCE_SECONDS
            while len(stamps) < wanted and time.monotonic() < until and started[0].poll() is None:
                samples, times = outlet.pull_chunk(0.1, 10_000)
                scores += samples
                stamps += times
        words, times = commands.pull_chunk(0.5) if commands else ([], [])
        started[0].send_signal(signal.SIGINT)
        codes = [process.wait(PATIENCE_SECONDS) for process in started]
        np.savez(out, scores=scores, stamps=stamps, codes=codes, commands=words, commanded_at=times)
    finally:
        for process in started:
            process.kill()


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), sys.argv[2])
