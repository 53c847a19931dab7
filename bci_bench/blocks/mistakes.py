"""Settings of `Windowed` that cannot be what was meant, each with its cure."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.batched import takes_bands, takes_one_band
from bci_bench.blocks.filters import Band
from bci_bench.blocks.models import Model
from bci_bench.protocol import Task

SEVERAL_BANDS = (
    "with several bands the windows are (trials, channels, times, bands). Wrap the first steps in "
    "moabb.pipelines.utils.FilterBank, or give one band"
)


def check_model(task: Task, model: Model, n_bands: int) -> None:
    if not isinstance(task, Task):
        raise TypeError("the task comes first: Windowed(task, model)")
    if isinstance(model, type):
        raise TypeError(f"the model is a class. Give an instance: {model.__name__}()")
    if not hasattr(model, "fit"):
        cure = "Join the steps with make_pipeline" if isinstance(model, list | tuple) else ""
        if hasattr(model, "state_dict"):
            cure = "Trained, in bci_bench.blocks.trained, trains a PyTorch network"
        raise TypeError(f"the model, a {type(model).__name__}, has no fit(). {cure}".strip())
    if n_bands > 1 and takes_one_band(model):
        raise ValueError(SEVERAL_BANDS)
    if takes_bands(model) and n_bands < 2:
        raise ValueError(
            "MOABB's FilterBank needs several bands. Give the paradigm's filters as band, "
            "such as band=[(8, 12), (12, 16)]"
        )


def read_bands(band: Band | Sequence[Band]) -> list[Band]:
    """One pair of edges or several, as a list. As in MNE, None leaves an edge open."""
    edges = np.array(band, object)
    if edges.ndim in (1, 2) and edges.shape[-1] == 2 and edges.size:
        pairs = [(low or 0, np.inf if high is None else high) for low, high in edges.reshape(-1, 2)]
        if all(isinstance(edge, int | float | np.number) for pair in pairs for edge in pair):
            return pairs
    raise ValueError(
        f"band is a pair in Hz, such as (8, 30), or a list of pairs for a filter bank, not {band!r}"
    )


def check_seconds(task: Task, length: float, step: float, train_at: Sequence[float]) -> None:
    """Refuses times so long that they must be counts of samples, or milliseconds."""
    start, stop = task.window
    cued = task.kind == "cued"
    longest = max(20, 3 * (stop - start), stop) if cued else 60
    for name, value, most in (
        ("length", length, longest),
        ("step", step, max(stop, 1) if cued else 4),  # with more, a trial would get no answer
        *(("train_at", end, longest) for end in train_at),
    ):
        if not isinstance(value, int | float | np.number):
            raise TypeError(f"{name} is one number of seconds, not {value!r}")
        if value > most:
            raise ValueError(
                f"{name} is in seconds, and {value:g} s is too long for this track. If you meant "
                f"{value:g} samples at {task.sfreq:g} Hz, write {name}={value / task.sfreq:.4g}"
            )


def shape_advice(shape: tuple[int, ...]) -> str:
    """For a model that complains of the dimensions of its training windows."""
    if len(shape) == 4:
        return f"The shape is {shape}: {SEVERAL_BANDS}"
    return (
        f"The windows are (trials, channels, times), here {shape}. A classifier of vectors needs "
        "a step before it, such as CSP, or Covariances and TangentSpace"
    )
