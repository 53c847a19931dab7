"""Wall time and peak memory of a whole process, and a table of them."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Cost:
    """`gigabytes` is the peak of the largest job, with all the processes that it started."""

    seconds: float
    gigabytes: float
    cpu_seconds: float


def measure(*arguments: object, folder: Path, **variables: str) -> Cost:
    """Run `python ARGUMENTS` in a folder."""
    with (folder / "output.log").open("w") as log:
        began, busy, peak = time.perf_counter(), _busy_seconds(), 0
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(
            command, cwd=folder, stdout=log, stderr=log, env=os.environ | variables
        )
        while True:
            with suppress(subprocess.TimeoutExpired):
                process.wait(POLL_SECONDS)
                break
            with suppress(psutil.Error):
                peak = max(peak, _largest_job(psutil.Process(process.pid)))
        seconds = time.perf_counter() - began
    if process.returncode:
        sys.exit((folder / "output.log").read_text())
    return Cost(seconds, peak / 1e9, _busy_seconds() - busy)


def bci_bench(*arguments: object, folder: Path) -> Cost:
    return measure("-m", "bci_bench", *arguments, "--cores", 2, folder=folder)


def _busy_seconds() -> float:
    """Of the whole machine, since a fork server's processes are no children of the command."""
    times = psutil.cpu_times()
    return times.user + times.nice + times.system


def _largest_job(root: psutil.Process) -> int:
    """Resident sizes are summed, so pages that a job's processes share count more than once."""
    family = {p: p.ppid() for p in root.children(recursive=True)}
    jobs = [p for p in family if "bci_bench.pipeline.warm" in p.cmdline()] or [root]

    def resident(process: psutil.Process) -> int:
        children = [child for child, parent in family.items() if parent == process.pid]
        return process.memory_info().rss + sum(map(resident, children))

    return max(map(resident, jobs))


def show(what: str, measured: str, ratio: float) -> None:
    print(f"| {what} | {measured} | {ratio:.2f} |", flush=True)
