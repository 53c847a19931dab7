"""Surface Laplacians, with neighbours found from MNE's standard electrode positions."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from mne.channels import make_standard_montage

from bci_bench.blocks.montage import eeg_sites, find_channels, site_name
from bci_bench.blocks.spatial import Spatial
from bci_bench.protocol import FloatArray, Skip, Task

Neighbours = int | Literal["large"] | Mapping[str, Sequence[str]]

REACH = 0.09  # metres: a little more than one step of the 10-20 system
RING = 0.055  # metres: more than one step of the 10-10 system, straight or diagonal
_POSITIONS = {
    site_name(site): position
    for site, position in make_standard_montage("colin27_1005").get_positions()["ch_pos"].items()
}


def _around(task: Task, site: str) -> dict[int, FloatArray]:
    """For each other channel within reach, nearest first, the way to it from `site`."""
    if site_name(site) not in _POSITIONS:
        raise Skip(f"{site} has no standard position; name its neighbours")
    ways = {
        row: _POSITIONS[name] - _POSITIONS[site_name(site)]
        for name, row in eeg_sites(task).items()
        if name in _POSITIONS and name != site_name(site)
    }
    near = [row for row, way in ways.items() if np.linalg.norm(way) < REACH]
    return {row: ways[row] for row in sorted(near, key=lambda r: float(np.linalg.norm(ways[r])))}


def _nearest(task: Task, site: str, n: int) -> list[int]:
    if n < 1:
        raise ValueError(f"a Laplacian needs at least one neighbour, not {n}")
    rows = list(_around(task, site))
    if len(rows) < n:
        raise Skip(f"a Laplacian needs {n} channels around {site}, and there are {len(rows)}")
    return rows[:n]


def _next_nearest(task: Task, site: str) -> list[int]:
    """The channels one 10-20 step in front, behind and to either side."""
    ring = {r: w / d for r, w in _around(task, site).items() if (d := np.linalg.norm(w)) > RING}
    outward = _POSITIONS[site_name(site)] - (_POSITIONS["t7"] + _POSITIONS["t8"]) / 2
    sideways = np.cross([0, 1, 0], outward)
    axes = np.array([sideways, np.cross(outward, sideways)])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    alignment = np.reshape(list(ring.values()), (-1, 3)) @ np.vstack([axes, -axes]).T
    if not ring or alignment.max(axis=0).min() < 0.75:
        raise Skip(f"a large Laplacian needs channels on all four sides of {site}")
    return [list(ring)[best] for best in alignment.argmax(axis=0)]


class Laplacian(Spatial):
    """The surface Laplacian: each site less the mean of its neighbours.

    Neighbours are found from MNE's standard positions, within 9 cm. It raises `Skip` if they are
    missing.

    Parameters
    ----------
    task : Task
        What `build` was given.
    sites : str or list of str
        The central channels. Each gives one output row.
    neighbours : int, "large" or dict
        A number takes so many of the nearest channels. "large" takes the four that lie one 10-20
        step away. A dict lists the names for each site.

    Examples
    --------
    >>> Laplacian(task, ["C3", "C4"], neighbours="large")
    """

    def __init__(self, task: Task, sites: str | Sequence[str], neighbours: Neighbours = 4) -> None:
        sites = [sites] if isinstance(sites, str) else sites
        rows = find_channels(task, sites)
        identity = np.eye(len(task.ch_names))
        around = [identity[_neighbours(task, site, neighbours)].mean(axis=0) for site in sites]
        super().__init__(identity[rows] - around, rows)


def _neighbours(task: Task, site: str, neighbours: Neighbours) -> list[int]:
    if isinstance(neighbours, int):
        return _nearest(task, site, neighbours)
    if neighbours == "large":
        return _next_nearest(task, site)
    if isinstance(neighbours, Mapping):
        named = {site_name(name): around for name, around in neighbours.items()}
        if named.get(site_name(site)):
            return find_channels(task, named[site_name(site)])
    raise ValueError(f'neighbours is a number, "large" or names for {site}, not {neighbours!r}')
