"""One worker, as the referee sees it: watched for time and memory, and never believed."""

import os
import signal
import threading
import time
from contextlib import suppress
from typing import Self

import numpy as np
import psutil

from bci_bench.printing import Printout
from bci_bench.sandbox import wire
from bci_bench.sandbox.child import Child, ForkFailed
from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.mistakes import MEMORY_ADVICE, reported_failure

_WATCH_SECONDS = 0.2
_MOST_IMPORTS = 2000
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP")


class WorkerProcess:
    """Use it in a `with` block. Whatever goes wrong in `ask` is raised as a `Failure`."""

    def __init__(self, child: Child, limits: Limits, log: Printout) -> None:
        self._child, self._limits, self._log = child, limits, log
        self.restart_clock()
        self._done, self._ending = threading.Event(), threading.Lock()
        self._exit_code: int | None = None
        self._exceeded = ""
        self.imported: set[str] = set()
        self._threads = [
            threading.Thread(target=t, daemon=True) for t in (self._watch, self._drain)
        ]

    def __enter__(self) -> Self:
        self._log.add(self._child.printed_before)
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._end()
        for thread in self._threads:
            thread.join(timeout=5)
        for stream in (self._child.requests, self._child.replies, self._child.printed):
            with suppress(OSError):
                stream.close()

    def restart_clock(self) -> None:
        self._deadline = time.monotonic() + self._limits.seconds

    def ask(
        self, doing: str, header: wire.Header, payload: bytes | np.ndarray = b""
    ) -> tuple[wire.Header, bytes]:
        """`doing` completes a sentence about a failure, as in "crashed in fit"."""
        try:
            wire.send(self._child.requests, header, payload)
            reply, data = wire.receive(self._child.replies, self._limits.reply * 2**20)
        except (EOFError, OSError):
            raise self._death(doing) from None
        except wire.WireError as error:
            advice = "Return an array of (n, n_outputs) scores; --reply-limit raises the limit."
            raise Failure("invalid_output", f"sent {error} {doing}", advice) from None
        if isinstance(names := reply.get("imported"), list):
            self.imported = {name[:200] for name in names[:_MOST_IMPORTS] if isinstance(name, str)}
        if reply["kind"] not in ("done", wire.CHUNK):
            raise reported_failure(reply, doing, may_skip=header["kind"] in ("load", "fit"))
        return reply, data

    def _end(self) -> int:
        with self._ending:
            if self._exit_code is None:
                self._exit_code = self._child.end()
            return self._exit_code

    def _drain(self) -> None:
        with suppress(OSError, ValueError):
            while data := os.read(self._child.printed.fileno(), 2**16):
                self._log.add(data)

    def _watch(self) -> None:
        pids, family = list[int](), list[psutil.Process]()
        while not self._done.wait(_WATCH_SECONDS):
            alive, resident = False, 0
            with suppress(psutil.Error):
                alive = psutil.Process(self._child.pid).status() != psutil.STATUS_ZOMBIE
                # Finding the family reads a file for each of the machine's processes.
                if (running := psutil.pids()) != pids:
                    family, pids = self._child.family(), running
            for member in family:
                with suppress(psutil.Error):
                    resident += max(0, member.memory_info().rss - self._child.inherited)
            if time.monotonic() > self._deadline:
                self._exceeded = "time"
            elif resident > self._limits.memory * 2**20:
                self._exceeded = "memory"
            # A dead worker's children may hold its pipes open, which would leave `ask` waiting.
            if self._exceeded or not alive:
                self._end()
                return

    def _death(self, doing: str) -> Failure:
        code = self._end()
        if self._exceeded == "time":
            return Failure(
                "timed_out",
                reason=f"ran past the limit of {self._limits.seconds:g} s {doing}",
                advice="Look for an endless loop, or raise --time-limit.",
            )
        if self._exceeded == "memory":
            reason = f"took more than the memory limit of {self._limits.memory} MB {doing}"
            return Failure("crashed", reason=reason, advice=MEMORY_ADVICE)
        if code >= 0:
            return Failure("crashed", reason=f"exited with code {code} {doing}")
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        if self._child.may_die_of_fork:
            raise ForkFailed(f"a forked process was ended by {name}")
        return Failure(
            "crashed",
            reason=f"was ended by {name} ({signal.strsignal(-code)}) {doing}",
            advice="The machine may have run out of memory." if name == "SIGKILL" else "",
            transient=name in _FROM_OUTSIDE,
        )
