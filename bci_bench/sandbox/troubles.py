"""In a worker: what can be seen from inside of why a submission fails, or may break the rules."""

import os
import random
import sys
import traceback
from pathlib import Path
from typing import Any

import numpy as np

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


def report(error: BaseException, main_file: Path, is_folder: bool) -> wire.Header:
    if isinstance(error, Skip):
        return {"kind": "skip", "message": str(error)}
    failure = {"message": str(error)[:2000], "trouble": trouble_of(error)}
    if isinstance(error, NotNumbers):
        return failure | {"kind": "not_numbers"}
    traceback.print_exception(error)
    own, line = [], ""
    for frame, number in traceback.walk_tb(error.__traceback__):
        # By module, since the code of a pickled copy no longer has its file's name.
        is_main = frame.f_globals.get("__name__") == MODULE
        file = main_file if is_main else Path(frame.f_code.co_filename)
        if is_main or (is_folder and file.is_relative_to(main_file.parent)):
            name = file.relative_to(main_file.parent).as_posix()
            text = traceback.FrameSummary(str(file), number, "").line
            own.append(traceback.FrameSummary(name, number, frame.f_code.co_name, line=text))
            line = f"line {number}" if is_main else f"line {number} of {name}"
    return failure | {
        "kind": "error",
        "type": next(
            (kind.__name__ for kind in (MemoryError, AttributeError) if isinstance(error, kind)),
            type(error).__name__,
        ),
        "line": line,
        "frames": "".join(traceback.format_list(own[-20:])),
    }


def trouble_of(error: BaseException) -> str:
    """The key of the advice that fits, if any does."""
    match error:
        case MemoryError():
            return "memory"
        case NoDecoder():
            return "bare model" if error.is_model else "no decoder"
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


class Watch:
    """Notes habits that make an answer depend on its batch: layers in training mode, chance."""

    def __init__(self) -> None:
        self._layers: set[str] = set()
        self._torch: Any = sys.modules.get("torch")
        if self._torch:
            self._torch.nn.modules.module.register_module_forward_pre_hook(self._note)
        self._before = self._generators()

    def habits(self) -> list[str]:
        moved = {name for name, now in self._generators().items() if now != self._before[name]}
        return sorted(self._layers | moved)

    def _note(self, layer: Any, _: object) -> None:
        kinds = {kind.__name__ for kind in type(layer).__mro__}
        if "_BatchNorm" in kinds and (layer.training or layer.running_mean is None):
            self._layers.add("batch norm")

    def _generators(self) -> dict[str, object]:
        state: Any = np.random.get_state()  # noqa: NPY002 - the global generator is the point
        return {
            "random numbers": (random.getstate(), state[1].tobytes(), state[2]),
            "dropout": self._torch and self._torch.get_rng_state().numpy().tobytes(),
        }
