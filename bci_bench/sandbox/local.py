"""A `build` function's decoder in the caller's own process: no sandbox and no limits."""

import dis
import random
import sys
import warnings
from bdb import BdbQuit
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from typing import Any

import numpy as np

from bci_bench.printing import Printout
from bci_bench.protocol import FloatArray, Run, Task
from bci_bench.sandbox import calls, preload
from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.host import FitNotes
from bci_bench.sandbox.mistakes import checked_answer, remarks, reported_failure
from bci_bench.sandbox.troubles import OwnCode, report
from bci_bench.sandbox.watch import Watch
from bci_bench.torchaudio_fallback import plain_torchaudio


class LocalHost:
    """A `Host` for a function. What the decoder prints goes where the caller's prints go."""

    def __init__(
        self,
        build: Callable[..., object],
        task: Task,
        settings: str = "",
        before_each_decoder: Callable[[], None] = lambda: None,
    ) -> None:
        self.build, self.task, self.settings = build, task, settings
        self._before_each_decoder = before_each_decoder
        self.log, self.imported = Printout(1), set[str]()
        self.own_code = OwnCode.of_function(build)
        _import_networks(self.own_code.build)

    @contextmanager
    def decoder(self) -> Iterator["LocalDecoder"]:
        self._before_each_decoder()
        with warnings.catch_warnings(), _generators_put_back(), ExitStack() as at_the_end:
            yield LocalDecoder(self, at_the_end)


class LocalDecoder:
    """A `HostedDecoder`. It is given arrays of its own, rounded as those of a worker are."""

    def __init__(self, host: LocalHost, at_the_end: ExitStack) -> None:
        self._host, self._at_the_end = host, at_the_end
        self._runs: list[Run] = []

    def receive(self, runs: Iterable[Run]) -> None:
        self._runs = [
            Run(
                _as_sent(run.signal),
                run.session,
                np.array(run.cues, np.int64),
                np.array(run.labels, np.int64),
                np.array(run.artifacts, bool),
                np.array(run.targets, bool, order="C"),
                run.subject,
            )
            for run in runs
        ]

    def fit(self) -> FitNotes:
        host, runs, self._runs = self._host, self._runs, []
        with self._failing("in build or fit", may_skip=True):
            self._decoder, notes = calls.fit(host.build, host.task, host.settings, runs)
        return FitNotes.of(notes | {"place": host.own_code.place_of(self._decoder)})

    def save(self, explain: bool) -> tuple[Any, object]:
        # Not pickled: unpickling a notebook's class would overwrite that class's methods.
        try:
            state = deepcopy(self._decoder)
        except Exception:
            state = None
        insights = calls.explain(self._decoder) if explain else None
        calls.seed_generators()
        return state, insights

    def restore(self, state: Any) -> None:
        with self._failing("on being copied after fit"):
            self._decoder = deepcopy(state)
        calls.seed_generators()

    def restart_clock(self) -> None:
        pass

    def predict(
        self, signal: FloatArray, cues: Sequence[int], starts_run: bool, doing: str
    ) -> FloatArray:
        with self._failing(doing):
            scores = calls.predict(self._decoder, _as_sent(signal), cues, starts_run)
        return checked_answer(scores, (signal.shape[1], len(self._host.task.outputs)), doing)

    def feedback(self, label: int, doing: str) -> None:
        with self._failing(doing):
            calls.feedback(self._decoder, int(label))

    def watch(self) -> None:
        self._watch = Watch(self._decoder, self._host.own_code)
        self._at_the_end.callback(self._watch.stop)

    def habits(self) -> list[str]:
        return remarks(self._watch.habits())

    @contextmanager
    def _failing(self, doing: str, may_skip: bool = False) -> Iterator[None]:
        """The audit survives some exceptions, such as one on a made-up future, so it decides."""
        try:
            yield
        except (BdbQuit, Failure):
            raise
        except Exception as error:
            reply = report(error, self._host.own_code)
            failure = reported_failure(reply, doing, may_skip)
            if failure.status == "crashed":
                failure.error = error
            raise failure from None


def _import_networks(build: object) -> None:
    """If `build` itself imports PyTorch, that is done first, or it would miss its seed."""
    steps = dis.get_instructions(build.__code__) if hasattr(build, "__code__") else ()
    if preload.needs_torch(names := [s.argval for s in steps if s.opname == "IMPORT_NAME"]):
        with plain_torchaudio():
            preload.import_all(names)


def _as_sent(signal: FloatArray) -> FloatArray:
    return np.asarray(signal, np.float32).astype(float, order="C")


@contextmanager
def _generators_put_back() -> Iterator[None]:
    with ExitStack() as later:
        later.callback(random.setstate, random.getstate())
        later.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            later.callback(torch.set_rng_state, torch.get_rng_state())
            if torch.cuda.is_initialized():
                later.callback(torch.cuda.set_rng_state_all, torch.cuda.get_rng_state_all())
        yield
