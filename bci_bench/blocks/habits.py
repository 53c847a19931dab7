"""Whether a fitted model's answer to a window depends on anything but that window."""

from collections.abc import Callable
from copy import deepcopy
from typing import Literal

import numpy as np

from bci_bench.blocks.batched import Batched
from bci_bench.blocks.sliding import Windows
from bci_bench.protocol import FloatArray

Habit = Literal["adapts", "varies", "uses its batch"]


def _differ(one: FloatArray, other: FloatArray) -> bool:
    return not np.allclose(one, other, rtol=1e-3, atol=1e-5 * np.abs(one).max())


def find_habit(
    model: Batched, ask: Callable[[Batched, Windows], FloatArray], sample: Windows
) -> Habit | None:
    """Asks copies of `model` about the same windows twice. The model itself is not called.

    It "adapts" if the second answers differ, and alike in every copy; else it "varies".
    """
    try:
        trial = deepcopy(model)
        first, second = np.array(ask(trial, sample[:])), np.array(ask(trial, sample[:]))
        if not np.isfinite(first).all():
            return None
        if not _differ(first, second):
            return "uses its batch" if _differ(first[:1], ask(trial, sample[:1])) else None
        return "varies" if _differ(first, ask(deepcopy(model), sample[:])) else "adapts"
    except Exception:  # it cannot be copied, or it fails, as it then will in `predict`
        return None
