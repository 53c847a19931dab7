"""Checking what a decoder says that it relies on, before anything is drawn from it."""

from typing import Any

import numpy as np

from bci_bench.printing import printable

MAX_INSIGHTS, MAX_SERIES, MAX_POINTS = 12, 64, 5000


def checked_insights(reported: object, n_channels: int) -> tuple[list[dict[str, Any]], list[str]]:
    """The well-formed `protocol.Insight`s, and a complaint about each of the others."""
    if reported is None:
        return [], []
    insights, complaints = [], []
    for number, insight in enumerate(reported if isinstance(reported, list) else [reported]):
        try:
            if number == MAX_INSIGHTS:
                complaints.append(f"explain(): only the first {MAX_INSIGHTS} items are shown")
                break
            insights.append(_checked(insight, n_channels))
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            complaints.append(
                f"explain(): item {number} is left out: {printable(repr(error), 500)}"
            )
    return insights, complaints


def _checked(insight: Any, n_channels: int) -> dict[str, Any]:
    checked = {"kind": insight["kind"], "title": printable(insight["title"], 200)}
    match insight["kind"]:
        case "scalp":
            maps = _series(insight["maps"], n_channels)
            return checked | {"maps": maps, "signed": bool(insight.get("signed"))}
        case "curve":
            x = _numbers(insight["x"], len(insight["x"]))
            labels = {key: printable(insight[key], 100) for key in ("xlabel", "ylabel")}
            return checked | labels | {"x": x, "lines": _series(insight["lines"], len(x))}
        case "channel_frequency":
            frequencies = _numbers(insight["frequencies"], len(insight["frequencies"]))
            values = _numbers(insight["values"], n_channels, len(frequencies))
            return checked | {"frequencies": frequencies, "values": values}
    raise ValueError("kind must be scalp, curve or channel_frequency")


def _series(series: Any, length: int) -> dict[str, list[Any]]:
    if not 0 < len(series) <= MAX_SERIES:
        raise ValueError(f"give 1 to {MAX_SERIES} maps or lines")
    return {printable(label, 100): _numbers(values, length) for label, values in series.items()}


def _numbers(values: Any, *shape: int) -> list[Any]:
    array = np.array(values, float)
    if array.shape != shape or not 0 < shape[-1] <= MAX_POINTS or not (abs(array) < 1e100).all():
        raise ValueError(f"needs finite numbers of shape {shape}, at most {MAX_POINTS} long")
    return list(array.tolist())
