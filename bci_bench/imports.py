"""Steering imports: keeping a slow optional package out, and finding a module in a given place."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.machinery import ModuleSpec


class _Hider:
    def __init__(self, packages: tuple[str, ...]) -> None:
        self.packages = packages

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in self.packages:
            raise ModuleNotFoundError(f"No module named '{name}'", name=name)


@contextmanager
def hiding(*packages: str) -> Iterator[None]:
    """Make packages look absent. pyRiemann imports PyTorch if it can: 2 s and 200 MB unused."""
    hider = _Hider(packages)
    sys.meta_path.insert(0, hider)
    try:
        yield
    finally:
        sys.meta_path.remove(hider)


class _Pins:
    def __init__(self, specs: Mapping[str, ModuleSpec | None]) -> None:
        self.specs = specs

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return self.specs.get(name)


def pin(specs: Mapping[str, ModuleSpec | None]) -> None:
    """From now on these names import from where they were found, with no folder listed."""
    sys.meta_path.insert(0, _Pins(specs))
