"""EEGLAB's .set files, continuous or cut into epochs."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from pymatreader import read_mat

from bci_bench.data.readers.contents import Annotation, Contents, annotation, require_within_limits
from bci_bench.data.readers.mne_objects import ANNOTATIONS, EPOCHS, epochs_contents, open_raw
from bci_bench.errors import InputError
from bci_bench.files import require_size

MAX_SET_BYTES = 2**32
_FIELDS = ["EEG", "nbchan", "pnts", "trials", "srate", "event", "history", "reject"]
_FILTERING = re.compile(
    r"\b(\w*filt\w*|pop_resample|\w*clean_(?:rawdata|artifacts)|\w*cleanline)\("
)
_BASELINE = re.compile(r"pop_rmbase\(\s*\w+\s*,\s*\[\s*(?:-?[0-9.]+[ ,]+(-?[0-9]+\.?[0-9]*))?\s*\]")
_NUMERIC_BOUNDARY = ("-99", "-99.0")


def open_eeglab(path: Path) -> Contents:
    require_size(path, MAX_SET_BYTES)
    fields = read_mat(path, variable_names=_FIELDS)
    fields = fields.get("EEG", fields)
    n_epochs = int(fields.get("trials", 1))
    require_within_limits(path.name, int(fields["nbchan"]), int(fields["pnts"]) * n_epochs)
    history = " ".join(map(str, np.ravel(fields.get("history", ""))))
    try:
        contents = _epoched(path, fields, history) if n_epochs > 1 else _continuous(path)
    except FileNotFoundError:
        raise InputError(
            f"{path.name} keeps its signal in a second file. Put {path.stem}.fdt beside it."
        ) from None
    steps = dict.fromkeys(_FILTERING.findall(history))
    return replace(contents, filters=[f"{step} in its history" for step in steps])


def _continuous(path: Path) -> Contents:
    contents = open_raw(path, mne.io.read_raw_eeglab)
    named = [
        replace(event, name="boundary") if event.name in _NUMERIC_BOUNDARY else event
        for event in contents.annotations[ANNOTATIONS]
    ]
    return replace(contents, annotations={ANNOTATIONS: named})


def _epoched(path: Path, fields: dict[str, Any], history: str) -> Contents:
    """MNE would name an epoch after all the events in it, and not after the one at time 0."""
    n_epochs, length, sfreq = int(fields["trials"]), int(fields["pnts"]), float(fields["srate"])
    numbered = np.c_[np.arange(n_epochs) * length, np.zeros(n_epochs, int), np.ones(n_epochs, int)]
    epochs = mne.read_epochs_eeglab(path, numbered, {"epoch": 1})
    contents = epochs_contents(epochs, path.name)
    assert contents.epoching
    zeros = numbered[:, 0] / sfreq - epochs.tmin
    cues, others = [], []
    for event in _events(fields.get("event"), sfreq):
        zero = zeros[np.abs(zeros - event.onset).argmin()]
        if abs(event.onset - zero) < 1.01 / sfreq:
            cues.append(replace(event, onset=float(zero)))
        others.append(event)
    rejected = fields.get("reject")
    by_hand = rejected.get("rejmanual", 0) if isinstance(rejected, dict) else 0
    others += [Annotation("BAD_epoch", zeros[index]) for index in np.flatnonzero(by_hand)]
    ends = [float(ms) / 1000 if ms else epochs.tmax for ms in _BASELINE.findall(history)]
    epoching = replace(
        contents.epoching, onsets=zeros, annotations=others, baseline_end=max(ends, default=None)
    )
    return replace(contents, annotations={EPOCHS: cues}, epoching=epoching)


def _events(events: Any, sfreq: float) -> list[Annotation]:
    """They come as one list a field or as one table an event, by the file's version."""
    if isinstance(events, dict):
        pairs = zip(
            *(np.ravel(np.array(events[k], object)) for k in ("type", "latency")), strict=True
        )
    else:
        pairs = ((e["type"], e["latency"]) for e in ([] if events is None else events))  # type: ignore[assignment]
    return [annotation(name, (float(at) - 1) / sfreq) for name, at in pairs if np.size(at) == 1]
