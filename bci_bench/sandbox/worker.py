"""The submission's side of the wire. Submitted code runs here, so nothing here is trusted."""

import faulthandler
import linecache
import os
import pickle
import sys
import traceback
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, ModuleType
from typing import IO

import cloudpickle
import numpy as np

from bci_bench.imports import pin
from bci_bench.protocol import Run, Task
from bci_bench.sandbox import calls, wire
from bci_bench.sandbox.import_log import ImportLog
from bci_bench.sandbox.troubles import MODULE, OwnCode, report
from bci_bench.sandbox.watch import Watch
from bci_bench.torchaudio_fallback import allow_plain_torchaudio

_Reply = tuple[wire.Header, bytes | np.ndarray]


@lru_cache(maxsize=1)
def compiled(source: str, path: str) -> CodeType:
    return compile(source, path, "exec")


def load_module(source: str, path: str, neighbours: Collection[str] = ()) -> ModuleType:
    """Run the very text that was hashed, whatever has become of its file."""
    allow_plain_torchaudio()
    module = sys.modules[MODULE] = ModuleType(MODULE)
    module.__file__ = path
    linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)
    if own := set(neighbours) - sys.stdlib_module_names:
        # A neighbour wins over a library of its name, whether or not that was imported before.
        for name in [name for name in sys.modules if name.partition(".")[0] in own]:
            del sys.modules[name]
        pin({name: PathFinder.find_spec(name, [str(Path(path).parent)]) for name in own})
        sys.modules[Path(path).stem] = module
    calls.seed_generators()
    exec(compiled(source, path), vars(module))
    return module


def _from_the_submission(name: str) -> object:
    """A notebook pickles its classes as those of __main__, and a script would find its own."""
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(sys.modules[MODULE], name)


class _Worker:
    """Each public method answers the referee's message of the same name."""

    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.own_code, self.import_log = OwnCode(Path()), ImportLog(())

    def load(self, header: wire.Header, payload: bytes) -> _Reply:
        fields = {k: tuple(v) if isinstance(v, list) else v for k, v in header["task"].items()}
        self.task, self.settings = Task(**fields), header["settings"]  # type: ignore[arg-type]
        self.own_code = OwnCode(Path(header["path"]), is_folder=bool(header["neighbours"]))
        self.import_log = ImportLog([MODULE, *header["neighbours"]])
        self.import_log.start()
        vars(sys.modules["__main__"])["__getattr__"] = _from_the_submission
        self.module = load_module(payload.decode(), header["path"], header["neighbours"])
        self.own_code.build = getattr(self.module, "build", None)
        return {}, b""

    def add_runs(self, header: wire.Header, payload: bytes) -> _Reply:
        values, start = np.frombuffer(payload, "<f4"), 0
        for run in header["runs"]:
            stop = start + run["n_samples"] * len(self.task.ch_names)
            signal, start = self._signal(values[start:stop]), stop
            n_rows = run["n_samples"] if self.task.kind == "events" else 0
            targets = np.zeros((n_rows, len(run["edges"])), bool)
            for column, edges in enumerate(run["edges"]):
                for first, end in zip(edges[::2], edges[1::2], strict=True):
                    targets[first:end, column] = True
            cues, labels = np.array(run["cues"], np.int64), np.array(run["labels"], np.int64)
            artifacts = np.array(run["artifacts"], bool)
            self.runs.append(
                Run(signal, run["session"], cues, labels, artifacts, targets, run["subject"])
            )
        return {}, b""

    def fit(self, header: wire.Header, payload: bytes) -> _Reply:
        runs, self.runs = self.runs, []
        self.decoder, notes = calls.fit(self.own_code.build, self.task, self.settings, runs)
        return notes | {"place": self.own_code.place_of(self.decoder)}, b""

    def save(self, header: wire.Header, payload: bytes) -> _Reply:
        """The fitted decoder as bytes; none if it cannot be pickled."""
        state = b""
        with suppress(Exception):
            cloudpickle.register_pickle_by_value(self.module)
            state = cloudpickle.dumps(self.decoder)
        insights = calls.explain(self.decoder) if header["explain"] else None
        calls.seed_generators()
        return {"insights": insights}, state if len(state) <= header["limit"] else b""

    def restore(self, header: wire.Header, payload: bytes) -> _Reply:
        self.decoder = pickle.loads(payload)
        calls.seed_generators()
        return {}, b""

    def chunk(self, header: wire.Header, payload: bytes) -> _Reply:
        starts_run, *cues = header["numbers"]
        signal = self._signal(np.frombuffer(payload, "<f4"))
        scores = calls.predict(self.decoder, signal, cues, starts_run)
        return {"kind": wire.CHUNK, "numbers": scores.shape}, scores

    def feedback(self, header: wire.Header, payload: bytes) -> _Reply:
        calls.feedback(self.decoder, header["label"])
        return {}, b""

    def imports(self, header: wire.Header, payload: bytes) -> _Reply:
        return {}, b""  # every reply but a chunk's lists them

    def watch(self, header: wire.Header, payload: bytes) -> _Reply:
        self._watch = Watch(self.decoder, self.own_code)
        return {}, b""

    def habits(self, header: wire.Header, payload: bytes) -> _Reply:
        return {"habits": self._watch.habits()}, b""

    def _signal(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(len(self.task.ch_names), -1).astype(float)


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    """Answer the referee until it hangs up."""
    worker = _Worker()
    while True:
        try:
            header, payload = wire.receive(requests)
        except EOFError:
            return
        try:
            reply, data = getattr(worker, header["kind"])(header, payload)
            reply.setdefault("kind", "done")
        except BaseException as error:  # sys.exit() in a submission is a crash like any other
            reply, data = report(error, worker.own_code), b""
            if reply["kind"] == "error":
                traceback.print_exception(error)
        if reply["kind"] != wire.CHUNK:
            reply["imported"] = worker.import_log.names()
        wire.send(replies, reply, data)


def main() -> None:
    """Serve on standard input and output, which the submission's own prints must not reach."""
    requests = os.fdopen(os.dup(0), "rb", wire.BUFFER_BYTES)
    replies = os.fdopen(os.dup(1), "wb", wire.BUFFER_BYTES)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable(2)  # a crash in compiled code then prints the line that called it
    serve(requests, replies)
