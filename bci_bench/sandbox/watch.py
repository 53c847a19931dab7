"""Watching a decoder predict, for evidence of why its answers depend on their chunks."""

import gc
import random
import sys
from collections.abc import Iterator
from types import FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from bci_bench.sandbox.troubles import OwnCode

# Each makes a sample's value from later samples too.
_ACAUSAL = {
    "scipy": {
        *("filtfilt", "sosfiltfilt", "resample", "resample_poly", "hilbert", "detrend", "zscore"),
        *("savgol_filter", "medfilt", "gaussian_filter1d", "uniform_filter1d"),
    },
    "mne": {"filter_data", "notch_filter", "resample"},
}
_CAUSAL_PHASES = ("minimum", "minimum-half", "forward")
_MOST_PARTS = 100_000


class Watch:
    """A habit is a key of `referee.advice`, and then perhaps a colon and the particulars."""

    def __init__(self, decoder: object, own: OwnCode) -> None:
        self._own, self._seen = own, set(_habits_of_parts(decoder))
        self._torch: Any = sys.modules.get("torch")
        if self._torch:
            self._hook = self._torch.nn.modules.module.register_module_forward_pre_hook(self._layer)
        self._before, self._profiler = self._generators(), sys.getprofile()
        if not self._profiler:  # the caller's own could not be put back
            sys.setprofile(self._call)

    def stop(self) -> None:
        if not self._profiler:
            sys.setprofile(None)
        if self._torch:
            self._hook.remove()

    def habits(self) -> list[str]:
        moved = {name for name, now in self._generators().items() if now != self._before[name]}
        return sorted(self._seen | moved)

    def _layer(self, layer: Any, _: object) -> None:
        kinds = {kind.__name__ for kind in type(layer).__mro__}
        if "_BatchNorm" in kinds and layer.running_mean is None:
            self._seen.add("untracked batch norm")
        elif "_BatchNorm" in kinds and layer.training:
            self._seen.add("batch norm")
        elif "_DropoutNd" in kinds and layer.training and layer.p:
            self._seen.add("dropout")

    def _call(self, frame: FrameType, event: str, _: object) -> None:
        if event != "call" or not frame.f_back:
            return
        name, library = frame.f_code.co_name, _library_of(frame)
        if name in _ACAUSAL.get(library, ()) and frame.f_locals.get("phase") not in _CAUSAL_PHASES:
            caller = frame.f_back
            while caller.f_back and _is_decorator(caller):
                caller = caller.f_back
            if line := self._own.line(caller, caller.f_lineno):
                self._seen.add(f"acausal call:{name} ({line})")

    def _generators(self) -> dict[str, object]:
        state: Any = np.random.get_state()  # noqa: NPY002 - the global generator is the point
        torch_state = self._torch and self._torch.get_rng_state().numpy().tobytes()
        return {"random numbers": (random.getstate(), state[1].tobytes(), state[2], torch_state)}


def _is_decorator(frame: FrameType) -> bool:
    is_wrapper = frame.f_code.co_name == "wrapper" and _library_of(frame) in _ACAUSAL
    return is_wrapper or frame.f_code.co_filename.startswith("<decorator")


def _library_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _habits_of_parts(decoder: object) -> Iterator[str]:
    for part in _parts(decoder):
        kinds = {kind.__name__ for kind in type(part).__mro__}
        if "Windowed" in kinds and getattr(part, "depends_on_batch", False):
            yield "batch statistic"
        elif "WholeRecording" in kinds and getattr(part, "step", True) is None:
            yield f"limited past:{part.past:g}"
        elif "TangentSpace" in kinds and getattr(part, "tsupdate", False):
            yield "tsupdate"


def _parts(decoder: object) -> Iterator[Any]:
    """The objects that it holds, however deep."""
    waiting, seen = [decoder], {id(decoder)}
    while waiting and len(seen) < _MOST_PARTS:
        yield (part := waiting.pop())
        for held in gc.get_referents(part):
            is_code = isinstance(held, type | ModuleType | FunctionType)
            if gc.is_tracked(held) and not is_code and id(held) not in seen:
                seen.add(id(held))
                waiting.append(held)
