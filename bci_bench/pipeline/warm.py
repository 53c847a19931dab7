"""Processes that stay warm from job to job, so that libraries are imported once a core.

A job is one line of JSON on a process's input, and its end one line on its output.
"""

import atexit
import json
import os
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from functools import lru_cache

from threadpoolctl import threadpool_limits

from bci_bench.data.downloads import news
from bci_bench.errors import InputError, explain_os_error
from bci_bench.pipeline.jobs import Job, Jobs
from bci_bench.workspace.lineup import Lineup
from bci_bench.workspace.ownership import stop_with_owner


class JobFailed(Exception):
    """A job failed for a reason that is not the user's input."""


class Pool:
    """Starts a process only when every other is busy."""

    def __init__(self) -> None:
        self._idle: list[tuple[subprocess.Popen[str], object]] = []
        self._lock = threading.Lock()
        atexit.register(self._close)

    def run(self, lineup: Lineup, job: Job) -> str:
        """Returns the job's line. A process that has just run the same submission is preferred."""
        playing = job.variant and (lineup.track.name, job.variant.path)
        with self._lock:
            self._idle.sort(key=lambda idle: idle[1] == playing)
            process = self._idle.pop()[0] if self._idle else _start()
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            print(
                json.dumps([lineup.model_dump_json(), job.model_dump_json()]),
                file=process.stdin,
                flush=True,
            )
        reply = json.loads(
            process.stdout.readline() or '["crash", "it was killed, perhaps for memory"]'
        )
        if reply[0] == "crash":
            process.communicate()
            raise JobFailed(
                f"The job {job.rule} {job.output} failed: {reply[1]}\nIts log is {job.log}"
            )
        with self._lock:
            self._idle.append((process, playing))
        if reply[0] == "refused":
            raise InputError(reply[1])
        return str(reply[1])

    def _close(self) -> None:
        for process, _ in self._idle:
            process.communicate()


def _start() -> subprocess.Popen[str]:
    # Before NumPy loads: idle BLAS threads in the referee would slow the submission down.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    command = [sys.executable, "-P", "-m", "bci_bench.pipeline.warm"]
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    )


def _do(jobs: Jobs, lineup: Lineup, job: Job) -> tuple[str, str]:
    try:
        with job.log.open("w") as log:
            os.dup2(log.fileno(), 2)
        lineup.look_again()
        return "done", getattr(jobs, job.rule)(lineup, job)
    except (InputError, OSError) as error:
        jobs.dismiss()
        return "refused", explain_os_error(error) if isinstance(error, OSError) else str(error)
    except Exception as error:
        traceback.print_exc()
        return "crash", f"{type(error).__name__}: {error}"


def main() -> None:
    stop_with_owner()
    threadpool_limits(1)  # so that no number depends on --cores
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    news.shown.stream = "stdout"  # now Snakemake's terminal, while stderr is each job's log
    jobs, read_lineup = Jobs(), lru_cache(maxsize=None)(Lineup.model_validate_json)
    with suppress(KeyboardInterrupt):
        for line in sys.stdin:
            lineup, described = json.loads(line)
            job = Job.model_validate_json(described)
            reply = _do(jobs, read_lineup(lineup), job)
            sys.stdout.flush()
            print(json.dumps(reply), file=replies, flush=True)
    jobs.close()
    os._exit(0)  # tearing down the scientific libraries takes longer than some jobs


if __name__ == "__main__":
    main()
