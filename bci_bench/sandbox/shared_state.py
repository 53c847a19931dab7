"""The state that a `build` function reaches and that outlives a fit: seeing it, and undoing it.

A file gets a new process for each fit. A function has only the caller's, and a copy of that is not
to be had: a fork loses threads and the GPU, and a pickle leaves out all that is in modules.
So we note what its globals, closures and classes hold, and write that back in place.
"""

import dis
import gc
import sys
from argparse import Namespace
from collections import UserDict, UserList, deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from types import (
    BuiltinMethodType,
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

from bci_bench.sandbox import places
from bci_bench.sandbox.own_modules import is_installed
from bci_bench.sandbox.places import Place

LARGEST_ARRAY_BYTES = 2**28
_ATOMS = {type(None), bool, int, float, complex, str, bytes}
_RECORDS = (SimpleNamespace, Namespace, UserDict, UserList)
_OF_A_MODEL = ("fit", "predict", "get_params", "state_dict")
_CACHED = type(cache(len))


@dataclass(frozen=True)
class _Change:
    """What a place held before any of our fits, and what they left there."""

    place: Place
    first: Any
    left: Any


_changes: dict[object, _Change] = {}
"""From call to call, so that what one call's fits left is not taken as given by the next."""


class SharedState:
    """`met` names the variables that some decoder found changed when it began."""

    def __init__(self, *functions: object) -> None:
        self._functions = functions
        self._first: list[tuple[Place, Any]] = []
        self.met: list[str] = []

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Around all use of the function. What it changes stays changed, as its caller expects."""
        found = (pair for build in self._functions for pair in _Search(build).places())
        self._first, self.met = list({pair[0].identity: pair for pair in found}.values()), []
        try:
            yield
        finally:
            for place, first in self._first:
                _changes.pop(place.identity, None)
                if not place.holds(first):
                    _changes[place.identity] = _Change(place, first, place.read())
            self._first = []
            _forget_what_nobody_holds()

    @contextmanager
    def set_aside(self) -> Iterator[None]:
        """Inside, all is as before any fit. Afterwards it is as it was just now."""
        now = [(p, first if p.holds(first) else p.read()) for p, first in self._first]
        try:
            self.reset()
            yield
        finally:
            _write(now)

    def look(self) -> None:
        changed = (place.name for place, first in self._first if not place.holds(first))
        self.met = self.met or list(dict.fromkeys(changed))

    def reset(self) -> None:
        _write(self._first)


def _write(contents: list[tuple[Place, Any]]) -> None:
    for place, content in contents:
        if not place.holds(content):
            place.write(content)


def _forget_what_nobody_holds() -> None:
    """Lists and dicts take no weak reference, and a discarded network must leave the GPU."""
    only_ours = _holders(places.Items([], ""))
    for key in [key for key, change in _changes.items() if _holders(change.place) <= only_ours]:
        del _changes[key]


def _holders(place: Place) -> int:
    return sys.getrefcount(place.owner)


class _Search:
    """Follows the caller's own code, and its containers and models.

    It stays out of a library's other objects, such as a log: threads may be at work there.
    """

    def __init__(self, build: object) -> None:
        self._build = inner = build
        while isinstance(inner, partial):
            inner = inner.func
        # The package that the function comes from is the caller's own, even if it is installed.
        package = str(getattr(inner, "__module__", "")).partition(".")[0]
        self._package = "" if package in ("bci_bench", *sys.stdlib_module_names) else package

    def places(self) -> Iterator[tuple[Place, Any]]:
        """Each with what it held before any of our fits. The caller's own changes stand."""
        waiting = deque([(self._build, getattr(self._build, "__name__", "build"))])
        seen: dict[object, object] = {}
        while waiting:
            value, name = waiting.popleft()
            if id(value) in seen:
                continue
            seen[id(value)] = value
            for found in self._inside(value, name):
                parts, whose = [found], name
                if isinstance(found, Place):
                    if seen.setdefault(found.identity, found) is not found:
                        continue
                    change = _changes.get(found.identity)
                    first = (
                        found.without_change(change.first, change.left) if change else found.read()
                    )
                    yield found, first
                    parts, whose = list(found.parts(first)), found.name
                if isinstance(found, places.Members):
                    named = zip(parts[::2], parts[1::2], strict=True)
                    waiting += [(part, f"{whose}.{key}") for key, part in named]
                else:
                    waiting += [(part, whose) for part in parts if type(part) not in _ATOMS]

    def _inside(self, value: Any, name: str) -> Iterator[object]:
        """Its places, and the objects that it holds for good."""
        kind, torch = type(value), sys.modules.get("torch")
        if kind is FunctionType:
            yield from self._inside_function(value)
        elif issubclass(kind, ModuleType):
            if self._is_own(value.__name__) and value.__name__ != "__main__":
                yield places.Members(value, value.__name__)
        elif issubclass(kind, type):
            if self._is_own_class(value):
                yield from (places.Members(value, value.__name__), *value.__bases__)
        elif kind is _CACHED:
            if self._is_own(str(getattr(value, "__module__", ""))):
                yield from (places.Cache(value, name), value.__wrapped__)
                yield from _cached_results(value)
        elif issubclass(kind, np.ndarray):
            if value.flags.writeable and value.nbytes <= LARGEST_ARRAY_BYTES:
                yield places.Array(value, name)
        elif torch and issubclass(kind, getattr(torch, "Tensor", ())):
            if not torch.nn.parameter.is_lazy(value) and value.layout == torch.strided:
                yield from [] if value.is_meta else [places.Tensor(value, name)]
        else:
            yield from _contents(value, name)
            if self._is_own_class(kind) or _is_model_or_record(kind):
                yield from (kind, *_attributes(value, name))

    def _inside_function(self, function: FunctionType) -> Iterator[object]:
        code = function.__code__
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        package = str(function.__globals__.get("__name__")).partition(".")[0]
        if is_installed(code.co_filename) and package != self._package:
            # A decorator may hold the caller's function.
            held = (places.Attribute(cell, "cell_contents", name).read() for name, cell in cells)
            yield from (value for [value] in held if callable(value))
            return
        yield from (places.Attribute(cell, "cell_contents", name) for name, cell in cells)
        yield from (function.__defaults__, function.__kwdefaults__, vars(function))
        for step in _steps(code):
            if step.opname.endswith("_GLOBAL") or step.opname == "LOAD_NAME":
                if not step.argval.startswith("__"):
                    yield places.Variable(function.__globals__, step.argval)
            elif step.opname == "IMPORT_NAME":
                yield _own_module(step.argval)

    def _is_own(self, module: str) -> bool:
        """A notebook's, and code that was run from a string, are too."""
        if module == "__main__" or module not in sys.modules:
            return True
        file = getattr(sys.modules[module], "__file__", None)
        is_loose = isinstance(file, str) and not is_installed(file)
        return is_loose or module.partition(".")[0] == self._package

    def _is_own_class(self, kind: type) -> bool:
        is_immutable = kind.__flags__ & 1 << 8  # as all that are written in C should be
        module = str(kind.__module__)
        return not is_immutable and (module == "builtins" or self._is_own(module))


def _contents(value: Any, name: str) -> Iterator[object]:
    kind = type(value)
    if issubclass(kind, dict):
        yield places.Entries(value, name)
    elif issubclass(kind, list | deque | set):
        yield places.Items(value, name)
    elif issubclass(kind, tuple | frozenset):
        yield from value
    elif issubclass(kind, partial):
        yield from (value.func, value.args, value.keywords)
    elif kind in (MethodType, BuiltinMethodType, staticmethod, classmethod, property):
        yield from (getattr(value, key, None) for key in ("__self__", "__func__", "fget", "fset"))


def _cached_results(function: Any) -> Iterator[object]:
    """Only the garbage collector is told of them: in a table, or beside it if that has a limit."""
    info = function.cache_info()
    for part in gc.get_referents(function) if info.currsize else ():
        if type(part) is not dict:
            yield part
        elif info.maxsize is None:
            yield from part.values()
        elif all(type(link).__name__ != "_lru_list_elem" for link in part.values()):
            yield part


def _attributes(value: object, name: str) -> Iterator[object]:
    with suppress(AttributeError):
        yield object.__getattribute__(value, "__dict__")
    for base in type(value).__mro__:
        for key, member in vars(base).items() if "__slots__" in vars(base) else ():
            if isinstance(member, MemberDescriptorType):
                yield places.Attribute(value, key, name)


def _is_model_or_record(kind: type) -> bool:
    return (
        issubclass(kind, _RECORDS)
        or str(kind.__module__).startswith("bci_bench.blocks")
        or any(hasattr(kind, method) for method in _OF_A_MODEL)
    )


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _steps(constant)


def _own_module(name: str) -> ModuleType | None:
    """One that a function imports when it runs. It must be seen before a fit changes it."""
    with suppress(Exception):  # the function meets the same error, and reports it
        spec = None if name in sys.modules else find_spec(name.partition(".")[0])
        if spec and spec.has_location and not is_installed(str(spec.origin)):
            import_module(name)
    return sys.modules.get(name)
