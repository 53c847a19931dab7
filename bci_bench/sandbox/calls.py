"""How a decoder is built, fitted and asked: the same in a worker and in the caller's process."""

import ast
import logging
import random
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import numpy.random

from bci_bench.protocol import Adjusted, Run, Task
from bci_bench.sandbox.troubles import NoDecoder, NotNumbers

_SHORT_CUTS = "bci_bench.short_cuts"
_MOST_NOTES = 100


def seed_generators() -> None:
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002 - the global generator is the point
    if torch := sys.modules.get("torch"):
        torch.manual_seed(0)


def build(function: object, task: Task, settings: str) -> Any:
    if not callable(function):
        raise NoDecoder("the file has no function build(task)")
    seed_generators()
    decoder = function(task, **ast.literal_eval(settings or "{}"))
    for method in ("fit", "start_run", "predict"):
        if not callable(getattr(decoder, method, None)):
            message = f"build returned {type(decoder).__name__}, which has no {method}()"
            raise NoDecoder(message, decoder)
    return decoder


def fit(function: object, task: Task, settings: str, runs: list[Run]) -> tuple[Any, dict[str, Any]]:
    """The fitted decoder; and the settings that it adjusted and the short cuts that it took."""
    notes: dict[str, list[str]] = {"adjustments": [], "short_cuts": []}
    with _adjustments_to(notes["adjustments"].append), _short_cuts_to(notes["short_cuts"].append):
        decoder = build(function, task, settings)
        decoder.fit(runs)
    seed_generators()
    return decoder, {key: list(dict.fromkeys(texts))[:_MOST_NOTES] for key, texts in notes.items()}


def explain(decoder: Any) -> object:
    """What `explain` gives, as plain values. Its failure costs only the figures."""
    if hasattr(decoder, "explain"):
        try:
            return _plain(decoder.explain())
        except Exception:
            traceback.print_exc()
    return None


def predict(decoder: Any, signal: np.ndarray, cues: object, starts_run: bool) -> np.ndarray:
    """Its answer as an array of float64, of any shape."""
    if starts_run:
        decoder.start_run()
    answer = decoder.predict(signal, np.array(cues, np.int64))
    try:
        scores = np.asarray(answer)
    except (ValueError, TypeError, RuntimeError) as error:
        raise NotNumbers(f"{type(answer).__name__} ({error})") from None
    if scores.dtype.kind not in "biuf":
        raise NotNumbers("None" if answer is None else f"values of type {scores.dtype}")
    return scores.astype("<f8", copy=False)


def feedback(decoder: Any, label: int) -> None:
    if callable(getattr(decoder, "feedback", None)):
        decoder.feedback(label)


@contextmanager
def _adjustments_to(note: Callable[[str], None]) -> Iterator[None]:
    show = warnings.showwarning

    def divert(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        if issubclass(category, Adjusted):
            note(str(message))
        else:
            show(message, category, *more, **named)

    warnings.showwarning = divert
    warnings.simplefilter("always", Adjusted)
    try:
        yield
    finally:
        warnings.showwarning = show


@contextmanager
def _short_cuts_to(note: Callable[[str], None]) -> Iterator[None]:
    def divert(record: logging.LogRecord) -> bool:
        note(record.getMessage())
        return False

    logger = logging.getLogger(_SHORT_CUTS)
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addFilter(divert)
    try:
        yield
    finally:
        logger.removeFilter(divert)
        logger.setLevel(level)


def _plain(value: object) -> object:
    """Lists, dicts, text and floats only."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, str | bool):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return np.asarray(value, float).tolist()
