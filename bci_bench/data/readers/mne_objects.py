"""The contents of MNE's objects, and opening a file with MNE."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import mne

from bci_bench.data.readers.contents import Annotation, Channel, Contents, Epoching, annotation
from bci_bench.protocol import FloatArray

ANNOTATIONS, EPOCHS = "annotations", "epochs"
_NOT_A_REJECTION = ("IGNORED",)


def open_raw(path: Path, reader: Callable[..., Any] = mne.io.read_raw, **options: Any) -> Contents:
    """Keeps the annotations that lie past the signal, which MNE drops as it opens a file."""
    given: list[mne.Annotations] = []
    set_annotations = mne.io.BaseRaw.set_annotations

    def keeping(raw: Any, annotations: Any, *args: Any, **kwargs: Any) -> Any:
        if annotations:
            given.append(annotations.copy())
        return set_annotations(raw, annotations, *args, **kwargs)

    with mock.patch.object(mne.io.BaseRaw, "set_annotations", keeping):
        raw = reader(path, **options)
    contents = raw_contents(raw, path.name)
    if raw.first_time == 0 and given:
        every = max(raw.annotations, *given, key=len)
        return replace(contents, annotations={ANNOTATIONS: listed(every)})
    return contents


def raw_contents(raw: mne.io.BaseRaw, origin: str) -> Contents:
    return Contents(
        origin,
        float(raw.info["sfreq"]),
        int(raw.n_times),
        _channels(raw.info, getattr(raw, "_orig_units", None) or {}),
        lambda rows: raw.get_data(rows, verbose="error"),
        {ANNOTATIONS: listed(raw.annotations, raw.first_time)},
        filters=_filters(raw.info),
        date=raw.info["meas_date"],
    )


def epochs_contents(epochs: mne.BaseEpochs, origin: str) -> Contents:
    sfreq, length = float(epochs.info["sfreq"]), len(epochs.times)

    def read(rows: list[int]) -> FloatArray:
        return epochs.get_data(rows, verbose="error").transpose(1, 0, 2).reshape(len(rows), -1)

    cues = [
        Annotation(name.strip(), index * length / sfreq - epochs.tmin, aliases=(str(code),))
        for index, epoch_code in enumerate(epochs.events[:, 2])
        for name, code in epochs.event_id.items()
        if code == epoch_code
    ]
    epoching = Epoching(
        length,
        float(epochs.tmin),
        # Events count samples at the rate before any resampling.
        onsets=epochs.events[:, 0] / getattr(epochs, "_raw_sfreq", sfreq),
        annotations=listed(epochs.annotations),
        baseline_end=epochs.baseline[1] if epochs.baseline else None,
        n_dropped=sum(why not in ((), _NOT_A_REJECTION) for why in epochs.drop_log),
    )
    return Contents(
        origin,
        sfreq,
        len(epochs.events) * length,
        _channels(epochs.info, {}),
        read,
        {EPOCHS: cues},
        filters=_filters(epochs.info),
        date=epochs.info["meas_date"],
        epoching=epoching,
    )


def open_fif(path: Path) -> Contents:
    """Its name need not say whether it is epoched."""

    def open_epochs(path: Path) -> Contents:
        return epochs_contents(mne.read_epochs(path, preload=False), path.name)

    likelier, other = (open_epochs, open_raw) if "epo" in path.name else (open_raw, open_epochs)
    try:
        return likelier(path)
    except ValueError:
        with suppress(ValueError):
            return other(path)
        raise


def listed(annotations: mne.Annotations | None, first_time: float = 0.0) -> list[Annotation]:
    if not annotations:
        return []
    columns = annotations.description.tolist(), annotations.onset, annotations.duration
    return [
        annotation(name, onset - first_time, duration)
        for name, onset, duration in zip(*columns, strict=True)
        if math.isfinite(onset)
    ]


def _channels(info: mne.Info, units: dict[str, str]) -> list[Channel]:
    return [
        Channel(name, kind, units.get(name, "").replace("n/a", ""), bad=name in info["bads"])
        for name, kind in zip(info.ch_names, info.get_channel_types(), strict=True)
    ]


def _filters(info: mne.Info) -> list[str]:
    return band_filters(info["highpass"], info["lowpass"], info["sfreq"])


def band_filters(highpass: float, lowpass: float, sfreq: float) -> list[str]:
    """Files write "no filter" as 0, or as half the rate, rounded."""
    edges = {"high-pass": highpass, "low-pass": lowpass}
    return [f"a {kind} at {hz:.3g} Hz" for kind, hz in edges.items() if 0 < hz < 0.495 * sfreq]
