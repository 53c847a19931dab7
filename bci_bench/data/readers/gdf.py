"""GDF, as BioSig and the Graz competitions write it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bci_bench.data.readers.contents import Contents
from bci_bench.data.readers.mne_objects import open_raw

_FEWEST_MISSING = 10


def open_gdf(path: Path) -> Contents:
    header: dict[str, Any] = {}

    def read(path: Path) -> mne.io.BaseRaw:
        raw = mne.io.read_raw_gdf(path)
        header.update(raw._raw_extras[0])
        return raw

    contents = open_raw(path, read)
    if len(set(header["n_samps"])) > 1:
        resampled = "channels of several rates, which MNE brings to one"
        return replace(contents, filters=[*contents.filters, resampled])
    return replace(contents, gaps=_missing(contents, header))


def _missing(contents: Contents, header: dict[str, Any]) -> list[tuple[int, int]]:
    """Between runs, every channel is set to the least value that it can hold."""
    floors = (header["physical_min"] + np.abs(header["cal"]) / 2) * header["units"]
    missing = np.ones(contents.n_samples, bool)
    for row, channel in enumerate(contents.channels):
        if channel.kind != "stim" and missing.any():
            missing &= ~(contents.read([row])[0] > floors[row])
    spans = np.flatnonzero(np.diff(missing, prepend=0, append=0)).reshape(-1, 2)
    return [(int(start), int(stop)) for start, stop in spans if stop - start >= _FEWEST_MISSING]
