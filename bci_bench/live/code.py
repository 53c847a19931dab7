"""The code that a saved decoder carries: its submission, and our blocks as they were.

A pickle names classes and their private attributes, so it fits only the code that made it. The
stored blocks are imported under a name of their own, beside the installed ones.
"""

import hashlib
import io
import pickle
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import spec_from_file_location
from pathlib import Path
from tempfile import TemporaryDirectory
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from bci_bench.files import PACKAGE, write_file
from bci_bench.imports import pin
from bci_bench.sandbox import calls
from bci_bench.sandbox.submission import Submission
from bci_bench.sandbox.troubles import MODULE
from bci_bench.sandbox.worker import load_module

_BLOCKS = re.compile(r"\bbci_bench\.blocks\b")
# Kept until Python exits, since a decoder may import or read a file at any time.
_unpacked: dict[str, TemporaryDirectory[str]] = {}


def code_of(submission: Submission) -> tuple[dict[str, bytes], str]:
    """The files to store, and which of them is the main one."""
    blocks = sorted(PACKAGE.glob("blocks/**/*.py"))
    code = {path.relative_to(PACKAGE).as_posix(): path.read_bytes() for path in blocks}
    for name in submission.files:
        path = submission.path / name
        if path.is_file() and submission.path.resolve() in path.resolve().parents:
            code[f"submission/{name}"] = path.read_bytes()
    main_file = f"submission/{submission.main_file.name}"
    return code | {main_file: submission.program.encode()}, main_file


@contextmanager
def imported(source: str, path: Path, neighbours: Sequence[str]) -> Iterator[ModuleType]:
    """As in a worker: within the block, what a notebook pickled finds its classes there."""

    def from_the_submission(name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(sys.modules[MODULE], name)

    main = vars(sys.modules["__main__"])
    main.setdefault("__getattr__", from_the_submission)
    try:
        yield load_module(source, str(path), neighbours)
    finally:
        if main["__getattr__"] is from_the_submission:
            del main["__getattr__"]


class _Pickler(cloudpickle.Pickler):
    has_bytecode = False

    def reducer_override(self, value: object) -> Any:
        self.has_bytecode |= isinstance(value, CodeType)
        return super().reducer_override(value)


def pickled(decoder: object, with_globals_of: ModuleType | None = None) -> tuple[bytes, bool]:
    """Its state, and whether that holds bytecode. Classes go by name, unless with their globals."""
    if with_globals_of:
        cloudpickle.register_pickle_by_value(with_globals_of)
    try:
        state = io.BytesIO()
        pickler = _Pickler(state, protocol=5)
        pickler.dump(decoder)
        return state.getvalue(), pickler.has_bytecode
    finally:
        if with_globals_of:
            cloudpickle.unregister_pickle_by_value(with_globals_of)


class StoredCode:
    """The files of a saved decoder, unpacked where they can be imported."""

    def __init__(self, code: dict[str, bytes], main_file: str, neighbours: Sequence[str]) -> None:
        digest = hashlib.sha256()
        for name in sorted(code):
            digest.update(name.encode() + hashlib.sha256(code[name]).digest())
        self._blocks = f"bci_bench.blocks_{digest.hexdigest()[:16]}"
        if self._blocks not in _unpacked:
            _unpacked[self._blocks] = self._unpack(code)
        self._source = _BLOCKS.sub(self._blocks, code[main_file].decode())
        self._main_file = Path(_unpacked[self._blocks].name, main_file)
        self._neighbours = neighbours

    def _unpack(self, code: dict[str, bytes]) -> TemporaryDirectory[str]:
        folder = TemporaryDirectory(prefix="bci-bench-decoder-")
        for name, content in code.items():
            if name.endswith(".py"):
                content = re.sub(_BLOCKS.pattern.encode(), self._blocks.encode(), content)
            write_file(Path(folder.name, name), content)
        package = Path(folder.name, "blocks", "__init__.py")
        pin({self._blocks: spec_from_file_location(self._blocks, package)})
        return folder

    def restore(self, state: bytes) -> Any:
        """A new copy of the decoder. Like the referee, it seeds the global generators."""
        blocks = self._blocks

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                return super().find_class(_BLOCKS.sub(blocks, module), name)

        with imported(self._source, self._main_file, self._neighbours):
            decoder = Unpickler(io.BytesIO(state)).load()
        calls.seed_generators()
        return decoder
