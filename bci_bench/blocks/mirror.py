"""Seeing a trial in a mirror: a left hand then looks like a right hand."""

import re

import numpy as np

from bci_bench.blocks.montage import site_name
from bci_bench.protocol import IntArray, Task

_OTHER_SIDE = {"left": "right", "right": "left"}


def _opposite_site(site: str) -> str | None:
    """Odd numbers are on the left and even ones on the right; z is the midline."""
    parts = re.fullmatch(r"(fp|a?f+[cpt]*|[ct]+p*|p+o*|oi?|[aim])(z|\d+)(h?)", site)
    if not parts:
        return None
    row, place, half = parts.groups()
    return site if place == "z" else f"{row}{int(place) + (1 if int(place) % 2 else -1)}{half}"


def mirror_image(task: Task) -> tuple[IntArray, IntArray] | None:
    """Swap left and right, in the channels and in the classes.

    Parameters
    ----------
    task : Task
        What `build` was given.

    Returns
    -------
    (channels, outputs) or None
        Two arrays with the index of each one's opposite. None unless every channel has an opposite,
        and the outputs hold a left and a right of the same thing.
    """
    sites = [site_name(name) for name in task.ch_names]
    outputs = [name.lower() for name in task.outputs]
    opposite_sites = [_opposite_site(site) for site in sites]
    opposite_outputs = [re.sub("left|right", lambda m: _OTHER_SIDE[m[0]], o) for o in outputs]
    if set(opposite_sites) != set(sites) or set(opposite_outputs) != set(outputs):
        return None
    if opposite_outputs == outputs or opposite_sites == sites or len(set(sites)) < len(sites):
        return None
    return (
        np.array([sites.index(site or "") for site in opposite_sites]),
        np.array([outputs.index(name) for name in opposite_outputs]),
    )
