"""One worker, as the referee sees it: watched for time and memory, and never believed."""

import os
import re
import signal
import threading
import time
from contextlib import suppress
from typing import Self

import numpy as np
import psutil

from bci_bench.sandbox import wire
from bci_bench.sandbox.fault import Fault
from bci_bench.sandbox.launcher import Child
from bci_bench.sandbox.limits import Limits

_WATCH_SECONDS = 0.2
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP")
_ADVICE = {
    "MemoryError": "Work in smaller pieces, or raise --memory-limit.",
    "ModuleNotFoundError": "Name extra packages in REQUIRES; no other file can be imported.",
    "PermissionError": "A submission may write only its working folder, and has no network.",
}


def printable(text: object, limit: int = 500) -> str:
    """A submission's words, cut short and unable to steer a terminal."""
    return _CONTROL_CHARACTERS.sub("?", str(text)[:limit])


class Log:
    """What a submission prints on one subject, up to a limit."""

    def __init__(self, megabytes: int) -> None:
        self._limit, self._kept, self._n_dropped = megabytes * 2**20, bytearray(), 0

    def add(self, data: bytes) -> None:
        room = max(0, self._limit - len(self._kept))
        self._kept += data[:room]
        self._n_dropped += max(0, len(data) - room)

    def text(self) -> str:
        text = printable(self._kept.decode(errors="replace"), self._limit)
        if self._n_dropped:
            text += (
                f"\n[{self._n_dropped:,} more bytes left out; --output-limit raises the limit]\n"
            )
        return text


class WorkerProcess:
    """Use it in a `with` block. Whatever goes wrong in `ask` is raised as a `Fault`."""

    def __init__(self, child: Child, limits: Limits, log: Log) -> None:
        self._child, self._limits, self._log = child, limits, log
        self._deadline = time.monotonic() + limits.seconds
        self._done, self._ending = threading.Event(), threading.Lock()
        self._exit_code: int | None = None
        self._exceeded = ""
        self._threads = [
            threading.Thread(target=t, daemon=True) for t in (self._watch, self._drain)
        ]

    def __enter__(self) -> Self:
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
            raise Fault("invalid_output", f"sent {error} {doing}", advice) from None
        if reply["kind"] != "done":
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
        while not self._done.wait(_WATCH_SECONDS):
            alive, resident = False, 0
            with suppress(psutil.Error):
                alive = psutil.Process(self._child.pid).status() != psutil.STATUS_ZOMBIE
            with suppress(psutil.Error):
                for member in self._child.family():
                    with suppress(psutil.Error):
                        resident += member.memory_info().rss
            if time.monotonic() > self._deadline:
                self._exceeded = "time"
            elif resident > self._limits.memory * 2**20:
                self._exceeded = "memory"
            # A dead worker's children may hold its pipes open, which would leave `ask` waiting.
            if self._exceeded or not alive:
                self._end()
                return

    def _death(self, doing: str) -> Fault:
        code = self._end()
        if self._exceeded == "time":
            return Fault(
                status="timed_out",
                reason=f"ran past the limit of {self._limits.seconds:g} s {doing}",
                advice="Look for an endless loop, or raise --time-limit.",
            )
        if self._exceeded == "memory":
            reason = f"took more than the memory limit of {self._limits.memory} MB {doing}"
            return Fault(status="crashed", reason=reason, advice=_ADVICE["MemoryError"])
        if code >= 0:
            return Fault(status="crashed", reason=f"exited with code {code} {doing}")
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        return Fault(
            status="crashed",
            reason=f"was ended by {name} ({signal.strsignal(-code)}) {doing}",
            advice="The machine may have run out of memory." if name == "SIGKILL" else "",
            transient=name in _FROM_OUTSIDE,
        )


def reported_failure(reply: wire.Header, doing: str, may_skip: bool) -> Fault:
    message = " ".join(printable(reply.get("message", "")).split())
    if reply["kind"] == "skip":
        if may_skip:
            return Fault(status="skipped", reason=message or "gave no reason")
        return Fault(status="crashed", reason=f"raised Skip {doing}; only build and fit may")
    if reply["kind"] != "error":
        advice = "predict must return an array of (n, n_outputs) numbers."
        return Fault(status="invalid_output", reason=f"returned {message} {doing}", advice=advice)
    error = printable(reply.get("type"), 100)
    line = f" (line {reply['line']})" if isinstance(reply.get("line"), int) else ""
    what = "ran out of memory" if error == "MemoryError" else f"raised {error}"
    return Fault(
        status="crashed",
        reason=f"{what} {doing}{line}: {message}".removesuffix(": "),
        advice=_ADVICE.get(error, ""),
        details=f"{printable(reply.get('frames', ''), 8000)}{error}: {message}",
        transient="No space left on device" in message,
    )
