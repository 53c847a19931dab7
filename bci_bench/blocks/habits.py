"""Whether a fitted model's answer to a window depends on anything but that window."""

from collections.abc import Callable
from copy import deepcopy
from typing import Literal

import numpy as np

from bci_bench.blocks.batched import Batched
from bci_bench.blocks.short_cuts import may_swap
from bci_bench.blocks.sliding import Windows
from bci_bench.protocol import FloatArray

Habit = Literal["adapts", "varies", "uses its batch"]


def _differ(one: FloatArray, other: FloatArray) -> bool:
    return not np.allclose(one, other, rtol=1e-3, atol=1e-5 * np.abs(one).max())


def may_ask_together(
    model: Batched, ask: Callable[[Batched, Windows], FloatArray], sample: Windows
) -> bool:
    """Whether copies of `model` answer these windows alike in one call, and in a call each."""

    def together() -> FloatArray:
        answers = ask(deepcopy(model), sample[:])
        if len(np.unique(answers, axis=0)) <= answers.shape[1]:
            raise ValueError("mere labels could agree by luck")
        return answers.reshape(1, -1)

    def in_turn() -> FloatArray:
        trial = deepcopy(model)
        return np.hstack([ask(trial, sample[i : i + 1]) for i in range(len(sample.starts))])

    return may_swap("many flashes in one call", together, in_turn)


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
