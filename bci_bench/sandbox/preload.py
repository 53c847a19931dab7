"""Importing ahead of time what a submission imports, so that its workers need not."""

import os
import pkgutil
import sys
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np
import psutil

from bci_bench.imports import hiding
from bci_bench.torchaudio_fallback import allow_plain_torchaudio

# Importing these is known to do no harm outside the sandbox; all else is imported inside it.
_TRUSTED = ("bci_bench.blocks", "mne", "numpy", "pandas", "pyriemann", "scipy", "sklearn", "torch")
_BUILT_ON_TORCH = ("braindecode", "skorch")
# PyTorch's optimisers import this at their first use, which takes seconds in every fit.
_OPTIMISERS, _THEIR_IMPORT = ("torch.optim", "skorch", "braindecode.EEG"), "torch._dynamo"


def needs_torch(names: Iterable[str]) -> bool:
    return any("torch" in name or name.startswith(_BUILT_ON_TORCH) for name in names)


def import_trusted(names: list[str]) -> None:
    if any(name.startswith(_OPTIMISERS) for name in names):
        names = [*names, _THEIR_IMPORT]
    starts = tuple(f"{top}." for top in _TRUSTED)
    with hiding(*_BUILT_ON_TORCH), nullcontext() if needs_torch(names) else hiding("torch"):
        import_all(name for name in names if f"{name}.".startswith(starts))


def import_all(names: Iterable[str]) -> None:
    allow_plain_torchaudio()
    for name in names:
        if "__" not in name:
            # The worker meets the same error again, and reports it with the submission's line.
            with suppress(Exception):
                pkgutil.resolve_name(name.removesuffix(".*"))


def load_plugins() -> None:
    """scikit-learn's first check of an array searches every installed package for plugins.

    That takes longer than a short pass. A plugin is not trusted, so call this inside the sandbox.
    """
    if "sklearn" in sys.modules:
        with suppress(Exception):  # each worker then searches by itself
            from sklearn.base import BaseEstimator
            from sklearn.utils.validation import validate_data

            validate_data(BaseEstimator(), np.zeros((1, 1)))


def unforkable_state() -> set[object]:
    """What forks of this process would lose, or share: threads, children, open files, memory."""
    this = psutil.Process()
    found: set[object] = {("threads", this.num_threads()), *this.children()}
    found |= {("descriptors", len(os.listdir("/dev/fd")))}  # noqa: PTH208
    if sys.platform == "linux":
        lines = Path("/proc/self/maps").read_text(errors="replace").splitlines()
        found |= {line for line in lines if line.split()[1][1::2] == "ws"}
    return found
