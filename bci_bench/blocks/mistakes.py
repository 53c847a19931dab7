"""Settings and models that cannot work in `Windowed`, each with its cure."""

import re
import traceback
import warnings
from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.batched import takes_bands, takes_one_band
from bci_bench.blocks.filters import Band
from bci_bench.blocks.models import Model
from bci_bench.blocks.trials import require_cues
from bci_bench.protocol import Adjusted, Skip, Task

SEVERAL_BANDS = (
    "with several bands the windows are (trials, channels, times, bands). Wrap the first steps in "
    "moabb.pipelines.utils.FilterBank, or give one band"
)
EPOCHS_ONLY = ("ch_names", "crop", "events", "filter", "get_data", "info", "pick", "resample")
DOUBLE_AND_FLOAT = r"\bdouble.*\bfloat|\bfloat.*\bdouble"  # as PyTorch words a mismatch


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


def check_seconds(
    task: Task, length: float, step: float, train_at: Sequence[float], answer_at: float | None
) -> None:
    """Refuses times so long that they must be counts of samples, or milliseconds."""
    start, stop = task.window
    cued = task.kind == "cued"
    longest = max(20, 3 * (stop - start), stop) if cued else 60
    settings = [
        ("length", length, longest),
        ("step", step, max(stop, 1) if cued else 4),  # with more, a trial would get no answer
        *(("train_at", end, longest) for end in train_at),
    ]
    if answer_at is not None:
        settings.append(("answer_at", answer_at, longest))
    for name, value, most in settings:
        if not isinstance(value, int | float | np.number):
            raise TypeError(f"{name} is one number of seconds, not {value!r}")
        if value > most:
            raise ValueError(
                f"{name} is in seconds, and {value:g} s is too long for this track. If you meant "
                f"{value:g} samples at {task.sfreq:g} Hz, write {name}={value / task.sfreq:.4g}"
            )


def read_answer_time(task: Task, answer_at: float) -> float:
    """`answer_at`, made to fit the track's trial."""
    require_cues(task)
    if not answer_at > 0:
        raise ValueError(f"answer_at is in seconds after the cue, so above 0, not {answer_at:g}")
    start, stop = task.window
    if answer_at <= start or stop <= 0:
        raise Skip(f"it answers at {answer_at:g} s, and trials last from {start:g} to {stop:g} s")
    if answer_at > stop:
        change = f"the answer at {answer_at:g} s was moved to {stop:g} s to fit the trial"
        warnings.warn(change, Adjusted, stacklevel=3)
    return float(min(answer_at, stop))


def advice_on(error: Exception, shape: tuple[int, ...]) -> str:
    """The cure for a model's error on training windows of this shape, if the error shows one."""
    text = str(error)
    functions = {frame.f_code.co_name for frame, _ in traceback.walk_tb(error.__traceback__)}
    if isinstance(error, AttributeError) and "decode_domains" in functions:
        return 'This step needs labels with domains. Give Windowed domains="subject" or "session".'
    is_about_array = isinstance(error, AttributeError) and isinstance(error.obj, np.ndarray)
    if is_about_array and getattr(error, "name", "") in EPOCHS_ONLY:
        return (
            f"A step expects MNE's Epochs, but the windows are an array, here {shape}. Give "
            "epochs=True. Or leave that step out: Windowed filters with band, and downsamples with "
            "decimate."
        )
    if isinstance(error, RuntimeError) and re.search(DOUBLE_AND_FLOAT, text, re.IGNORECASE):
        return (
            "The windows are float64, and the network is float32. Convert them: "
            "make_pipeline(FunctionTransformer(np.float32), model)."
        )
    if len(shape) == 4 and re.search(r"array with dim 4|unpack \(expected 3", text):
        return f"The shape is {shape}: {SEVERAL_BANDS}."
    if len(shape) == 3 and "array with dim 3" in text:
        return (
            f"The windows are (trials, channels, times), here {shape}. A step that takes vectors "
            "needs a step before it that makes them, such as MNE's CSP, or TangentSpace after "
            "Covariances."
        )
    return ""
