"""Fitting a submission once, and playing runs to fresh copies of what it fitted."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from bci_bench.data.folds import Fold
from bci_bench.data.recording import Recording
from bci_bench.protocol import FloatArray, IntArray, Task
from bci_bench.referee.compare import Yardstick
from bci_bench.referee.cuts import LONG_SECONDS, even_cuts
from bci_bench.referee.explanations import checked_insights
from bci_bench.referee.verdict import Foul, Verdict
from bci_bench.sandbox import wire
from bci_bench.sandbox.fault import Fault
from bci_bench.sandbox.launcher import Launcher
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.process import Log, WorkerProcess, printable
from bci_bench.sandbox.submission import Submission
from bci_bench.scoring.detection import episodes

REHEARSAL_SECONDS = 60


@dataclass(frozen=True, eq=False)
class Fitted:
    """`state` is opaque: the referee only hands it to the next worker.

    It is empty if the decoder cannot be copied, and each pass then fits again on `train`.
    """

    train: Sequence[Recording]
    state: bytes
    seconds: float
    insights: list[dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Played:
    """For each run, (n_samples, n_outputs) answers; and the seconds that each chunk took."""

    answers: list[FloatArray]
    seconds: list[float]


class Player:
    """One submission on one subject. `settings` is a literal dict of keywords for `build`."""

    def __init__(
        self, launcher: Launcher, submission: Submission, task: Task, limits: Limits, settings: str
    ) -> None:
        self.task, self.log = task, Log(limits.output)
        self._launcher, self._submission, self._limits = launcher, submission, limits
        self._copies_well: bool | None = None  # found out on training signal, at the first fit
        self._last: tuple[Sequence[Recording], Fitted] | None = None
        self._introduction = {
            "kind": "load",
            "task": asdict(task),
            "settings": settings,
            "path": str(submission.path),
            "shown_as": submission.path.name,
        }

    def fit_once(self, fold: Fold) -> tuple[Fitted, bool]:
        """The fold's fit, and whether it is new.

        Session pairs that train on the same day follow one another and share it, as do new
        subjects that are held out together.
        """
        if self._last and self._last[0] is fold.train:
            return self._last[1], False
        self._last = fold.train, self.fit((*fold.others, *fold.train), explain=self._last is None)
        return self._last[1], True

    def fit(self, train: Sequence[Recording], explain: bool = False) -> Fitted:
        rehearsal = opening(train, round(REHEARSAL_SECONDS * self.task.sfreq))
        cuts, original = even_cuts(rehearsal, round(LONG_SECONDS * self.task.sfreq)), None
        with self._worker() as worker:
            seconds = self._train(worker, train)
            request = {"kind": "save", "explain": explain, "limit": self._limits.reply * 2**20}
            reply, state = worker.ask("just after fit", request)
            if state and self._copies_well is None:
                original = _unless_it_fails(lambda: self._stream(worker, rehearsal, cuts))
        insights, complaints = checked_insights(reply.get("insights"), len(self.task.ch_names))
        fitted = Fitted(train, state, seconds, insights)
        if original:
            # State may lie where pickling does not reach: in a cache, a library, shared memory.
            copy = _unless_it_fails(lambda: self.play(fitted, rehearsal, cuts))
            self._copies_well = copy is not None and _are_alike(original, copy, self.task)
        if not state or self._copies_well is False:
            complaints.append("The fitted decoder cannot be copied, so each pass fits it again.")
        self.log.add("".join(f"{complaint}\n" for complaint in complaints).encode())
        return fitted if self._copies_well else replace(fitted, state=b"")

    def play(self, fitted: Fitted, runs: Sequence[Recording], cuts: Sequence[IntArray]) -> Played:
        """One pass. `cuts` are each run's chunk ends. A chunk waits for the answer to the last."""
        with self._worker() as worker:
            if fitted.state:
                worker.ask("on being copied after fit", {"kind": "restore"}, fitted.state)
            else:
                self._train(worker, fitted.train)
            return self._stream(worker, runs, cuts)

    def _stream(
        self, worker: WorkerProcess, runs: Sequence[Recording], cuts: Sequence[IntArray]
    ) -> Played:
        answers, seconds = [], []
        for run, ends in zip(runs, cuts, strict=True):
            answers.append(np.empty((ends[-1], len(self.task.outputs))))
            cues, start = run.cues.tolist(), 0
            for stop in ends.tolist():
                at = (run.offset + start) / self.task.sfreq
                doing = f"in predict at {at:.2f} s of {run.place}"
                offsets = [cue - start for cue in cues if start <= cue < stop]
                request = {"kind": "predict", "starts_run": start == 0, "cues": offsets}
                chunk = np.ascontiguousarray(run.signal[:, start:stop], "<f4")
                began = time.perf_counter()
                reply, data = worker.ask(doing, request, chunk)
                seconds.append(time.perf_counter() - began)
                shape = (stop - start, len(self.task.outputs))
                answers[-1][start:stop] = read_answer(reply, data, shape, doing)
                start = stop
        return Played(answers, seconds)

    @contextmanager
    def _worker(self) -> Iterator[WorkerProcess]:
        try:
            with WorkerProcess(self._launcher.start(), self._limits, self.log) as worker:
                worker.ask("on import", self._introduction, self._submission.source.encode())
                yield worker
        except Fault as fault:
            raise Foul(Verdict.of(fault)) from None

    def _train(self, worker: WorkerProcess, train: Sequence[Recording]) -> float:
        for run in train:
            request = {
                "kind": "add_run",
                "session": run.session,
                "subject": run.subject or self.task.subject,
                "cues": run.cues.tolist(),
                "labels": run.labels.tolist(),
                "artifacts": run.artifacts.tolist(),
                "episodes": [episodes(column).tolist() for column in run.targets.T],
            }
            worker.ask("on receiving its runs", request, np.ascontiguousarray(run.signal, "<f4"))
        began = time.perf_counter()
        worker.ask("in build or fit", {"kind": "fit"})
        return time.perf_counter() - began


def opening(runs: Sequence[Recording], n_samples: int) -> list[Recording]:
    """The first so many samples, of as many runs as that takes."""
    pieces = []
    for run in runs:
        if n_samples > 0:
            pieces.append(run.piece(0, min(n_samples, run.n_samples), range(1)))
            n_samples -= run.n_samples
    return pieces


def _unless_it_fails(play: Callable[[], Played]) -> Played | None:
    """A failure in rehearsal is no verdict, unless it would only take as long again."""
    try:
        return play()
    except (Fault, Foul) as failure:
        if (failure.verdict if isinstance(failure, Foul) else failure).status == "timed_out":
            raise
        return None


def _are_alike(first: Played, second: Played, task: Task) -> bool:
    differ = Yardstick(first.answers, task.kind).values_differ
    return not differ(np.concatenate(first.answers), np.concatenate(second.answers)).any()


def read_answer(reply: wire.Header, data: bytes, shape: tuple[int, int], doing: str) -> FloatArray:
    if reply.get("shape") != list(shape) or len(data) != 8 * shape[0] * shape[1]:
        given = printable(reply.get("shape"), 60).replace("[", "(").replace("]", ")")
        reason = f"returned the shape {given}, not {shape}, {doing}"
        advice = "Return one row for each sample of the chunk and one column for each output."
    elif np.isfinite(scores := np.frombuffer(data, "<f8")).all():
        return scores.reshape(shape)
    else:
        reason = f"returned NaN or infinity {doing}"
        advice = (
            "Every sample needs an answer: give zeros until a window is full, and avoid log(0)."
        )
    raise Foul(Verdict(status="invalid_output", reason=reason, advice=advice))
