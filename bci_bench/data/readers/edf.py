"""EDF and BDF. MNE reads the samples; pauses, mixed rates and old text are seen to here."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np

from bci_bench.data.readers.channel_names import kind_by_name
from bci_bench.data.readers.contents import (
    NO_SIGNAL_THEN,
    Annotation,
    Contents,
    as_utf8,
    require_within_limits,
)
from bci_bench.data.readers.mne_objects import ANNOTATIONS, open_raw
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray

_BLOCK = 256
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_RECORD_START = re.compile(rb"([+-][0-9]{1,12}(?:\.[0-9]*)?)\x14\x14")


@dataclass(frozen=True)
class _Signal:
    label: str
    sensor: str
    unit: str
    filters: str
    per_record: int


@dataclass(frozen=True)
class _Header:
    signals: list[_Signal]
    bytes_a_value: int
    n_records_stated: int
    record_seconds: float

    @property
    def record_bytes(self) -> int:
        return self.bytes_a_value * sum(signal.per_record for signal in self.signals)


def open_edf(path: Path) -> Contents:
    header = _read_header(path)
    n_records = (path.stat().st_size - _BLOCK * (len(header.signals) + 1)) // header.record_bytes
    signals = [signal for signal in header.signals if signal.label not in _ANNOTATION_LABELS]
    if not signals or n_records < 1:
        raise InputError(f"{path.name} holds no signal. Check that it was copied whole.")
    require_within_limits(path.name, len(signals), n_records * min(s.per_record for s in signals))
    contents = _open_at_own_rates(path, signals)
    if (lost := header.n_records_stated - n_records) > 0:
        note = f"{path.name} is cut off: its last {lost * header.record_seconds:g} s are missing"
        contents = replace(contents, notes=[note])
    starts = _record_starts(path, header, n_records)
    return contents if starts is None else _with_pauses(contents, starts, header.record_seconds)


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        try:
            count, n_records = int(_text(fixed[252:256])), int(_text(fixed[236:244]))
            seconds = float(_text(fixed[244:252])) or 1.0
            table = file.read(_BLOCK * max(count, 0))

            def column(start: int, width: int) -> list[str]:
                places = range(start * count, (start + width) * count, width)
                return [_text(table[place : place + width]) for place in places]

            per_record = [int(text) for text in column(216, 8)]
            if min(per_record) < 1 or not 0 < seconds < np.inf:
                raise ValueError
        except ValueError:
            raise InputError(
                f"{path.name} has no sound EDF header. Check that it is an EDF or BDF file, and "
                "was copied whole."
            ) from None
    is_bdf = fixed.startswith(b"\xff")
    if is_bdf and path.suffix.lower() != ".bdf":
        raise InputError(f"{path.name} is a BDF file inside. Rename it to end in .bdf.")
    signals = map(
        _Signal, column(0, 16), column(16, 80), column(96, 8), column(136, 80), per_record
    )
    return _Header(list(signals), 3 if path.suffix.lower() == ".bdf" else 2, n_records, seconds)


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].strip().decode("latin-1")


def _open_at_own_rates(path: Path, signals: list[_Signal]) -> Contents:
    """MNE would resample all channels to the fastest, with a filter that looks ahead."""
    eeg = [signal for signal in signals if kind_by_name(signal.label) == "eeg"] or signals
    [(main, _)] = Counter(signal.per_record for signal in eeg).most_common(1)
    rates = list(dict.fromkeys([main, *(signal.per_record for signal in signals)]))
    groups = [_open_group(path, signals, rate, len(rates) > 1) for rate in rates]
    places = [(group, row) for group in groups for row in range(len(group.channels))]

    def read(rows: list[int]) -> FloatArray:
        return places[rows[0]][0].read([places[row][1] for row in rows])

    first = groups[0]
    channels = [
        group.channels[row] if group is first else replace(group.channels[row], sfreq=group.sfreq)
        for group, row in places
    ]
    reported = dict.fromkeys(s.filters for s in eeg if _names_a_filter(s.filters, first.sfreq))
    return replace(first, channels=channels, read=read, filters=[f'"{f}"' for f in reported])


def _open_group(path: Path, signals: list[_Signal], per_record: int, mixed: bool) -> Contents:
    members = [signal for signal in signals if signal.per_record == per_record]
    is_bdf = path.suffix.lower() == ".bdf"
    group = open_raw(
        path,
        mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf,
        encoding="latin-1",
        include=[signal.label for signal in members] if mixed else None,
        # MNE rounds an EDF trigger down, so that a stored 0.9999 is lost.
        stim_channel="auto" if is_bdf else None,
    )
    if len(group.channels) != len(members):
        raise InputError(f"{path.name} has channels of one name at two rates. Rename them.")
    channels = [
        replace(
            channel, name=as_utf8(channel.name), sensor=signal.sensor, unit=as_utf8(signal.unit)
        )
        for channel, signal in zip(group.channels, members, strict=True)
    ]
    return replace(group, channels=channels)


def _names_a_filter(text: str, sfreq: float) -> bool:
    numbers = re.findall(r"[0-9]*\.?[0-9]+", text.replace(",", "."))
    return any(0 < float(number) < 0.495 * sfreq for number in numbers)


def _record_starts(path: Path, header: _Header, n_records: int) -> FloatArray | None:
    """Each record's own time, (n_records,), from the first. None if the file keeps none."""
    labels = [signal.label in _ANNOTATION_LABELS for signal in header.signals]
    if not any(labels):
        return None
    before = sum(signal.per_record for signal in header.signals[: labels.index(True)])
    first = _BLOCK * (len(labels) + 1) + header.bytes_a_value * before
    starts = []
    with path.open("rb", buffering=0) as file:
        paused = file.read(_BLOCK)[192:197] in (b"EDF+D", b"BDF+D")
        for record in range(n_records):
            file.seek(first + record * header.record_bytes)
            if match := _RECORD_START.match(file.read(48)):
                starts.append(float(match[1]))
    if len(starts) == n_records and (np.diff(starts) > 0.5 * header.record_seconds).all():
        return np.array(starts) - starts[0]
    if paused:
        raise InputError(
            f"{path.name} was paused (EDF+D), but its records' times are missing or out of order, "
            "so its gaps cannot be found. Export each stretch as a file of its own."
        )
    return None


def _with_pauses(contents: Contents, starts: FloatArray, seconds: float) -> Contents:
    """Annotations are timed by the clock, which ran on through each pause."""
    # Writers round these times; a pause is longer than that, and than a sample.
    resumed = 1 + np.flatnonzero(np.diff(starts) - seconds > max(1.5 / contents.sfreq, 0.011))
    if not len(resumed):
        return contents

    def in_signal(annotation: Annotation) -> Annotation:
        onset = annotation.onset
        record = max(0, int(np.searchsorted(starts, onset + 1e-6)) - 1)
        within = onset - starts[record]
        paused = within >= seconds and record + 1 in resumed
        return replace(annotation, onset=NO_SIGNAL_THEN if paused else record * seconds + within)

    joins = [round(record * seconds * contents.sfreq) for record in resumed]
    timed = [in_signal(annotation) for annotation in contents.annotations[ANNOTATIONS]]
    return replace(contents, annotations={ANNOTATIONS: timed}, gaps=[(at, at) for at in joins])
