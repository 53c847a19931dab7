"""Keeping a slow optional package out of a library's import."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _Hider:
    def __init__(self, package: str) -> None:
        self.package = package

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == self.package:
            raise ModuleNotFoundError(f"No module named '{name}'", name=name)


@contextmanager
def hiding(package: str) -> Iterator[None]:
    """Make a package look absent. pyRiemann imports PyTorch if it can: 2 s and 200 MB unused."""
    hider = _Hider(package)
    sys.meta_path.insert(0, hider)
    try:
        yield
    finally:
        sys.meta_path.remove(hider)
