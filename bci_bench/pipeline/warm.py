"""Processes that stay warm from job to job, so that libraries are imported once a core.

A job is one line of JSON on a process's input, and its end one line on its output.
"""

import atexit
import ctypes
import json
import os
import random
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache

from threadpoolctl import threadpool_limits

from bci_bench.contests.contest import Contest
from bci_bench.contests.ownership import stop_with_owner
from bci_bench.errors import InputError, explain_os_error
from bci_bench.pipeline.jobs import Job, Jobs


class JobFailed(Exception):
    """A job failed for a reason that is not the user's input."""


class Pool:
    """Starts a process only when every other is busy."""

    def __init__(self) -> None:
        self._idle: list[tuple[subprocess.Popen[str], object]] = []
        self._lock = threading.Lock()
        self._free_cores: list[int] = []
        atexit.register(self._close)

    def share_out_cores(self, n_jobs: int) -> None:
        """If jobs fill the machine, each process gets a core. See `_confined_to`."""
        if sys.platform == "linux" and n_jobs == len(cores := os.sched_getaffinity(0)):
            # Shuffled, or two small runs at once would both take the first.
            self._free_cores = random.sample(sorted(cores), n_jobs)

    def run(self, contest: Contest, job: Job) -> str:
        """Returns the job's line. A process that has just run the same submission is preferred."""
        affinity = job.variant and (contest.track.name, job.variant.path)
        with self._lock:
            self._idle.sort(key=lambda idle: idle[1] == affinity)
            process = self._idle.pop()[0] if self._idle else _start(self._free_cores)
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            print(
                json.dumps([contest.model_dump_json(), job.model_dump_json()]),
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
            self._idle.append((process, affinity))
        if reply[0] == "refused":
            raise InputError(reply[1])
        return str(reply[1])

    def _close(self) -> None:
        for process, _ in self._idle:
            process.communicate()


def _start(free_cores: list[int]) -> subprocess.Popen[str]:
    # Before NumPy loads: idle BLAS threads in the referee would slow the submission down.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    command = [sys.executable, "-P", "-m", "bci_bench.pipeline.warm"]
    command += [str(free_cores.pop())] if free_cores else []
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    )


@contextmanager
def _confined_to(cores: set[int]) -> Iterator[None]:
    """Referee and submission take turns, and on one core neither waits for the other to wake."""
    before = os.sched_getaffinity(0) if cores else set()
    try:
        if cores:
            os.sched_setaffinity(0, cores)
        yield
    finally:
        if cores:
            os.sched_setaffinity(0, before)


def _give_back_memory() -> None:
    """glibc keeps what was freed: some 200 MB after reading a subject, and forks inherit it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _do(jobs: Jobs, contest: Contest, job: Job) -> tuple[str, str]:
    try:
        with job.log.open("w") as log:
            os.dup2(log.fileno(), 2)
        contest.look_again()
        with _confined_to(set(map(int, sys.argv[1:])) if job.rule == "evaluate" else set()):
            return "done", getattr(jobs, job.rule)(contest, job)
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
    os.dup2(2, 1)  # a download's progress goes to Snakemake's terminal
    jobs, read_contest = Jobs(), lru_cache(maxsize=None)(Contest.model_validate_json)
    last_rule = ""
    with suppress(KeyboardInterrupt):
        for line in sys.stdin:
            contest, described = json.loads(line)
            job = Job.model_validate_json(described)
            if job.rule != last_rule:  # jobs of one rule reuse it
                _give_back_memory()
            reply, last_rule = _do(jobs, read_contest(contest), job), job.rule
            sys.stdout.flush()
            print(json.dumps(reply), file=replies, flush=True)
    jobs.close()
    os._exit(0)  # tearing down the scientific libraries takes longer than some jobs


if __name__ == "__main__":
    main()
