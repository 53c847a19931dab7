"""In a worker: the modules that the submission and its blocks ask for as they run.

`sys.modules` cannot tell, since it also holds what was imported ahead for other submissions.
"""

import builtins
import importlib
import sys
from collections.abc import Collection
from types import FrameType, ModuleType
from typing import Any

_BLOCKS, _WORKER = "bci_bench.blocks", "bci_bench.sandbox.worker"


class ImportLog:
    """`askers` are the top-level names of the submission's own modules."""

    def __init__(self, askers: Collection[str]) -> None:
        self._askers, self._names = set(askers), set[str]()
        self._import, self._import_module = builtins.__import__, importlib.import_module

    def start(self) -> None:
        """Blocks load before this, so they must call `importlib.import_module` by that name."""
        builtins.__import__, importlib.import_module = self._statement, self._call

    def names(self) -> list[str]:
        return sorted(name for name in self._names if not name.startswith("cloudpickle"))

    def _statement(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        """Unpickling comes this way too."""
        if level or not self._is_asker(sys._getframe().f_back):
            return self._import(name, globals, locals, fromlist, level)
        self._names.add(name)
        module = self._import(name, globals, locals, fromlist, level)
        for attribute in fromlist or ():
            # MNE's decoders stand on scikit-learn, which MNE does not list among its needs.
            if isinstance(value := getattr(module, attribute, None), type):
                self._names |= {str(base.__module__) for base in value.__mro__}
            elif isinstance(value, ModuleType):
                self._names.add(value.__name__)
        return module

    def _call(self, name: str, package: str | None = None) -> ModuleType:
        if self._is_asker(sys._getframe().f_back):
            self._names.add(name)
        return self._import_module(name, package)

    def _is_asker(self, frame: FrameType | None) -> bool:
        module = str(frame.f_globals.get("__name__")) if frame else ""
        if frame and module.startswith(_BLOCKS):
            # A block's top level may have run already, so its imports are read from its file.
            return frame.f_code.co_name != "<module>"
        if frame and module == _WORKER:
            return frame.f_code.co_name == "restore"  # it unpickles the fitted decoder's classes
        return module.partition(".")[0] in self._askers
