"""The caller's own modules, as against installed ones, and how their code reaches a worker."""

import importlib
import site
import sys
import sysconfig
from contextlib import ExitStack
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import cloudpickle

from bci_bench.files import PACKAGE


@cache
def is_installed(file: str) -> bool:
    """Whether it is a file of Python, of an installed package or of ours."""
    if file.startswith("<frozen"):
        return True
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    path = Path(file).resolve()
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts) or any(
        path.is_relative_to(Path(str(folder)).resolve()) for folder in (*folders, PACKAGE)
    )


def own_modules() -> list[str]:
    """Those that are imported. A package with compiled code counts as a library."""
    files = {name: _file_of(module) for name, module in sys.modules.copy().items()}
    own = {name: file for name, file in files.items() if file and not is_installed(file)}
    compiled = [name for name, file in own.items() if file.endswith(tuple(EXTENSION_SUFFIXES))]
    left_out = {"__main__", "__mp_main__", *(name.partition(".")[0] for name in compiled)}
    return [name for name in own if name.partition(".")[0] not in left_out]


def pickled_with_own_code(value: object) -> bytes:
    """With the caller's code as it is in memory. By name, a worker might import another version."""
    with ExitStack() as later:
        for name in set(own_modules()) - cloudpickle.list_registry_pickle_by_value():
            module = sys.modules[name]
            if module.__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                later.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(value))


def forget_own_modules() -> None:
    """In a worker that serves one call after another: a file may have been edited since."""
    for name in own_modules():
        del sys.modules[name]
    importlib.invalidate_caches()


def _file_of(module: object) -> str:
    try:  # past the module's own hooks, which would set off a lazy import
        file = object.__getattribute__(module, "__dict__").get("__file__")
    except AttributeError:
        return ""
    return file if isinstance(file, str) and Path(file).is_absolute() else ""
