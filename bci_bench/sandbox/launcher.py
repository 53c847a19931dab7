"""Starting workers: forked wherever the system can, and sandboxed on Linux."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Self

import psutil

from bci_bench.errors import InputError
from bci_bench.sandbox import wire
from bci_bench.sandbox.child import Child, Launcher, stage
from bci_bench.sandbox.declarations import top_of
from bci_bench.sandbox.environment import environment
from bci_bench.sandbox.landlock import readable_paths, sandbox_level
from bci_bench.sandbox.libraries import library_folders
from bci_bench.sandbox.limits import NOT_SANDBOXED, Limits
from bci_bench.sandbox.orders import (
    PRINTED,
    READY,
    SANDBOX_FAILS,
    Orders,
    receive_number,
    send_number,
)
from bci_bench.sandbox.packages import code_behind
from bci_bench.sandbox.preload import needs_torch
from bci_bench.sandbox.spawning import Spawning
from bci_bench.sandbox.submission import Submission

NO_SANDBOX_VARIABLE = "BCI_BENCH_NO_SANDBOX"
NO_FORK_VARIABLE = "BCI_BENCH_NO_FORK"
_MOST_PRINTED_BYTES = 2**16
_PIPE_BYTES = 2**20


class _ForkServer:
    def __init__(self) -> None:
        self._home, self._numbers = tempfile.mkdtemp(prefix="bci-bench-"), count()
        self._line, far_end = socket.socketpair()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bci_bench.sandbox.forkserver"],
                stdin=far_end.fileno(),
                stdout=subprocess.DEVNULL,
                cwd=self._home,
                env=environment(self._home),
                start_new_session=True,  # so that it outlives a killed job, and clears up
            )

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def new_folder(self) -> Path:
        (folder := Path(self._home, str(next(self._numbers)))).mkdir()
        return folder

    def fork_parent(self, orders: Orders) -> tuple[socket.socket, Path]:
        """The line to a new parent of workers, and its folder."""
        orders.write(folder := self.new_folder())
        line, far_end = socket.socketpair()
        with far_end:
            socket.send_fds(self._line, [b"p"], [far_end.fileno()])
            send_number(self._line, int(folder.name))
            # macOS may discard a socket that its sender closes before it has been received.
            self._line.recv(1)
        return line, folder

    def close(self) -> None:
        self._line.close()
        self._process.wait()


class ForkServers:
    """Keeps the trusted libraries imported from one submission to the next.

    Use it in a `with` block. pyRiemann imports differently beside PyTorch, so the submissions
    that use PyTorch have a server of their own. None starts before it is needed.
    """

    def __init__(self) -> None:
        self._servers: dict[object, _ForkServer] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._servers:
            self._servers.popitem()[1].close()

    def serving(self, libraries: list[str]) -> _ForkServer:
        key = needs_torch(libraries), *environment("").items()
        if key not in self._servers or not self._servers[key].is_running:
            self._servers[key] = _ForkServer()
        return self._servers[key]


def _may_fork() -> bool:
    return hasattr(os, "fork") and not os.environ.get(NO_FORK_VARIABLE)


def sandbox_here() -> str:
    """The sandbox that a submission's file would get on this machine."""
    if _may_fork() and not os.environ.get(NO_SANDBOX_VARIABLE):
        return sandbox_level()
    return NOT_SANDBOXED


def open_launcher(
    submission: Submission, limits: Limits, hidden: Iterable[Path], servers: ForkServers | None
) -> Launcher:
    """Without `servers`, each worker is a new Python."""
    if servers and _may_fork():
        return _Forking(submission, limits, list(hidden), servers)
    return Spawning(submission, hidden)


def _layers(hidden: list[Path]) -> list[Path]:
    """Folders of installed packages. One that holds the data or the results is a project's."""
    around = {folder for path in hidden for folder in path.resolve().parents}
    return [folder for folder in library_folders() if folder.resolve() not in around]


def _wide_pipe() -> tuple[int, int]:
    """It holds a whole chunk where the system allows, so neither side waits in mid-message."""
    import fcntl  # Windows has none

    pipe = os.pipe()
    with suppress(OSError, AttributeError):
        fcntl.fcntl(pipe[0], fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return pipe


class _Forking(Launcher):
    def __init__(
        self, submission: Submission, limits: Limits, hidden: list[Path], servers: ForkServers
    ) -> None:
        self.sandbox = sandbox_here()
        self.can_do_without_fork = self.sandbox == NOT_SANDBOXED
        libraries, behind = [*submission.packages, *submission.imports], code_behind(submission)
        self._limits, self._server = limits, servers.serving(libraries)
        self._staged = self._server.new_folder()
        self.main_file = stage(submission, hidden, self._staged)
        code = [self._staged if submission.files else submission.path, *_layers(hidden)]
        code += [place for library in behind for place in library.places]
        readable = [] if self.sandbox == NOT_SANDBOXED else readable_paths(code, hidden)
        # The parent outlives every pass, so no code of the submission's own may run in it.
        installed = {library.name for library in behind if not library.overlaps(submission.path)}
        ahead = [name for name in libraries if top_of(name) in {*installed, "bci_bench"}]
        self._orders = Orders(
            libraries=libraries,
            imports=[] if submission.prepares_imports else ahead,
            pinned=[library.name for library in behind],
            readable=list(map(str, readable)),
            memory=limits.memory * 2**20,
            source=submission.program,
            path=str(self.main_file),
        )
        self._line, self._home = self._server.fork_parent(self._orders)
        self._parent: psutil.Process | None = None
        self._inherited, self._is_ready = 0, False

    def start(self) -> Child:
        printed_before = b"" if self._parent else self._await_parent()
        parent = self._parent
        assert parent
        requests, replies, printed = _wide_pipe(), _wide_pipe(), os.pipe()
        far_ends = [requests[0], replies[1], printed[1]]
        socket.send_fds(self._line, [b"s"], far_ends)
        pid = receive_number(self._line)
        for descriptor in far_ends:
            os.close(descriptor)
        return Child(
            pid,
            os.fdopen(requests[1], "wb", wire.BUFFER_BYTES),
            os.fdopen(replies[0], "rb", wire.BUFFER_BYTES),
            os.fdopen(printed[0], "rb", 0),
            family=lambda: parent.children(recursive=True),
            end=self._end_worker,
            inherited=self._inherited,
            printed_before=printed_before,
            may_die_of_fork=self.can_do_without_fork,
        )

    def close(self) -> None:
        self._end_parent()
        shutil.rmtree(self._staged, ignore_errors=True)

    def _await_parent(self) -> bytes:
        """Returns what the imports printed."""
        self._parent = psutil.Process(receive_number(self._line))
        self._inherited, state = receive_number(self._line), None
        self._line.settimeout(self._limits.seconds if self._orders.imports else None)
        with suppress(TimeoutError, ConnectionError):
            state = receive_number(self._line)
        self._line.settimeout(None)
        with (self._home / PRINTED).open("rb") as file:
            printed = file.read(_MOST_PRINTED_BYTES)
        if state == READY:
            self._is_ready = True
            return printed
        self._end_parent()
        cause = printed.decode(errors="replace").strip()
        if state == SANDBOX_FAILS:
            raise InputError(
                f"The sandbox does not work here, which is no fault of a submission: {cause}. "
                "It cannot open some file systems, such as WSL's /mnt/c. Put the project, its "
                "Python environment and TMPDIR on a Linux one, or set "
                f"{NO_SANDBOX_VARIABLE}=1 to run code that you trust without it."
            )
        if not self._orders.imports:
            raise ConnectionError(f"the process that starts workers failed: {cause}")
        # An import hung, crashed or left what forks would share: each worker does its own.
        self._orders = replace(self._orders, imports=[])
        self._line, self._home = self._server.fork_parent(self._orders)
        return self._await_parent()

    def _end_parent(self) -> None:
        with suppress(OSError, psutil.Error):
            if self._parent and not self._is_ready:
                for process in (*self._parent.children(recursive=True), self._parent):
                    process.kill()
            elif self._parent:
                self._line.shutdown(socket.SHUT_WR)
                self._line.recv(1)
        self._line.close()
        if self._parent:
            shutil.rmtree(self._home, ignore_errors=True)
        self._parent = None

    def _end_worker(self) -> int:
        self._line.sendall(b"e")
        return receive_number(self._line)
