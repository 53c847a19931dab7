"""The submission's side of the wire. Submitted code runs here, so nothing here is trusted."""

import ast
import linecache
import os
import pickle
import random
import sys
import traceback
import warnings
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, ModuleType
from typing import IO, Any

import cloudpickle
import numpy as np
import numpy.random

from bci_bench.imports import pin
from bci_bench.protocol import Adjusted, Run, Task
from bci_bench.sandbox import wire
from bci_bench.sandbox.troubles import MODULE, NoDecoder, NotNumbers, Watch, report
from bci_bench.torchaudio_fallback import allow_plain_torchaudio

_Reply = tuple[wire.Header, bytes | np.ndarray]


def seed_generators() -> None:
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002 - the global generator is the point
    if torch := sys.modules.get("torch"):
        torch.manual_seed(0)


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
    seed_generators()
    exec(compiled(source, path), vars(module))
    return module


def build_decoder(module: ModuleType, task: Task, settings: str) -> Any:
    if not callable(getattr(module, "build", None)):
        raise NoDecoder("the file has no function build(task)")
    seed_generators()
    decoder = module.build(task, **ast.literal_eval(settings or "{}"))
    for method in ("fit", "start_run", "predict"):
        if not callable(getattr(decoder, method, None)):
            message = f"build returned {type(decoder).__name__}, which has no {method}()"
            raise NoDecoder(message, decoder)
    return decoder


class _Worker:
    """Each public method answers the referee's message of the same name."""

    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.path = ""
        self.neighbours: list[str] = []

    def load(self, header: wire.Header, payload: bytes) -> _Reply:
        fields = {k: tuple(v) if isinstance(v, list) else v for k, v in header["task"].items()}
        self.task, self.settings = Task(**fields), header["settings"]  # type: ignore[arg-type]
        self.path, self.neighbours = header["path"], header["neighbours"]
        self.module = load_module(payload.decode(), self.path, self.neighbours)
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
        adjustments, show = {}, warnings.showwarning

        def note(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
            if issubclass(category, Adjusted):
                adjustments[str(message)] = True
            else:
                show(message, category, *more, **named)

        warnings.showwarning = note
        warnings.simplefilter("always", Adjusted)
        self.decoder = build_decoder(self.module, self.task, self.settings)
        runs, self.runs = self.runs, []
        self.decoder.fit(runs)
        seed_generators()
        return {"adjustments": list(adjustments)[:100]}, b""

    def save(self, header: wire.Header, payload: bytes) -> _Reply:
        """The fitted decoder as bytes; none if it cannot be pickled."""
        state, insights = b"", None
        with suppress(Exception):
            cloudpickle.register_pickle_by_value(self.module)
            state = cloudpickle.dumps(self.decoder)
        if header["explain"] and hasattr(self.decoder, "explain"):
            try:
                insights = _plain(self.decoder.explain())
            except Exception:
                traceback.print_exc()
        seed_generators()
        return {"insights": insights}, state if len(state) <= header["limit"] else b""

    def restore(self, header: wire.Header, payload: bytes) -> _Reply:
        self.decoder = pickle.loads(payload)
        seed_generators()
        return {}, b""

    def chunk(self, header: wire.Header, payload: bytes) -> _Reply:
        starts_run, *cues = header["numbers"]
        if starts_run:
            self.decoder.start_run()
        signal = self._signal(np.frombuffer(payload, "<f4"))
        answer = self.decoder.predict(signal, np.array(cues, np.int64))
        try:
            scores = np.asarray(answer)
        except (ValueError, TypeError, RuntimeError) as error:
            raise NotNumbers(f"{type(answer).__name__} ({error})") from None
        if scores.dtype.kind not in "biuf":
            raise NotNumbers("None" if answer is None else f"values of type {scores.dtype}")
        return {"kind": wire.CHUNK, "numbers": scores.shape}, scores.astype("<f8", copy=False)

    def watch(self, header: wire.Header, payload: bytes) -> _Reply:
        self._watch = Watch()
        return {}, b""

    def habits(self, header: wire.Header, payload: bytes) -> _Reply:
        return {"habits": self._watch.habits()}, b""

    def _signal(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(len(self.task.ch_names), -1).astype(float)


def _plain(value: object) -> object:
    """Lists, dicts, text and floats only."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, str | bool):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return np.asarray(value, float).tolist()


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
            reply, data = report(error, Path(worker.path), bool(worker.neighbours)), b""
        wire.send(replies, reply, data)


def main() -> None:
    """Serve on standard input and output, which the submission's own prints must not reach."""
    requests = os.fdopen(os.dup(0), "rb", wire.BUFFER_BYTES)
    replies = os.fdopen(os.dup(1), "wb", wire.BUFFER_BYTES)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    serve(requests, replies)
