"""Re-run EEG brain-computer-interface competitions under their real rules."""

from importlib import import_module
from typing import TYPE_CHECKING

from bci_bench.protocol import Adjusted, Decoder, Run, Skip, Task

if TYPE_CHECKING:
    from bci_bench.evaluation.api import check, evaluate, training_data
    from bci_bench.evaluation.results import Results

__version__ = "0.3.0"
__all__ = [
    "Adjusted",
    "Decoder",
    "Results",
    "Run",
    "Skip",
    "Task",
    "check",
    "evaluate",
    "training_data",
]

# Every submission imports this package, so the harness loads only when it is asked for.
_MODULE_OF = {"check": "api", "evaluate": "api", "training_data": "api", "Results": "results"}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"bci_bench.evaluation.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
