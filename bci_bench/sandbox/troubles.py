"""What can be seen, from inside its process, of why a submission fails."""

import dis
import inspect
import os
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Self

from bci_bench.protocol import Skip
from bci_bench.sandbox import wire

MODULE = "bci_bench_submission"
# The first that a refusal passed through is taken for its cause.
_REFUSED_IN = {
    "data loader": ("torch.utils.data.dataloader",),
    "processes": ("multiprocessing", "concurrent.futures.process", "joblib.externals.loky"),
    "network": ("socket", "urllib", "http", "requests"),
}


class NotNumbers(Exception):
    pass


class NoDecoder(AttributeError):
    def __init__(self, message: str, built: object = None) -> None:
        super().__init__(message)
        self.is_model = any(hasattr(built, name) for name in ("get_params", "state_dict"))


@dataclass
class OwnCode:
    """Tells the submission's own frames from those of libraries."""

    main_file: Path
    is_folder: bool = False
    build: object = None

    @classmethod
    def of_function(cls, build: object) -> Self:
        while isinstance(build, partial):
            build = build.func
        try:
            return cls(Path(inspect.getfile(build)), build=build)  # type: ignore[arg-type]
        except (TypeError, OSError):
            return cls(Path(), build=build)

    def file(self, frame: FrameType) -> Path | None:
        if self.main_file.suffix in (".yml", ".yaml"):
            return None  # the lines that run are not the file's
        # By module, since the code of a pickled copy no longer has its file's name.
        if frame.f_globals.get("__name__") == MODULE:
            return self.main_file
        file = Path(frame.f_code.co_filename)
        is_neighbour = self.is_folder and file.is_relative_to(self.main_file.parent)
        return file if is_neighbour or file == self.main_file else None

    def name(self, file: Path) -> str:
        return file.relative_to(self.main_file.parent).as_posix()

    def line(self, frame: FrameType, number: int) -> str:
        """Where the frame is, in words, if it is the submission's."""
        if not (file := self.file(frame)):
            return ""
        return f"line {number}" if file == self.main_file else f"line {number} of {self.name(file)}"

    def place_of(self, decoder: object) -> str:
        """Where its answers come from: its own `predict`, or else the line that built it."""
        code = getattr(getattr(decoder, "predict", None), "__code__", None)
        if code and Path(code.co_filename) == self.main_file:
            return f"in predict, from line {code.co_firstlineno}"
        return self.line_of_build()

    def line_of_build(self) -> str:
        """For a failure inside a ready-made decoder, which no line of the submission calls."""
        code = getattr(self.build, "__code__", None)
        if not code or Path(code.co_filename) != self.main_file or self.main_file.suffix != ".py":
            return ""
        returns = [step for step in dis.get_instructions(code) if step.opname == "RETURN_VALUE"]
        lines = {step.positions.lineno for step in returns if step.positions}
        number = lines.pop() if len(lines) == 1 else code.co_firstlineno
        return f"in the decoder built at line {number}"


def report(error: BaseException, own: OwnCode) -> wire.Header:
    if isinstance(error, Skip):
        return {"kind": "skip", "message": str(error)}
    failure = {"message": str(error)[:2000], "trouble": trouble_of(error)}
    if isinstance(error, NotNumbers):
        return failure | {"kind": "not_numbers"}
    frames, line = [], ""
    for frame, number in _frames(error):
        if file := own.file(frame):
            text = traceback.FrameSummary(str(file), number, "").line
            function = frame.f_code.co_name
            frames.append(traceback.FrameSummary(own.name(file), number, function, line=text))
            line = own.line(frame, number)
    return failure | {
        "kind": "error",
        "type": next(
            (kind.__name__ for kind in (MemoryError, AttributeError) if isinstance(error, kind)),
            type(error).__name__,
        ),
        # Blocks give their advice as notes on the user's own exception.
        "notes": " ".join(map(str, getattr(error, "__notes__", ())))[:2000],
        "line": line or own.line_of_build(),
        "frames": "".join(traceback.format_list(frames[-20:])),
    }


def _frames(error: BaseException) -> Iterator[tuple[FrameType, int]]:
    """Its own, and then those of the exception that a library raised it from."""
    yield from traceback.walk_tb(error.__traceback__)
    if error.__cause__:
        yield from traceback.walk_tb(error.__cause__.__traceback__)


def trouble_of(error: BaseException) -> str:
    """The key of the advice that fits, if any does."""
    match error:
        case MemoryError():
            return "memory"
        case NoDecoder():
            return "bare model" if error.is_model else "no decoder"
        case AttributeError() if f"on {sys.modules['__main__']!r}" in str(error):
            return "pickled in a script"
        case ModuleNotFoundError():
            return "module"
        case ImportError() if "no known parent package" in str(error):
            return "relative import"
        case NotNumbers() | RuntimeError() if "requires grad" in str(error):
            return "gradients"
        case FileNotFoundError():
            return "missing file"
        case OSError():
            return _refusal(error)
    return ""


def _refusal(error: OSError) -> str:
    frames = traceback.walk_tb(error.__traceback__)
    modules = [f"{frame.f_globals.get('__name__')}." for frame, _ in frames]
    for trouble, names in _REFUSED_IN.items():
        if not error.filename and any(m.startswith(f"{n}.") for m in modules for n in names):
            return trouble
    if not isinstance(error, PermissionError) or not isinstance(error.filename, str | os.PathLike):
        return ""
    try:
        os.close(os.open(error.filename, os.O_RDONLY))
    except PermissionError:
        return "reading"
    except OSError:
        pass  # reading what is not there fails otherwise, so it was being made
    return "writing"
