"""Starting and ending workers: forked and sandboxed on Linux, spawned elsewhere."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import psutil

from bci_bench.sandbox.landlock import readable_paths, sandbox_level
from bci_bench.sandbox.limits import NOT_SANDBOXED, Limits
from bci_bench.sandbox.submission import Submission, package_name

NO_SANDBOX_VARIABLE = "BCI_BENCH_NO_SANDBOX"
# One thread makes forking safe, results repeatable, and "times real time" mean one core.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_INHERITED = ("LD_LIBRARY_PATH", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "SYSTEMROOT")
_PIPE_BYTES = 2**20


@dataclass(frozen=True)
class Child:
    """`end` kills the worker and all that it started, and returns its exit code."""

    pid: int
    requests: IO[bytes]
    replies: IO[bytes]
    printed: IO[bytes]
    family: Callable[[], list[psutil.Process]]
    end: Callable[[], int]


class Launcher(ABC):
    sandbox = NOT_SANDBOXED

    @abstractmethod
    def start(self) -> Child:
        """A new worker. The one before must have been ended."""

    @abstractmethod
    def close(self) -> None:
        """Start no more."""


def open_launcher(submission: Submission, limits: Limits, hidden: Iterable[Path]) -> Launcher:
    if sys.platform == "linux" and not os.environ.get(NO_SANDBOX_VARIABLE):
        return _Forking(submission, limits, hidden)
    return _Spawning()


def _environment(home: str) -> dict[str, str]:
    """Built from nothing, since the user's environment may hold tokens and data paths."""
    return {
        **{name: os.environ[name] for name in _INHERITED if name in os.environ},
        **dict.fromkeys(["HOME", "USERPROFILE", "TMPDIR", "TEMP"], home),
        **_ONE_THREAD,
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.defpath]),
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "PYTHONHASHSEED": "0",
        "PYTHONUNBUFFERED": "1",
        "PYTHONUTF8": "1",
        "USER": "submission",
        "JOBLIB_MULTIPROCESSING": "0",
        "MNE_LOGGING_LEVEL": "warning",
        # Keeps freed chunks for the next call, instead of faulting them in again each time.
        "MALLOC_MMAP_THRESHOLD_": str(2**25),
        "MALLOC_TRIM_THRESHOLD_": str(2**27),
    }


class _Forking(Launcher):
    def __init__(self, submission: Submission, limits: Limits, hidden: Iterable[Path]) -> None:
        self.sandbox = sandbox_level()
        packages = [package_name(requirement) for requirement in submission.requires]
        readable = readable_paths(submission.path, packages, hidden)
        settings = {
            "preload": [*packages, *submission.imports],
            "readable": [] if self.sandbox == NOT_SANDBOXED else list(map(str, readable)),
            "memory": limits.memory * 2**20,
        }
        home = tempfile.mkdtemp(prefix="bci-bench-")
        Path(home, "settings.json").write_text(json.dumps(settings))
        cache = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")
        self._socket, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with far_end:
            self._server = subprocess.Popen(
                [sys.executable, "-P", "-m", "bci_bench.sandbox.forkserver"],
                stdin=far_end.fileno(),
                stdout=subprocess.DEVNULL,
                cwd=home,
                # pyRiemann imports matplotlib, which would list all fonts afresh without its cache.
                env=_environment(home) | {"XDG_CACHE_HOME": cache},
                start_new_session=True,  # so that it outlives a killed job, and clears up
            )

    def start(self) -> Child:
        import fcntl

        requests, replies, printed = os.pipe(), os.pipe(), os.pipe()
        with suppress(OSError):
            for pipe in (requests, replies):
                fcntl.fcntl(pipe[0], fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        far_ends = [requests[0], replies[1], printed[1]]
        socket.send_fds(self._socket, [b"s"], far_ends)
        for descriptor in far_ends:
            os.close(descriptor)
        return Child(
            self._number(),
            os.fdopen(requests[1], "wb"),
            os.fdopen(replies[0], "rb"),
            os.fdopen(printed[0], "rb"),
            family=lambda: psutil.Process(self._server.pid).children(recursive=True),
            end=self._end,
        )

    def close(self) -> None:
        self._socket.close()
        self._server.wait()

    def _end(self) -> int:
        self._socket.send(b"e")
        return self._number()

    def _number(self) -> int:
        if not (text := self._socket.recv(32)):
            raise ConnectionError("the process that starts workers was killed")
        return int(text)


class _Spawning(Launcher):
    def start(self) -> Child:
        scratch = tempfile.mkdtemp(prefix="bci-bench-")
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "bci_bench.sandbox.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=scratch,
            env=_environment(scratch),
            start_new_session=True,
        )
        assert process.stdin and process.stdout and process.stderr
        root, seen = psutil.Process(process.pid), set()

        def family() -> list[psutil.Process]:
            with suppress(psutil.Error):
                seen.update([root, *root.children(recursive=True)])
            return list(seen)

        def end() -> int:
            members = family()
            if hasattr(os, "killpg"):
                with suppress(OSError):
                    os.killpg(process.pid, 9)
            for member in members:
                with suppress(psutil.Error):
                    member.kill()
            code = process.wait()
            shutil.rmtree(scratch, ignore_errors=True)
            return code

        return Child(process.pid, process.stdin, process.stdout, process.stderr, family, end)

    def close(self) -> None:
        """Nothing outlives a worker."""
