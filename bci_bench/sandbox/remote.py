"""A decoder in another process, called as if it were in this one. Any failure is a `Fault`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict

import numpy as np

from bci_bench.protocol import FloatArray, Run, Task
from bci_bench.sandbox import wire
from bci_bench.sandbox.child import Launcher
from bci_bench.sandbox.failures import remark, wrong_shape
from bci_bench.sandbox.fault import Cause, Fault
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.process import Printout, WorkerProcess
from bci_bench.sandbox.submission import Submission

_VALUES_AT_ONCE = 2**18
_MOST_REMARKS = 10


class RemoteDecoder:
    """It has been imported, and awaits either training or a saved state."""

    def __init__(self, process: WorkerProcess, task: Task, limits: Limits) -> None:
        self._process, self._n_outputs, self._limits = process, len(task.outputs), limits

    def receive(self, runs: Iterable[Run]) -> None:
        for batch in _batches(runs):
            request = {"kind": "add_runs", "runs": list(map(_describe, batch))}
            signals = b"".join(np.asarray(run.signal, "<f4").tobytes() for run in batch)
            self._process.ask("on receiving its runs", request, signals)

    def fit(self) -> list[str]:
        """Build it and fit it on the runs received. Returns what it had to adjust."""
        return _remarks(self._process.ask("in build or fit", {"kind": "fit"})[0], "adjustments")

    def save(self, explain: bool) -> tuple[bytes, object]:
        """Its state, empty if it cannot be pickled; and what `explain` gave, unchecked."""
        request = {"kind": "save", "explain": explain, "limit": self._limits.reply * 2**20}
        reply, state = self._process.ask("just after fit", request)
        return state, reply.get("insights")

    def restart_clock(self) -> None:
        """Give it the whole time limit again, for a pass after its fit."""
        self._process.restart_clock()

    def restore(self, state: bytes) -> None:
        self._process.ask("on being copied after fit", {"kind": "restore"}, state)

    def predict(
        self, signal: FloatArray, cues: Sequence[int], starts_run: bool, doing: str
    ) -> FloatArray:
        """signal: (n_channels, n); returns (n, n_outputs), finite. `doing` says where it is."""
        request = {"kind": wire.CHUNK, "numbers": (starts_run, *cues)}
        reply, data = self._process.ask(doing, request, np.asarray(signal, "<f4"))
        return read_answer(reply, data, (signal.shape[1], self._n_outputs), doing)

    def watch(self) -> None:
        self._process.ask("on being watched", {"kind": "watch"})

    def habits(self) -> list[str]:
        """What it says that it has used since `watch`. Good for advice, and for nothing else."""
        return _remarks(self._process.ask("on being watched", {"kind": "habits"})[0], "habits")


class Host:
    """Gives one submission a new process whenever asked. `settings` is a literal dict."""

    def __init__(
        self, launcher: Launcher, submission: Submission, task: Task, limits: Limits, settings: str
    ) -> None:
        self.task, self.log = task, Printout(limits.output)
        self._launcher, self._limits, self._source = launcher, limits, submission.source.encode()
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
            process.ask("on import", self._introduction, self._source)
            yield RemoteDecoder(process, self.task, self._limits)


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


def _remarks(reply: wire.Header, key: str) -> list[str]:
    given = reply.get(key)
    return [remark(each) for each in given[:_MOST_REMARKS]] if isinstance(given, list) else []


def read_answer(reply: wire.Header, data: bytes, shape: tuple[int, int], doing: str) -> FloatArray:
    given = reply.get("numbers")
    if not isinstance(given, tuple) or (given == shape and len(data) != 8 * shape[0] * shape[1]):
        raise Fault(Cause.BAD_ANSWER, f"sent a garbled reply {doing}")
    if given != shape:
        raise wrong_shape(given, shape, doing)
    if not np.isfinite(scores := np.frombuffer(data, "<f8")).all():
        advice = (
            "Every sample needs an answer: give zeros until a window is full, and avoid log(0)."
        )
        raise Fault(Cause.BAD_ANSWER, f"returned NaN or infinity {doing}", advice)
    return scores.reshape(shape)
