"""Reading what a model returns: it is understood, or refused by name.

How numbers are read never depends on the other examples of a batch, or the answers would too.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bci_bench.protocol import FloatArray, IntArray


def as_rows(returned: Any, n_examples: int, method: str) -> np.ndarray:
    """An array, list, table or tensor as (n_examples, n_columns)."""
    if hasattr(returned, "detach"):
        returned = returned.detach().cpu().numpy()
    try:
        rows = None if isinstance(returned, dict | None) else np.asarray(returned)
    except (ValueError, RuntimeError):  # parts of unlike shapes, or tensors with gradients
        rows = None
    if rows is None or (isinstance(returned, tuple) and rows.ndim > 1):
        what = "None" if returned is None else f"a {type(returned).__name__}"
        raise ValueError(
            f"the model's {method}() returned {what}. Return one array, with a row for each example"
        )
    shape = rows.shape
    if n_examples == 1 and rows.ndim < 2:  # after a squeeze()
        rows = rows.reshape(1, -1)
    if rows.shape[:1] != (n_examples,):
        cure = "Transpose it" if shape[1:] == (n_examples,) else "Return a row for each"
        raise ValueError(
            f"the model's {method}() returned the shape {shape} for {n_examples} examples. {cure}"
        )
    if sum(size > 1 for size in rows.shape[1:]) > 1:
        raise ValueError(
            f"the model's {method}() returned the shape {shape}. Return ({n_examples}, n_classes): "
            "if the other axis is time, average over it"
        )
    return rows.reshape(n_examples, -1)


def class_indices(labels: np.ndarray, n_outputs: int, names: Sequence[str], said: str) -> IntArray:
    """labels: (n,), each an index or one of `names`. `said` begins the message."""
    known = {name: index for index, name in (*enumerate(names), *enumerate(range(n_outputs)))}
    values, places = np.unique(labels, return_inverse=True)
    for label in values.tolist():
        if label not in known:
            cure = " If it counts from 1, subtract 1." if label == n_outputs else ""
            raise ValueError(
                f"{said} the label {label!r}, but the labels are 0 to {n_outputs - 1}, "
                f"as fit() got them.{cure}"
            )
    return np.array([known[label] for label in values.tolist()])[places]


def two_columns(values: FloatArray, method: str, is_regressor: bool) -> FloatArray:
    """One number an example, (n,), as scores for two classes: (n, 2)."""
    if method == "decision_function":
        return np.column_stack([-values, values])
    if np.isnan(values).any():
        raise ValueError(f"the model's {method}() returned nan. Scores must be finite")
    outside = values[~((values >= 0) & (values <= 1))]
    if len(outside) and not is_regressor:
        raise ValueError(
            f"the model's {method}() returned {outside[0]:g}, which is neither a label (0 or 1) "
            "nor a probability. Call the method decision_function if class 1 lies above zero, "
            "or return a column for each class"
        )
    return np.column_stack([1 - values, values])
