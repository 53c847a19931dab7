"""A decoder in another process, called as if it were in this one. Any failure is a `Failure`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict

import numpy as np

from bci_bench.printing import Printout
from bci_bench.protocol import FloatArray, Run, Task
from bci_bench.sandbox import wire
from bci_bench.sandbox.child import Launcher
from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.host import FitNotes
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.mistakes import checked_answer, remarks, wrong_shape
from bci_bench.sandbox.process import WorkerProcess
from bci_bench.sandbox.submission import Submission

_VALUES_AT_ONCE = 2**18


class RemoteDecoder:
    """A `HostedDecoder` in a worker that has imported the submission."""

    def __init__(self, process: WorkerProcess, task: Task, limits: Limits) -> None:
        self._process, self._n_outputs, self._limits = process, len(task.outputs), limits

    def receive(self, runs: Iterable[Run]) -> None:
        for batch in _batches(runs):
            request = {"kind": "add_runs", "runs": list(map(_describe, batch))}
            signals = b"".join(np.asarray(run.signal, "<f4").tobytes() for run in batch)
            self._process.ask("on receiving its runs", request, signals)

    def fit(self) -> FitNotes:
        return FitNotes.of(self._process.ask("in build or fit", {"kind": "fit"})[0])

    def save(self, explain: bool) -> tuple[bytes | None, object]:
        request = {"kind": "save", "explain": explain, "limit": self._limits.reply * 2**20}
        reply, state = self._process.ask("just after fit", request)
        return state or None, reply.get("insights")

    def restart_clock(self) -> None:
        self._process.restart_clock()

    def restore(self, state: bytes) -> None:
        self._process.ask("on being copied after fit", {"kind": "restore"}, state)

    def predict(
        self, signal: FloatArray, cues: Sequence[int], starts_run: bool, doing: str
    ) -> FloatArray:
        request = {"kind": wire.CHUNK, "numbers": (starts_run, *cues)}
        reply, data = self._process.ask(doing, request, np.asarray(signal, "<f4"))
        return read_answer(reply, data, (signal.shape[1], self._n_outputs), doing)

    def feedback(self, label: int, doing: str) -> None:
        self._process.ask(doing, {"kind": "feedback", "label": int(label)})

    def watch(self) -> None:
        self._process.ask("on being watched", {"kind": "watch"})

    def habits(self) -> list[str]:
        return remarks(self._process.ask("on being watched", {"kind": "habits"})[0].get("habits"))


class RemoteHost:
    """A `Host` that starts a new process for each decoder. `settings` is a literal dict."""

    def __init__(
        self, launcher: Launcher, submission: Submission, task: Task, limits: Limits, settings: str
    ) -> None:
        self.task, self.log, self.imported = task, Printout(limits.output), set[str]()
        self._launcher, self._limits, self._source = launcher, limits, submission.program.encode()
        self._introduction = {
            "kind": "load",
            "task": asdict(task),
            "settings": settings,
            "path": str(launcher.main_file),
            "neighbours": submission.neighbours,
        }

    @contextmanager
    def decoder(self) -> Iterator[RemoteDecoder]:
        with WorkerProcess(self._launcher.start(), self._limits, self.log) as process:
            try:
                process.ask("on import", self._introduction, self._source)
                yield RemoteDecoder(process, self.task, self._limits)
                with suppress(Failure):  # it may have died in a rehearsal, which is no verdict
                    process.ask("after its last answer", {"kind": "imports"})
            finally:
                self.imported |= process.imported


def _batches(runs: Iterable[Run]) -> Iterator[list[Run]]:
    batch, n_values = [], 0
    for run in runs:
        batch.append(run)
        n_values += run.signal.size
        if n_values >= _VALUES_AT_ONCE:
            yield batch
            batch, n_values = [], 0
    if batch:
        yield batch


def _describe(run: Run) -> wire.Header:
    return {
        "n_samples": run.signal.shape[1],
        "session": run.session,
        "subject": run.subject,
        "cues": run.cues.tolist(),
        "labels": run.labels.tolist(),
        "artifacts": run.artifacts.tolist(),
        "edges": [
            np.flatnonzero(np.diff(column, prepend=False, append=False)).tolist()
            for column in run.targets.T
        ],
    }


def read_answer(reply: wire.Header, data: bytes, shape: tuple[int, int], doing: str) -> FloatArray:
    given = reply.get("numbers")
    if not isinstance(given, tuple) or (given == shape and len(data) != 8 * shape[0] * shape[1]):
        raise Failure("invalid_output", f"sent a garbled reply {doing}")
    if given != shape:
        raise wrong_shape(given, shape, doing)
    return checked_answer(np.frombuffer(data, "<f8").reshape(shape), shape, doing)
