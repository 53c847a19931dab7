"""Scalp maps, by MNE, joined in one image: drawing each head by itself would take seconds."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.names import site
from bci_bench.protocol import FloatArray
from bci_bench.report.figures.canvas import INK, WIDTH, add_colour_bar, margin_for, one_axes
from bci_bench.report.figures.maps import colour_scale, draw_panels
from bci_bench.report.text import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PIXELS, HEAD_PIXELS = 48, 40
CELL = PIXELS / HEAD_PIXELS
"""Half the side of one head's square, in head radii."""
REACH = 0.4
"""How far from an electrode there is colour, in head radii."""


@cache
def _positions() -> dict[str, tuple[float, float]]:
    """The 10-05 sites seen from above, nose up, with the nasion at radius 1."""
    import mne

    positions = {}
    montage = mne.channels.make_standard_montage("spherical_1005")
    for name, (x, y, z) in montage.get_positions()["ch_pos"].items():
        radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        positions[name.lower()] = (radius * np.cos(angle), radius * np.sin(angle))
    return positions


def head_images(points: FloatArray, values: FloatArray) -> FloatArray:
    """MNE's interpolation near the electrodes, NaN elsewhere. The first row is the front.

    points: (n_channels, 2); values: (n_maps, n_channels); returns (n_maps, PIXELS, PIXELS).
    """
    # Two names of one site, such as T3 and T7, share their mean.
    points, site_of = np.unique(points, axis=0, return_inverse=True)
    values = values @ np.eye(len(points))[site_of] / np.bincount(site_of)
    across = np.linspace(-1, 1, HEAD_PIXELS)
    grid = np.stack(np.meshgrid(across, across), axis=-1)
    to_nearest = np.linalg.norm(grid[:, :, None] - points, axis=-1).min(axis=-1)
    images = np.array([_topomap(points, one_map) for one_map in values])
    images[:, (to_nearest > REACH) | (np.linalg.norm(grid, axis=-1) > 1)] = np.nan
    margin = (PIXELS - HEAD_PIXELS) // 2
    return np.pad(images[:, ::-1], [(0, 0), *[(margin, margin)] * 2], constant_values=np.nan)


def _topomap(points: FloatArray, values: FloatArray) -> FloatArray:
    from mne.viz import plot_topomap

    if not np.ptp(values):
        return np.full((HEAD_PIXELS, HEAD_PIXELS), values[0])
    # MNE enlarges the image if an electrode lies on the outline.
    inside = points / max(1, np.linalg.norm(points, axis=1).max() / 0.98)
    # Its triangulation fails on four sites that lie exactly on a circle.
    inside += np.random.default_rng(0).normal(scale=1e-4, size=inside.shape)
    axes = _scratch_axes()
    image, _ = plot_topomap(
        values,
        inside,
        axes=axes,
        sphere=1.0,
        res=HEAD_PIXELS,
        contours=0,
        sensors=False,
        show=False,
    )
    for artist in [*axes.images, *axes.lines]:
        artist.remove()
    return np.ma.filled(image.get_array(), np.nan).clip(values.min(), values.max())


@cache
def _scratch_axes() -> Axes:
    from matplotlib.figure import Figure

    return Figure().add_subplot()


def draw_scalps(
    figure: Figure,
    channels: Sequence[str],
    rows: Sequence[str],
    columns: Sequence[str],
    values: FloatArray,
) -> None:
    """values: (n_rows, n_columns, n_channels), at most 1 in size, NaN where there is none."""
    placed = np.array([site(channel) in _positions() for channel in channels])
    used = np.nan_to_num(values).any(axis=(0, 1))
    if 2 * placed.sum() <= len(channels):
        names = [one_line(column, 12) for column in columns]
        draw_panels(figure, channels, rows[:3], names, values[:3].swapaxes(1, 2), "")
        return
    points = np.array([_positions()[site(c)] for c in np.array(channels)[placed]])
    values = values[..., placed]
    if len(columns) < min(len(rows), 5):
        rows, columns, values = columns, rows, values.swapaxes(0, 1)
    _draw_mosaic(figure, points, rows, columns, values)
    if left_out := list(np.array(channels)[used & ~placed]):
        note = f"Used, but with no known position: {', '.join(left_out)}"
        figure.text(0.015, 0.06 / figure.get_figheight(), one_line(note, 95), size=8)


def _wrap(label: str, width: int) -> list[str]:
    """A long name in camel case breaks at its capitals."""
    if len(label) > width:
        label = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", label)
    return textwrap.wrap(one_line(label, 36), width)


def _draw_mosaic(
    figure: Figure,
    points: FloatArray,
    rows: Sequence[str],
    columns: Sequence[str],
    values: FloatArray,
) -> None:
    rows = ["\n".join(_wrap(row, 12)) for row in rows]
    left = margin_for("\n".join(rows).split("\n"))
    side = min(1.1, (WIDTH - left - 0.95) / len(columns))
    upright = side < 0.5 and max(map(len, columns)) > side * 14
    wrapped = [[one_line(c, 24)] if upright else _wrap(c, int(side * 14)) for c in columns]
    top = 0.13 * max(map(len, wrapped))
    if upright:
        top = margin_for([lines[0] for lines in wrapped]) - 0.2
    height = side * len(rows)
    left += (WIDTH - 0.95 - left - side * len(columns)) / 2
    right = WIDTH - left - side * len(columns)
    bottom = 0.25 + max(0, 1 - height)
    axes = one_axes(figure, height, left=left, right=right, bottom=bottom, top=top)
    mosaic = np.full((*values.shape[:2], PIXELS, PIXELS), np.nan)
    drawn = np.isfinite(values).any(axis=-1)
    # Subjects may lack some channels, and maps with the same channels are made together.
    for known in np.unique(np.isfinite(values[drawn]), axis=0):
        alike = (np.isfinite(values) == known).all(axis=-1)
        mosaic[alike] = head_images(points[known], values[alike][:, known])
    mosaic = mosaic.swapaxes(1, 2).reshape(len(rows) * PIXELS, -1)
    extent = (0, len(columns), len(rows), 0)
    image = axes.imshow(mosaic, extent=extent, interpolation="none", **colour_scale(values))

    turn = np.linspace(0, 2 * np.pi, 41)
    nose = [(np.nan, np.nan), (-0.16, 0.99), (0, 1.15), (0.16, 0.99), (np.nan, np.nan)]
    outline = np.vstack([np.column_stack([np.cos(turn), np.sin(turn)]), nose])
    centres, scale = np.argwhere(drawn)[:, None, ::-1] + 0.5, np.array([1, -1]) / (2 * CELL)
    axes.plot(*(centres + outline * scale).reshape(-1, 2).T, color=INK, linewidth=0.9)
    axes.plot(*(centres[:1] + points * scale).reshape(-1, 2).T, ".", color=INK, ms=1.8, mew=0)
    for index, row in enumerate(rows):
        axes.text(-0.05, index + 0.5, row, ha="right", va="center")
    for index, lines in enumerate(wrapped):
        label, turned = "\n".join(lines), 90 if upright else 0
        axes.text(index + 0.5, -0.03, label, ha="center", va="bottom", size=8, rotation=turned)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.set_axis_off()
    add_colour_bar(figure, axes, image, "Relative")
