"""Figures of scores. Pairs of a label and its data come as lists, since labels may repeat."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.report.figures.canvas import (
    COLOURS,
    GREY,
    INCHES_PER_LETTER,
    INK,
    MARKERS,
    PALE,
    add_legend,
    every_nth,
    line_style,
    margin_for,
    one_axes,
)
from bci_bench.report.text import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Labelled = Sequence[tuple[str, FloatArray]]
MAX_SUBJECTS_IN_ORDER = 30


def mark_cue(axes: Axes, label: str = "cue") -> None:
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.text(0, 1.01, label, transform=axes.get_xaxis_transform(), ha="center", va="bottom")


def draw_courses(
    figure: Figure,
    times: FloatArray,
    lines: Labelled,
    others: Sequence[FloatArray],
    others_label: str,
    chance: tuple[float, float] | None,
    chance_label: str,
    metric: str,
    dots: Sequence[tuple[float, float] | None] = (),
) -> None:
    """`lines` get a colour, and `others` are grey. Each is (n_times,).

    `dots` are the times and the values of the lines' scores. A stem ties each to its line.
    """
    axes = one_axes(figure, 2.6, top=0.05, n_legend=len(lines) + bool(others) + bool(chance))
    legend: list[tuple[Any, str]] = []
    for index, (label, values) in enumerate(lines):
        order = 20 - index
        legend.append((axes.plot(times, values, zorder=order, **line_style(index))[0], label))
        dot = dots[index] if dots else None
        if dot:
            stem = [dot[0], dot[0]], [dot[1], np.interp(dot[0], times, values)]
            axes.plot(*stem, color=COLOURS[index], linewidth=0.6, zorder=order)
            axes.plot(*dot, "o", color=COLOURS[index], mec="white", ms=6, zorder=21)
    if others:
        grey = axes.plot(times, np.transpose(others), color=GREY, linewidth=0.7, alpha=0.7)
        legend.append((grey[0], others_label))
    if chance:
        legend.append((axes.axhspan(*chance, color=PALE, zorder=0), chance_label))
    if times[0] <= 0 <= times[-1]:
        mark_cue(axes)
    axes.set(xlim=(times[0], times[-1]), xlabel="Time from the cue (s)", ylabel=metric)
    add_legend(figure, legend)


def draw_ranking(
    figure: Figure,
    names: Sequence[str],
    published: Sequence[bool],
    scores: FloatArray,
    intervals: FloatArray,
    chance: FloatArray,
    metric: str,
) -> None:
    """scores, chance: (n_rows,); intervals: (n_rows, 2). NaN where a row has none."""
    names, theirs = [one_line(name, 36) for name in names], np.array(published, bool)
    has_interval, has_chance = np.isfinite(intervals).any(), np.isfinite(chance).any()
    n_legend = 1 + sum(map(int, (theirs.any(), has_interval, has_chance)))
    height = 0.2 * max(3, len(names)) + 0.1
    axes = one_axes(figure, height, left=margin_for(["", *names]), n_legend=n_legend)
    rows = np.arange(len(names))
    dots = axes.plot(scores[~theirs], rows[~theirs], "o", color=COLOURS[0], zorder=3)
    legend: list[tuple[Any, str]] = [(dots[0], "run here")]
    if theirs.any():
        hollow = axes.plot(scores[theirs], rows[theirs], "D", color=INK, mfc="white")
        legend.append((hollow[0], "published"))
    if has_interval:
        bars = axes.hlines(rows, intervals[:, 0], intervals[:, 1], color=COLOURS[0], linewidth=1.2)
        legend.append((bars, "95% interval"))
    if has_chance:
        legend.append(
            (axes.plot(chance, rows, "|", color=COLOURS[1], ms=9, mew=1.5)[0], "chance level")
        )
    axes.set_yticks(rows, names)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color=PALE, linewidth=0.6)
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=metric, axisbelow=True)
    add_legend(figure, legend)


def draw_subjects(
    figure: Figure, subjects: Sequence[str], ours: Labelled, published: Labelled, metric: str
) -> None:
    """Each row's values: (n_subjects,)."""
    rows, n_subjects = [*ours, *published], len(subjects)
    axes = one_axes(figure, n_legend=len(rows))
    crowded = n_subjects > MAX_SUBJECTS_IN_ORDER
    order = np.argsort(-rows[0][1], kind="stable") if crowded else np.arange(n_subjects)
    legend = []
    for index, (label, values) in enumerate(rows):
        style: dict[str, Any] = {"color": COLOURS[index]}
        if index >= len(ours):
            style = {"color": INK, "mfc": "white"}
        x = np.arange(n_subjects) + 0.12 * (index - (len(rows) - 1) / 2)
        dots = axes.plot(x, values[order], MARKERS[index], ms=2.5 if crowded else 5, **style)
        legend.append((dots[0], label))
    if not crowded:
        between = np.arange(1, n_subjects) - 0.5
        axes.vlines(between, 0, 1, transform=axes.get_xaxis_transform(), color=PALE, linewidth=0.8)
    labels = [one_line(subjects[index], 12) for index in order]
    shown = every_nth(n_subjects, int(5.4 / (INCHES_PER_LETTER * (max(map(len, labels)) + 2))))
    axes.set_xticks(shown, [labels[index] for index in shown])
    xlabel = "Subject, sorted by the first row's score" if crowded else "Subject"
    axes.set(xlim=(-0.5, n_subjects - 0.5), xlabel=xlabel, ylabel=metric)
    add_legend(figure, legend)


def draw_speed(
    figure: Figure, names: Sequence[str], speeds: FloatArray, scores: FloatArray, metric: str
) -> None:
    """Best first. Names stand in a column and are joined to their dots, so none can overlap."""
    names = [one_line(name, 28) for name in names]
    axes = one_axes(figure, max(2.2, 0.17 * len(names)), right=margin_for(names) + 0.25, top=0.1)
    decades = np.log10(speeds)
    low, high = min(0, int(np.floor(decades.min()))), max(1, int(np.ceil(decades.max() + 0.05)))
    left, right = low - 0.2, high + 0.2
    axes.plot(decades, scores, "o", color=COLOURS[0], mec="white", ms=6, zorder=3)
    axes.axvline(0, color=COLOURS[1], linewidth=0.9, linestyle="--")
    axes.text(0, 1.01, "real time", transform=axes.get_xaxis_transform(), ha="center", va="bottom")
    bottom, top = axes.get_ylim()
    slots = top - (np.arange(len(names)) + 0.5) / len(names) * (top - bottom)
    column = right + 0.08 * (right - left)
    for name, decade, score, slot in zip(names, decades, scores, slots, strict=True):
        path = [decade, right, column], [score, score, slot]
        axes.plot(*path, color=GREY, linewidth=0.5, clip_on=False)
        axes.text(column + 0.01 * (right - left), slot, name, va="center")
    powers = range(low, high + 1, 1 + (high - low) // 7)
    axes.set_xticks(powers, list(map(_power_of_ten, powers)))
    axes.set(xlim=(left, right), ylim=(bottom, top), ylabel=metric)
    axes.set_xlabel("Times faster than real time, on one core")


def _power_of_ten(power: int) -> str:
    thousands = min(max(power // 3, 0), 2)
    return f"{10.0 ** (power - 3 * thousands):g}{('', 'k', 'M')[thousands]}"


def draw_event_bars(
    figure: Figure, events: Sequence[str], ours: Labelled, published: Labelled
) -> None:
    """Each row's values: (n_events,), NaN where it has none. Bars start from chance."""
    rows, events = [*ours, *published], [one_line(event, 24) for event in events]
    height = max(1.2, len(events) * (0.09 * len(rows) + 0.12))
    axes = one_axes(figure, height, left=margin_for(events), n_legend=len(rows))
    legend, thickness = [], 0.8 / len(rows)
    for index, (label, values) in enumerate(rows):
        style: dict[str, Any] = {"color": COLOURS[index]}
        if index >= len(ours):
            style = {"color": "white", "edgecolor": INK, "hatch": "////", "linewidth": 0.6}
        y = np.arange(len(events)) - 0.4 + thickness * (index + 0.5)
        bars = axes.barh(y, np.nan_to_num(values - 0.5), 0.9 * thickness, left=0.5, **style)
        legend.append((bars, label))
    axes.axvline(0.5, color=INK, linewidth=0.8)
    axes.set_yticks(range(len(events)), events)
    axes.grid(axis="x", color=PALE, linewidth=0.6)
    axes.set(ylim=(len(events) - 0.5, -0.5), xlabel="AUROC (chance is 0.5)", axisbelow=True)
    axes.set_xlim(right=1)
    add_legend(figure, legend)


def draw_roc(figure: Figure, curves: Labelled) -> None:
    """Each curve: (2, n_points), false and then true positive rates."""
    axes = one_axes(figure, 3.0, left=1.7, right=1.7, n_legend=len(curves) + 1)
    legend = [
        (axes.plot(*curve, **line_style(index))[0], label)
        for index, (label, curve) in enumerate(curves)
    ]
    legend.append((axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)[0], "chance"))
    axes.set(xlim=(0, 1), ylim=(0, 1.005))
    axes.set(xlabel="False positive rate", ylabel="True positive rate")
    add_legend(figure, legend)


def draw_trace(
    figure: Figure,
    times: Sequence[float],
    lines: dict[str, list[float]],
    marker: float,
    marker_label: str,
    output: str,
) -> None:
    """Two passes that should have agreed, shaded where they do not."""
    axes = one_axes(figure, 2.2, left=0.9, n_legend=len(lines) + 2)
    values = np.clip(list(lines.values()), -1e100, 1e100)
    legend: list[tuple[Any, str]] = [
        (axes.plot(times, line, **line_style(index))[0], label)
        for index, (label, line) in enumerate(zip(lines, values, strict=True))
    ]
    gap = axes.fill_between(times, values.min(axis=0), values.max(axis=0), color="#f6dcc4", lw=0)
    legend.append((axes.axvline(marker, color=INK, linewidth=0.9), marker_label))
    axes.ticklabel_format(useOffset=False)
    axes.set(xlabel="Time in the run (s)", ylabel=f"Answer for {one_line(output, 20)}")
    add_legend(figure, [*legend, (gap, "difference")])
