"""The parent of one submission's workers: it imports their packages, and forks each in turn.

It is inside the sandbox before it imports anything. It never runs the submission's own code and
never sees a signal or a label, so every worker begins clean.
"""

import gc
import os
import resource
import shutil
import socket
import sys
import sysconfig
import tempfile
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import invalidate_caches
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import NoReturn

import numpy as np
import psutil

from bci_bench.imports import pin
from bci_bench.sandbox import calls, preload, syscalls, worker
from bci_bench.sandbox.environment import FONT_LIST_VARIABLE, scratch_variables
from bci_bench.sandbox.landlock import Sandbox
from bci_bench.sandbox.orders import PRINTED, READY, SANDBOX_FAILS, UNFORKABLE, Orders, send_number


class _Scratch:
    """A folder that is new for each worker, as the imports left it.

    Its path stays the same, since a package may have noted it on import.
    """

    def __init__(self, home: Path) -> None:
        self.path, self._home, self._numbers = str(home / "scratch"), home, count()
        self._model: Path | None = None
        self.make()
        os.chdir(self.path)
        os.environ |= scratch_variables(self.path)
        tempfile.tempdir = self.path

    def keep_as_model(self) -> None:
        model = Path(self.path).rename(self._home / "model")
        self._model = model if any(model.iterdir()) else None

    def make(self) -> None:
        if self._model:
            shutil.copytree(self._model, self.path, symlinks=True)
        else:
            Path(self.path).mkdir()

    def discard(self) -> None:
        # Moved first, so that whatever resists removal is still out of the next worker's reach.
        used = Path(self.path).rename(self._home / f"used-{next(self._numbers)}")
        with suppress(RecursionError):
            shutil.rmtree(used, ignore_errors=True)


def main(referee: socket.socket, home: Path, orders: Orders) -> NoReturn:
    """Reports its id and size, then whether it is ready; then serves until the referee hangs up."""
    try:
        syscalls.die_with_parent()
        syscalls.adopt_orphans()
        send_number(referee, os.getpid())
        send_number(referee, _limit_memory(orders.memory))
        sandbox = Sandbox(orders.readable) if orders.readable else None
        scratch = _Scratch(home)
        send_number(referee, state := _prepare(home, orders, sandbox, scratch))
        while state == READY and (pipes := socket.recv_fds(referee, 1, 3)[1]):
            _run_worker(referee, pipes, sandbox, scratch)
    except ConnectionError:
        pass  # the referee was killed
    except BaseException:
        traceback.print_exc()
    finally:
        end_descendants()
        os._exit(0)


def _limit_memory(allowed: int) -> int:
    """Returns the resident bytes that are the trusted libraries', and so not the submission's."""
    used = psutil.Process().memory_info()
    limits = {resource.RLIMIT_FSIZE: allowed, resource.RLIMIT_CORE: 0}
    if sys.platform == "linux":
        limits[resource.RLIMIT_DATA] = used.data + allowed
    for kind, limit in limits.items():
        with suppress(ValueError):  # the system's own limit is lower already
            resource.setrlimit(kind, (limit, limit))
    return used.rss - getattr(used, "shared", 0)


def _prepare(home: Path, orders: Orders, sandbox: Sandbox | None, scratch: _Scratch) -> int:
    printed = os.open(home / PRINTED, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(printed, stream)
    os.close(printed)
    if sandbox:
        del os.environ[FONT_LIST_VARIABLE]  # that folder is about to close
    invalidate_caches()
    pin({name: find_spec(name) for name in orders.pinned if name not in sys.modules})
    if sandbox and not _sandbox_works(sandbox, home, scratch.path):
        return SANDBOX_FAILS
    before = preload.unforkable_state()
    calls.seed_generators()
    if orders.imports:
        preload.import_all(orders.imports)
        preload.load_plugins()
    if preload.unforkable_state() - before:
        return UNFORKABLE
    with suppress(Exception):
        worker.compiled(orders.source, orders.path)
    scratch.keep_as_model()
    gc.freeze()
    return READY


def _sandbox_works(sandbox: Sandbox, home: Path, scratch: str) -> bool:
    """Enter it, and see that a worker can do what it must, and not what it must not."""

    def trial() -> None:
        sandbox.narrow_to_worker(scratch)
        for module in (np.__file__, __file__, Path(sysconfig.get_path("stdlib"), "os.py")):
            any(Path(module).parent.iterdir())
            Path(module).read_bytes()
        (own := Path(scratch, "trial")).write_text("written")
        own.unlink()
        with suppress(PermissionError):
            (home / PRINTED).read_bytes()
            raise OSError("a closed file could be read")

    try:
        sandbox.enter_as_parent(str(home))
    except Exception as error:
        print(error, file=sys.stderr)
        return False
    return os.waitpid(_fork(trial), 0)[1] == 0


def _fork(work: Callable[[], None]) -> int:
    if pid := os.fork():
        return pid
    try:
        work()
        os._exit(0)
    except BaseException as error:
        print(error, file=sys.stderr)
    finally:
        os._exit(1)


def _run_worker(
    referee: socket.socket, pipes: list[int], sandbox: Sandbox | None, scratch: _Scratch
) -> None:
    def work() -> None:
        referee.detach()
        os.setsid()
        syscalls.die_with_parent()
        for number, pipe in enumerate(pipes):
            os.dup2(pipe, number)
        os.closerange(3, max(pipes) + 1)
        os.chdir(scratch.path)
        if sandbox:
            sandbox.narrow_to_worker(scratch.path)
        worker.main()

    scratch.make()
    pid = _fork(work)
    for pipe in pipes:
        os.close(pipe)
    try:
        send_number(referee, pid)
        referee.recv(1)
    finally:
        for kill in (os.killpg, os.kill):
            with suppress(ProcessLookupError, PermissionError):
                kill(pid, 9)
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        end_descendants()
        scratch.discard()
    send_number(referee, code)


def end_descendants() -> None:
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                for stray in psutil.Process().children(recursive=True):
                    with suppress(psutil.Error):
                        stray.kill()
