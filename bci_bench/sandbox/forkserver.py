"""Starts sandboxed workers on Linux in milliseconds, by forking after the slow imports.

This process never runs a submission's code and never sees a signal or a label, so every worker
begins clean. Its standard input is a socket to the referee.
"""

import gc
import json
import os
import pkgutil
import resource
import shutil
import socket
import tempfile
import traceback
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import NoReturn

import psutil

from bci_bench.imports import hiding
from bci_bench.sandbox import syscalls, worker
from bci_bench.sandbox.landlock import Sandbox

# Importing these is known to do no harm outside the sandbox; all else is imported inside it.
_TRUSTED = ("bci_bench.blocks", "mne", "numpy", "pandas", "pyriemann", "scipy", "sklearn", "torch")


def _preload(names: list[str]) -> None:
    with nullcontext() if any("torch" in name for name in names) else hiding("torch"):
        for name in names:
            if f"{name}.".startswith(tuple(f"{top}." for top in _TRUSTED)) and "__" not in name:
                # The worker meets the same error again, and reports it with the submission's line.
                with suppress(Exception):
                    pkgutil.resolve_name(name.removesuffix(".*"))


def _become_worker(
    pipes: list[int], scratch: str, sandbox: Sandbox | None, memory: int
) -> NoReturn:
    try:
        os.setsid()
        syscalls.die_with_parent()
        for number, pipe in enumerate(pipes):
            os.dup2(pipe, number)
        os.closerange(3, max(pipes) + 1)
        os.chdir(scratch)
        os.environ["HOME"] = os.environ["TMPDIR"] = tempfile.tempdir = scratch
        ceiling = psutil.Process().memory_info().data + memory
        for kind, limit in (
            (resource.RLIMIT_DATA, ceiling),
            (resource.RLIMIT_FSIZE, memory),
            (resource.RLIMIT_CORE, 0),
        ):
            with suppress(ValueError):  # the system's own limit is lower already
                resource.setrlimit(kind, (limit, limit))
        if sandbox:
            sandbox.enter(scratch)
        worker.main()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _end(pid: int) -> int:
    """End the worker and whatever it started. Returns its exit code."""
    for kill in (os.killpg, os.kill):
        with suppress(ProcessLookupError):
            kill(pid, 9)
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                for stray in psutil.Process().children(recursive=True):
                    with suppress(psutil.Error):
                        stray.kill()
    return code


def main() -> None:
    referee, home = socket.socket(fileno=0), tempfile.gettempdir()
    settings = json.loads(Path(home, "settings.json").read_text())
    syscalls.adopt_orphans()
    _preload(settings["preload"])
    del os.environ["XDG_CACHE_HOME"]
    sandbox = Sandbox(settings["readable"]) if settings["readable"] else None
    gc.freeze()
    try:
        while pipes := socket.recv_fds(referee, 1, 3)[1]:
            scratch = tempfile.mkdtemp(dir=home)
            if not (pid := os.fork()):
                referee.detach()
                _become_worker(pipes, scratch, sandbox, settings["memory"])
            for pipe in pipes:
                os.close(pipe)
            try:
                referee.send(str(pid).encode())
                referee.recv(1)
            finally:
                code = _end(pid)
                shutil.rmtree(scratch, ignore_errors=True)
            referee.send(str(code).encode())
    except ConnectionError:
        pass  # the referee was killed
    finally:
        shutil.rmtree(home, ignore_errors=True)


if __name__ == "__main__":
    main()
