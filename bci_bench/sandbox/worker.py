"""The submission's side of the wire. Submitted code runs here, so nothing here is trusted."""

import ast
import linecache
import os
import pickle
import random
import sys
import traceback
from contextlib import suppress
from types import ModuleType
from typing import IO, Any

import cloudpickle
import numpy as np

from bci_bench.protocol import Run, Skip, Task
from bci_bench.sandbox import wire
from bci_bench.torchaudio_fallback import allow_plain_torchaudio

_MODULE = "bci_bench_submission"


class _NotNumbers(Exception):
    pass


def seed_generators() -> None:
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002 - the global generator is the point
    if torch := sys.modules.get("torch"):
        torch.manual_seed(0)


def load_module(source: str, path: str, shown_as: str) -> ModuleType:
    """Run the very text that was hashed, whatever has become of its file."""
    allow_plain_torchaudio()
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = path
    linecache.cache[shown_as] = (len(source), None, source.splitlines(keepends=True), shown_as)
    seed_generators()
    exec(compile(source, shown_as, "exec"), vars(module))
    return module


def build_decoder(module: ModuleType, task: Task, settings: str) -> Any:
    if not callable(getattr(module, "build", None)):
        raise AttributeError("the file has no function build(task)")
    seed_generators()
    decoder = module.build(task, **ast.literal_eval(settings or "{}"))
    for method in ("fit", "start_run", "predict"):
        if not callable(getattr(decoder, method, None)):
            raise AttributeError(
                f"build returned {type(decoder).__name__}, which has no {method}()"
            )
    return decoder


class _Worker:
    """Each public method answers the referee's message of the same name."""

    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.shown_as = ""

    def load(self, header: wire.Header, payload: bytes) -> tuple[wire.Header, bytes]:
        fields = {k: tuple(v) if isinstance(v, list) else v for k, v in header["task"].items()}
        self.task, self.settings = Task(**fields), header["settings"]  # type: ignore[arg-type]
        self.shown_as = header["shown_as"]
        self.module = load_module(payload.decode(), header["path"], self.shown_as)
        return {}, b""

    def add_run(self, header: wire.Header, payload: bytes) -> tuple[wire.Header, bytes]:
        signal = self._signal(payload)
        n_rows = signal.shape[1] if self.task.kind == "events" else 0
        targets = np.zeros((n_rows, len(header["episodes"])), bool)
        for column, episodes in enumerate(header["episodes"]):
            for start, stop in episodes:
                targets[start:stop, column] = True
        cues, labels = np.array(header["cues"], np.int64), np.array(header["labels"], np.int64)
        artifacts = np.array(header["artifacts"], bool)
        self.runs.append(
            Run(signal, header["session"], cues, labels, artifacts, targets, header["subject"])
        )
        return {}, b""

    def fit(self, header: wire.Header, payload: bytes) -> tuple[wire.Header, bytes]:
        self.decoder = build_decoder(self.module, self.task, self.settings)
        runs, self.runs = self.runs, []
        self.decoder.fit(runs)
        seed_generators()
        return {}, b""

    def save(self, header: wire.Header, payload: bytes) -> tuple[wire.Header, bytes]:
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

    def restore(self, header: wire.Header, payload: bytes) -> tuple[wire.Header, bytes]:
        self.decoder = pickle.loads(payload)
        seed_generators()
        return {}, b""

    def predict(self, header: wire.Header, payload: bytes) -> tuple[wire.Header, np.ndarray]:
        if header["starts_run"]:
            self.decoder.start_run()
        answer = self.decoder.predict(self._signal(payload), np.array(header["cues"], np.int64))
        try:
            scores = np.asarray(answer)
        except (ValueError, TypeError, RuntimeError) as error:
            raise _NotNumbers(f"{type(answer).__name__} ({error})") from None
        if scores.dtype.kind not in "biuf":
            raise _NotNumbers("None" if answer is None else f"values of type {scores.dtype}")
        return {"shape": scores.shape}, scores.astype("<f8", copy=False)

    def _signal(self, payload: bytes) -> np.ndarray:
        return np.frombuffer(payload, "<f4").reshape(len(self.task.ch_names), -1).astype(float)


def _plain(value: object) -> object:
    """Lists, dicts, text and floats only."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, str | bool):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return np.asarray(value, float).tolist()


def _failure(error: BaseException, shown_as: str) -> wire.Header:
    if isinstance(error, Skip):
        return {"kind": "skip", "message": str(error)}
    if isinstance(error, _NotNumbers):
        return {"kind": "not_numbers", "message": str(error)}
    traceback.print_exception(error)
    # By module, since the code of a pickled copy no longer has its file's name.
    own = [
        traceback.FrameSummary(shown_as, line, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") == _MODULE
    ]
    return {
        "kind": "error",
        "type": "MemoryError" if isinstance(error, MemoryError) else type(error).__name__,
        "message": str(error)[:2000],
        "line": own[-1].lineno if own else None,
        "frames": "".join(traceback.format_list(own[-20:])),
    }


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
            reply["kind"] = "done"
        except BaseException as error:  # sys.exit() in a submission is a crash like any other
            reply, data = _failure(error, worker.shown_as), b""
        wire.send(replies, reply, data)


def main() -> None:
    """Serve on standard input and output, which the submission's own prints must not reach."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    serve(requests, replies)


if __name__ == "__main__":
    main()
