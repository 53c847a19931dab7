"""Letting braindecode load beside a CPU build of PyTorch.

braindecode imports torchaudio, whose usual wheel for Linux is linked to CUDA and fails to import
without it. torchaudio has plain PyTorch code for all that braindecode calls, but takes that only
if its compiled part is missing. Here a part that cannot load counts as missing.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

_LOADS_LIBRARIES = "torchaudio._extension.utils"


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        load = vars(module).get("_load_lib")
        if load is None:
            return

        def load_if_possible(name: str) -> bool:
            try:
                return load(name)
            except OSError:
                return False

        vars(module)["_load_lib"] = load_if_possible


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == _LOADS_LIBRARIES else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


def allow_plain_torchaudio() -> None:
    """Call it before braindecode is imported. It imports nothing, and twice is as once."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


@contextmanager
def plain_torchaudio() -> Iterator[None]:
    """The same for the length of a block, in a process that is not ours."""
    was_allowed = _Finder in sys.meta_path
    allow_plain_torchaudio()
    try:
        yield
    finally:
        if not was_allowed:
            sys.meta_path.remove(_Finder)
