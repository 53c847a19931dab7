"""What a decoder says that it relies on, lined up across subjects and averaged."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.results.model import Result

MAX_INSIGHTS = 8
MAX_MAPS = 12
MAX_LINES = 8
MAX_POINTS = 200
MAX_HEADS, MAX_PANELS = 9, 3
"""How many subjects are drawn beside the mean."""

Reports = list[tuple[Result, dict[str, Any]]]
"""One insight, as each subject's decoder gave it."""
Averaged = tuple[str, str, dict[str, Any]]
"""How it was averaged, the kind of insight, and the data."""


def averaged_insights(results: Iterable[Result]) -> Iterator[tuple[str, list[str], Averaged]]:
    """The title, the subjects and the average of each insight, the most widely reported first."""
    groups: dict[tuple[str, str, int], Reports] = {}
    for result in results:
        seen: Counter[tuple[str, str]] = Counter()
        for insight in _across_sessions(list(filter(_has_values, result.insights))):
            key = (insight["kind"], insight["title"])
            seen[key] += 1
            groups.setdefault((*key, seen[key]), []).append((result, insight))
    makers = {"scalp": _scalp, "curve": _curve, "channel_frequency": _channel_frequency}
    for (kind, title, _), reports in sorted(groups.items(), key=lambda g: -len(g[1]))[
        :MAX_INSIGHTS
    ]:
        yield title, [result.subject for result, _ in reports], makers[kind](reports)


def _across_sessions(insights: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """On session pairs each training session reports. Single lines over the same axis go into one
    figure, a line a session; of the rest, the first session's stands for all.
    """
    alike: dict[object, list[tuple[str, dict[str, Any]]]] = {}
    for number, insight in enumerate(insights):
        title, found, session = insight["title"].rpartition(", session ")
        alike.setdefault((insight["kind"], title) if found else number, []).append(
            (session, insight)
        )
    for sessions in alike.values():
        first = sessions[0][1]
        if len(sessions) > 1 and all(
            len(i.get("lines", ())) == 1 and i["x"] == first["x"] for _, i in sessions
        ):
            lines = {
                f"session {session}": next(iter(own["lines"].values())) for session, own in sessions
            }
            yield first | {"title": first["title"].rpartition(", session ")[0], "lines": lines}
        else:
            yield first


def _has_values(insight: dict[str, Any]) -> bool:
    needed = ("maps", "x", "lines", "frequencies")
    return all(insight[key] for key in needed if key in insight)


def mean_of_known(values: FloatArray) -> FloatArray:
    """The mean over the first axis, passing over NaN without a warning."""
    known = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(known, known, np.nan)


def _bounded(values: object) -> FloatArray:
    """Finite numbers can still overflow a sum or an axis."""
    return np.clip(np.array(values, float), -1e100, 1e100)


def _relative(values: FloatArray, axis: int | None = None) -> FloatArray:
    largest = np.abs(values).max(axis=axis, keepdims=True)
    return values / np.where(largest > 0, largest, 1)


def _labels(reports: Reports, key: str, limit: int) -> tuple[list[str], str]:
    """The most common labels, and a remark if that is not all of them from every subject."""
    counts = Counter(label for _, insight in reports for label in insight[key])
    labels = [label for label, _ in counts.most_common(limit)]
    remark = f" {limit} of {len(counts)} {key} are shown." if len(counts) > limit else ""
    if any(counts[label] < len(reports) for label in labels):
        remark += " A mean is over the subjects that report it."
    return labels, remark


def _channels(reports: Reports) -> tuple[list[str], list[list[int]]]:
    """All subjects' channels, and where each subject's rows belong among them."""
    names: dict[str, str] = {}
    for result, _ in reports:
        for name in result.task.ch_names:
            names.setdefault(name.lower(), name)
    index = {name: row for row, name in enumerate(names)}
    rows = [[index[name.lower()] for name in result.task.ch_names] for result, _ in reports]
    return list(names.values()), rows


def _common_axis(axes: Sequence[FloatArray]) -> FloatArray:
    points = np.unique(np.concatenate(axes))
    return points if len(points) <= MAX_POINTS else np.linspace(points[0], points[-1], MAX_POINTS)


def _resample(onto: FloatArray, x: FloatArray, values: FloatArray) -> FloatArray:
    order = np.argsort(x)
    return np.interp(onto, x[order], values[order], left=np.nan, right=np.nan)


def _with_mean(
    reports: Reports, values: FloatArray, mean: FloatArray, limit: int
) -> tuple[list[str], FloatArray, str]:
    """The labels and values of the mean and the first subjects, and a remark on the rest."""
    labels = [f"S{result.subject}" for result, _ in reports[:limit]]
    if len(reports) == 1:
        return labels, values, ""
    remark = f" The mean is of all {len(reports)} subjects." if len(reports) > limit else ""
    return ["mean", *labels], np.concatenate([mean[None], values[:limit]]), remark


def _scalp(reports: Reports) -> Averaged:
    (labels, remark), (channels, rows) = _labels(reports, "maps", MAX_MAPS), _channels(reports)
    signed = any(insight.get("signed") for _, insight in reports)
    values = np.full((len(reports), len(labels), len(channels)), np.nan)
    for subject, own_rows, (_, insight) in zip(values, rows, reports, strict=True):
        maps = _relative(_bounded(list(insight["maps"].values())), axis=1 if signed else None)
        for label, one_map in zip(insight["maps"], maps, strict=True):
            if label in labels:
                subject[labels.index(label), own_rows] = one_map
    mean = mean_of_known(np.abs(values) if signed else values)
    names, shown, rest = _with_mean(reports, values, mean, MAX_HEADS)
    caption = "Each subject's maps are scaled to their largest value."
    if signed:
        caption = "Each map is scaled to its largest value. Its sign is arbitrary"
        caption += ", so the mean is of magnitudes." if len(reports) > 1 else "."
    data = {"channels": channels, "rows": names, "columns": labels, "values": shown}
    return caption + remark + rest, "scalp", data


def _curve(reports: Reports) -> Averaged:
    labels, remark = _labels(reports, "lines", MAX_LINES)
    x = _common_axis([_bounded(insight["x"]) for _, insight in reports])
    lines = []
    for label in labels:
        having = [insight for _, insight in reports if label in insight["lines"]]
        curves = [_resample(x, _bounded(own["x"]), _bounded(own["lines"][label])) for own in having]
        lines.append((label, np.array(curves)))
    caption = "Thin lines are subjects, and thick lines their mean." if len(reports) > 1 else ""
    first = reports[0][1]
    data = {"x": x, "lines": lines, "xlabel": first["xlabel"], "ylabel": first["ylabel"]}
    return caption + remark, "curve", data


def _channel_frequency(reports: Reports) -> Averaged:
    channels, rows = _channels(reports)
    hertz = _common_axis([_bounded(insight["frequencies"]) for _, insight in reports])
    values = np.full((len(reports), len(channels), len(hertz)), np.nan)
    for subject, own_rows, (_, insight) in zip(values, rows, reports, strict=True):
        own = _bounded(insight["frequencies"])
        subject[own_rows] = [
            _resample(hertz, own, row) for row in _relative(_bounded(insight["values"]))
        ]
    names, shown, rest = _with_mean(reports, values, mean_of_known(values), MAX_PANELS)
    data = {
        "channels": channels,
        "panels": names,
        "ticks": [f"{frequency:.3g}" for frequency in hertz],
        "values": shown,
        "xlabel": "Frequency (Hz)",
    }
    return f"Each subject's map is scaled to its largest value.{rest}", "channel_frequency", data
