"""Wall time and peak memory of a whole process, and a table of figures against their targets."""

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


def measure(*arguments: object, folder: Path) -> Cost:
    """Run `python ARGUMENTS` in a folder."""
    with (folder / "output.log").open("w") as log:
        began, peak = time.perf_counter(), 0
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        while True:
            with suppress(subprocess.TimeoutExpired):
                process.wait(POLL_SECONDS)
                break
            with suppress(psutil.Error):
                peak = max(peak, _largest_job(psutil.Process(process.pid)))
        seconds = time.perf_counter() - began
    if process.returncode:
        sys.exit((folder / "output.log").read_text())
    return Cost(seconds, peak / 1e9)


def bci_bench(*arguments: object, folder: Path) -> Cost:
    return measure("-m", "bci_bench", *arguments, "--cores", 2, folder=folder)


def _largest_job(root: psutil.Process) -> int:
    """Resident sizes are summed, so pages that a job's processes share count more than once."""
    family = {p: p.ppid() for p in root.children(recursive=True)}
    jobs = [p for p in family if "bci_bench.pipeline.jobs" in p.cmdline()] or [root]

    def resident(process: psutil.Process) -> int:
        children = [child for child, parent in family.items() if parent == process.pid]
        return process.memory_info().rss + sum(map(resident, children))

    return max(map(resident, jobs))


def show(
    what: str, measured: str, value: float, most: float | None = None, least: float = 0
) -> None:
    target = f"at most {most:g}" if most is not None else f"at least {least:g}"
    met = value >= least and (most is None or value <= most)
    print(
        f"| {what} | {measured} | {value:.2f} | {target} | {'yes' if met else 'NO'} |", flush=True
    )
