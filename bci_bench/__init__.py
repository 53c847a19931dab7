"""Re-run EEG brain-computer-interface competitions under their real rules."""

# ruff: noqa: F403, F405
from importlib import import_module
from typing import TYPE_CHECKING

from bci_bench.protocol import Adjusted, Decoder, Run, Skip, Task

if TYPE_CHECKING:
    from bci_bench.evaluation.api import *
    from bci_bench.evaluation.results import *
    from bci_bench.live.decoder import load

__version__ = "0.4.0"
__all__ = [
    "Adjusted",
    "Decoder",
    "Results",
    "Run",
    "Skip",
    "Task",
    "check",
    "evaluate",
    "load",
    "training_data",
]


def __getattr__(name: str) -> object:
    """Every submission imports this package, so the harness loads only when it is asked for."""
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    home = "live.decoder" if name == "load" else "evaluation.api"
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
